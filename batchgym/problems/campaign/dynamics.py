"""The compiled rules of an episode: buy each type in turn, then fill campaigns line by line.

A campaign closes when no further line fits, since a line never harms a plan. The episode ends when the
closed campaigns can meet all demands within the horizon, or when no campaign is left.
"""

from typing import Any

import numpy as np

from batchgym.envs import kernels
from batchgym.envs.kernels import DONE, HEADER, PLANT, REWARD, TILE, Choices, Floats, Mask, Seen, Table, inlined
from batchgym.problems.campaign.layout import CLOSED, DECIDED, END_ROUTE, FIRST_ROUTE, FIRST_SEEN, PRODUCT, TASK, Arrays
from batchgym.problems.campaign.numbered import FULL
from batchgym.problems.campaign.planning.lengths import Simplex, minimise, restart

_START: Any = np.int64(0)  # A plain 0 would have its own compiled copy of each function that it is passed to.


@kernels.kernel
def advance(bundle: tuple, states: Floats, choices: Choices, observation: Seen, masks: Mask) -> None:
    """`bundle` has the fields of `Arrays`. numba needs twice as long to accept a named tuple as a plain one."""
    arrays = Arrays(*bundle)
    offers, products, operations, routes = arrays.offers, arrays.products, arrays.operations, arrays.routes
    basis, matrices = arrays.basis, arrays.matrices
    width = len(basis)
    lp = Simplex(matrices[width + 3 :], basis, matrices[0], matrices[1], matrices[3 : width + 3], matrices[2])
    for block in range(len(states)):
        state, mask = states[block], masks[block]
        slot = int(state[PLANT, 0])
        plant = arrays.plants[slot]
        for first in range(0, choices.shape[1], TILE):
            lanes = kernels.tile(first, choices.shape[1])
            kernels.clear(mask, lanes)
            for lane in lanes:
                choice = choices[block, lane]
                state[REWARD, lane] = 0.0
                if state[DONE, lane]:
                    _begin(plant, offers[slot], state, lane)
                elif choice < plant.first_product:
                    _buy(plant, offers[slot], state, lane, choice)
                elif choice < plant.first_stage:
                    _open_line(plant, products[slot], state, lane, choice - plant.first_product)
                else:
                    _add_stage(plant, products[slot], operations[slot], routes[slot], state, lane, choice)

                if state[DECIDED, lane] < plant.types:
                    _mask_purchases(plant, offers[slot], products[slot], routes[slot], state, lane, mask)
                elif state[PRODUCT, lane] >= 0:
                    _mask_stages(plant, products[slot], routes[slot], state, lane, mask)
                else:
                    while not (
                        state[DONE, lane] or _mask_products(plant, products[slot], routes[slot], state, lane, mask)
                    ):
                        _close_campaign(plant, lp, state, lane)
                    if state[DONE, lane]:
                        mask[0, lane] = 1
            _observe(plant, state, lanes, observation[block])


@inlined
def _begin(plant: Table, offers: Table, state: Floats, lane: int) -> None:
    kernels.begin_episode(state, lane)
    for row in range(HEADER, len(state)):
        state[row, lane] = 0.0
    state[PRODUCT, lane], state[plant.buying, lane] = -1.0, 1.0
    for kind in range(plant.types):
        state[plant.free + kind, lane] = offers[kind, 0].max_units


