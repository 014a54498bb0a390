"""The compiled rules of a disturbed plant with operating rules: how it restarts and how its clock moves.

Starts and observations are left to the nominal kernel, whose tables and state hold only the orders known so far.
"""

import numpy as np

from batchgym.envs import kernels
from batchgym.envs.kernels import Choices, Floats, Table, inlined, kernel, mixed, record
from batchgym.problems.scheduling.dynamics import NEVER, end_at_distance, unit_row
from batchgym.problems.scheduling.layout import CLOCK, EXCESS, INDEX, MATERIAL, REAL, UNIT, Arrays, Bundle
from batchgym.problems.scheduling.online import dynamics as disturbed
from batchgym.problems.scheduling.online.luck import FIRST_MATERIAL, NOTICE, ORDER_SIZE, PLACED
from batchgym.problems.scheduling.operations import accounts
from batchgym.problems.scheduling.operations import dynamics as nominal
from batchgym.problems.scheduling.operations.accounts import MASS, TIME, transfer_row
from batchgym.problems.scheduling.operations.layout import ACCOUNT, SERVICE, TRANSFER, Rules, in_slot
from batchgym.problems.scheduling.operations.stepping import PLAYED

STREAM_RECORD = record(
    step=REAL,  # Random orders are placed and due at multiples of this time.
    chance=REAL,  # That one is due at a step.
    largest=REAL,  # The mass of the largest. It is 0 for a material that gets none.
    steps=INDEX,  # The last step at which one can be due.
    notice=INDEX,  # The most steps for which one is known beforehand.
)
HIDDEN_RECORD = record(known_from=REAL, due=REAL, amount=REAL)

OperationsBundle = tuple[Bundle, Table, Floats, Table, Table]
"""By slot: the nominal arrays and the risks, and by material its charge, its stream and its hidden orders."""


