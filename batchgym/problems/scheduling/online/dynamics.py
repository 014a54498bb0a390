"""The compiled rules of a disturbed plant: the nominal ones, with another way of moving the clock.

The rows of the state hold only what is known so far. Each draw is made from the seed when its time comes.
"""

import numpy as np

from batchgym.envs import kernels
from batchgym.envs.kernels import Choices, Floats, Mask, Seen, Table, inlined, kernel, mixed, pay, record, tile
from batchgym.envs.layout import fields
from batchgym.problems.scheduling import dynamics as nominal
from batchgym.problems.scheduling import layout
from batchgym.problems.scheduling.dynamics import NEVER, TICK, WAIT, block_unit, release, release_time, unit_row
from batchgym.problems.scheduling.layout import CLOCK, EXCESS, INDEX, MATERIAL, NEXT_EVENT, REAL, UNIT, Arrays, Bundle
from batchgym.problems.scheduling.observation import observe
from batchgym.problems.scheduling.online.luck import FAILS, LATE, LOSES, LOSS, REPAIR

RISKS_RECORD = record(
    period=REAL,  # Luck is drawn for each unit and each period of this length.
    delay=REAL,  # The chance that a batch which is due to end needs another period.
    failure_chance=REAL,  # In one period.
    longest_repair=REAL,  # In periods.
    loss_chance=REAL,
    loss=REAL,  # The largest share of a release that is lost.
    luck=REAL,  # The seed of every episode, or negative if each draws its own.
    spills=INDEX,  # Whether an overflow is spilled. Otherwise it ends the episode.
    surprise_row=INDEX,  # Where SURPRISES is. All further rows are about disturbances too.
    mishap_row=INDEX,  # Where the first unit's MISHAPS begin.
)
SURPRISES = fields(surprises="How many delays, breakdowns, losses and new orders there have been")
MISHAPS = fields(repaired="When the unit's latest repair ends", is_late="Whether its batch has overrun")

OnlineBundle = tuple[Bundle, Table, Floats]
"""The nominal arrays, the risks, and the charge for spilling each material, all by slot."""


@inlined
def _mishap_row(risks: Table, unit: int) -> int:
    return risks.mishap_row + unit * len(MISHAPS)


@inlined
def draw(seed: np.uint64, unit: int, period: int, kind: int) -> float:
    return float(mixed(mixed(seed + np.uint64(unit)) + np.uint64(8 * period + kind)) >> np.uint64(11)) / 2.0**53


@inlined
def _period_of(plant: Table, risks: Table, time: float) -> int:
    return int((time + plant.time_tolerance) / risks.period)


@inlined
def _fails(plant: Table, risks: Table, seed: np.uint64, unit: int, period: int, state: Floats, lane: int) -> bool:
    time, repaired = period * risks.period, state[_mishap_row(risks, unit) + MISHAPS.repaired, lane]
    if time < repaired - plant.time_tolerance or time >= plant.horizon - plant.time_tolerance:
        return False
    return draw(seed, unit, period, FAILS) < risks.failure_chance


@inlined
def _next_failure(plant: Table, risks: Table, seed: np.uint64, until: float, state: Floats, lane: int) -> int:
    """The first period to begin with a breakdown, after now and no later than `until`, or else 0."""
    if risks.failure_chance > 0:
        for period in range(_period_of(plant, risks, state[CLOCK, lane]) + 1, _period_of(plant, risks, until) + 1):
            for unit in range(plant.units):
                if _fails(plant, risks, seed, unit, period, state, lane):
                    return period
    return 0


