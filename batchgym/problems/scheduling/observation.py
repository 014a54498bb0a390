"""What a running plant shows: observations, masks, and the rows of the state that they are made from."""

import numpy as np

from batchgym.envs.kernels import Floats, Mask, Seen, Table, clear, inlined
from batchgym.problems.scheduling import layout
from batchgym.problems.scheduling.dynamics import NEVER, TICK, WAIT, duration_of, size_lasting, unit_row
from batchgym.problems.scheduling.layout import CLOCK, EXCESS, MATERIAL, NEXT_EVENT, PAIR, UNIT, Arrays


@inlined
def _observe_materials(arrays: Arrays, state: Floats, seen: Seen, lanes: range) -> None:
    tolerance = arrays.plant.mass_tolerance
    for index in range(arrays.plant.materials):
        material = arrays.materials[index]
        row, scale, field = material.row, material.scale, material.field
        for lane in lanes:
            seen[field, lane] = max(min(state[row + MATERIAL.stock, lane] * scale, 1.0), -1.0)
        if material.can_overflow:
            for lane in lanes:
                over = state[row + MATERIAL.stock, lane] - state[row + MATERIAL.tank, lane]
                state[EXCESS, lane] += over if over > tolerance else 0.0


@inlined
def _observe_units(plant: Table, state: Floats, seen: Seen, mask: Mask, lanes: range) -> None:
    scale = plant.time_scale
    for unit in range(plant.units):
        row = np.uint32(unit_row(plant, unit))
        field = np.uint32(plant.unit_field + unit * len(layout.UNIT_SEEN))
        to_end, to_release = field + layout.UNIT_SEEN.time_to_end, field + layout.UNIT_SEEN.time_to_release
        for lane in lanes:
            due, clock = state[row + UNIT.due, lane], state[CLOCK, lane]
            state[NEXT_EVENT, lane] = min(state[NEXT_EVENT, lane], due)
            seen[to_end, lane] = min(max(state[row + UNIT.end, lane] - clock, 0.0) * scale, 1.0)
            seen[to_release, lane] = min((due - clock) * scale, 1.0) if due < NEVER else 0.0
        if plant.shows_lengths:
            length = np.uint32(plant.length_field + unit * len(layout.LENGTH_SEEN))
            age, duration = length + layout.LENGTH_SEEN.age, length + layout.LENGTH_SEEN.duration
            for lane in lanes:
                busy = scale if state[row + UNIT.due, lane] < NEVER else 0.0
                seen[age, lane] = min((state[CLOCK, lane] - state[row + UNIT.start, lane]) * busy, 1.0)
                seen[duration, lane] = min(state[row + UNIT.duration, lane] * busy, 1.0)
        if plant.can_prolong:
            choice, tolerance = plant.first_prolong + unit, plant.time_tolerance
            for lane in lanes:
                mask[choice, lane] = (
                    (state[row + UNIT.due, lane] < NEVER)
                    & (state[row + UNIT.end, lane] < plant.horizon - tolerance)
                    & ((state[row + UNIT.slack, lane] > tolerance) | (plant.allow_hold > 0))
                )


@inlined
def find_largest(arrays: Arrays, pair: Table, state: Floats, lanes: range) -> None:
    """The largest batch that the unit, the stocks, the allowances of products and the horizon allow."""
    plant = arrays.plant
    row, ready, horizon, tolerance = pair.row, pair.ready_row, plant.horizon, plant.time_tolerance
    least, top = pair.min_batch, pair.max_batch
    latest = horizon + 0.5 * tolerance - (pair.fixed if pair.coefficient == 0 else 0.0)
    for lane in lanes:
        clock = state[CLOCK, lane]
        state[row + PAIR.largest, lane] = top if (state[ready, lane] <= clock + tolerance) & (clock <= latest) else -1.0
    if pair.gaps:
        for lane in lanes:
            waiting = state[ready, lane] > state[CLOCK, lane] + tolerance
            state[NEXT_EVENT, lane] = min(state[NEXT_EVENT, lane], state[ready, lane] if waiting else NEVER)
    if pair.size_row:
        bought = pair.size_row
        for lane in lanes:
            state[row + PAIR.largest, lane] = min(state[row + PAIR.largest, lane], state[bought, lane])
    for index in range(pair.first_draw, pair.first_draw + plant.draws):
        if arrays.flows[index].is_limited:
            source, per_unit = arrays.flows[index].row, 1 / arrays.flows[index].fraction
            # A shortfall within the checker's tolerance must not bar a batch of the least size.
            enough = least - 0.5 * plant.mass_tolerance * per_unit if least else -NEVER
            for lane in lanes:
                most = state[source, lane] * per_unit
                most = max(most, least) if most >= enough else -1.0
                state[row + PAIR.largest, lane] = min(state[row + PAIR.largest, lane], most)
    if pair.coefficient != 0:
        _fit_horizon(plant, pair, state, lanes)


