"""The same plant without its placeholders, and the way back for its solutions."""

import math
from itertools import pairwise
from typing import Any, TypeVar

from batchgym.core.curves import Curve, Range
from batchgym.core.dimensions import MASS, Dimension, with_numbers
from batchgym.core.offers import Offer, Purchase
from batchgym.core.records import Solution
from batchgym.plant import features
from batchgym.plant.instance import PlantInstance
from batchgym.plant.pairs import Pair
from batchgym.plant.placeholders.limits import NEGLIGIBLE, Limits, limits_of
from batchgym.plant.recipe import Material
from batchgym.plant.schedule import check_schedule
from batchgym.plant.units import Operation

P = TypeVar("P", bound=PlantInstance)
S = TypeVar("S", bound=Solution)
F = TypeVar("F", bound=Offer)

PASSES = 4
JUMP = 1e3
"""Numbers of one kind that lie this far above all the others are taken for placeholders by `moderated`."""


def trimmed(instance: P, known: float | None = None) -> P:
    """A plant with the same optimum, cut down to what can flow and pay. Its solutions need `restored`.

    `known` is the worth of a feasible solution, signed so that more is better. With it, dear options go too.
    """
    if next(features.undeclared(instance, Limits.supports), None):
        return instance
    if instance.objective == "makespan":
        known = None
    elif all(each.initial <= each.capacity for each in instance.materials.values()):  # No vessel need be bought.
        idle = check_schedule(instance.superstructure, ()).objective
        known = max((worth for worth in (known, idle) if worth is not None), default=None)
    for _ in range(PASSES):
        before, instance = instance, _within(instance, limits_of(instance, known))
        if instance == before:
            break
    return instance


def moderated(instance: P) -> P:
    """A plant of ordinary numbers that is like this one. It proves nothing, but its solutions may serve."""
    numbers: dict[str | None, set[float]] = {"mass": set(), "money": set(), None: set()}

    def kind(dimension: Dimension) -> str | None:
        return "mass" if dimension == MASS else "money" if dimension.money else None

    def note(number: float, dimension: Dimension) -> float:
        numbers[kind(dimension)].add(abs(number))
        return number

    def ceiling(name: str, above: float) -> float:
        steps = pairwise(sorted(numbers[name] - {0.0, math.inf}))
        return above * max((low for low, high in steps if high > JUMP * low), default=math.inf)

    def clip(number: float, dimension: Dimension) -> float:
        most = ceilings.get(kind(dimension) or "", math.inf)
        return math.copysign(most, number) if most < abs(number) < math.inf else number

    with_numbers(instance, note)
    ceilings = {"mass": ceiling("mass", 16), "money": ceiling("money", JUMP)}
    return with_numbers(instance, clip)


def restored(instance: PlantInstance, solution: S) -> S:
    """A solution of the trimmed plant, with equipment in sizes that are really on offer."""
    if not instance.offers:
        return solution
    bought, offers = dict(solution)["design"], instance.offers
    return solution.replace(design={name: _on_offer(offers[name], item) for name, item in bought.items()})


def _on_offer(offer: Offer, item: Purchase) -> Purchase:
    return item if offer.nearest(item.size) == item.size else Purchase(size=offer.cheapest_size(item.size))


def _within(instance: P, limits: Limits) -> P:
    changes: dict[str, Any] = {"materials": {name: _material(name, limits) for name in instance.materials}}
    units = {name: _unit(name, unit, limits) for name, unit in limits.plant.units.items()}
    first = next(iter(units))  # A plant needs a unit, even one that is of no use.
    changes["units"] = {n: unit for n, unit in units.items() if unit} or {
        first: _idle(limits.plant.units[first], limits)
    }
    if vessels := {n: (m, offer) for m in instance.materials for n, offer in instance.vessels_for(m).items()}:
        kept = {name: _vessel(*vessels[name], limits) for name in instance.offers if name in vessels}
        changes["vessels"] = {name: vessel for name, vessel in kept.items() if vessel}
    return instance.model_copy(update=changes)


