"""Compiled simulated annealing over designs, scored by the environment's own closed form.

Good designs lie on a narrow ridge: every size holds some batch exactly, and the load is near the horizon.
So a move is followed by a rescaling that restores the load, and by trimming each size to its fullest batch.
"""

import math
from typing import NamedTuple

import numpy as np

from batchgym.envs.kernels import Floats, Table, kernel
from batchgym.problems.sizing.layout import Arrays, in_slot
from batchgym.problems.sizing.pricing import catalogue_place, load_of, lost_margin, size_holding, unit_cost

UNITS, SIZES = range(2)
"""The rows of a design."""
OVERLOAD_PRICE = 3.0
"""An overload by the whole horizon costs this many times the plant's cost and the revenue."""


class Workspace(NamedTuple):
    """Three designs, each `[UNITS or SIZES, stage]`, and one lane of the simulator's state."""

    current: Floats
    trial: Floats
    best: Floats  # The best feasible design met in a call.
    state: Floats


@kernel
def _need(plant: Table, products: Floats, safety: float, design: Floats, state: Floats) -> float:
    """The share of the horizon that the load and its safety time take. Leaves paces and hours in the state."""
    for product in range(plant.products):
        state[plant.cycle_row + product, 0] = state[plant.pace_row + product, 0] = 0.0
    for stage in range(plant.stages):
        per_unit, per_size = 1 / design[UNITS, stage], 1 / design[SIZES, stage]
        times, factors = products[plant.times_row + stage], products[plant.factors_row + stage]
        cycles, paces = state[plant.cycle_row :], state[plant.pace_row :]
        for product in range(np.uint32(plant.products)):
            cycles[product, 0] = max(cycles[product, 0], times[product] * per_unit)
            paces[product, 0] = max(paces[product, 0], factors[product] * per_size)
    for product in range(plant.products):
        state[plant.hours_row + product, 0] = state[plant.cycle_row + product, 0] * state[plant.pace_row + product, 0]
    load, spread = load_of(plant, products, state, 0)
    return (load + safety * spread) / plant.horizon


@kernel
def _fit(arrays: Arrays, design: Floats, state: Floats, by: float) -> None:
    """Size every stage to just hold the batches of the state, made larger `by` a factor."""
    plant, products = arrays.plant, arrays.products
    for stage in range(plant.stages):
        wanted = 0.0
        for product in range(np.uint32(plant.products)):
            wanted = max(wanted, products[plant.factors_row + stage, product] / state[plant.pace_row + product, 0])
        design[SIZES, stage] = size_holding(arrays.stages[stage], arrays.sizes[stage], wanted * by)


@kernel
def _energy(arrays: Arrays, design: Floats, state: Floats, need: float) -> float:
    plant, stages, products, cost = arrays.plant, arrays.stages, arrays.products, 0.0
    for stage in range(plant.stages):
        cost += design[UNITS, stage] * unit_cost(stages[stage], design[SIZES, stage])
    if plant.is_constrained and need > 1:
        cost += OVERLOAD_PRICE * (cost + plant.revenue) * (need - 1)
    return cost + (plant.loss_weight * lost_margin(plant, products, state, 0) if plant.revenue else 0.0)


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for stage in range(source.shape[1]):
        target[UNITS, stage], target[SIZES, stage] = source[UNITS, stage], source[SIZES, stage]


@kernel
def anneal(bundle: tuple, work: Workspace, safety: float, temperatures: Floats, draws: Floats) -> float:
    """Make one move per temperature, with eight uniform `draws` each. Returns the energy of `work.best`.

    Energy is cost plus weighted lost margin. It is infinite if no feasible design was met.
    """
    arrays, current, trial, state, lowest = in_slot(bundle, 0), work.current, work.trial, work.state, math.inf
    plant, stages, products, sizes = arrays.plant, arrays.stages, arrays.products, arrays.sizes
    need = _need(plant, products, safety, current, state)
    energy = _energy(arrays, current, state, need)
    for turn in range(len(temperatures)):
        kind, first, second, third, reach, length, restoring, luck = draws[turn]
        factor = math.exp((2 * length - 1) * 0.6 * 0.01**reach)
        stage, target = int(first * plant.stages), need
        _copy(current, trial)
        if kind < 0.4:
            for which, chance in ((first, 0.0), (second, 0.2), (third, 0.33)):
                if kind >= chance:
                    stage, rising = int(which * plant.stages), which * plant.stages % 1 < 0.5
                    units = trial[UNITS, stage] + (1 if rising else -1)
                    trial[UNITS, stage] = min(max(units, 1.0), stages[stage].most_units)
        elif kind < 0.7:
            size = trial[SIZES, stage] * factor
            if stages[stage].catalogue:
                place = catalogue_place(stages[stage], sizes[stage], trial[SIZES, stage]) + (1 if factor > 1 else -1)
                size = sizes[stage, min(max(place, 0), stages[stage].catalogue - 1)]
            trial[SIZES, stage] = size_holding(stages[stage], sizes[stage], size)
        if reach < (0.5 if kind < 0.4 else 0.15):  # Trimming only rounds up, so catalogue sizes need a push down.
            other = int(length * plant.stages)
            if stages[other].catalogue:
                place = catalogue_place(stages[other], sizes[other], trial[SIZES, other])
                steps = 1 + int(length * plant.stages % 1 * 3)
                trial[SIZES, other] = sizes[other, max(place - steps, 0)]
        _need(plant, products, safety, trial, state)
        if 0.7 <= kind < 0.85:
            state[plant.pace_row + int(second * plant.products), 0] *= factor
        elif kind >= 0.85 or (kind < 0.4 and restoring < 0.4):
            target *= factor
        _fit(arrays, trial, state, 1.0)
        now = _need(plant, products, safety, trial, state)
        target = min(target, 1 - 1e-9) if plant.is_constrained else target
        for _ in range(3 if restoring < 0.8 else 0):
            if abs(now - target) > 1e-9:
                _fit(arrays, trial, state, now / target)
                now = _need(plant, products, safety, trial, state)

        proposed = _energy(arrays, trial, state, now)
        if proposed < lowest and (now <= 1 or not plant.is_constrained):
            lowest = proposed
            _copy(trial, work.best)
        if proposed <= energy - temperatures[turn] * math.log(1 - luck):
            energy, need = proposed, now
            _copy(trial, current)
    return lowest
