"""The compiled rules of a plant with deliveries, orders, utilities, downtime or the makespan as its objective."""

from batchgym.envs.kernels import Floats, Table, inlined, pay
from batchgym.problems.scheduling import dynamics as plain
from batchgym.problems.scheduling.dynamics import TICK, unit_row
from batchgym.problems.scheduling.layout import AMOUNT, CLOCK, EXCESS, NEXT_EVENT, PAIR, UNIT, Arrays
from batchgym.problems.scheduling.operations.accounts import book_transfers, infeasibility, pass_time
from batchgym.problems.scheduling.operations.layout import PROGRESS, SERVICE, Rules
from batchgym.problems.scheduling.operations.limits import LARGER, SMALLER, drawing_ends, fitting_size, unit_of
from batchgym.problems.scheduling.operations.stops import next_stop, tick_end


@inlined
def restart(arrays: Arrays, rules: Rules, state: Floats, lane: int) -> None:
    plain.restart(arrays, state, lane)
    for row in range(rules.plant.row, rules.plant.end_row):
        state[row, lane] = arrays.opening[row]
    book_transfers(arrays, rules, state, lane)


@inlined
def draws_utilities(rules: Rules, pair: Table) -> bool:
    count = 0
    for utility in range(rules.plant.utilities):
        count += rules.rates[pair.number, utility].is_drawn
    return count > 0


@inlined
def _note_batch(plant: Table, rules: Rules, pair: Table, state: Floats, lane: int) -> None:
    """After a batch is started or prolonged: it draws for its duration, and may put off the makespan."""
    row, makespan = pair.unit_row, rules.plant.row + PROGRESS.makespan
    until = state[row + UNIT.start, lane] + state[row + UNIT.duration, lane]
    state[rules.services[unit_of(plant, pair)].row + SERVICE.drawing, lane] = until * draws_utilities(rules, pair)
    if rules.plant.minimises_makespan and state[row + UNIT.end, lane] > state[makespan, lane]:
        pay(state, lane, state[makespan, lane] - state[row + UNIT.end, lane])
        state[makespan, lane] = state[row + UNIT.end, lane]


@inlined
def _start(arrays: Arrays, rules: Rules, choice: int, amounts: Floats, state: Floats, lane: int) -> None:
    """A size that does not fit shrinks until it does, or else grows, as it must where larger batches draw less."""
    plant, clock = arrays.plant, state[CLOCK, lane]
    number, level = plain.pair_and_level(plant, choice)
    pair = arrays.pairs[number]
    asked, largest = plain.asked_size(plant, pair, level, amounts, state, lane), state[pair.row + PAIR.largest, lane]
    size = fitting_size(plant, rules, pair, asked, SMALLER, state, lane)
    if size < 0:
        size = fitting_size(plant, rules, pair, asked, LARGER, state, lane)
        size = size if 0 <= size < largest else largest
    duration, hold = plain.duration_of(pair, size), 0.0
    if plant.levels == 0:
        left = max(state[rules.services[unit_of(plant, pair)].row + SERVICE.deadline, lane] - clock - duration, 0.0)
        stretch = min(max(2 * amounts[AMOUNT.time, lane] - 1, 0.0) * pair.slack, left)
        if stretch > 0 and rules.plant.has_limits:
            stretch = min(
                stretch, drawing_ends(plant, rules, pair, size, clock + duration, state, lane) - clock - duration
            )
        hold = min(max(2 * amounts[AMOUNT.hold, lane] - 1, 0.0) * plant.horizon * plant.allow_hold, left - stretch)
        duration += max(stretch, 0.0)
    plain.start_batch(arrays, pair, size, duration, hold, state, lane)
    if plant.allow_hold and draws_utilities(rules, pair):  # Prolonging then holds the batch, which draws nothing.
        state[pair.unit_row + UNIT.slack, lane] = 0.0
    _note_batch(plant, rules, pair, state, lane)


@inlined
def latest_end(arrays: Arrays, rules: Rules, unit: int, state: Floats, lane: int) -> float:
    """Until when the unit's batch could be prolonged, for downtime and the limits of utilities."""
    plant, row = arrays.plant, unit_row(arrays.plant, unit)
    latest = state[rules.services[unit].row + SERVICE.deadline, lane]
    if rules.plant.has_limits and state[row + UNIT.slack, lane] > plant.time_tolerance:
        pair, size = arrays.pairs[int(state[row + UNIT.pair, lane])], state[row + UNIT.size, lane]
        return min(latest, drawing_ends(plant, rules, pair, size, state[row + UNIT.end, lane], state, lane))
    return latest


@inlined
def _prolong(arrays: Arrays, rules: Rules, unit: int, state: Floats, lane: int) -> None:
    plant, row = arrays.plant, unit_row(arrays.plant, unit)
    end = state[row + UNIT.end, lane]
    until = min(next_stop(arrays, rules, end, state, lane), latest_end(arrays, rules, unit, state, lane))
    plain.prolong(arrays, row, min(plant.tick, until - end), state, lane)
    _note_batch(plant, rules, arrays.pairs[int(state[row + UNIT.pair, lane])], state, lane)


@inlined
def work(arrays: Arrays, rules: Rules, choice: int, amounts: Floats, state: Floats, lane: int) -> None:
    """Play a legal choice that starts or prolongs a batch."""
    if choice >= arrays.plant.first_prolong:
        _prolong(arrays, rules, choice - arrays.plant.first_prolong, state, lane)
    else:
        _start(arrays, rules, choice, amounts, state, lane)


@inlined
def wait_until(arrays: Arrays, rules: Rules, choice: int, amounts: Floats, state: Floats, lane: int) -> float:
    if choice == TICK:
        return min(tick_end(arrays, rules, state, lane), state[NEXT_EVENT, lane])
    return plain.wait_until(arrays.plant, choice, amounts, state, lane)


@inlined
def may_leave(rules: Rules, state: Floats, lane: int) -> bool:
    """Whether every level is within its limits, so that the clock can move."""
    return state[EXCESS, lane] == 0 and state[rules.plant.row + PROGRESS.shortage, lane] == 0


@inlined
def wait(arrays: Arrays, rules: Rules, clock: float, state: Floats, lane: int) -> None:
    """Move the clock. A wrong level ends the episode instead, and for the makespan so does a finished plan."""
    plant, is_over = arrays.plant, True
    if may_leave(rules, state, lane):
        pass_time(arrays, rules, clock, state, lane)
        for unit in range(plant.units):
            if state[unit_row(plant, unit) + UNIT.due, lane] <= clock + plant.time_tolerance:
                plain.release(arrays, unit_row(plant, unit), state, lane)
        book_transfers(arrays, rules, state, lane)
        is_over = clock >= plant.horizon - plant.time_tolerance
    if is_over or (rules.plant.minimises_makespan and plain.is_idle(plant, state, lane)):
        distance = infeasibility(arrays, rules, state, lane)
        if is_over or distance == 0:
            plain.end_at_distance(plant, distance, state, lane)
