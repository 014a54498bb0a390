"""When, and how large, a batch can be of any use. Some optimum always lies within these limits."""

import math
from itertools import product

from batchgym.core.records import TOLERANCE
from batchgym.plant import features
from batchgym.plant.pairs import Pair, early_outputs, makers_and_users, timed_materials
from batchgym.plant.schedule import Plant
from batchgym.plant.units import Processor


def is_dispensable(plant: Plant, pair: Pair) -> bool:
    """Whether leaving a batch out never costs money or lengthens a changeover, stocks aside."""
    cheapest = pair.operation.cost.extremes(pair.min_batch, pair.max_batch)[0]
    return cheapest >= 0 and not is_paid_to_run(plant, pair) and not _is_shortcut(plant.units[pair.unit], pair)


def is_paid_to_run(plant: Plant, pair: Pair) -> bool:
    """Whether it draws a utility whose price is ever negative."""
    return any(min(plant.utilities[name].price.values) < 0 for name in pair.operation.utilities)


def _is_shortcut(unit: Processor, pair: Pair) -> bool:
    return any(
        unit.gap(before, after) > unit.gap(before, pair.task) + pair.shortest + unit.gap(pair.task, after)
        for before, after in product(unit.changeovers, unit.tasks)
    )


def closed_stretches(plant: Plant, pair: Pair) -> list[tuple[float, float]]:
    """When a pair cannot run, in order: its unit is down, or a limit lies below the least that it draws."""
    closed = [(down.start, down.end) for down in plant.units[pair.unit].downtime]
    for name in pair.operation.utilities:
        least, limits = pair.rates(name)[0], plant.utilities[name].limit.stretches(0.0, math.inf)
        closed += [(start, end) for start, end, limit in limits if least > limit * (1 + TOLERANCE)]
    return sorted(closed)


def first_opening(plant: Plant, pair: Pair, time: float) -> float:
    """The first start from `time` on at which the pair's shortest batch misses its `closed_stretches`."""
    for start, end in closed_stretches(plant, pair):
        if min(end, time + pair.shortest) - max(start, time) > plant.tolerances.time:
            time = end
    return time


def earliest_starts(plant: Plant, pairs: list[Pair]) -> dict[Pair, float]:
    """Before this time, a pair has nothing to work on or cannot run. Infinite if that never changes."""
    ready = {
        name: 0.0 if material.initial else min((each.time for each in material.deliveries), default=math.inf)
        for name, material in plant.materials.items()
    }
    earliest = dict.fromkeys(pairs, math.inf)
    changed = True
    while changed:
        changed = False
        for pair in pairs:
            fed = max((ready[name] for name in pair.recipe.inputs), default=0.0)
            if fed < earliest[pair] and (start := first_opening(plant, pair, fed)) < earliest[pair]:
                earliest[pair], changed = start, True
                for name in pair.recipe.outputs:
                    ready[name] = min(ready[name], start + pair.recipe.share(name) * pair.shortest)
    return earliest


def latest_starts(plant: Plant, pairs: list[Pair], *, ignore_tanks: bool = False) -> dict[Pair, float]:
    """After this time, a batch neither pays, meets a demand or order, empties a tank, nor feeds one that does."""
    timed = timed_materials(plant)

    def stands_alone(pair: Pair) -> bool:
        tanks = [] if ignore_tanks else [plant.storage[name] for name in pair.recipe.inputs if name in timed]
        return (
            pair.margin > 0
            or not is_dispensable(plant, pair)
            or any(tank < math.inf for tank in tanks)
            or any(plant.materials[name].demand.high < math.inf for name in pair.recipe.inputs)
            or any(plant.materials[name].holding_cost for name in pair.recipe.inputs)
            or any(plant.materials[name].backlog_cost for name in pair.recipe.outputs)
            or any(plant.materials[name].demand.low > -math.inf for name in pair.recipe.outputs)
        )

    latest = {pair: plant.horizon - pair.shortest if stands_alone(pair) else -math.inf for pair in pairs}
    makers, users = makers_and_users(pairs)
    changed = True
    while changed:
        changed = False
        for name in timed:
            dues = (order.due for order in plant.materials[name].orders)
            needed = max((*dues, *(latest[user] for user in users[name])), default=-math.inf)
            for maker in makers[name]:
                lead = early_outputs(maker, timed).get(name, 1) * maker.shortest
                if (start := min(needed - lead, plant.horizon - maker.shortest)) > latest[maker]:
                    latest[maker], changed = start, True
    return latest


