"""The compiled rules of a disturbed plant: the nominal ones, with another way of moving the clock.

The rows of the state hold only what is known so far. Each draw is made from the seed when its time comes.
"""

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.kernels import (
    DONE,
    PLANT,
    REWARD,
    SEED,
    TILE,
    Floats,
    Mask,
    Seen,
    Table,
    inlined,
    kernel,
    mixed,
    pay,
    record,
    tile,
)
from batchgym.problems.scheduling import dynamics as nominal
from batchgym.problems.scheduling.dynamics import (
    CLOCK,
    DUE,
    END,
    EXCESS,
    MATERIAL_ROWS,
    NEVER,
    NEXT_EVENT,
    PAIR,
    PLANT_ROWS,
    ROOM,
    SIZE,
    STOCK,
    TANK,
    TICK,
    UNIT_ROWS,
    WAIT,
    block_unit,
    end_episode,
    release,
    release_time,
)
from batchgym.problems.scheduling.observation import observe
from batchgym.problems.scheduling.online.luck import (
    FAILS,
    LATE,
    LOSES,
    LOSS,
    REPAIR,
)

RISKS = record(
    **dict.fromkeys(("period", "delay", "failure_chance", "longest_repair", "loss_chance", "loss", "luck"), np.float64),
    **dict.fromkeys(("spills", "surprise_row", "unit_row"), np.uint32),
)
"""`luck` is the seed of every episode, or negative if each draws its own. `surprise_row` counts the disturbances."""

# Rows of a unit, from the risks' `unit_row`: the end of its latest repair, and whether its batch has overrun.
REPAIRED, OVERRUNS, RISK_ROWS = range(3)


@inlined
def _draw(seed: np.uint64, unit: int, period: int, kind: int) -> float:
    return float(mixed(mixed(seed + np.uint64(unit)) + np.uint64(8 * period + kind)) >> np.uint64(11)) / 2.0**53


@inlined
def _period_of(plant: Table, risks: Table, time: float) -> int:
    return int((time + plant.time_tolerance) / risks.period)


