"""Solvers have absolute tolerances, so a plant in grams or in seconds is first put into handier units."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import wraps
from typing import Any

from batchgym import Budget, Result
from batchgym.core.dimensions import Scale, rescaled
from batchgym.plant.features import Feature, require
from batchgym.plant.instance import PlantInstance
from batchgym.plant.pairs import pairs_of

Algorithm = Callable[[Any, Budget], Iterator[Result]]


def plant_baseline(supports: Collection[Feature]) -> Callable[[Callable[..., Any]], Algorithm]:
    """Mark a baseline of scheduling or synthesis, which returns or yields `Result`s.

    It refuses the features that it does not list, and is given the plant in handy units.
    """

    def decorate(algorithm: Callable[..., Any]) -> Algorithm:
        @wraps(algorithm)
        def run(instance: PlantInstance, budget: Budget) -> Iterator[Result]:
            require(instance, supports, "this algorithm")
            yield from _in_handy_units(algorithm, instance, budget)

        return run

    return decorate


def _in_handy_units(algorithm: Callable[..., Any], instance: PlantInstance, budget: Budget) -> Iterator[Result]:
    scale = _handy_scale(instance)
    answer = algorithm(rescaled(instance, *scale), budget)
    for result in [answer] if isinstance(answer, Result) else answer:
        solution = result.solution
        if solution is not None and (scale.mass, scale.time) != (1, 1):
            solution = rescaled(solution, 1 / scale.mass, 1 / scale.time)
        factor = scale.of(instance.objective_dimension)
        objective, bound = (None if x is None else x / factor for x in (result.objective, result.bound))
        yield replace(result, solution=solution, objective=objective, bound=bound)


def _handy_scale(instance: PlantInstance) -> Scale:
    """Brings the largest batch, the horizon and the largest sum of money to an ordinary size."""
    pairs = pairs_of(instance.superstructure)
    sums = [abs(x) for pair in pairs for x in (pair.margin * pair.max_batch, pair.operation.cost(pair.max_batch))]
    sums += [abs(offer.cost(offer.largest)) for offer in instance.offers.values()]
    largest = max(pair.max_batch for pair in pairs)
    return Scale(_factor(largest, 4, 2000), _factor(instance.horizon, 4, 1000), _factor(max(sums), 1, 1e5))


def _factor(typical: float, low: float, high: float) -> float:
    """A power of two, which changes no digit, that brings a value between two limits."""
    if not typical or low <= typical <= high:
        return 1.0
    return 2.0 ** round(math.log2(math.sqrt(low * high) / typical))
