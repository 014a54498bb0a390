"""Expected profit against service level, and the shortfall penalty that leads to each level."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

import batchgym
from batchgym import Budget, InputError, Status
from batchgym.core.records import Solution
from batchgym.core.studies import Frontier
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.narrowing import narrowed
from batchgym.problems.sizing.plant import Plant
from batchgym_baselines.sizing import exact
from batchgym_baselines.sizing.analytical import MARGIN, at_level, lowest_safety

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS = 24
LOWEST_LEVEL, HIGHEST_LEVEL, HIGHEST_PENALTY = 0.1, 0.99, 20.0
NORMAL = NormalDist()

Point = tuple[dict[str, Any], Solution]


def frontier(instance: SizingInstance, budget: Budget) -> Frontier:
    """`points` service levels, and half as many penalties. Profits are the checker's, for the instance as it is."""
    plant, count = Plant(instance), budget.option("points", int, POINTS)
    if not plant.std.any():
        raise InputError(f"{instance.name} has certain demands and so no service level to trade; use solve")
    if not 2 <= count <= 1000:
        raise InputError(f"points must be from 2 to 1000, not {count}")
    found = list(_by_level(Plant(narrowed(instance, margin=MARGIN)), count, budget.share(0.6)))
    missing = count - len(found)
    found += _by_penalty(plant, max(count // 2, 2), budget)
    points = [point for point, _ in found]
    notes = f"{missing} of the levels are beyond the largest plant or were not reached in time." if missing else ""
    summary = {}
    if points:
        best = max(points, key=lambda point: point["profit"])
        summary = {
            "best profit": best["profit"],
            "at service level": best["service_level"],
            "with units": best["units"],
        }
    solutions = [solution for _, solution in found]
    return Frontier(instance.name, points, solutions, partial(_plot, instance.name, points), summary, notes)


def _by_level(plant: Plant, count: int, budget: Budget) -> Iterator[Point]:
    """The source's curve. Where a negative correlation rules its model out, the exact optimum with a floor."""
    instance, known = plant.instance, None
    lowest = instance.service_floor or max(LOWEST_LEVEL, NORMAL.cdf(lowest_safety(plant)) + 1e-12)
    for done, level in enumerate(np.linspace(lowest, max(HIGHEST_LEVEL, (1 + lowest) / 2), count).tolist()):
        if not budget.remaining:
            return
        allowed = budget.share(min(3 / (count - done), 1))
        if (plant.covariance < 0).any():
            solution, finished = _exactly(instance.replace(service_floor=level), allowed)
            published = None
        else:
            tree = at_level(plant, NORMAL.inv_cdf(level), allowed, known)
            solution, known, finished = tree.solution(), tree.design, tree.limit >= tree.cutoff
            published = tree.objective(tree.value)
        yield from _point(plant, solution, "level", level, published, finished)


def _by_penalty(plant: Plant, count: int, budget: Budget) -> Iterator[Point]:
    for done, penalty in enumerate((np.geomspace(1, 1 + HIGHEST_PENALTY, count) - 1).round(3).tolist()):
        if not budget.remaining:
            return
        allowed = budget.share(min(2 / (count - done), 1))
        solution, finished = _exactly(plant.instance.replace(shortfall_penalty=penalty), allowed)
        yield from _point(plant, solution, "penalty", penalty, None, finished)


def _exactly(instance: SizingInstance, budget: Budget) -> tuple[Solution | None, bool]:
    result = batchgym.solve(instance, exact.solve, max(budget.seconds, 1e-3), backend=budget.backend)
    return result.solution, result.status == Status.OPTIMAL


def _point(
    plant: Plant, solution: Any, curve: str, setting: float, published: float | None, finished: bool
) -> Iterator[Point]:
    if solution is not None and (verdict := batchgym.check(plant.instance, solution)).feasible:
        row = {
            "curve": curve,
            "setting": setting,
            "service_level": verdict.details["service_level"],
            "profit": verdict.objective,
            "published_form": published,
            "cost": verdict.details["cost"],
            "units": " ".join(str(bought.units) for bought in solution.design.values()),
            "finished": bool(finished),
        }
        yield row, solution


def _plot(name: str, points: Sequence[Mapping[str, Any]]) -> "Figure":
    from batchgym_baselines.sizing.frontier_plot import plot_frontier

    return plot_frontier(name, points)