@inlined
def _fails(plant: Table, risks: Table, seed: np.uint64, unit: int, period: int, state: Floats, lane: int) -> bool:
    time, repaired = period * risks.period, state[risks.unit_row + unit * RISK_ROWS + REPAIRED, lane]
    if time < repaired - plant.time_tolerance or time >= plant.horizon - plant.time_tolerance:
        return False
    return _draw(seed, unit, period, FAILS) < risks.failure_chance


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
def _write_off(
    row: int, share: float, until: float, materials: Table, pairs: Table, flows: Table, state: Floats, lane: int
) -> None:
    """A share of the unit's releases up to a time will never come, so the room kept for it is free again."""
    pair = pairs[int(state[row + PAIR, lane])]
    for index in range(pair.first_output, pair.last_flow):
        flow = flows[index]
        material = materials[(flow.row - PLANT_ROWS) // MATERIAL_ROWS]
        if material.has_room and state[row + DUE, lane] <= release_time(flow, row, state, lane) <= until:
            state[material.row + ROOM, lane] += share * flow.fraction * state[row + SIZE, lane]


@inlined
def _deliver(
    plant: Table,
    risks: Table,
    seed: np.uint64,
    unit: int,
    materials: Table,
    pairs: Table,
    flows: Table,
    gaps: Floats,
    state: Floats,
    lane: int,
) -> None:
    """A release is due. The batch's end may slip by a period, and what does come may fall short."""
    row, overruns = plant.unit_row + unit * UNIT_ROWS, risks.unit_row + unit * RISK_ROWS + OVERRUNS
    now, period = state[CLOCK, lane] + plant.time_tolerance, _period_of(plant, risks, state[CLOCK, lane])
    end, size = state[row + END, lane], state[row + SIZE, lane]
    if end <= now:
        state[overruns, lane] = _draw(seed, unit, period, LATE) < risks.delay
        if state[overruns, lane]:
            state[risks.surprise_row, lane] += 1
            block_unit(pairs[int(state[row + PAIR, lane])], end + risks.period, pairs, gaps, state, lane)
            if state[row + DUE, lane] == end:
                state[row + DUE, lane] = state[row + END, lane]
                return
    if _draw(seed, unit, period, LOSES) < risks.loss_chance:
        lost = risks.loss * _draw(seed, unit, period, LOSS)
        state[risks.surprise_row, lane] += 1
        _write_off(row, lost, now, materials, pairs, flows, state, lane)
        state[row + SIZE, lane] = size * (1 - lost)
    release(plant, row, pairs, flows, state, lane)
    state[row + SIZE, lane] = size


@inlined
def _break_down(
    plant: Table,
    risks: Table,
    unit: int,
    until: float,
    materials: Table,
    pairs: Table,
    flows: Table,
    gaps: Floats,
    state: Floats,
    lane: int,
) -> None:
    """The unit loses its batch, and starts no other before `until`."""
    row, own = plant.unit_row + unit * UNIT_ROWS, risks.unit_row + unit * RISK_ROWS
    if state[row + END, lane] > state[CLOCK, lane] + plant.time_tolerance:
        _write_off(row, 1.0, NEVER, materials, pairs, flows, state, lane)
        block_unit(pairs[int(state[row + PAIR, lane])], state[CLOCK, lane], pairs, gaps, state, lane)
    state[row + DUE, lane] = NEVER
    state[row + END, lane] = state[own + REPAIRED, lane] = until
    state[own + OVERRUNS, lane] = 0.0
    for index in range(plant.pairs):
        if pairs[index].unit_row == row:
            state[pairs[index].ready_row, lane] = max(state[pairs[index].ready_row, lane], until)
    state[risks.surprise_row, lane] += 1


@inlined
def _spill(plant: Table, materials: Table, charges: Floats, state: Floats, lane: int) -> None:
    for index in range(plant.materials):
        row = materials[index].row
        excess = state[row + STOCK, lane] - state[row + TANK, lane]
        if materials[index].can_overflow and excess > plant.mass_tolerance:
            state[row + STOCK, lane] = state[row + TANK, lane]
            pay(state, lane, -charges[index] * excess)
    state[EXCESS, lane] = 0.0


@inlined
def _wait(
    plant: Table,
    risks: Table,
    span: float,
    materials: Table,
    pairs: Table,
    flows: Table,
    gaps: Floats,
    charges: Floats,
    state: Floats,
    lane: int,
) -> None:
    """Move the clock by `span`, or to the next event or breakdown if that comes first."""
    tolerance = plant.time_tolerance
    if risks.spills and state[EXCESS, lane]:
        _spill(plant, materials, charges, state, lane)
    if state[EXCESS, lane] == 0:
        seed, clock = mixed(np.uint64(state[SEED, lane])), state[CLOCK, lane] + span
        if clock > state[NEXT_EVENT, lane] - tolerance:
            clock = state[NEXT_EVENT, lane]
        failure = _next_failure(plant, risks, seed, clock, state, lane)
        if failure and failure * risks.period < clock - tolerance:
            clock = failure * risks.period
        state[CLOCK, lane] = clock
        for unit in range(plant.units):
            if state[plant.unit_row + unit * UNIT_ROWS + DUE, lane] <= clock + tolerance:
                _deliver(plant, risks, seed, unit, materials, pairs, flows, gaps, state, lane)
            if failure and _fails(plant, risks, seed, unit, failure, state, lane):
                until = (failure + 1 + int(_draw(seed, unit, failure, REPAIR) * risks.longest_repair)) * risks.period
                _break_down(plant, risks, unit, until, materials, pairs, flows, gaps, state, lane)
        if clock < plant.horizon - tolerance:
            return
        for unit in range(plant.units):
            state[plant.unit_row + unit * UNIT_ROWS + DUE, lane] = NEVER
        if risks.spills:
            _spill(plant, materials, charges, state, lane)
    end_episode(plant, materials, pairs, flows, state, lane)


@inlined
def _amend_mask(plant: Table, risks: Table, state: Floats, mask: Mask, lane: int) -> None:
    """The end of a repair is an event, a late batch cannot be prolonged, and a spill is always allowed."""
    clock, tolerance = state[CLOCK, lane], plant.time_tolerance
    for unit in range(plant.units):
        own = risks.unit_row + unit * RISK_ROWS
        if state[own + REPAIRED, lane] > clock + tolerance:
            state[NEXT_EVENT, lane] = min(state[NEXT_EVENT, lane], state[own + REPAIRED, lane])
        if plant.can_prolong and state[own + OVERRUNS, lane]:
            mask[plant.first_prolong + unit, lane] = 0
    may_leave = risks.spills != 0 or state[EXCESS, lane] == 0
    mask[WAIT, lane] |= may_leave
    if plant.levels:
        mask[TICK, lane] = may_leave and clock + (plant.tick + tolerance) < state[NEXT_EVENT, lane]


@kernel
def advance(
    plants: Table,
    materials: Table,
    pairs: Table,
    flows: Table,
    gaps: Floats,
    openings: Floats,
    all_risks: Table,
    charges: Floats,
    states: Floats,
    choices: NDArray[np.int64],
    amounts: Floats,
    observations: Seen,
    masks: Mask,
) -> None:
    for block in range(len(choices)):
        state, slot = states[block], int(states[block, PLANT, 0])
        plant, risks, mask = plants[slot], all_risks[slot], masks[block]
        its_materials, its_pairs, its_flows, its_gaps = materials[slot], pairs[slot], flows[slot], gaps[slot]
        tables = its_materials, its_pairs, its_flows, its_gaps
        for first in range(0, choices.shape[1], TILE):
            lanes = tile(first, choices.shape[1])
            for lane in lanes:
                choice = choices[block, lane]
                state[REWARD, lane] = 0.0
                if state[DONE, lane]:
                    nominal.restart(plant, its_materials, its_pairs, openings[slot], state, lane)
                    for row in range(risks.surprise_row, len(state)):
                        state[row, lane] = 0.0
                    if risks.luck >= 0:
                        state[SEED, lane] = risks.luck
                elif choice >= plant.first_start:
                    nominal.act(plant, *tables, state, lane, choice, amounts[block])
                else:
                    span = plant.tick if choice == TICK else NEVER
                    if plant.levels == 0 and amounts[block, 1, lane] > 0.5:
                        span = max((2 * amounts[block, 1, lane] - 1) * plant.horizon, 1.001 * plant.time_tolerance)
                    _wait(plant, risks, span, *tables, charges[slot], state, lane)
            observe(plant, its_materials, its_pairs, its_flows, state, observations[block], mask, lanes)
            for lane in lanes:
                _amend_mask(plant, risks, state, mask, lane)