@inlined
def _write_off(arrays: Arrays, row: int, share: float, until: float, state: Floats, lane: int) -> None:
    """A share of the unit's releases up to a time will never come, so it no longer counts against an allowance."""
    pair = arrays.pairs[int(state[row + UNIT.pair, lane])]
    for index in range(pair.first_output, pair.last_flow):
        flow = arrays.flows[index]
        material = arrays.materials[(flow.row - arrays.materials[0].row) // len(MATERIAL)]
        if material.has_allowance and state[row + UNIT.due, lane] <= release_time(flow, row, state, lane) <= until:
            state[material.row + MATERIAL.allowance, lane] += share * flow.fraction * state[row + UNIT.size, lane]


@inlined
def _deliver(arrays: Arrays, risks: Table, seed: np.uint64, unit: int, state: Floats, lane: int) -> None:
    """A release is due. The batch's end may slip by a period, and what does come may fall short."""
    plant, row, is_late = arrays.plant, unit_row(arrays.plant, unit), _mishap_row(risks, unit) + MISHAPS.is_late
    now, period = state[CLOCK, lane] + plant.time_tolerance, _period_of(plant, risks, state[CLOCK, lane])
    end, size = state[row + UNIT.end, lane], state[row + UNIT.size, lane]
    if end <= now:
        state[is_late, lane] = draw(seed, unit, period, LATE) < risks.delay
        if state[is_late, lane]:
            state[risks.surprise_row, lane] += 1
            block_unit(arrays, arrays.pairs[int(state[row + UNIT.pair, lane])], end + risks.period, state, lane)
            if state[row + UNIT.due, lane] == end:
                state[row + UNIT.due, lane] = state[row + UNIT.end, lane]
                return
    if draw(seed, unit, period, LOSES) < risks.loss_chance:
        lost = risks.loss * draw(seed, unit, period, LOSS)
        state[risks.surprise_row, lane] += 1
        _write_off(arrays, row, lost, now, state, lane)
        state[row + UNIT.size, lane] = size * (1 - lost)
    release(arrays, row, state, lane)
    state[row + UNIT.size, lane] = size


@inlined
def _break_down(arrays: Arrays, risks: Table, unit: int, until: float, state: Floats, lane: int) -> None:
    """The unit loses its batch, and starts no other before `until`."""
    plant, row, own = arrays.plant, unit_row(arrays.plant, unit), _mishap_row(risks, unit)
    if state[row + UNIT.end, lane] > state[CLOCK, lane] + plant.time_tolerance:
        _write_off(arrays, row, 1.0, NEVER, state, lane)
        block_unit(arrays, arrays.pairs[int(state[row + UNIT.pair, lane])], state[CLOCK, lane], state, lane)
    state[row + UNIT.due, lane] = NEVER
    state[row + UNIT.end, lane] = state[own + MISHAPS.repaired, lane] = until
    state[own + MISHAPS.is_late, lane] = 0.0
    for index in range(plant.pairs):
        if arrays.pairs[index].unit_row == row:
            state[arrays.pairs[index].ready_row, lane] = max(state[arrays.pairs[index].ready_row, lane], until)
    state[risks.surprise_row, lane] += 1


@inlined
def spill(arrays: Arrays, charges: Floats, state: Floats, lane: int) -> None:
    for index in range(arrays.plant.materials):
        row = arrays.materials[index].row
        excess = state[row + MATERIAL.stock, lane] - state[row + MATERIAL.tank, lane]
        if arrays.materials[index].can_overflow and excess > arrays.plant.mass_tolerance:
            state[row + MATERIAL.stock, lane] = state[row + MATERIAL.tank, lane]
            if arrays.materials[index].has_allowance:
                state[row + MATERIAL.allowance, lane] += excess
            pay(state, lane, -charges[index] * excess)
    state[EXCESS, lane] = 0.0


@inlined
def until_failure(
    plant: Table, risks: Table, seed: np.uint64, clock: float, state: Floats, lane: int
) -> tuple[int, float]:
    """The period of the first breakdown up to a time, or 0, and when a wait for that time therefore ends."""
    failure = _next_failure(plant, risks, seed, clock, state, lane)
    return (
        failure,
        failure * risks.period if failure and failure * risks.period < clock - plant.time_tolerance else clock,
    )


@inlined
def disturb(arrays: Arrays, risks: Table, seed: np.uint64, unit: int, failure: int, state: Floats, lane: int) -> bool:
    """Deliver what a unit is due to release now. Returns whether it then fails, as the period `failure` begins."""
    plant = arrays.plant
    if state[unit_row(plant, unit) + UNIT.due, lane] <= state[CLOCK, lane] + plant.time_tolerance:
        _deliver(arrays, risks, seed, unit, state, lane)
    if failure and _fails(plant, risks, seed, unit, failure, state, lane):
        until = (failure + 1 + int(draw(seed, unit, failure, REPAIR) * risks.longest_repair)) * risks.period
        _break_down(arrays, risks, unit, until, state, lane)
        return True
    return False


@inlined
def reach_horizon(arrays: Arrays, risks: Table, charges: Floats, state: Floats, lane: int) -> None:
    """The batches that still run are lost, and what does not fit is spilled."""
    for unit in range(arrays.plant.units):
        state[unit_row(arrays.plant, unit) + UNIT.due, lane] = NEVER
    if risks.spills:
        spill(arrays, charges, state, lane)


@inlined
def restart_luck(risks: Table, state: Floats, lane: int) -> None:
    for row in range(risks.surprise_row, len(state)):
        state[row, lane] = 0.0
    if risks.luck >= 0:
        state[kernels.SEED, lane] = risks.luck


@inlined
def _wait(arrays: Arrays, risks: Table, clock: float, charges: Floats, state: Floats, lane: int) -> None:
    """Move the clock to a time, or to a breakdown if that comes first."""
    plant = arrays.plant
    if risks.spills and state[EXCESS, lane]:
        spill(arrays, charges, state, lane)
    if state[EXCESS, lane] == 0:
        seed = mixed(np.uint64(state[kernels.SEED, lane]))
        failure, clock = until_failure(plant, risks, seed, clock, state, lane)
        state[CLOCK, lane] = clock
        for unit in range(plant.units):
            disturb(arrays, risks, seed, unit, failure, state, lane)
        if clock < plant.horizon - plant.time_tolerance:
            return
        reach_horizon(arrays, risks, charges, state, lane)
    nominal.end_episode(arrays, state, lane)


@inlined
def _amend_mask(plant: Table, risks: Table, state: Floats, mask: Mask, lane: int) -> None:
    """The end of a repair is an event, a late batch cannot be prolonged, and a spill is always allowed."""
    clock, tolerance = state[CLOCK, lane], plant.time_tolerance
    for unit in range(plant.units):
        own = _mishap_row(risks, unit)
        if state[own + MISHAPS.repaired, lane] > clock + tolerance:
            state[NEXT_EVENT, lane] = min(state[NEXT_EVENT, lane], state[own + MISHAPS.repaired, lane])
        if plant.can_prolong and state[own + MISHAPS.is_late, lane]:
            mask[plant.first_prolong + unit, lane] = 0
    may_leave = risks.spills != 0 or state[EXCESS, lane] == 0
    mask[WAIT, lane] |= may_leave
    if plant.levels:
        mask[TICK, lane] = may_leave and clock + (plant.tick + tolerance) < state[NEXT_EVENT, lane]


@kernel
def advance(bundle: OnlineBundle, states: Floats, choices: Choices, amounts: Floats, seen: Seen, masks: Mask) -> None:
    plants, all_risks, charges = bundle
    for block in range(len(choices)):
        state, slot, mask = states[block], int(states[block, kernels.PLANT, 0]), masks[block]
        arrays, risks = layout.in_slot(plants, slot), all_risks[slot]
        for first in range(0, choices.shape[1], kernels.TILE):
            lanes = tile(first, choices.shape[1])
            for lane in lanes:
                choice = choices[block, lane]
                state[kernels.REWARD, lane] = 0.0
                if state[kernels.DONE, lane]:
                    nominal.restart(arrays, state, lane)
                    restart_luck(risks, state, lane)
                elif choice >= arrays.plant.first_start:
                    nominal.act(arrays, state, lane, choice, amounts[block])
                else:
                    clock = nominal.wait_until(arrays.plant, choice, amounts[block], state, lane)
                    _wait(arrays, risks, clock, charges[slot], state, lane)
            observe(arrays, state, seen[block], mask, lanes)
            for lane in lanes:
                _amend_mask(arrays.plant, risks, state, mask, lane)
