"""`milp`, the yardstick: the textbook discrete-time model where it is exact, and global event points elsewhere."""

from collections.abc import Iterator

import batchgym
from batchgym import Budget, Result, UnsupportedError
from batchgym.plant.features import BASIC
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.discrete import DiscreteModel
from batchgym.problems.scheduling.models.events import EventModel
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling.points import more_and_more_points


@batchgym.deterministic
@plant_baseline(BASIC)
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    best = Incumbent(instance)
    try:
        grid = DiscreteModel(instance, budget.backend)
    except UnsupportedError:
        tried = more_and_more_points(instance, lambda points: EventModel(instance, budget.backend, points), budget)
        for points, model, outcome in tried:
            best.learn(model, outcome)
            yield best.result(f"the best schedule found with up to {points} event points", points=points)
    else:
        best.learn(grid, grid.optimize(budget.remaining))
        yield best.result()
