"""The compiled rules of a running plant. `tables` fills the records that these functions read.

A start does not move the clock, so several can share an instant. On reaching an instant its releases
arrive; tank limits are tested only when the clock is about to move on.
"""

import math

import numpy as np

from batchgym.envs.kernels import (
    HEADER,
    Floats,
    Table,
    begin_episode,
    end_feasible,
    end_infeasible,
    inlined,
    pay,
)

CLOCK = HEADER
NEXT_EVENT = HEADER + 1
EXCESS = HEADER + 2
"""How much does not fit in the tanks at this instant."""
PLANT_ROWS = HEADER + 3

# Rows of a material, from its `row`. ROOM is how much more may be made of one that nothing consumes.
STOCK, TANK, ROOM, MATERIAL_ROWS = range(4)
# Rows of a unit, about its latest batch. DUE is the time of its next release, infinite when it is empty.
PAIR, START, DURATION, END, SIZE, DUE, SLACK, UNIT_ROWS = range(8)
# Rows of a pair: the largest batch possible now (or -1), and when it may next start. Where its unit needs
# no cleaning or changeover, the pair's `ready_row` is the unit's END instead.
LARGEST, READY, PAIR_ROWS = range(3)

WAIT, TICK, FIRST_START = range(3)
"""The discrete choices: two waits, then each pair's size levels, then prolonging each unit's batch."""

NEVER = math.inf


@inlined
def duration_of(pair: Table, size: float) -> float:
    return pair.fixed + pair.coefficient * (size if pair.exponent == 1 else size**pair.exponent)


@inlined
def size_lasting(pair: Table, duration: float) -> float:
    power = max((duration - pair.fixed) / pair.coefficient, 0.0)
    return power if pair.exponent == 1 else power ** (1 / pair.exponent)


@inlined
def _batch_cost(pair: Table, size: float) -> float:
    return pair.cost_fixed + pair.cost_coefficient * (size if pair.cost_exponent == 1 else size**pair.cost_exponent)


@inlined
def restart(plant: Table, materials: Table, pairs: Table, opening: Floats, state: Floats, lane: int) -> None:
    """Begin an episode. Rows that are written before they are read are left as they are."""
    begin_episode(state, lane)
    state[CLOCK, lane] = 0.0
    for index in range(plant.materials):
        material = materials[index]
        state[material.row + STOCK, lane] = opening[material.row + STOCK]
        if material.can_overflow:
            state[material.row + TANK, lane] = opening[material.row + TANK]
        if material.has_room:
            state[material.row + ROOM, lane] = opening[material.row + ROOM]
    for unit in range(plant.units):
        state[plant.unit_row + unit * UNIT_ROWS + DUE, lane] = NEVER
        state[plant.unit_row + unit * UNIT_ROWS + END, lane] = 0.0
    for index in range(plant.pairs if plant.has_gaps else 0):
        state[pairs[index].row + READY, lane] = 0.0


@inlined
def block_unit(pair: Table, end: float, pairs: Table, gaps: Floats, state: Floats, lane: int) -> None:
    """Set the end of the unit's batch, and with it each task's next chance on that unit."""
    state[pair.unit_row + END, lane] = end
    for other in range(pair.gaps):
        state[pairs[pair.unit_first + other].row + READY, lane] = end + gaps[pair.first_gap + other]


@inlined
def _start(
    pair: Table,
    draws: int,
    size: float,
    duration: float,
    hold: float,
    pairs: Table,
    flows: Table,
    gaps: Floats,
    state: Floats,
    lane: int,
) -> None:
    gain = -_batch_cost(pair, size)
    for index in range(pair.first_draw, pair.first_draw + draws):
        flow = flows[index]
        state[flow.row, lane] -= flow.fraction * size
        gain -= flow.value * size
    pay(state, lane, gain)
    row, clock = pair.unit_row, state[CLOCK, lane]
    state[row + PAIR, lane] = pair.number
    state[row + START, lane] = clock
    state[row + DURATION, lane] = duration
    state[row + SIZE, lane] = size
    state[row + SLACK, lane] = pair.slack
    state[row + DUE, lane] = clock + pair.first_share * duration + (hold if pair.first_share == 1 else 0.0)
    block_unit(pair, clock + duration + hold, pairs, gaps, state, lane)


@inlined
def _fitted_size(plant: Table, pair: Table, size: float, state: Floats, lane: int) -> float:
    """Where larger batches are quicker, raise a size until it ends in time."""
    if pair.coefficient < 0:
        return max(
            size,
            min(size_lasting(pair, plant.horizon - state[CLOCK, lane]), state[pair.row + LARGEST, lane]),
        )
    return size


@inlined
def _prolong(plant: Table, row: int, pairs: Table, gaps: Floats, state: Floats, lane: int) -> None:
    """Lengthen a batch by a tick: its duration while that is free, and after that its hold."""
    pair, end = pairs[int(state[row + PAIR, lane])], state[row + END, lane]
    extra, last_release = min(plant.tick, plant.horizon - end), state[row + DUE, lane] == end
    if state[row + SLACK, lane] > plant.time_tolerance:
        extra = min(extra, state[row + SLACK, lane])
        state[row + SLACK, lane] -= extra
        state[row + DURATION, lane] += extra
        state[row + DUE, lane] = state[row + START, lane] + pair.first_share * state[row + DURATION, lane]
    if last_release:
        state[row + DUE, lane] = end + extra
    block_unit(pair, end + extra, pairs, gaps, state, lane)


