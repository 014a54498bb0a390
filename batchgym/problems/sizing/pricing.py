"""The compiled arithmetic of a plant: the sizes on offer, their cost, the load, and the margin lost or earned."""

import math

import numpy as np

from batchgym.envs.kernels import SEED, STRIDE, Floats, Table, inlined, kernel, mixed
from batchgym.problems.sizing.layout import MARGIN, MEAN

NOISE = 1 - 1e-12
"""Keeps rounding errors from calling for one more unit or the next size."""
CERTAIN = 8.5
"""A normal variable is never this many deviations from its mean, to double precision."""


@inlined
def unit_cost(stage: Table, size: float) -> float:
    return stage.fixed + stage.coefficient * size**stage.exponent


@kernel
def catalogue_place(stage: Table, sizes: Floats, wanted: float) -> int:
    """The place of the smallest catalogue size that holds `wanted`, or of the largest."""
    place = 0
    while place < stage.catalogue - 1 and sizes[place] < wanted * NOISE:
        place += 1
    return place


@kernel
def size_holding(stage: Table, sizes: Floats, wanted: float) -> float:
    """The smallest size on offer that holds `wanted`, or the largest."""
    if stage.catalogue:
        return sizes[catalogue_place(stage, sizes, wanted)]
    return min(max(wanted, stage.smallest), stage.largest)


@kernel
def size_at_level(plant: Table, stage: Table, sizes: Floats, enough: float, level: int) -> float:
    if not stage.catalogue:
        return max(enough * sizes[level], stage.smallest)
    place = catalogue_place(stage, sizes, enough)
    stride = max(1.0, place / max(plant.levels - 1, 1))
    return sizes[max(place - round(level * stride), 0)]


@kernel
def size_at_amount(stage: Table, sizes: Floats, amount: float) -> float:
    if stage.catalogue:
        return sizes[min(int(amount * stage.catalogue), stage.catalogue - 1)]
    return min(stage.smallest * (stage.largest / stage.smallest) ** amount, stage.largest)


@kernel
def load_of(plant: Table, products: Floats, state: Floats, lane: int) -> tuple[float, float]:
    """The mean and the deviation of the time that all demand takes, at the lane's hours per unit of mass."""
    load = variance = 0.0
    for product in range(plant.products):
        hours, row = state[plant.hours_row + product, lane], plant.covariance_row + product
        load += hours * products[MEAN, product]
        pull = hours * products[row, product]
        for other in range(product if plant.is_correlated else 0):
            pull += 2 * state[plant.hours_row + other, lane] * products[row, other]
        variance += hours * pull
    return load, math.sqrt(max(variance, 0.0))


@kernel
def overload_of(plant: Table, products: Floats, state: Floats, lane: int) -> float:
    if not plant.is_constrained:
        return 0.0
    load, spread = load_of(plant, products, state, lane)
    spare = plant.safety * spread if spread > plant.tolerance else -plant.tolerance
    return max((load + spare) / plant.horizon - 1, 0.0)


@inlined
def _rank(plant: Table, products: Floats, state: Floats, lane: int) -> None:
    """List the products by falling margin per hour. Counting needs no branches, unlike sorting."""
    count, hours = np.uint32(plant.products), np.uint32(plant.hours_row)
    for product in range(count):
        margin, own, place = products[MARGIN, product], state[hours + product, lane], np.uint32(0)
        for other in range(product):
            place += np.uint32(products[MARGIN, other] / state[hours + other, lane] >= margin / own)
        for other in range(product + np.uint32(1), count):
            place += np.uint32(products[MARGIN, other] / state[hours + other, lane] > margin / own)
        state[np.uint32(plant.order_row) + place, lane] = product


@inlined
def _expected_excess(mean: float, variance: float) -> float:
    if mean * mean >= CERTAIN**2 * variance:
        return max(mean, 0.0)
    std = math.sqrt(variance)
    score = mean / std
    return 0.5 * mean * math.erfc(-score / math.sqrt(2)) + std * math.exp(-0.5 * score**2) / math.sqrt(2 * math.pi)


@kernel
def lost_margin(plant: Table, products: Floats, state: Floats, lane: int) -> float:
    """The expected margin of unmet demand, at the lane's hours per unit of mass."""
    _rank(plant, products, state, lane)
    lost, excess, variance, overflow = 0.0, -plant.horizon, 0.0, 0.0
    for place in range(plant.products):
        product = int(state[plant.order_row + place, lane])
        hours, row = state[plant.hours_row + product, lane], plant.covariance_row + product
        excess += hours * products[MEAN, product]
        pull = hours * products[row, product]
        for earlier in range(place if plant.is_correlated else 0):
            other = int(state[plant.order_row + earlier, lane])
            pull += 2 * state[plant.hours_row + other, lane] * products[row, other]
        variance += hours * pull
        before, overflow = overflow, _expected_excess(excess, variance)
        lost += products[MARGIN, product] / hours * (overflow - before)
    return lost


@inlined
def _uniform(seed: float, index: int) -> float:
    """Number `index` of a SplitMix64 stream, above 0 and at most 1."""
    return (float(mixed(np.uint64(seed) + np.uint64(index) * STRIDE) >> np.uint64(11)) + 1.0) / 2.0**53


@kernel
def sampled_income(plant: Table, products: Floats, state: Floats, lane: int) -> float:
    """Margins earned less penalties, for the demand that the episode's seed stands for."""
    for product in range(plant.products):
        radius = math.sqrt(-2 * math.log(_uniform(state[SEED, lane], 2 * product)))
        angle = 2 * math.pi * _uniform(state[SEED, lane], 2 * product + 1)
        state[plant.trial_row + product, lane] = radius * math.cos(angle)
    _rank(plant, products, state, lane)
    income, left = 0.0, plant.horizon
    for place in range(plant.products):
        product = int(state[plant.order_row + place, lane])
        demand, hours = products[MEAN, product], state[plant.hours_row + product, lane]
        for other in range(plant.products):
            demand += products[plant.root_row + product, other] * state[plant.trial_row + other, lane]
        demand = max(demand, 0.0)
        made = min(demand, left / hours)
        left -= made * hours
        income += products[MARGIN, product] * (demand - plant.loss_weight * (demand - made))
    return income