@inlined
def _buy(plant: Table, offers: Table, state: Floats, lane: int, choice: int) -> None:
    kind, units = int(state[DECIDED, lane]), 0
    if choice:
        offer, units = offers[kind, (choice - 1) // plant.most_units], (choice - 1) % plant.most_units + 1
        state[plant.size + kind, lane] = offer.size
        kernels.pay(state, lane, -units * offer.cost)
    state[plant.units + kind, lane] = state[plant.free + kind, lane] = units
    state[DECIDED, lane], state[plant.buying + kind, lane] = kind + 1, 0.0
    if kind + 1 < plant.types:
        state[plant.buying + kind + 1, lane] = 1.0


@inlined
def _open_line(plant: Table, products: Table, state: Floats, lane: int, product: int) -> None:
    state[PRODUCT, lane], state[plant.making + product, lane] = product, 1.0
    state[FIRST_ROUTE, lane], state[END_ROUTE, lane] = products[product].first_route, products[product].end_route


@inlined
def _add_stage(
    plant: Table, products: Table, operations: Table, routes: Table, state: Floats, lane: int, choice: int
) -> None:
    product, task, index = int(state[PRODUCT, lane]), int(state[TASK, lane]), choice - plant.first_stage
    kind, groups = index // (plant.in_phase * plant.out_of_phase), index % plant.out_of_phase + 1
    in_phase = index // plant.out_of_phase % plant.in_phase + 1
    state[plant.free + kind, lane] -= in_phase * groups

    operation = operations[product, task, kind]
    batch, cycle = in_phase * state[plant.size + kind, lane] / operation.volume, operation.time / groups
    if task and state[plant.line, lane] < batch:
        batch = state[plant.line, lane]
    if state[plant.line + 1, lane] > cycle:
        cycle = state[plant.line + 1, lane]

    first, end = int(state[FIRST_ROUTE, lane]), int(state[END_ROUTE, lane])
    while routes[first, task] != kind:
        first += 1
    while routes[end - 1, task] != kind:
        end -= 1
    state[FIRST_ROUTE, lane], state[END_ROUTE, lane] = first, end

    if task + 1 < products[product].tasks:
        if task:
            state[plant.visited + routes[first, task - 1], lane] = -1.0
        state[plant.visited + kind, lane] = 1.0
        task += 1
    else:
        state[plant.rates + product, lane] = batch / cycle
        for earlier in range(task):
            state[plant.visited + routes[first, earlier], lane] = 0.0
        state[PRODUCT, lane], state[plant.making + product, lane] = -1.0, 0.0
        task, batch, cycle = 0, 0.0, 0.0
    state[TASK, lane], state[plant.progress, lane] = task, task / products[product].tasks
    state[plant.line, lane], state[plant.line + 1, lane] = batch, cycle


@inlined
def _close_campaign(plant: Table, lp: Simplex, state: Floats, lane: int) -> None:
    """The first row of `rates` is the open campaign's, and the closed ones follow."""
    count, width, closed = plant.products, len(lp.basis), int(state[CLOSED, lane]) + 1
    state[CLOSED, lane], state[plant.progress + 1, lane] = closed, closed / plant.campaigns
    for kind in range(plant.types):
        state[plant.free + kind, lane] = state[plant.units + kind, lane]
    missing = 0
    for product in range(count):
        state[plant.rates + closed * width + product, lane] = state[plant.rates + product, lane]
        state[plant.rates + product, lane] = fastest = 0.0
        for campaign in range(closed):
            rate = lp.rates[count + campaign, product] = state[plant.rates + (campaign + 1) * width + product, lane]
            if rate > fastest:
                fastest = rate
        lp.rates[product, product] = fastest
        missing += fastest == 0

    distance = 1 + missing / count
    if not missing:
        for column in range(count):
            for product in range(count):
                if product != column:
                    lp.rates[column, product] = 0.0
        restart(lp, count)
        needed = state[plant.needed, lane] = minimise(lp, count, count + closed)
        for product in range(count):
            state[plant.prices + product, lane] = lp.prices[product] if lp.prices[product] > 0 else 0.0
        if needed <= FULL:
            kernels.end_feasible(state, lane)
            return
        distance = 1 - 1 / needed
    if closed == plant.campaigns:
        kernels.end_infeasible(state, lane, -plant.dearest, plant.dearest, distance)


@inlined
def _spare(plant: Table, routes: Table, route: int, task: int, tasks: int, kind: int, state: Floats, lane: int) -> int:
    """The units of a type left free if a route goes on from a task with single units. Negative if it cannot."""
    spare, run, previous = int(state[plant.free + kind, lane]), 0, -1
    for step in range(task, tasks):
        used = routes[route, step]
        run, previous = run + 1 if used == previous else 1, used
        if run > state[plant.free + used, lane]:
            return -1
        spare -= used == kind
    return spare


@inlined
def _mask_purchases(
    plant: Table, offers: Table, products: Table, routes: Table, state: Floats, lane: int, mask: Mask
) -> None:
    """Bar what leaves a product without a route, or is too small for the tasks that only this type can do."""
    kind = int(state[DECIDED, lane])
    most, least = offers[kind, 0].max_units, 0
    for index in range(plant.products):
        product, spare = products[index], 0
        for route in range(product.first_route, product.end_route):
            left = _spare(plant, routes, route, _START, product.tasks, kind, state, lane)
            if left > spare:
                spare = left
            if spare == most:
                break
        if most - spare > least:
            least = most - spare
    mask[0, lane] = least == 0
    for size in range(offers.shape[1]):
        offer = offers[kind, size]
        for units in range(1, most + 1 if offer.size else 0):
            enough = units >= least and units * offer.size >= offer.work
            mask[size * plant.most_units + units, lane] = enough or (offer.size == 1 and units == most)


@inlined
def _mask_products(plant: Table, products: Table, routes: Table, state: Floats, lane: int, mask: Mask) -> bool:
    """Allow the products that have no line in the open campaign, and free units for one. False if there is none."""
    some = False
    for index in range(plant.products):
        product = products[index]
        for route in range(product.first_route, 0 if state[plant.rates + index, lane] else product.end_route):
            if _spare(plant, routes, route, _START, product.tasks, _START, state, lane) >= 0:
                mask[plant.first_product + index, lane], some = 1, True
                break
    return some


@inlined
def _mask_stages(plant: Table, products: Table, routes: Table, state: Floats, lane: int, mask: Mask) -> None:
    """Allow the stages after which the line can still be finished."""
    tasks, task = products[int(state[PRODUCT, lane])].tasks, int(state[TASK, lane])
    for route in range(int(state[FIRST_ROUTE, lane]), int(state[END_ROUTE, lane])):
        kind: Any = np.int64(routes[route, task])
        most_units = _spare(plant, routes, route, task, tasks, kind, state, lane) + 1
        for in_phase in range(plant.max_in_phase):
            for groups in range(plant.max_out_of_phase):
                if (in_phase + 1) * (groups + 1) <= most_units:
                    mask[plant.first_stage + (kind * plant.in_phase + in_phase) * plant.out_of_phase + groups, lane] = 1


@inlined
def _observe(plant: Table, state: Floats, lanes: range, observation: Seen) -> None:
    for row in range(len(observation)):
        unlimited = np.float32(FIRST_SEEN + row >= plant.units)
        for lane in lanes:
            amount = np.float32(state[FIRST_SEEN + row, lane])
            observation[row, lane] = amount / (np.float32(1) + unlimited * amount)
