"""Which model suits an instance."""

import math

import numpy as np

from batchgym import UnsupportedError
from batchgym.plant.pairs import early_outputs, exact_step, pairs_of, timed_materials
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.tight import TightDiscreteModel

FINEST_GRID = 16
"""With more steps than this in the shortest duration, time buckets make the smaller model."""
MOST_STEPS = 20_000


def step_of_optimum(plant: Plant) -> float | None:
    """A step on whose multiples all the times of some optimum lie, if there is one."""
    timed = timed_materials(plant)
    return None if any(pair.is_free and early_outputs(pair, timed) for pair in pairs_of(plant)) else exact_step(plant)


def rounded_up(time: float | None, step: float | None) -> float | None:
    """A makespan, or a bound on it, raised to the next multiple of `step_of_optimum`. Either may be missing."""
    return time if time is None or not step else step * math.ceil(time / step - 1e-3)


def coarse_exact_step(plant: Plant, finest: int = FINEST_GRID) -> float | None:
    """The step of the plant's exact grid, if it has one with at most `finest` steps in the shortest duration."""
    if (step := step_of_optimum(plant)) is None:
        return None
    shortest = min(pair.shortest for pair in pairs_of(plant))
    return step if shortest <= finest * step and plant.horizon <= MOST_STEPS * step else None


def rounded_step(plant: Plant, parts: float, rng: np.random.Generator) -> float:
    """A step of about one in `parts` of a full batch's duration: of several such, the one that rounds least up."""
    durations = np.array([min(pair.curve(pair.max_batch), plant.horizon) for pair in pairs_of(plant)])
    counts = np.ceil(
        plant.horizon * parts / np.exp(np.log(durations).mean()) * rng.uniform(0.8, 1.25, rng.choice([2, 8, 40]))
    )
    steps = plant.horizon / counts.clip(1, MOST_STEPS)[:, None]
    return float(steps[(np.ceil(durations / steps - 1e-7) * steps / durations).sum(axis=1).argmin(), 0])


def grid_model(instance: SchedulingInstance, backend: str | None) -> TightDiscreteModel | None:
    """The discrete-time model with identical units in any order, if its grid is exact and coarse enough."""
    if coarse_exact_step(instance.plant) is None:
        return None
    try:
        return TightDiscreteModel(instance, backend, order_twins=False)
    except UnsupportedError:
        return None