def _material(name: str, limits: Limits) -> Material:
    """Without the limits that no number of the largest batches can reach."""
    material = limits.plant.materials[name]
    most = {pair: limits.count[pair] * _largest(pair, size) for pair, size in limits.size.items()}
    made = sum(total * pair.recipe.outputs.get(name, 0.0) for pair, total in most.items())
    used = sum(total * pair.recipe.inputs.get(name, 0.0) for pair, total in most.items())
    capacity = math.inf if material.capacity >= material.initial + material.delivered() + made else material.capacity
    is_ample = (
        capacity == math.inf and material.initial >= used > 0 and not (material.transfers or material.holding_cost)
    )
    demand = {
        "min": None if material.demand.low <= -used else material.demand.min,
        "max": None if material.demand.high >= made else material.demand.max,
    }
    return material.replace(initial=math.inf if is_ample else material.initial, capacity=capacity, demand=demand)


def _unit(name: str, unit: Any, limits: Limits) -> Any:
    """None if it is of no use."""
    if not (pairs := [pair for pair in limits.size if pair.unit == name]):
        is_subsidised = isinstance(unit, Offer) and min(unit.cost.extremes(unit.smallest, unit.largest)) < 0
        return _idle(unit, limits) if is_subsidised else None
    # A whole number of durations, so that it fits the plant's time grid.
    never = pairs[0].shortest * (limits.count[pairs[0]] + 1)
    tasks = {pair.task: _operation(pair, limits.size[pair], never) for pair in pairs}
    gaps = {a: {b: min(gap, never) for b, gap in row.items() if b in tasks} for a, row in unit.changeovers.items()}
    unit = unit.model_copy(update={"tasks": tasks, "changeovers": {a: row for a, row in gaps.items() if a in tasks}})
    useful = max(operation.max_batch or math.inf for operation in tasks.values())
    if isinstance(unit, Offer):
        return _offer(unit, useful, limits)
    return unit.model_copy(update={"capacity": min(unit.capacity, useful)})


def _operation(pair: Pair, size: float, never: float) -> Operation:
    old = pair.operation
    duration = old.duration
    if isinstance(duration, Range):
        duration = duration.replace(max=min(duration.max, max(never, duration.min)))
    return old.replace(duration=duration, max_batch=_largest(pair, size), cleaning=min(old.cleaning, never))


def _largest(pair: Pair, size: float) -> float:
    """A pair that only ever runs empty still needs a positive limit."""
    return min(_rounded_up(size) or 1.0, pair.max_batch)


def _idle(unit: Any, limits: Limits) -> Any:
    """The unit with one task that is too slow ever to run."""
    slow = {next(iter(unit.tasks)): Operation(duration=Curve(fixed=2 * limits.plant.horizon))}
    return unit.model_copy(update={"tasks": slow, "changeovers": {}})


def _vessel(material: str, offer: F, limits: Limits) -> F | None:
    own = limits.plant.materials[material].capacity
    useful = 0.0 if own == math.inf else limits.most_stock(material) - own
    if min(offer.cost.extremes(offer.smallest, offer.largest)) < 0:
        return offer
    is_tiny = offer.largest <= NEGLIGIBLE * limits.least_flow(material) < math.inf
    return None if useful <= 0 or is_tiny else _offer(offer, _rounded_up(useful), limits)


def _offer(offer: F, useful: float, limits: Limits) -> F | None:
    """Without the sizes that are too dear, and with one that is just large enough in place of all larger ones."""
    if offer.cost.coefficient < 0:
        return offer
    if (affordable := limits.affordable(offer.cost, offer.largest)) < offer.smallest:
        return None
    if offer.smallest > useful:
        return offer.model_copy(update={"size": (useful,), "cost": Curve(fixed=offer.cost(offer.smallest))})
    if offer.catalogue is None:
        largest = min(useful, _rounded_up(affordable), offer.largest)
        return offer.model_copy(update={"size": Range(min=offer.smallest, max=largest)})
    enough = offer.cheapest_size(useful)
    sizes = [size for size in offer.catalogue if size <= min(enough, affordable)]
    return offer.model_copy(update={"size": tuple(min(s, useful) if offer.cost.is_constant else s for s in sizes)})


def _rounded_up(mass: float) -> float:
    """To a power of two, clear of rounding errors."""
    return 2.0 ** math.ceil(math.log2(1.001 * mass)) if 0 < mass < math.inf else mass
