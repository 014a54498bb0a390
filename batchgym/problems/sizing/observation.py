"""What a plant being bought shows: the open choices, the observation, and a look at where each choice leads."""

import math

import numpy as np

from batchgym.envs.kernels import Floats, Mask, Seen, Table, clear, inlined, kernel
from batchgym.problems.sizing import layout, pricing
from batchgym.problems.sizing.layout import ENOUGH, GAIN, LOAD, OUTLOOK, PLANT_SEEN, SPENT, STEP, Arrays
from batchgym.problems.sizing.pricing import NOISE, load_of, lost_margin, size_holding, unit_cost

NOTABLE = 0.02
"""A difference in value of this share of the plant's scale moves an observation by a half."""
TRIM_SAFETY = 0.5


@inlined
def _squashed(ratio: float) -> float:
    return ratio / (1 + abs(ratio))


@inlined
def offer(arrays: Arrays, state: Floats, mask: Mask, step: int, lanes: range) -> None:
    """Find what is enough for the stage being decided, and open the choices from there down."""
    plant = arrays.plant
    index, is_sizing = step % plant.stages, step >= plant.stages
    stage, offered = arrays.stages[index], arrays.sizes[index]
    needs = arrays.products[(plant.factors_row if is_sizing else plant.times_row) + index]
    smallest, largest, most_units = stage.smallest, stage.largest, stage.most_units
    for product in range(plant.products):
        row, need = np.uint32((plant.pace_row if is_sizing else plant.cycle_row) + product), needs[product]
        for lane in lanes:
            state[ENOUGH, lane] = max(state[ENOUGH, lane], need / state[row, lane])
    if not is_sizing:
        for lane in lanes:
            state[ENOUGH, lane] = max(np.ceil(state[ENOUGH, lane] * NOISE), 1.0)
        spare = 0 if plant.levels else most_units  # The continuous id must be able to replay any design.
        for fewer in range(int(most_units)):
            for lane in lanes:
                mask[fewer, lane] = fewer < state[ENOUGH, lane] + spare
    elif stage.catalogue:
        for lane in lanes:
            place = pricing.catalogue_place(stage, offered, state[ENOUGH, lane])
            state[ENOUGH, lane] = offered[place]
            for level in range(min(place + 1, plant.levels)):
                mask[plant.unit_choices + level, lane] = 1
    else:
        for lane in lanes:
            state[ENOUGH, lane] = min(max(state[ENOUGH, lane], smallest), largest)
        for level in range(plant.levels):
            choice, least = np.uint32(plant.unit_choices + level), smallest / offered[level - 1] if level else 0.0
            for lane in lanes:
                mask[choice, lane] = state[ENOUGH, lane] > least


@inlined
def observe(arrays: Arrays, state: Floats, seen: Seen, step: int, lanes: range) -> None:
    plant, stages, products = arrays.plant, arrays.stages, arrays.products
    stage, is_sizing = stages[step % plant.stages], step >= plant.stages
    if plant.is_padded or plant.has_foresight:
        clear(seen, lanes)
    for product in range(plant.products):
        cycle, pace = np.uint32(plant.cycle_row + product), np.uint32(plant.pace_row + product)
        share, quickest = products[layout.MEAN, product] / plant.horizon, np.float32(products[layout.QUICKEST, product])
        field, fullest = np.uint32(plant.batch_field + product), np.float32(products[layout.FULLEST, product])
        for lane in lanes:
            state[LOAD, lane] += share * state[cycle, lane] * state[pace, lane]
        for lane in lanes:
            seen[len(PLANT_SEEN) + product, lane] = quickest / np.float32(state[cycle, lane])
        for lane in lanes:
            seen[field, lane] = fullest / np.float32(state[pace, lane])
    for index in range(plant.stages if plant.levels else 0):
        field, row = np.uint32(plant.bought_field + index), np.uint32(plant.units_row + index)
        per_unit = 1 / stages[index].most_units
        for lane in lanes:
            seen[field, lane] = state[row, lane] * per_unit
    progress = 1.0 if step == plant.steps else step % plant.stages / plant.stages
    per_money, per_enough = 2 / plant.scale, 1 / (stage.largest if is_sizing else stage.most_units)
    for lane in lanes:
        seen[PLANT_SEEN.sizing, lane] = is_sizing
    for lane in lanes:
        seen[PLANT_SEEN.progress, lane] = progress
    for lane in lanes:
        seen[PLANT_SEEN.load, lane] = _squashed(4 * (state[LOAD, lane] - 1))
    for lane in lanes:
        seen[PLANT_SEEN.spent, lane] = _squashed(state[SPENT, lane] * per_money)
    for lane in lanes:
        seen[PLANT_SEEN.enough, lane] = state[ENOUGH, lane] * per_enough


