"""`milp`, the yardstick: the textbook discrete-time model where it is exact, and global event points elsewhere."""

from collections.abc import Generator, Iterator
from functools import partial
from typing import cast

import batchgym
from batchgym import Budget, Result, UnsupportedError
from batchgym.milp import Outcome
from batchgym.plant.features import BASIC, OPERATIONS
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.discrete import DiscreteModel
from batchgym.problems.scheduling.models.events import EventModel
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling.points import more_and_more_points
from batchgym_baselines.scheduling.repair import polish


@batchgym.deterministic
@plant_baseline((*BASIC, *OPERATIONS))
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    best = Incumbent(instance)

    def at_points(points: int, model: EventModel, seconds: float) -> Generator[Result, None, Outcome]:
        best.learn(model, outcome := (yield from best.follow(model.improvements(seconds))))
        if outcome.found and instance.plant.time_costs_money:  # The model only estimates those costs.
            polish(instance, cast(SchedulingSolution, model.solution()), best, budget)
        yield best.result(f"the best schedule found with up to {points} event points", points=points)
        return outcome

    try:
        grid = DiscreteModel(instance, budget.backend)
    except UnsupportedError:
        yield from more_and_more_points(instance, partial(EventModel, instance, budget.backend), at_points, budget)
    else:
        best.learn(grid, (yield from best.follow(grid.improvements(budget.remaining))))
        yield best.result()