@inlined
def release_time(flow: Table, row: int, state: Floats, lane: int) -> float:
    if flow.share == 1:
        return state[row + END, lane]
    return state[row + START, lane] + flow.share * state[row + DURATION, lane]


@inlined
def release(plant: Table, row: int, pairs: Table, flows: Table, state: Floats, lane: int) -> None:
    """Deliver what the unit's batch releases at this instant."""
    pair = pairs[int(state[row + PAIR, lane])]
    due, until = state[row + DUE, lane], state[CLOCK, lane] + plant.time_tolerance
    size, gain, following = state[row + SIZE, lane], 0.0, NEVER
    for index in range(pair.first_output, pair.last_flow):
        flow = flows[index]
        time = release_time(flow, row, state, lane)
        if time > until:
            following = min(following, time)
        elif time >= due:
            state[flow.row, lane] += flow.fraction * size
            gain += flow.value * size
    state[row + DUE, lane] = following
    state[row + SLACK, lane] = 0.0
    pay(state, lane, gain)


@inlined
def _under_way(plant: Table, material: Table, pairs: Table, flows: Table, state: Floats, lane: int) -> float:
    """How much of a material the running batches have yet to release."""
    total = 0.0
    for unit in range(plant.units):
        row = plant.unit_row + unit * UNIT_ROWS
        pair = pairs[int(state[row + PAIR, lane])]
        for index in range(pair.first_output, pair.last_flow):
            flow = flows[index]
            if flow.row == material.row + STOCK and release_time(flow, row, state, lane) >= state[row + DUE, lane]:
                total += flow.fraction * state[row + SIZE, lane]
    return total


@inlined
def _infeasibility(plant: Table, materials: Table, pairs: Table, flows: Table, state: Floats, lane: int) -> float:
    """The mass by which tanks overflow and demands are missed, counting batches that still run."""
    distance = 0.0
    for index in range(plant.materials):
        material = materials[index]
        if material.can_overflow:
            over = state[material.row + STOCK, lane] - state[material.row + TANK, lane]
            distance += over if over > plant.mass_tolerance else 0.0
        if material.least > -NEVER or material.most < NEVER:
            final = state[material.row + STOCK, lane] + _under_way(plant, material, pairs, flows, state, lane)
            off = max(material.least - final, final - material.most)
            distance += off if off > plant.mass_tolerance else 0.0
    return distance


@inlined
def end_episode(plant: Table, materials: Table, pairs: Table, flows: Table, state: Floats, lane: int) -> None:
    """A placeholder can put the floor so low that a penalty of the usual scale would be lost in rounding."""
    distance = _infeasibility(plant, materials, pairs, flows, state, lane)
    if distance > 0:
        scale = max(plant.money_scale, -1e-9 * plant.floor)
        end_infeasible(state, lane, plant.floor, scale, distance / plant.mass_scale)
    else:
        end_feasible(state, lane)


@inlined
def _wait(plant: Table, span: float, materials: Table, pairs: Table, flows: Table, state: Floats, lane: int) -> None:
    """Move the clock by `span`, or to the next event if that comes first. An overflow ends the episode."""
    if state[EXCESS, lane] == 0:
        clock = state[CLOCK, lane] + span
        if clock > state[NEXT_EVENT, lane] - plant.time_tolerance:
            clock = state[NEXT_EVENT, lane]
        state[CLOCK, lane] = clock
        last = clock >= plant.horizon - plant.time_tolerance
        for unit in range(plant.units):
            row = plant.unit_row + unit * UNIT_ROWS
            if state[row + DUE, lane] <= clock + plant.time_tolerance:
                release(plant, row, pairs, flows, state, lane)
        if not last:
            return
    end_episode(plant, materials, pairs, flows, state, lane)


@inlined
def act(
    plant: Table,
    materials: Table,
    pairs: Table,
    flows: Table,
    gaps: Floats,
    state: Floats,
    lane: int,
    choice: int,
    amounts: Floats,
) -> None:
    """Play one legal choice in one lane."""
    continuous = plant.levels == 0
    if choice < plant.first_start:
        span = plant.tick if choice == TICK else NEVER
        if continuous and amounts[1, lane] > 0.5:
            span = max((2 * amounts[1, lane] - 1) * plant.horizon, 1.001 * plant.time_tolerance)
        _wait(plant, span, materials, pairs, flows, state, lane)
    elif choice >= plant.first_prolong:
        _prolong(plant, plant.unit_row + (choice - plant.first_prolong) * UNIT_ROWS, pairs, gaps, state, lane)
    else:
        offset, levels = np.uint32(choice - plant.first_start), np.uint32(max(plant.levels, 1))
        pair = pairs[offset // levels]
        share = amounts[0, lane] if continuous else (offset % levels + 1) * plant.level_share
        if continuous and pair.skew != 1:
            share **= pair.skew
        size = pair.min_batch + share * (pair.max_batch - pair.min_batch)
        size = _fitted_size(plant, pair, min(size, state[pair.row + LARGEST, lane]), state, lane)
        duration, hold = duration_of(pair, size), 0.0
        if continuous:
            left = max(plant.horizon - state[CLOCK, lane] - duration, 0.0)
            stretch = min(max(2 * amounts[1, lane] - 1, 0.0) * pair.slack, left)
            hold = min(max(2 * amounts[2, lane] - 1, 0.0) * plant.horizon * plant.allow_hold, left - stretch)
            duration += stretch
        _start(pair, plant.draws, size, duration, hold, pairs, flows, gaps, state, lane)
        if pair.first_share * duration <= plant.time_tolerance:
            release(plant, pair.unit_row, pairs, flows, state, lane)
