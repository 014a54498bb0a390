"""The compiled rules of buying a plant stage by stage. `tables` fills the arrays that these functions read.

A stage that is still open counts as its largest offer, so each product's cycle time and pace (batches per
unit of mass) only ever rise, and the state always describes the best plant that can still be had.
Neighbouring lanes at the same step are worked on together, in loops that compile to vector instructions.
"""

import numpy as np

from batchgym.envs import kernels
from batchgym.envs.kernels import DONE, PLANT, RETURN, REWARD, TILE, Choices, Floats, Mask, Seen, Table, clear, inlined
from batchgym.problems.sizing import pricing
from batchgym.problems.sizing.layout import ENOUGH, FULLEST, GAIN, OUTLOOK, QUICKEST, SPENT, STEP, Arrays, in_slot
from batchgym.problems.sizing.observation import look_ahead, observe, offer


@inlined
def _restart(plant: Table, products: Floats, state: Floats, lanes: range) -> None:
    clear(state[DONE : GAIN + 1], lanes)
    clear(state[plant.units_row : plant.trial_row], lanes)
    for product in range(plant.products):
        cycle, pace = np.uint32(plant.cycle_row + product), np.uint32(plant.pace_row + product)
        quickest, fullest = products[QUICKEST, product], products[FULLEST, product]
        for lane in lanes:
            state[cycle, lane] = quickest
        for lane in lanes:
            state[pace, lane] = fullest


@inlined
def _slow_down(count: int, needs: Floats, bought: np.uint32, first: int, state: Floats, lanes: range) -> None:
    """Raise the cycle times, or the paces, from row `first` to what a purchase allows."""
    for product in range(count):
        row, need = np.uint32(first + product), needs[product]
        for lane in lanes:
            state[row, lane] = max(state[row, lane], need / state[bought, lane])


@inlined
def _buy(arrays: Arrays, state: Floats, step: int, choices: Choices, amounts: Floats, lanes: range) -> None:
    plant, products = arrays.plant, arrays.products
    index = step % plant.stages
    stage, offered = arrays.stages[index], arrays.sizes[index]
    units, size = np.uint32(plant.units_row + index), np.uint32(plant.size_row + index)
    for lane in lanes:
        state[STEP, lane] = step + 1
    if step < plant.stages:
        for lane in lanes:
            state[units, lane] = choices[lane] + 1
        _slow_down(plant.products, products[plant.times_row + index], units, plant.cycle_row, state, lanes)
        if plant.levels:
            clear(state[REWARD : REWARD + 1], lanes)
            return
        for lane in lanes:
            state[size, lane] = pricing.size_at_amount(stage, offered, amounts[0, lane])
    elif stage.catalogue:
        for lane in lanes:
            level = choices[lane] - plant.unit_choices
            state[size, lane] = pricing.size_at_level(plant, stage, offered, state[ENOUGH, lane], level)
    else:
        first, smallest = plant.unit_choices, stage.smallest
        for lane in lanes:
            state[size, lane] = max(state[ENOUGH, lane] * offered[np.uint32(choices[lane] - first)], smallest)
    _slow_down(plant.products, products[plant.factors_row + index], size, plant.pace_row, state, lanes)
    for lane in lanes:
        cost = state[units, lane] * pricing.unit_cost(stage, state[size, lane])
        state[REWARD, lane] = 0.0
        state[SPENT, lane] += cost
        kernels.pay(state, lane, -cost)


@kernels.kernel
def _settle(plant: Table, products: Floats, state: Floats, lane: int) -> None:
    for product in range(plant.products):
        hours = state[plant.cycle_row + product, lane] * state[plant.pace_row + product, lane]
        state[plant.hours_row + product, lane] = hours
    overload = pricing.overload_of(plant, products, state, lane)
    if overload > 0:
        kernels.end_infeasible(state, lane, plant.worst, plant.scale, overload)
        return
    kernels.end_feasible(state, lane)
    if plant.is_sampled:
        kernels.pay(state, lane, pricing.sampled_income(plant, products, state, lane))
    else:
        kernels.pay(state, lane, plant.revenue - plant.loss_weight * pricing.lost_margin(plant, products, state, lane))


@inlined
def _end_of_run(state: Floats, first: int, lanes: int) -> int:
    """The lane after the last one, within a tile, that is at the same point of its episode as `first`."""
    last, step, done, others = min(first + TILE, lanes), state[STEP, first], state[DONE, first], 0
    for lane in range(np.uint32(first), np.uint32(last)):
        others += (state[STEP, lane] != step) | (state[DONE, lane] != done)
    if others:
        last = first + 1
        while state[STEP, last] == step and state[DONE, last] == done:
            last += 1
    return last


@kernels.kernel
def advance(bundle: tuple, states: Floats, choices: Choices, amounts: Floats, observations: Seen, masks: Mask) -> None:
    for block in range(len(choices)):
        state, seen, mask = states[block], observations[block], masks[block]
        arrays, first = in_slot(bundle, int(state[PLANT, 0])), 0
        plant, products = arrays.plant, arrays.products
        while first < choices.shape[1]:
            last = _end_of_run(state, first, choices.shape[1])
            lanes, step = range(np.uint32(first), np.uint32(last)), int(state[STEP, first])
            if state[DONE, first]:
                _restart(plant, products, state, lanes)
                step = 0
            else:
                _buy(arrays, state, step, choices[block], amounts[block], lanes)
                step += 1
            clear(mask, lanes)
            clear(state[ENOUGH:SPENT], lanes)
            if step < plant.steps:
                offer(arrays, state, mask, step, lanes)
            observe(arrays, state, seen, step, lanes)
            if step == plant.steps:
                for lane in range(first, last):
                    _settle(plant, products, state, lane)
                    mask[0, lane] = 1
                    state[GAIN, lane] = 100 * (state[RETURN, lane] - state[OUTLOOK, lane]) / plant.scale
            elif plant.masks_dead_ends or plant.has_foresight:
                for lane in range(first, last):
                    look_ahead(arrays, state, seen, mask, lane)
            first = last
