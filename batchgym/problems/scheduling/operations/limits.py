"""How large and how long a batch can be, given downtime and the limits of utilities.

Every running batch began in the past, so what the others draw can only fall. A limit therefore needs testing
only now and where it changes.
"""

from batchgym.core.records import TOLERANCE
from batchgym.envs.kernels import Floats, Table, inlined, internal
from batchgym.problems.scheduling.dynamics import NEVER, duration_of, size_lasting, unit_row
from batchgym.problems.scheduling.layout import CLOCK, UNIT
from batchgym.problems.scheduling.operations.layout import SERVICE, Rules

SMALLER, LARGER = -1.0, 1.0
"""The ways in which a size can move."""
GRACE = TOLERANCE / 2
"""The share of a limit by which a total may exceed it."""


@inlined
def unit_of(plant: Table, pair: Table) -> int:
    return (pair.unit_row - plant.unit_row) // len(UNIT)


@inlined
def rate_of(plant: Table, rules: Rules, unit: int, utility: int, state: Floats, lane: int) -> float:
    """What the unit's latest batch draws, for as long as it does."""
    row = unit_row(plant, unit)
    rate = rules.rates[int(state[row + UNIT.pair, lane]), utility]
    return rate.fixed + rate.coefficient * state[row + UNIT.size, lane]


@inlined
def total_rate(plant: Table, rules: Rules, utility: int, time: float, state: Floats, lane: int) -> float:
    """What the running batches will still draw just after a time."""
    total = 0.0
    for unit in range(plant.units):
        if state[rules.services[unit].row + SERVICE.drawing, lane] > time + plant.time_tolerance:
            total += rate_of(plant, rules, unit, utility, state, lane)
    return total


@internal
def drawing_ends(plant: Table, rules: Rules, pair: Table, size: float, since: float, state: Floats, lane: int) -> float:
    """Until when a batch that does not yet draw at `since` could go on from then, within every limit."""
    until = NEVER
    for utility in range(rules.plant.utilities):
        rate = rules.rates[pair.number, utility]
        for step in rules.steps[utility]:
            time = max(step.start, since)
            if time >= until or not (rate.is_drawn and rules.utilities[utility].is_limited):
                break
            if step.end > since + plant.time_tolerance:
                others = total_rate(plant, rules, utility, time, state, lane)
                if others + rate.fixed + rate.coefficient * size > step.limit * (1 + GRACE):
                    until = time
    return until


@inlined
def _allowed(pair: Table, size: float) -> float:
    return min(max(size, pair.min_batch), pair.max_batch)


@inlined
def _ending_within(plant: Table, pair: Table, span: float, way: float) -> float:
    """The nearest size in one way that lasts at most `span`. If there is none, infinity in that way."""
    if pair.coefficient * way < 0:
        size = _allowed(pair, size_lasting(pair, span))
        if duration_of(pair, size) <= span + 0.5 * plant.time_tolerance:
            return size
    return way * NEVER


@inlined
def _drawing_within(pair: Table, rate: Table, others: float, limit: float, way: float) -> float:
    """The nearest size in one way whose rate keeps a total within a limit. If there is none, infinity in that way."""
    if rate.coefficient * way < 0:
        size = _allowed(pair, (limit - others - rate.fixed) / rate.coefficient)
        if others + rate.fixed + rate.coefficient * size <= limit * (1 + GRACE) + 1e-14 * abs(rate.fixed):
            return size
    return way * NEVER


@inlined
def _past_obstacle(plant: Table, rules: Rules, pair: Table, size: float, way: float, state: Floats, lane: int) -> float:
    """The size if it fits, or else the nearest in one way that clears its first obstacle.

    A batch clears a limit either by drawing less or by ending before it.
    """
    clock, tolerance = state[CLOCK, lane], plant.time_tolerance
    end = clock + duration_of(pair, size) - 0.5 * tolerance
    deadline = state[rules.services[unit_of(plant, pair)].row + SERVICE.deadline, lane]
    if end > deadline:
        moved = _ending_within(plant, pair, deadline - clock, way)
        if moved != size:
            return moved
    for utility in range(rules.plant.utilities):
        rate = rules.rates[pair.number, utility]
        for step in rules.steps[utility]:
            time = max(step.start, clock)
            if time >= end or not (rate.is_drawn and rules.utilities[utility].is_limited):
                break
            if step.end > clock + tolerance:
                others = total_rate(plant, rules, utility, time, state, lane)
                if others + rate.fixed + rate.coefficient * size > step.limit * (1 + GRACE):
                    by_time = _ending_within(plant, pair, time - clock, way)
                    moved = way * min(way * by_time, way * _drawing_within(pair, rate, others, step.limit, way))
                    if moved != size:
                        return moved
    return size


@internal
def fitting_size(plant: Table, rules: Rules, pair: Table, size: float, way: float, state: Floats, lane: int) -> float:
    """The nearest size in one way that can start now and end before any downtime, within every limit; or -1.

    The sizes that fit can have gaps, since a larger batch may draw less and last longer.
    """
    while True:
        moved = _past_obstacle(plant, rules, pair, size, way, state, lane)
        if moved == size:
            return size
        if not 0 < way * (moved - size) < NEVER:
            return -1.0
        size = moved
