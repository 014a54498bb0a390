"""The compiled rules of a running plant. `layout` says what each record and row means.

A start does not move the clock, so several can share an instant. On reaching an instant its releases
arrive; tank limits are tested only when the clock is about to move on.
"""

import math
from typing import Any

import numpy as np

from batchgym.envs.kernels import Floats, Table, begin_episode, end_feasible, end_infeasible, inlined, pay
from batchgym.problems.scheduling.layout import AMOUNT, CLOCK, EXCESS, MATERIAL, NEXT_EVENT, PAIR, UNIT, Arrays

WAIT, TICK = range(2)
"""The first choices. Only discrete actions have the second."""
NEVER = math.inf


@inlined
def unit_row(plant: Table, unit: int) -> int:
    return plant.unit_row + unit * len(UNIT)


@inlined
def is_idle(plant: Table, state: Floats, lane: int) -> bool:
    due = NEVER
    for unit in range(plant.units):
        due = min(due, state[unit_row(plant, unit) + UNIT.due, lane])
    return due == NEVER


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
def restart(arrays: Arrays, state: Floats, lane: int) -> None:
    """Begin an episode. Rows that are written before they are read are left as they are."""
    plant = arrays.plant
    begin_episode(state, lane)
    state[CLOCK, lane] = 0.0
    for index in range(plant.materials):
        material = arrays.materials[index]
        state[material.row + MATERIAL.stock, lane] = arrays.opening[material.row + MATERIAL.stock]
        if material.can_overflow:
            state[material.row + MATERIAL.tank, lane] = arrays.opening[material.row + MATERIAL.tank]
        if material.has_allowance:
            state[material.row + MATERIAL.allowance, lane] = arrays.opening[material.row + MATERIAL.allowance]
    for unit in range(plant.units):
        state[unit_row(plant, unit) + UNIT.due, lane] = NEVER
        state[unit_row(plant, unit) + UNIT.end, lane] = 0.0
    for index in range(plant.pairs if plant.has_gaps else 0):
        state[arrays.pairs[index].row + PAIR.ready, lane] = 0.0


@inlined
def block_unit(arrays: Arrays, pair: Table, end: float, state: Floats, lane: int) -> None:
    """Set the end of the unit's batch, and with it each task's next chance on that unit."""
    state[pair.unit_row + UNIT.end, lane] = end
    for other in range(pair.gaps):
        state[arrays.pairs[pair.unit_first + other].row + PAIR.ready, lane] = end + arrays.gaps[pair.first_gap + other]


@inlined
def start_batch(
    arrays: Arrays, pair: Table, size: float, duration: float, hold: float, state: Floats, lane: int
) -> None:
    gain = -_batch_cost(pair, size)
    for index in range(pair.first_draw, pair.first_draw + arrays.plant.draws):
        flow = arrays.flows[index]
        state[flow.row, lane] -= flow.fraction * size
        gain -= flow.value * size
    pay(state, lane, gain)
    row, clock = pair.unit_row, state[CLOCK, lane]
    state[row + UNIT.pair, lane] = pair.number
    state[row + UNIT.start, lane] = clock
    state[row + UNIT.duration, lane] = duration
    state[row + UNIT.size, lane] = size
    state[row + UNIT.slack, lane] = pair.slack
    state[row + UNIT.due, lane] = clock + pair.first_share * duration + (hold if pair.first_share == 1 else 0.0)
    block_unit(arrays, pair, clock + duration + hold, state, lane)
    if pair.first_share * duration <= arrays.plant.time_tolerance:
        release(arrays, row, state, lane)


@inlined
def _size_at(pair: Table, share: float, state: Floats, lane: int) -> float:
    """A share of the way from the least batch to the greatest, shrunk to what is possible now."""
    return min(pair.min_batch + share * (pair.max_batch - pair.min_batch), state[pair.row + PAIR.largest, lane])


@inlined
def level_size(plant: Table, pair: Table, level: int, state: Floats, lane: int) -> float:
    return _size_at(pair, (level + 1) * plant.level_share, state, lane)


@inlined
def asked_size(plant: Table, pair: Table, level: int, amounts: Floats, state: Floats, lane: int) -> float:
    """The size of a discrete or a continuous start, shrunk to what is possible now."""
    if plant.levels:
        return level_size(plant, pair, level, state, lane)
    share = amounts[AMOUNT.size, lane]
    return _size_at(pair, share if pair.skew == 1 else share**pair.skew, state, lane)


@inlined
def pair_and_level(plant: Table, choice: int) -> tuple[Any, Any]:
    """The numbers of what a choice starts."""
    offset, levels = np.uint32(choice - plant.first_start), np.uint32(max(plant.levels, 1))
    return offset // levels, offset % levels


@inlined
def prolong(arrays: Arrays, row: int, most: float, state: Floats, lane: int) -> None:
    """Lengthen a batch by up to `most`: its duration while that is free, and after that its hold."""
    plant, pair, end = arrays.plant, arrays.pairs[int(state[row + UNIT.pair, lane])], state[row + UNIT.end, lane]
    extra, last_release = min(most, plant.horizon - end), state[row + UNIT.due, lane] == end
    if state[row + UNIT.slack, lane] > plant.time_tolerance:
        extra = min(extra, state[row + UNIT.slack, lane])
        state[row + UNIT.slack, lane] -= extra
        state[row + UNIT.duration, lane] = duration = state[row + UNIT.duration, lane] + extra
        state[row + UNIT.due, lane] = state[row + UNIT.start, lane] + pair.first_share * duration
    if last_release:
        state[row + UNIT.due, lane] = end + extra
    block_unit(arrays, pair, end + extra, state, lane)


