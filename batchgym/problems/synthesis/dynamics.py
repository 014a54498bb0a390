"""The compiled rules of synthesis: each offer is bought or declined in turn, and then the plant runs as in scheduling.

`layout` says what each record and row means.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from batchgym.envs import kernels
from batchgym.envs.kernels import Choices, Floats, Mask, Seen, Table, inlined, kernel, pay, tile
from batchgym.problems.scheduling import dynamics as running
from batchgym.problems.scheduling import layout
from batchgym.problems.scheduling.dynamics import TICK, WAIT
from batchgym.problems.scheduling.layout import CLOCK, EXCESS, MATERIAL, NEXT_EVENT, UNIT, Arrays, Bundle
from batchgym.problems.scheduling.observation import observe, spread_count
from batchgym.problems.synthesis.layout import BUYING, NOT_BOUGHT, OFFER, ON_OFFER, Market

WORD = 64
"""Lanes are sorted this many at a time, as the bits of an integer."""


@inlined
def _present(market: Market, number: int, state: Floats, lane: int) -> None:
    """Make an offer the one to decide on. The last unit that can run a required task cannot be declined."""
    row, offer = market.buying.row, market.offers[number]
    state[row + BUYING.offer, lane] = number
    state[offer.row + OFFER.shown, lane] = ON_OFFER
    state[row + BUYING.sizes, lane] = offer.choices
    uncovered = offer.last_chances & ~np.int64(state[row + BUYING.covered, lane])
    state[row + BUYING.may_decline, lane] = (offer.choices > 0) & (uncovered == 0)


@inlined
def _begin_buying(market: Market, state: Floats, lane: int) -> None:
    state[market.buying.row + BUYING.covered, lane] = 0.0
    state[market.buying.row + BUYING.aligning, lane] = 0.0
    for number in range(market.buying.offers):
        state[market.offers[number].row + OFFER.shown, lane] = NOT_BOUGHT
    for number in range(market.buying.limits):
        state[market.limits[number].row, lane] = -1.0
    _present(market, 0, state, lane)


@inlined
def _commission(plant: Table, market: Market, state: Floats, lane: int) -> None:
    """Let each pair run batches up to the size of its unit. Until now, none could."""
    for number in range(market.buying.limits):
        limit = market.limits[number]
        size = min(state[limit.offer_row + OFFER.bought, lane], limit.max_batch)
        fits = size >= limit.min_batch - 0.5 * plant.mass_tolerance
        state[limit.row, lane] = max(size, limit.min_batch) if fits else -1.0


@inlined
def _align(arrays: Arrays, choice: int, state: Floats, lane: int) -> None:
    """Move the clock on so far that the batch of a discrete choice ends at the next event, if there is time."""
    number, level = running.pair_and_level(arrays.plant, choice)
    pair = arrays.pairs[number]
    size = running.level_size(arrays.plant, pair, level, state, lane)
    power = size if pair.exponent == 1 else size**pair.exponent
    start = state[NEXT_EVENT, lane] - pair.fixed - pair.coefficient * power
    if start > state[CLOCK, lane] + arrays.plant.time_tolerance:
        state[CLOCK, lane] = start


@inlined
def _observe_offers(plant: Table, market: Market, state: Floats, seen: Seen, mask: Mask, lanes: range) -> None:
    buying = market.buying
    row, align, decline, buy = buying.row, buying.align, buying.decline, np.uint32(buying.decline + 1)
    for number in range(buying.offers):
        shown, field = market.offers[number].row + OFFER.shown, market.offers[number].field
        for lane in lanes:
            seen[field, lane] = state[shown, lane]
    for lane in lanes:
        mask[buy, lane] = np.int32(state[row + BUYING.sizes, lane])
    spread_count(mask, buy, buying.sizes, lanes)  # type: ignore[arg-type]
    for lane in lanes:
        mask[decline, lane] = state[row + BUYING.may_decline, lane] > 0
    for lane in lanes:
        mask[WAIT, lane] &= ~mask[buy, lane]
    if plant.levels:
        horizon, field = plant.horizon - plant.time_tolerance, buying.aligning_field
        for lane in lanes:
            mask[TICK, lane] &= ~mask[buy, lane]
        for lane in lanes:
            aligning = state[row + BUYING.aligning, lane]
            seen[field, lane] = aligning
            mask[align, lane] = (aligning == 0) & (state[EXCESS, lane] == 0) & (state[NEXT_EVENT, lane] < horizon)


@inlined
def _bar_giving_up(arrays: Arrays, buying: Table, state: Floats, mask: Mask, lanes: range) -> None:
    """With all units empty, a wait runs to the horizon. Mask it while a demand is unmet and a batch can start.

    The mask of `align`, which is written later, serves as scratch space.
    """
    plant, horizon = arrays.plant, arrays.plant.horizon
    shortfall, can_start = np.uint32(buying.row + BUYING.shortfall), buying.align
    for lane in lanes:
        state[shortfall, lane] = 0.0
    for index in range(plant.materials):
        row, least = arrays.materials[index].row, arrays.materials[index].least - plant.mass_tolerance
        if least > 0:
            for lane in lanes:
                state[shortfall, lane] = max(state[shortfall, lane], least - state[row + MATERIAL.stock, lane])
    for unit in range(plant.units):
        due = np.uint32(running.unit_row(plant, unit) + UNIT.due)
        for lane in lanes:
            state[shortfall, lane] *= 1.0 if state[due, lane] == running.NEVER else 0.0
    for lane in lanes:
        mask[can_start, lane] = 0
    for index in range(plant.pairs):
        first = arrays.pairs[index].first_choice
        for lane in lanes:
            mask[can_start, lane] |= mask[first, lane]
    for lane in lanes:
        gives_up = (state[shortfall, lane] > 0) & (state[NEXT_EVENT, lane] == horizon)
        mask[WAIT, lane] &= ~(mask[can_start, lane] & gives_up)


@inlined
def _decide(plant: Table, market: Market, state: Floats, lane: int, option: int, share: float) -> int:
    """Take one of the present offer's options. Returns the number of the next offer."""
    row, number = market.buying.row, int(state[market.buying.row + BUYING.offer, lane])
    offer = market.offers[number]
    if plant.levels == 0 and option:
        option += max(min(int(share * offer.listed), offer.listed - 1), 0)
    taken = market.options[offer.first_option + option]
    size, cost, stored = taken.size, taken.cost, offer.material_row
    if plant.levels == 0 and option and not offer.listed:
        size = offer.smallest + (share if offer.skew == 1 else share**offer.skew) * (offer.largest - offer.smallest)
        cost = offer.cost_fixed + offer.cost_coefficient * size**offer.cost_exponent
    pay(state, lane, -cost)
    state[offer.row + OFFER.bought, lane] = size
    state[offer.row + OFFER.shown, lane] = min(size * offer.scale, 1.0) if option else NOT_BOUGHT
    state[row + BUYING.covered, lane] = np.int64(state[row + BUYING.covered, lane]) | taken.tasks
    state[stored + MATERIAL.tank, lane] = tank = state[stored + MATERIAL.tank, lane] + max(size, 0.0) * offer.stores
    state[stored + MATERIAL.allowance, lane] = min(tank, offer.most_stock) - state[stored + MATERIAL.stock, lane]
    _present(market, number + 1, state, lane)
    return number + 1


