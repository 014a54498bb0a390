"""`ssn`: the method of Majozi and Zhu (2001), held to what the checker accepts."""

from collections.abc import Generator, Iterator
from functools import partial

import batchgym
from batchgym import Budget, Result
from batchgym.milp import Outcome, is_on
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.ssn import SequenceModel
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling.points import more_and_more_points
from batchgym_baselines.scheduling.repair import polish

MOST_CUTS = 8


@batchgym.deterministic
@plant_baseline(SequenceModel.supports)
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    return run(SequenceModel, instance, budget)


def run(kind: type[SequenceModel], instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    """A schedule that overflows a tank is re-timed. If that loses value, its choice of batches is cut off."""
    best = Incumbent(instance)

    def at_points(points: int, model: SequenceModel, seconds: float) -> Generator[Result, None, Outcome]:
        first = outcome = model.optimize(seconds)
        for _ in range(MOST_CUTS):
            if outcome.objective is None or _matches(best, outcome.objective):
                break
            schedule = model.solution()
            assert isinstance(schedule, SchedulingSolution)
            if best.offer(schedule):
                break
            polish(instance, schedule, best, budget, repair=True)
            if _matches(best, outcome.objective):
                break
            model.cut_off({slot for slot in model.slots if is_on(slot.runs)})
            outcome = model.optimize(budget.remaining / 4)
        yield best.result(f"the best checked schedule found with up to {points} time points", points=points)
        return first

    return more_and_more_points(instance, partial(kind, instance, budget.backend), at_points, budget)


def _matches(best: Incumbent, objective: float) -> bool:
    return best.objective is not None and best.objective >= objective - 1e-6 * abs(objective)