@inlined
def release_time(flow: Table, row: int, state: Floats, lane: int) -> float:
    if flow.share == 1:
        return state[row + UNIT.end, lane]
    return state[row + UNIT.start, lane] + flow.share * state[row + UNIT.duration, lane]


@inlined
def release(arrays: Arrays, row: int, state: Floats, lane: int) -> None:
    """Deliver what the unit's batch releases at this instant."""
    pair = arrays.pairs[int(state[row + UNIT.pair, lane])]
    due, until = state[row + UNIT.due, lane], state[CLOCK, lane] + arrays.plant.time_tolerance
    size, gain, following = state[row + UNIT.size, lane], 0.0, NEVER
    for index in range(pair.first_output, pair.last_flow):
        flow = arrays.flows[index]
        time = release_time(flow, row, state, lane)
        if time > until:
            following = min(following, time)
        elif time >= due:
            state[flow.row, lane] += flow.fraction * size
            gain += flow.value * size
    state[row + UNIT.due, lane] = following
    state[row + UNIT.slack, lane] = 0.0
    pay(state, lane, gain)


@inlined
def _under_way(arrays: Arrays, stock_row: int, state: Floats, lane: int) -> float:
    """How much of a material the running batches have yet to release."""
    total = 0.0
    for unit in range(arrays.plant.units):
        row = unit_row(arrays.plant, unit)
        pair = arrays.pairs[int(state[row + UNIT.pair, lane])]
        for index in range(pair.first_output, pair.last_flow):
            flow = arrays.flows[index]
            if flow.row == stock_row and release_time(flow, row, state, lane) >= state[row + UNIT.due, lane]:
                total += flow.fraction * state[row + UNIT.size, lane]
    return total


@inlined
def _infeasibility(arrays: Arrays, state: Floats, lane: int) -> float:
    """The mass by which tanks overflow and demands are missed, counting batches that still run."""
    plant, distance = arrays.plant, 0.0
    for index in range(plant.materials):
        material = arrays.materials[index]
        stock = material.row + MATERIAL.stock
        if material.can_overflow:
            over = state[stock, lane] - state[material.row + MATERIAL.tank, lane]
            distance += over if over > plant.mass_tolerance else 0.0
        if material.least > -NEVER or material.most < NEVER:
            final = state[stock, lane] + _under_way(arrays, stock, state, lane)
            off = max(material.least - final, final - material.most)
            distance += off if off > plant.mass_tolerance else 0.0
    return distance


@inlined
def end_at_distance(plant: Table, distance: float, state: Floats, lane: int) -> None:
    """A placeholder can put the floor so low that a penalty of the usual scale would be lost in rounding."""
    if distance > 0:
        scale = max(plant.money_scale, -1e-9 * plant.floor)
        end_infeasible(state, lane, plant.floor, scale, distance / plant.mass_scale)
    else:
        end_feasible(state, lane)


@inlined
def end_episode(arrays: Arrays, state: Floats, lane: int) -> None:
    end_at_distance(arrays.plant, _infeasibility(arrays, state, lane), state, lane)


@inlined
def wait_until(plant: Table, choice: int, amounts: Floats, state: Floats, lane: int) -> float:
    """When a wait ends: after the time that it asks for, or at the next event if that comes first."""
    span = plant.tick if choice == TICK else NEVER
    if plant.levels == 0 and amounts[AMOUNT.time, lane] > 0.5:
        span = max((2 * amounts[AMOUNT.time, lane] - 1) * plant.horizon, 1.001 * plant.time_tolerance)
    clock = state[CLOCK, lane] + span
    return state[NEXT_EVENT, lane] if clock > state[NEXT_EVENT, lane] - plant.time_tolerance else clock


@inlined
def _wait(arrays: Arrays, clock: float, state: Floats, lane: int) -> None:
    """Move the clock. An overflow ends the episode instead."""
    plant = arrays.plant
    if state[EXCESS, lane] == 0:
        state[CLOCK, lane] = clock
        for unit in range(plant.units):
            if state[unit_row(plant, unit) + UNIT.due, lane] <= clock + plant.time_tolerance:
                release(arrays, unit_row(plant, unit), state, lane)
        if clock < plant.horizon - plant.time_tolerance:
            return
    end_episode(arrays, state, lane)


@inlined
def act(arrays: Arrays, state: Floats, lane: int, choice: int, amounts: Floats) -> None:
    """Play one legal choice in one lane."""
    plant = arrays.plant
    if choice < plant.first_start:
        _wait(arrays, wait_until(plant, choice, amounts, state, lane), state, lane)
    elif choice >= plant.first_prolong:
        prolong(arrays, unit_row(plant, choice - plant.first_prolong), plant.tick, state, lane)
    else:
        number, level = pair_and_level(plant, choice)
        pair, left = arrays.pairs[number], plant.horizon - state[CLOCK, lane]
        size = asked_size(plant, pair, level, amounts, state, lane)
        if pair.coefficient < 0:  # Larger batches are quicker, so the size rises until the batch ends in time.
            size = max(size, min(size_lasting(pair, left), state[pair.row + PAIR.largest, lane]))
        duration, hold = duration_of(pair, size), 0.0
        if plant.levels == 0:
            left = max(left - duration, 0.0)
            stretch = min(max(2 * amounts[AMOUNT.time, lane] - 1, 0.0) * pair.slack, left)
            hold = min(max(2 * amounts[AMOUNT.hold, lane] - 1, 0.0) * plant.horizon * plant.allow_hold, left - stretch)
            duration += stretch
        start_batch(arrays, pair, size, duration, hold, state, lane)
