"""The times at which something changes, where waits and prolonged batches must be able to stop."""

from batchgym.envs.kernels import Floats, inlined, internal
from batchgym.problems.scheduling.dynamics import NEVER, duration_of, unit_row
from batchgym.problems.scheduling.layout import CLOCK, PAIR, UNIT, Arrays
from batchgym.problems.scheduling.operations.accounts import TIME, transfer_row
from batchgym.problems.scheduling.operations.layout import PROGRESS, SERVICE, Rules


@inlined
def _earlier(first: float, time: float, after: float) -> float:
    return time if after < time < first else first


@internal
def next_stop(arrays: Arrays, rules: Rules, time: float, state: Floats, lane: int) -> float:
    """The first after a time of: the horizon, a transfer, a change of a utility, and a change in a unit's use."""
    plant, after = arrays.plant, time + arrays.plant.time_tolerance
    first = _earlier(NEVER, plant.horizon, after)
    for unit in range(plant.units):
        first = _earlier(first, state[unit_row(plant, unit) + UNIT.end, lane], after)
        first = _earlier(first, state[rules.services[unit].row + SERVICE.drawing, lane], after)
        for down in rules.downtimes[unit]:
            first = _earlier(_earlier(first, down.start, after), down.end, after)
    for index in range(plant.materials if rules.plant.kept_transfers else 0):
        for number in range(rules.plant.kept_transfers):
            due = state[transfer_row(rules.accounts[index], number) + TIME, lane]
            if due > after:
                first = min(first, due)
                break
    for utility in range(rules.plant.utilities):
        for step in rules.steps[utility]:
            if step.start > after:
                first = min(first, step.start)
                break
    return first


@internal
def tick_end(arrays: Arrays, rules: Rules, state: Floats, lane: int) -> float:
    """A tick ends early at the latest start from which a batch that can start now would end or release at a stop."""
    plant, clock = arrays.plant, state[CLOCK, lane]
    latest = _earlier(NEVER, state[rules.plant.row + PROGRESS.last_chance, lane], clock + plant.time_tolerance)
    for index in range(plant.pairs):
        pair = arrays.pairs[index]
        largest = state[pair.row + PAIR.largest, lane]
        if largest >= max(pair.min_batch, plant.mass_tolerance):
            duration = duration_of(pair, largest)
            for number, span in enumerate((duration, pair.first_share * duration, duration_of(pair, pair.min_batch))):
                if number == 0 or span != duration:
                    latest = min(latest, next_stop(arrays, rules, clock + span, state, lane) - span)
    return latest if latest < clock + plant.tick + plant.time_tolerance else clock + plant.tick