def largest_drawing(plant: Plant, pair: Pair, start: float, end: float, *, at_any_time: bool = False) -> float:
    """The largest batch that the limits of its utilities allow throughout a stretch of time, or at any time in it."""
    largest, margin = pair.max_batch, plant.tolerances.time
    for name, rate in pair.operation.utilities.items():
        limits = [limit for *_, limit in plant.utilities[name].limit.stretches(start + margin, end - margin)]
        if limits and rate.coefficient > 0 and not rate.is_constant:
            limit = max(limits) if at_any_time else min(limits)
            largest = min(largest, max(limit - rate.fixed, 0.0) / rate.coefficient)
    return largest


def largest_batches(plant: Plant, pairs: list[Pair]) -> dict[Pair, float]:
    """A batch takes no more than a full tank and all that can arrive at once, and likewise for what it gives."""
    largest = {pair: largest_drawing(plant, pair, 0.0, plant.horizon, at_any_time=True) for pair in pairs}

    def at_once(flows: dict[Pair, float]) -> float:
        by_unit: dict[str, float] = {}
        for pair, fraction in flows.items():
            by_unit[pair.unit] = max(by_unit.get(pair.unit, 0.0), fraction * largest[pair])
        return sum(by_unit.values())

    all_makers, all_users = makers_and_users(pairs)
    for _, (name, material) in product(range(3), plant.materials.items()):
        makers, users, tank = all_makers[name], all_users[name], plant.storage[name]
        supply = material.delivered() + (tank + at_once(makers) if makers else material.initial)
        space = tank + material.ordered()
        outlet = space + at_once(users) if users else min(space, material.demand.high)
        for flows, most in ((users, supply), (makers, outlet)):
            for pair, fraction in flows.items():
                largest[pair] = min(largest[pair], max(most, 0.0) / fraction)
    return largest


class Windows:
    """The limits above for one plant, and what can have been made by each time."""

    supports = (*features.BASIC, *features.OPERATIONS)

    def __init__(self, plant: Plant, pairs: list[Pair]) -> None:
        features.require(plant, self.supports, "the reduction to time windows")
        self.plant, self.pairs = plant, pairs
        self._makers = makers_and_users(pairs)[0]
        self.fed_from = earliest_starts(plant, pairs)
        # An empty batch needs no input, and may serve to shorten a changeover.
        self.may_be_empty = {pair: not pair.min_batch and not is_dispensable(plant, pair) for pair in pairs}
        self.earliest = {pair: 0.0 if self.may_be_empty[pair] else self.fed_from[pair] for pair in pairs}
        self.latest = latest_starts(plant, pairs)
        self.largest = largest_batches(plant, pairs)

    def largest_at(self, pair: Pair, start: float) -> float:
        """The greatest size of a batch that starts no later than `start`."""
        largest = self.largest[pair]
        for name, fraction in pair.recipe.inputs.items():
            largest = min(largest, self._supply(name, start + 1e-9 * self.plant.horizon) / fraction)
        return largest

    def _supply(self, name: str, time: float) -> float:
        total = self.plant.materials[name].initial + self.plant.materials[name].delivered(time)
        for pair in self._makers[name]:
            if time >= self.fed_from[pair]:
                first = self.fed_from[pair] + pair.recipe.share(name) * pair.shortest
                batches = max(math.floor((time - first) / pair.shortest) + 1, 0)
                total += batches * pair.recipe.outputs[name] * self.largest[pair]
        return total
