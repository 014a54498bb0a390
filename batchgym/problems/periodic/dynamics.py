"""The compiled dynamics: batches are placed on the cycle of one scenario after another.

Choice 0 ends the scenario. Choice `1 + route * steps + start` places a batch, where `steps` is the shape's.
`layout` says what each row and field means.
"""

import numpy as np

from batchgym.envs.kernels import (
    DONE,
    HEADER,
    PLANT,
    RETURN,
    REWARD,
    Floats,
    Mask,
    Seen,
    Table,
    allocating_kernel,
    begin_episode,
    end_feasible,
    inlined,
    kernel,
    pay,
)
from batchgym.envs.layout import fields
from batchgym.problems.periodic.closing import close
from batchgym.problems.periodic.layout import BATCH, BOUGHT, COST, COUNT, MONEY_SEEN, REVENUE, SCENARIO, UNSETTLED
from batchgym.problems.periodic.simplex import OPTIMAL, Indices
from batchgym.problems.periodic.tables import INPUT, OUTPUT

BATCH_ROWS = len(BATCH)
LAYOUT = fields(
    most_steps="The steps of the shape, which a plant's own may be fewer than",
    first_batch="The row of the state at which the batches begin",
    has_sizes="1 if actions choose batch sizes",
    bought_field="Where the observation shows the rows from `BOUGHT` on",
    batches_field="Where it shows the batches",
)


@inlined
def _added_cost(routes: Table, needs: Table, items: Table, state: Floats, lane: int, r: int, weight: float) -> float:
    """The least that one more batch of a route adds to the cost."""
    cost = weight * routes[r].least_cost
    for k in range(routes[r].needs):
        item = needs[r, k].item
        cost += items[item].least_cost * (1 - state[BOUGHT + item, lane])
    return cost


@inlined
def _balancing_size(
    plant: Table, routes: Table, flows: Floats, markets: Table, state: Floats, lane: int, row: int, first: int
) -> float:
    """The size with which the batch at `row` cancels an open balance, or -1. Direct materials come first."""
    scenario, r = int(state[row + BATCH.scenario, lane]), int(state[row + BATCH.route, lane])
    for turn in range(4 * plant.places):
        is_stored, place, side = turn >= 2 * plant.places, turn // 2 % plant.places, turn % 2
        market, own = markets[scenario, place], flows[place, r, side] * (2 * side - 1)
        if own == 0 or is_stored != (market.vessel >= 0) or market.high > 0:
            continue
        step, net = (int(state[row + BATCH.start, lane]) + side * routes[r].steps) % plant.steps, 0.0
        for other in range(first, row, BATCH_ROWS):
            if state[other + BATCH.scenario, lane] == scenario:
                its, start = int(state[other + BATCH.route, lane]), int(state[other + BATCH.start, lane])
                size, end = state[other + BATCH.size, lane], (start + routes[its].steps) % plant.steps
                net -= flows[place, its, INPUT] * size * (is_stored or start == step)
                net += flows[place, its, OUTPUT] * size * (is_stored or end == step)
        if -net / own > 1e-9 * plant.mass:
            return -net / own
    return -1.0