@inlined
def _random_order(stream: Table, seed: np.uint64, material: int, step: int) -> tuple[float, float]:
    """When the order that is due at a step is placed, and its amount. If there is none, that is never."""
    owner = FIRST_MATERIAL + material
    if disturbed.draw(seed, owner, step, PLACED) >= stream.chance:
        return NEVER, 0.0
    notice = stream.notice - int(disturbed.draw(seed, owner, step, NOTICE) * (stream.notice // 2 + 1))
    return max(step - notice, 0) * stream.step, stream.largest * (1 - disturbed.draw(seed, owner, step, ORDER_SIZE) / 2)


@inlined
def _steps_due(stream: Table, after: float, until: float) -> range:
    """The steps at which an order that is placed between two times can be due."""
    if stream.largest == 0:
        return range(0)
    last = min(int(until / stream.step) + np.int64(stream.notice) + 1, np.int64(stream.steps))
    return range(max(int(after / stream.step), 1), last + 1)


@inlined
def _next_placed(plant: Table, streams: Table, hidden: Table, seed: np.uint64, after: float, until: float) -> float:
    """When an order is next placed, or `until` if that is sooner."""
    for index in range(plant.materials):
        for number in range(hidden.shape[1]):
            if after < hidden[index, number].known_from < until:
                until = hidden[index, number].known_from
        for step in _steps_due(streams[index], after, until):
            placed = _random_order(streams[index], seed, index, step)[0]
            until = placed if after < placed < until else until
    return until


@inlined
def _place(arrays: Arrays, rules: Rules, index: int, due: float, amount: float, state: Floats, lane: int) -> None:
    """Put an order in its material's list of transfers. That much more may now be made."""
    material, account = arrays.materials[index], rules.accounts[index]
    state[account.row + ACCOUNT.most, lane] += amount
    if material.has_allowance:
        state[material.row + MATERIAL.allowance, lane] += amount
    row, end = transfer_row(account, 0), transfer_row(account, rules.plant.kept_transfers)
    while state[row + TIME, lane] < due - arrays.plant.time_tolerance:
        row += len(TRANSFER)
    if state[row + TIME, lane] > due + arrays.plant.time_tolerance:
        for later in range(end - 1, row + len(TRANSFER) - 1, -1):
            state[later, lane] = state[later - len(TRANSFER), lane]
        state[row + TIME, lane], state[row + MASS, lane] = due, 0.0
    state[row + MASS, lane] -= amount


@inlined
def _place_orders(
    arrays: Arrays, rules: Rules, streams: Table, hidden: Table, after: float, state: Floats, lane: int
) -> int:
    """Make known the orders placed after a time and up to this instant. Returns how many there are."""
    now, count = state[CLOCK, lane] + arrays.plant.time_tolerance, 0
    seed = mixed(np.uint64(state[kernels.SEED, lane]))
    for index in range(arrays.plant.materials):
        stream = streams[index]
        for number in range(hidden.shape[1]):
            if after < hidden[index, number].known_from <= now:
                _place(arrays, rules, index, hidden[index, number].due, hidden[index, number].amount, state, lane)
                count += 1
        for step in _steps_due(stream, max(after, 0.0), now):
            placed, amount = _random_order(stream, seed, index, step)
            if after < placed <= now:
                _place(arrays, rules, index, step * stream.step, amount, state, lane)
                count += 1
    return count


@inlined
def _disturb(
    arrays: Arrays, rules: Rules, risks: Table, seed: np.uint64, failure: int, state: Floats, lane: int
) -> None:
    """Deliver what is due, and let units fail. A batch draws utilities while it overruns, and none once it is lost."""
    plant = arrays.plant
    for unit in range(plant.units):
        row, drawing = unit_row(plant, unit), rules.services[unit].row + SERVICE.drawing
        end = state[row + UNIT.end, lane]
        if disturbed.disturb(arrays, risks, seed, unit, failure, state, lane):
            state[drawing, lane] = 0.0
        elif state[row + UNIT.end, lane] > end:
            pair = arrays.pairs[int(state[row + UNIT.pair, lane])]
            state[drawing, lane] = state[row + UNIT.end, lane] * nominal.draws_utilities(rules, pair)


@inlined
def _move_clock(
    arrays: Arrays, rules: Rules, risks: Table, streams: Table, hidden: Table, clock: float, state: Floats, lane: int
) -> None:
    """To a time, or to a new order or a breakdown if that comes first."""
    plant, tolerance = arrays.plant, arrays.plant.time_tolerance
    seed = mixed(np.uint64(state[kernels.SEED, lane]))
    placed = _next_placed(plant, streams, hidden, seed, state[CLOCK, lane] + tolerance, clock)
    failure, clock = disturbed.until_failure(
        plant, risks, seed, placed if placed < clock - tolerance else clock, state, lane
    )
    accounts.pass_time(arrays, rules, clock, state, lane)
    _disturb(arrays, rules, risks, seed, failure, state, lane)


@kernel
def restart_or_wait(bundle: OperationsBundle, states: Floats, choices: Choices, amounts: Floats) -> None:
    """Play the step of each copy that restarts or waits, and make its choice `PLAYED`."""
    plants, all_risks, charges, all_streams, all_hidden = bundle
    for block in range(len(choices)):
        state, slot = states[block], int(states[block, kernels.PLANT, 0])
        arrays, rules = in_slot(plants, slot)
        plant, risks, streams, hidden = arrays.plant, all_risks[slot], all_streams[slot], all_hidden[slot]
        for lane in range(choices.shape[1]):
            choice, before, is_over = choices[block, lane], -1.0, False
            if choice >= plant.first_start and not state[kernels.DONE, lane]:
                continue
            state[kernels.REWARD, lane], choices[block, lane] = 0.0, PLAYED
            if state[kernels.DONE, lane]:
                nominal.restart(arrays, rules, state, lane)
                disturbed.restart_luck(risks, state, lane)
            else:
                before = state[CLOCK, lane] + plant.time_tolerance
                if risks.spills and state[EXCESS, lane]:
                    disturbed.spill(arrays, charges[slot], state, lane)
                is_over = not nominal.may_leave(rules, state, lane)
                if not is_over:
                    clock = nominal.wait_until(arrays, rules, choice, amounts[block], state, lane)
                    _move_clock(arrays, rules, risks, streams, hidden, clock, state, lane)
            if not is_over:
                state[risks.surprise_row, lane] += _place_orders(arrays, rules, streams, hidden, before, state, lane)
                accounts.book_transfers(arrays, rules, state, lane)
                is_over = state[CLOCK, lane] >= plant.horizon - plant.time_tolerance
                if is_over:
                    disturbed.reach_horizon(arrays, risks, charges[slot], state, lane)
            if is_over:
                end_at_distance(plant, accounts.infeasibility(arrays, rules, state, lane), state, lane)