@inlined
def _fit_horizon(plant: Table, pair: Table, state: Floats, lanes: range) -> None:
    """Shrink the largest batch of a size-dependent duration until it ends in time."""
    row, least, horizon, tolerance = pair.row, pair.min_batch, plant.horizon, plant.time_tolerance
    if pair.exponent == 1 and pair.coefficient > 0:  # The common case, in a form that vectorises.
        per_time, last = 1 / pair.coefficient, horizon - pair.fixed
        grace = 0.5 * tolerance * per_time
        for lane in lanes:
            largest, most = state[row + PAIR.largest, lane], (last - state[CLOCK, lane]) * per_time
            shortened = max(most, least) if least <= most + grace else -1.0
            state[row + PAIR.largest, lane] = shortened if (largest >= least) & (largest > most + grace) else largest
        return
    for lane in lanes:
        largest, left = state[row + PAIR.largest, lane], horizon - state[CLOCK, lane]
        if largest >= pair.min_batch and duration_of(pair, largest) > left + 0.5 * tolerance:
            fits = pair.coefficient > 0 and duration_of(pair, pair.min_batch) <= left + 0.5 * tolerance
            state[row + PAIR.largest, lane] = max(size_lasting(pair, left), pair.min_batch) if fits else -1.0


@inlined
def spread_count(mask: Mask, first: int, choices: int, lanes: range) -> None:
    """Turn a count, which stands in the mask of the first of some choices, into that many legal choices."""
    for level in range(1, choices):
        choice, below = np.uint32(first + level), np.int8(level)
        for lane in lanes:
            mask[choice, lane] = mask[first, lane] > below
    for lane in lanes:
        mask[first, lane] = mask[first, lane] > 0


@inlined
def observe_pair(plant: Table, pair: Table, state: Floats, seen: Seen, mask: Mask, lanes: range) -> None:
    row, unit, field, first = pair.row, pair.unit_row, pair.field, pair.first_choice
    number, least, per_size, scale, levels = pair.number, pair.min_batch, pair.scale, plant.time_scale, plant.levels
    for lane in lanes:
        running = (state[unit + UNIT.pair, lane] == number) & (state[unit + UNIT.due, lane] < NEVER)
        seen[field + layout.PAIR_SEEN.running, lane] = state[unit + UNIT.size, lane] * (per_size if running else 0.0)
    for lane in lanes:
        seen[field + layout.PAIR_SEEN.possible, lane] = max(state[row + PAIR.largest, lane] * per_size, 0.0)
    if plant.has_gaps:
        ready, delay = pair.ready_row, np.uint32(plant.delay_field + pair.number)
        for lane in lanes:
            seen[delay, lane] = min(max(state[ready, lane] - state[CLOCK, lane], 0.0) * scale, 1.0)
    if levels == 0:
        for lane in lanes:
            mask[first, lane] = state[row + PAIR.largest, lane] >= least
    else:
        smallest, tiny = max(least, plant.mass_tolerance), 1e-3 * plant.mass_tolerance
        per_level = levels / (pair.max_batch - least) if pair.max_batch - least > tiny else 0.0
        for lane in lanes:
            largest = state[row + PAIR.largest, lane]
            count = (largest - least - tiny) * per_level
            mask[first, lane] = np.int32(max(count, 0.0) + 1.0 if largest >= smallest else 0.0)
        spread_count(mask, first, levels, lanes)  # Only the levels that give different sizes are legal.
    for lane in lanes:
        mask[WAIT, lane] &= ~mask[first, lane]


@inlined
def observe_plant(arrays: Arrays, state: Floats, seen: Seen, mask: Mask, lanes: range) -> None:
    """All that comes before the pairs: the clock, the stocks and the units."""
    plant, horizon = arrays.plant, arrays.plant.horizon
    if plant.is_padded:
        clear(seen, lanes)
        clear(mask, lanes)
    for lane in lanes:
        state[NEXT_EVENT, lane] = horizon
        state[EXCESS, lane] = 0.0
        seen[layout.CLOCK_SEEN.clock, lane] = min(state[CLOCK, lane] / horizon, 1.0)
    for lane in lanes:
        mask[WAIT, lane] = 1  # Until the waits are masked: whether no batch can start.
    _observe_materials(arrays, state, seen, lanes)
    _observe_units(plant, state, seen, mask, lanes)


@inlined
def observe(arrays: Arrays, state: Floats, seen: Seen, mask: Mask, lanes: range) -> None:
    """Write the observations and masks of some lanes, and the rows that the next step relies on."""
    plant = arrays.plant
    observe_plant(arrays, state, seen, mask, lanes)
    for index in range(plant.pairs):
        find_largest(arrays, arrays.pairs[index], state, lanes)
        observe_pair(plant, arrays.pairs[index], state, seen, mask, lanes)
    for lane in lanes:
        mask[WAIT, lane] |= state[EXCESS, lane] == 0
    if plant.levels:
        tick = plant.tick + plant.time_tolerance
        for lane in lanes:
            mask[TICK, lane] = (state[EXCESS, lane] == 0) & (state[CLOCK, lane] + tick < state[NEXT_EVENT, lane])