@kernel
def advance(
    plants: Table,
    routes: Table,
    needs: Table,
    items: Table,
    flows: Floats,
    markets: Table,
    weights: Floats,
    layout: Indices,
    states: Floats,
    choices: Indices,
    amounts: Floats,
    observations: Seen,
    masks: Mask,
) -> int:
    """Step every copy, and return how many have just ended and wait to be priced."""
    most_steps, first, has_sizes = layout[LAYOUT.most_steps], layout[LAYOUT.first_batch], layout[LAYOUT.has_sizes]
    busy, ended = BOUGHT + items.shape[1], 0
    for block in range(len(states)):
        state, seen, mask = states[block], observations[block], masks[block]
        for row in range(len(seen)):
            for lane in range(seen.shape[1]):
                seen[row, lane] = 0
        for lane in range(choices.shape[1]):
            slot, choice = int(state[PLANT, lane]), choices[block, lane]
            plant, own = plants[slot], routes[slot]
            steps, scenario = plant.steps, int(state[SCENARIO, lane])
            state[REWARD, lane] = 0.0
            if state[DONE, lane]:
                begin_episode(state, lane)
                for row in range(HEADER, first):
                    state[row, lane] = 0.0
            elif choice == 0:
                for row in range(busy, first):
                    state[row, lane] = 0.0
                state[SCENARIO, lane] += 1
                if scenario + 1 == plant.scenarios:
                    state[DONE, lane] = state[UNSETTLED, lane] = 1.0
                    ended += 1
            else:
                r, start = (choice - 1) // most_steps, (choice - 1) % most_steps
                route, row = own[r], first + BATCH_ROWS * int(state[COUNT, lane])
                cost = _added_cost(own, needs[slot], items[slot], state, lane, r, weights[slot, scenario])
                state[COST, lane] += cost
                pay(state, lane, -cost if plant.is_profit else 0.0)
                for k in range(route.needs):
                    state[BOUGHT + needs[slot, r, k].item, lane] = 1.0
                for step in range(start, start + route.steps):
                    state[busy + route.unit * most_steps + step % steps, lane] = 1.0
                state[row + BATCH.scenario, lane], state[row + BATCH.route, lane] = scenario, r
                state[row + BATCH.start, lane] = start
                state[COUNT, lane] += 1
                low, high, size = route.low * plant.mass, route.high * plant.mass, -1.0
                if has_sizes and amounts[block, 1, lane] > 0.5:
                    size = _balancing_size(plant, own, flows[slot], markets[slot], state, lane, row, first)
                if has_sizes and size < 0:
                    size = low + (high - low) * amounts[block, 0, lane]
                state[row + BATCH.size, lane] = min(max(size, low), high)

            scenario, spent = int(state[SCENARIO, lane]), state[COST, lane]
            seen[MONEY_SEEN.cost, lane] = min(max(spent / plant.money, -1.0), 1.0)
            seen[MONEY_SEEN.budget_left, lane] = min(max((plant.budget - spent) / plant.money, -1.0), 1.0)
            if scenario < plant.scenarios:
                seen[len(MONEY_SEEN) + scenario, lane] = 1
            at = layout[LAYOUT.bought_field]
            for row in range(first - BOUGHT):
                seen[at + row, lane] = state[BOUGHT + row, lane]
            at = layout[LAYOUT.batches_field]
            for row in range(first, first + BATCH_ROWS * int(state[COUNT, lane]), BATCH_ROWS):
                line = int(state[row + BATCH.scenario, lane]) * len(own) + int(state[row + BATCH.route, lane])
                cell = line * most_steps + int(state[row + BATCH.start, lane])
                seen[at + cell, lane] = 0.1 + 0.9 * state[row + BATCH.size, lane] / plant.mass if has_sizes else 1.0

            # A batch may go where its unit is free throughout, if the budget covers what it makes unavoidable.
            mask[0, lane] = 1
            for r in range(len(own)):
                at, is_open = 1 + r * most_steps, r < plant.routes and scenario < plant.scenarios
                if is_open:
                    cost = _added_cost(own, needs[slot], items[slot], state, lane, r, weights[slot, scenario])
                    is_open = spent + cost <= plant.spendable
                for start in range(steps if is_open else 0, most_steps):
                    mask[at + start, lane] = 0
                if is_open:
                    row, length, free = busy + own[r].unit * most_steps, own[r].steps, 0
                    while free < length and state[row + free, lane] == 0:
                        free += 1
                    for start in range(steps - 1, -1, -1):
                        free = 0 if state[row + start, lane] else free + 1
                        mask[at + start, lane] = free >= length
    return ended


@allocating_kernel
def settle(
    plants: Table,
    routes: Table,
    needs: Table,
    items: Table,
    flows: Floats,
    markets: Table,
    weights: Floats,
    layout: Indices,
    states: Floats,
) -> int:
    """Size and pay each ended episode by the closing LP. Returns how many that LP cannot settle."""
    first, left = layout[LAYOUT.first_batch], 0
    for block in range(len(states)):
        state = states[block]
        for lane in range(state.shape[1]):
            if not state[UNSETTLED, lane]:
                continue
            slot, count = int(state[PLANT, lane]), int(state[COUNT, lane])
            batches, sizes = np.zeros((count, 3), np.int64), np.zeros(count)
            for b in range(count):
                for field in range(3):
                    batches[b, field] = int(state[first + BATCH_ROWS * b + field, lane])
            status, revenue, cost, _ = close(
                plants, routes, needs, items, flows, markets, weights, slot, batches, -np.inf, sizes
            )
            for b in range(count):
                state[first + BATCH_ROWS * b + BATCH.size, lane] = sizes[b]
            if status == OPTIMAL and plants[slot].is_priced_by_lp:
                state[REVENUE, lane], state[COST, lane], state[UNSETTLED, lane] = revenue, cost, 0.0
                pay(state, lane, revenue - plants[slot].is_profit * cost - state[RETURN, lane])
                end_feasible(state, lane)
            else:
                left += 1
    return left