@inlined
def _sort_lanes(plant: Table, buying: Table, state: Floats, choices: Choices, first: int, stop: int) -> tuple[int, ...]:
    """Sets of lanes, as bits: ended, deciding on an offer, waiting, and the rest.

    Playing one set after another lets the processor predict its branches.
    """
    ended = deciding = waiting = 0
    count, decline, start = min(stop - first, WORD), buying.decline, plant.first_start
    for bit in range(count):
        lane = np.uint32(first + bit)
        ended |= int(state[kernels.DONE, lane] != 0) << bit
        deciding |= int(choices[lane] >= decline) << bit
        waiting |= int(choices[lane] < start) << bit
    return ended, deciding & ~ended, waiting & ~ended, ~(ended | deciding | waiting | (-2 << (count - 1)))


@inlined
def _next_lane(first: int, bits: int) -> tuple[Any, int]:
    """The lowest lane of a set, and the set without it."""
    return np.uint32(first + trailing_zeros(bits)), bits & (bits - 1)


@kernel
def advance(bundle: Bundle, states: Floats, choices: Choices, amounts: Floats, seen: Seen, masks: Mask) -> None:
    """The bundle holds that of the running plant, and then the arrays of `Market`."""
    every = Market(*bundle[1:])
    for block in range(len(choices)):
        state, its_choices, its_amounts, mask = states[block], choices[block], amounts[block], masks[block]
        slot = int(state[kernels.PLANT, 0])
        arrays = layout.in_slot(bundle[0], slot)
        market = Market(every.buying[slot], every.offers[slot], every.options[slot], every.limits[slot])
        plant, buying = arrays.plant, market.buying
        for first in range(0, choices.shape[1], kernels.TILE):
            lanes = tile(first, choices.shape[1])
            for lane in lanes:
                state[kernels.REWARD, lane] = 0.0
            for word in range(first, lanes.stop, WORD):
                ended, deciding, waiting, others = _sort_lanes(plant, buying, state, its_choices, word, lanes.stop)
                while ended:
                    lane, ended = _next_lane(word, ended)
                    running.restart(arrays, state, lane)
                    _begin_buying(market, state, lane)
                while deciding:
                    lane, deciding = _next_lane(word, deciding)
                    share = 0.0 if plant.levels else its_amounts[layout.AMOUNT.size, lane]
                    if _decide(plant, market, state, lane, its_choices[lane] - buying.decline, share) == buying.offers:
                        _commission(plant, market, state, lane)
                while waiting | others:
                    lane, group = _next_lane(word, waiting or others)
                    waiting, others = (group, others) if waiting else (0, group)
                    choice = its_choices[lane]
                    if state[buying.row + BUYING.aligning, lane] and plant.first_start <= choice < plant.first_prolong:
                        _align(arrays, choice, state, lane)
                    state[buying.row + BUYING.aligning, lane] = choice >= buying.align
                    if choice < buying.align:
                        running.act(arrays, state, lane, choice, its_amounts)
            observe(arrays, state, seen[block], mask, lanes)
            if plant.levels:
                _bar_giving_up(arrays, buying, state, mask, lanes)
            _observe_offers(plant, market, state, seen[block], mask, lanes)
