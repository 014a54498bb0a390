"""`greedy`: debottleneck a plant of the largest vessels one unit at a time, then trim the vessels stage by stage."""

from typing import Any

import gymnasium
import numpy as np

import batchgym
from batchgym import Budget, Result, Status
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.narrowing import narrowed
from batchgym.problems.sizing.plant import Floats, Plant
from batchgym.problems.sizing.solution import SizingSolution


def warm_up() -> None:
    gymnasium.make("batchgym/Sizing-v0").reset()


@batchgym.deterministic
@batchgym.warmed_by(warm_up)
def solve(instance: SizingInstance, budget: Budget) -> SizingSolution | Result:
    return design(instance, budget) or Result(Status.UNKNOWN, message="even the largest plant lacks the time")


def design(instance: SizingInstance, budget: Budget) -> SizingSolution | None:
    """Greedy's design, if it is feasible. Only the adding of units is cut short by the budget."""
    instance = narrowed(instance)
    env: Any = gymnasium.make("batchgym/Sizing-v0", instance=instance, foresight=True)
    observation, info = env.reset()
    for units in _debottlenecked(Plant(instance), budget.share(0.9)):
        legal = np.flatnonzero(info["action_mask"])
        observation, _, _, _, info = env.step(legal[abs(legal + 1 - units).argmin()])
    for _ in instance.stages:
        observation, _, _, _, info = env.step(observation[env.unwrapped.simulator.merit_fields].argmax())
    return env.unwrapped.solution() if info["feasible"] else None


def _debottlenecked(plant: Plant, budget: Budget) -> Floats:
    """From one unit per stage, keep adding the unit that helps most. The best unit counts on the way."""
    units, batches = np.ones(plant.stages), plant.batch_sizes(plant.largest)
    prices = plant.stage_costs(units, plant.largest)
    best, lowest = units.copy(), plant.rank(plant.cycle_times(units) / batches, units @ prices)
    # Once the cost alone is worse than the best design, no further unit can pay.
    while (units < plant.most_units).any() and units @ prices - plant.full_revenue < lowest and budget.remaining:
        growable = np.flatnonzero(units < plant.most_units)
        values = plant.rank(_cycles_with_one_more(plant, units)[growable] / batches, units @ prices + prices[growable])
        units[growable[values.argmin()]] += 1
        if values.min() < lowest:
            best, lowest = units.copy(), values.min()
    return best


def _cycles_with_one_more(plant: Plant, units: Floats) -> Floats:
    """`[stage, product]`: the cycle times, were that stage to get another unit."""
    busy = np.pad(plant.times / units, ((0, 0), (0, 1)))
    second, first = np.partition(busy, -2, axis=1)[:, -2:].T
    elsewhere = np.where(busy.T[:-1] == first, second, first)
    return np.maximum(elsewhere, (plant.times / (units + 1)).T)
