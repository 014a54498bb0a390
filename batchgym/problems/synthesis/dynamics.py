"""The compiled rules of synthesis: each offer is bought or declined in turn, and then the plant runs as in scheduling.

The rows, fields and choices of this module follow those of the running plant. `tables` fills its records.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from batchgym.envs.kernels import DONE, PLANT, REWARD, TILE, Floats, Mask, Seen, Table, inlined, kernel, pay, tile
from batchgym.problems.scheduling import dynamics as running
from batchgym.problems.scheduling.dynamics import CLOCK, EXCESS, LARGEST, NEXT_EVENT, ROOM, STOCK, TANK, TICK, WAIT
from batchgym.problems.scheduling.observation import observe

# Rows, from the shop's `row`. OFFER is the number of the offer to decide on. COVERED has a bit for each required
# task that a bought unit can run. SIZES is how many choices buy that offer, 0 once all are decided.
# SHORTFALL is the largest unmet demand while all units are empty.
OFFER, COVERED, SIZES, MAY_DECLINE, ALIGNING, SHORTFALL, SHOP_ROWS = range(7)
# Choices, from the shop's `first_choice`. Continuous actions have no ALIGN: its place is the last start's.
ALIGN, DECLINE, BUY = range(3)

# Rows of an offer, from its `row`. SHOWN is its observation: its size as a share of the largest, or one of these two.
SHOWN, SIZE, OFFER_ROWS = range(3)
NOT_BOUGHT, ON_OFFER = -1.0, -0.5

WORD = 64


@inlined
def _present(shop: Table, offers: Table, number: int, state: Floats, lane: int) -> None:
    """Make an offer the one to decide on. The last unit that can run a required task cannot be declined."""
    state[shop.row + OFFER, lane] = number
    offer = offers[number]
    state[offer.row + SHOWN, lane] = ON_OFFER
    state[shop.row + SIZES, lane] = offer.choices
    uncovered = offer.last_chances & ~np.int64(state[shop.row + COVERED, lane])
    state[shop.row + MAY_DECLINE, lane] = (offer.choices > 0) & (uncovered == 0)


@inlined
def _open_shop(shop: Table, offers: Table, limits: Table, state: Floats, lane: int) -> None:
    state[shop.row + COVERED, lane] = 0.0
    state[shop.row + ALIGNING, lane] = 0.0
    for number in range(shop.offers):
        state[offers[number].row + SHOWN, lane] = NOT_BOUGHT
    for number in range(shop.limits):
        state[limits[number].row, lane] = -1.0
    _present(shop, offers, 0, state, lane)


@inlined
def _commission(plant: Table, shop: Table, limits: Table, state: Floats, lane: int) -> None:
    """Let each pair run batches up to the size of its unit. Until now, none could."""
    for number in range(shop.limits):
        limit = limits[number]
        size = min(state[limit.unit_row + SIZE, lane], limit.max_batch)
        fits = size >= limit.min_batch - 0.5 * plant.mass_tolerance
        state[limit.row, lane] = max(size, limit.min_batch) if fits else -1.0


@inlined
def _delay(plant: Table, pairs: Table, choice: int, state: Floats, lane: int) -> None:
    """Move the clock on so far that the batch of a discrete choice ends at the next event, if there is time."""
    offset = choice - plant.first_start
    pair, share = pairs[offset // plant.levels], (offset % plant.levels + 1) * plant.level_share
    size = min(pair.min_batch + share * (pair.max_batch - pair.min_batch), state[pair.row + LARGEST, lane])
    start = (
        state[NEXT_EVENT, lane] - pair.fixed - pair.coefficient * (size if pair.exponent == 1 else size**pair.exponent)
    )
    if start > state[CLOCK, lane] + plant.time_tolerance:
        state[CLOCK, lane] = start


@inlined
def _observe_shop(
    plant: Table, shop: Table, offers: Table, state: Floats, seen: Seen, mask: Mask, lanes: range
) -> None:
    row, first = shop.row, shop.first_choice
    for number in range(shop.offers):
        shown, field = offers[number].row + SHOWN, offers[number].field
        for lane in lanes:
            seen[field, lane] = state[shown, lane]
    buy = np.uint32(first + BUY)
    for lane in lanes:  # This row first holds the number of sizes, from which the others follow cheaply.
        mask[buy, lane] = np.int32(state[row + SIZES, lane])
    for level in range(1, shop.sizes):
        choice, below = np.uint32(buy + level), np.int8(level)
        for lane in lanes:
            mask[choice, lane] = mask[buy, lane] > below
    for lane in lanes:
        mask[buy, lane] = mask[buy, lane] > 0
    for lane in lanes:
        mask[first + DECLINE, lane] = state[row + MAY_DECLINE, lane] > 0
    for lane in lanes:
        mask[WAIT, lane] &= ~mask[buy, lane]
    if plant.levels:
        horizon, field = plant.horizon - plant.time_tolerance, shop.field
        for lane in lanes:
            mask[TICK, lane] &= ~mask[buy, lane]
        for lane in lanes:
            aligning = state[row + ALIGNING, lane]
            seen[field, lane] = aligning
            mask[first + ALIGN, lane] = (
                (aligning == 0) & (state[EXCESS, lane] == 0) & (state[NEXT_EVENT, lane] < horizon)
            )


@inlined
def _bar_giving_up(
    plant: Table, shop: Table, materials: Table, pairs: Table, state: Floats, mask: Mask, lanes: range
) -> None:
    """With all units empty, a wait runs to the horizon. Mask it while a demand is unmet and a batch can start.

    The mask of ALIGN, which is written later, serves as scratch space.
    """
    shortfall, can_start = np.uint32(shop.row + SHORTFALL), np.uint32(shop.first_choice + ALIGN)
    horizon = plant.horizon
    for lane in lanes:
        state[shortfall, lane] = 0.0
    for index in range(plant.materials):
        row, least = materials[index].row, materials[index].least - plant.mass_tolerance
        if least > 0:
            for lane in lanes:
                state[shortfall, lane] = max(state[shortfall, lane], least - state[row + STOCK, lane])
    for unit in range(plant.units):
        due = np.uint32(plant.unit_row + unit * running.UNIT_ROWS + running.DUE)
        for lane in lanes:
            state[shortfall, lane] *= 1.0 if state[due, lane] == running.NEVER else 0.0
    for lane in lanes:
        mask[can_start, lane] = 0
    for index in range(plant.pairs):
        first = pairs[index].first_choice
        for lane in lanes:
            mask[can_start, lane] |= mask[first, lane]
    for lane in lanes:
        gives_up = (state[shortfall, lane] > 0) & (state[NEXT_EVENT, lane] == horizon)
        mask[WAIT, lane] &= ~(mask[can_start, lane] & gives_up)


@inlined
def _decide(
    plant: Table, shop: Table, offers: Table, deals: Table, state: Floats, lane: int, option: int, share: float
) -> int:
    """Take one of the present offer's deals, of which the first declines it. Returns the number of the next offer.

    A unit adds to a tank like a vessel, but to one in scratch rows, since a branch would cost more.
    """
    number = int(state[shop.row + OFFER, lane])
    offer = offers[number]
    if plant.levels == 0 and option:
        option += max(min(int(share * offer.listed), offer.listed - 1), 0)
    deal = deals[offer.first_deal + option]
    size, cost = deal.size, deal.cost
    if plant.levels == 0 and option and not offer.listed:
        size = offer.smallest + (share if offer.skew == 1 else share**offer.skew) * (offer.largest - offer.smallest)
        cost = offer.cost_fixed + offer.cost_coefficient * size**offer.cost_exponent
    pay(state, lane, -cost)
    state[offer.row + SIZE, lane] = size
    state[offer.row + SHOWN, lane] = min(size * offer.scale, 1.0) if option else NOT_BOUGHT
    state[shop.row + COVERED, lane] = np.int64(state[shop.row + COVERED, lane]) | deal.tasks
    tank = state[offer.material_row + TANK, lane] + max(size, 0.0) * offer.stores
    state[offer.material_row + TANK, lane] = tank
    state[offer.material_row + ROOM, lane] = min(tank, offer.most_stock) - state[offer.material_row + STOCK, lane]
    _present(shop, offers, number + 1, state, lane)
    return number + 1


@inlined
def _sort_lanes(
    plant: Table, shop: Table, state: Floats, choices: NDArray[np.int64], first: int, stop: int
) -> tuple[int, int, int, int]:
    """Sets of lanes, as bits: ended, deciding on an offer, waiting, and the rest. Like moves in a row branch alike."""
    ended = buying = waiting = 0
    count, decline, start = min(stop - first, WORD), shop.first_choice + DECLINE, plant.first_start
    for bit in range(count):
        lane = np.uint32(first + bit)
        ended |= int(state[DONE, lane] != 0) << bit
        buying |= int(choices[lane] >= decline) << bit
        waiting |= int(choices[lane] < start) << bit
    return ended, buying & ~ended, waiting & ~ended, ~(ended | buying | waiting | (-2 << (count - 1)))


@inlined
def _next_lane(first: int, bits: int) -> tuple[Any, int]:
    """The lowest lane of a set, and the set without it."""
    return np.uint32(first + trailing_zeros(bits)), bits & (bits - 1)


@kernel
def advance(
    plants: Table,
    all_materials: Table,
    all_pairs: Table,
    all_flows: Table,
    all_gaps: Floats,
    openings: Floats,
    shops: Table,
    all_offers: Table,
    all_deals: Table,
    all_limits: Table,
    states: Floats,
    choices: NDArray[np.int64],
    all_amounts: Floats,
    observations: Seen,
    masks: Mask,
) -> None:
    for block in range(len(choices)):
        state, its_choices, amounts = states[block], choices[block], all_amounts[block]
        slot = int(state[PLANT, 0])
        plant, materials, pairs, flows = plants[slot], all_materials[slot], all_pairs[slot], all_flows[slot]
        shop, offers, deals, limits = shops[slot], all_offers[slot], all_deals[slot], all_limits[slot]
        gaps, opening, seen, mask = all_gaps[slot], openings[slot], observations[block], masks[block]
        for first in range(0, choices.shape[1], TILE):
            lanes = tile(first, choices.shape[1])
            for lane in lanes:
                state[REWARD, lane] = 0.0
            for word in range(first, lanes.stop, WORD):
                ended, buying, waiting, others = _sort_lanes(plant, shop, state, its_choices, word, lanes.stop)
                while ended:
                    lane, ended = _next_lane(word, ended)
                    running.restart(plant, materials, pairs, opening, state, lane)
                    _open_shop(shop, offers, limits, state, lane)
                while buying:
                    lane, buying = _next_lane(word, buying)
                    option = its_choices[lane] - shop.first_choice - DECLINE
                    share = 0.0 if plant.levels else amounts[0, lane]
                    if _decide(plant, shop, offers, deals, state, lane, option, share) == shop.offers:
                        _commission(plant, shop, limits, state, lane)
                while waiting | others:
                    lane, group = _next_lane(word, waiting or others)
                    waiting, others = (group, others) if waiting else (0, group)
                    choice = its_choices[lane]
                    if state[shop.row + ALIGNING, lane] and plant.first_start <= choice < plant.first_prolong:
                        _delay(plant, pairs, choice, state, lane)
                    state[shop.row + ALIGNING, lane] = choice >= shop.first_align
                    if choice < shop.first_align:
                        running.act(plant, materials, pairs, flows, gaps, state, lane, choice, amounts)
            observe(plant, materials, pairs, flows, state, seen, mask, lanes)
            if plant.levels:
                _bar_giving_up(plant, shop, materials, pairs, state, mask, lanes)
            _observe_shop(plant, shop, offers, state, seen, mask, lanes)