@kernel
def _try(plant: Table, products: Floats, state: Floats, lane: int, index: int, units: float, size: float) -> None:
    """Set the trial cycle times and paces, and the hours, as if a stage had no more than these units and size."""
    for product in range(plant.products):
        cycle = max(state[plant.cycle_row + product, lane], products[plant.times_row + index, product] / units)
        pace = max(state[plant.pace_row + product, lane], products[plant.factors_row + index, product] / size)
        state[plant.trial_row + 2 * product, lane], state[plant.trial_row + 2 * product + 1, lane] = cycle, pace
        state[plant.hours_row + product, lane] = cycle * pace


@kernel
def _completed_cost(arrays: Arrays, state: Floats, lane: int) -> float:
    """The cost of the trial plant, if all that is still open is bought just large enough."""
    plant, stages, products, sizes, cost = arrays.plant, arrays.stages, arrays.products, arrays.sizes, 0.0
    for index in range(plant.stages):
        units, size = state[plant.units_row + index, lane], state[plant.size_row + index, lane]
        busiest = bulkiest = 0.0
        for product in range(plant.products):
            trial = plant.trial_row + 2 * product
            busiest = max(busiest, products[plant.times_row + index, product] / state[trial, lane])
            bulkiest = max(bulkiest, products[plant.factors_row + index, product] / state[trial + 1, lane])
        units = units or max(np.ceil(busiest * NOISE), 1.0)
        cost += units * unit_cost(stages[index], size or size_holding(stages[index], sizes[index], bulkiest))
    return cost


@kernel
def _trimmed_value(arrays: Arrays, state: Floats, lane: int, shrink: float) -> float:
    """The value of the trial plant, were all its batches and the open sizes smaller by a factor."""
    plant, products = arrays.plant, arrays.products
    for product in range(plant.products):
        state[plant.trial_row + 2 * product + 1, lane] *= shrink
        state[plant.hours_row + product, lane] *= shrink
    cost = _completed_cost(arrays, state, lane)
    return plant.revenue - plant.loss_weight * lost_margin(plant, products, state, lane) - cost


@kernel
def look_ahead(arrays: Arrays, state: Floats, seen: Seen, mask: Mask, lane: int) -> None:
    """Try each open choice: mask it if no feasible plant is left, and with foresight show where it leads."""
    plant, products, step = arrays.plant, arrays.products, int(state[STEP, lane])
    index, count = step % plant.stages, len(mask)
    stage, sizes, best, is_first = arrays.stages[index], arrays.sizes[index], -math.inf, True
    for turn in range(count):
        choice = count - 1 - turn if step < plant.stages else turn  # From the most equipment to the least.
        if not mask[choice, lane]:
            continue
        units, size = choice + 1.0, stage.largest
        if step >= plant.stages:
            units = stage.most_units
            size = pricing.size_at_level(plant, stage, sizes, state[ENOUGH, lane], choice - plant.unit_choices)
        _try(plant, products, state, lane, index, units, size)
        overload = pricing.overload_of(plant, products, state, lane)
        if plant.masks_dead_ends and overload > 0 and not is_first:
            mask[choice, lane] = 0
            continue
        is_first = False
        if plant.has_foresight:
            load, spread = load_of(plant, products, state, lane)
            cost = _completed_cost(arrays, state, lane)
            value = plant.revenue - plant.loss_weight * lost_margin(plant, products, state, lane) - cost
            value = plant.worst - plant.scale * (0.1 + overload) if overload > 0 else value
            best = max(best, value)
            state[plant.outlook_row + choice, lane] = value
            strain = (load - plant.horizon) / max(3 * spread, 0.05 * plant.horizon)
            seen[plant.strain_field + choice, lane] = _squashed(strain)
            seen[plant.outlay_field + choice, lane] = _squashed(2 * cost / plant.scale - 1)
            shrink = plant.horizon / (load + max(plant.safety, TRIM_SAFETY) * spread)
            if shrink > 1:
                value = max(value, _trimmed_value(arrays, state, lane, shrink))
            state[plant.outlook_row + count + choice, lane] = value
    if plant.has_foresight:
        for choice in range(count):
            if mask[choice, lane]:
                regret = (best - state[plant.outlook_row + choice, lane]) / (NOTABLE * plant.scale)
                edge = (state[plant.outlook_row + count + choice, lane] - best) / (NOTABLE * plant.scale)
                seen[plant.merit_field + choice, lane] = 1 / (1 + regret)
                seen[plant.trimmed_field + choice, lane] = _squashed(edge)
        state[GAIN, lane] = 100 * (best - state[OUTLOOK, lane]) / plant.scale if step else 0.0
        state[OUTLOOK, lane] = best
