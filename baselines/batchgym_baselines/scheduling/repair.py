"""Getting the most out of a schedule's order of batches."""

from collections.abc import Sequence

from batchgym import Budget
from batchgym.plant.batches import Batch
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.retiming import Retiming
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent


def polish(
    instance: SchedulingInstance, schedule: SchedulingSolution, best: Incumbent, budget: Budget, repair: bool = False
) -> None:
    """Offer a schedule, and then the best sizes and times for its order of batches."""
    best.offer(schedule)
    model = Retiming(instance, schedule.batches, budget.backend, repair)
    best.learn(model, model.optimize(budget.remaining / 2, nodes=500))


def retime(instance: SchedulingInstance, batches: Sequence[Batch], best: Incumbent, budget: Budget) -> None:
    """Offer the true times and best sizes for batches that were planned on a rounded grid."""
    model = Retiming(instance, batches, budget.backend)
    if not (outcome := model.optimize(budget.remaining / 2, nodes=100)).found:
        model = Retiming(instance, batches, budget.backend, repair=True)
        outcome = model.optimize(budget.remaining / 8, nodes=50)
    best.learn(model, outcome)
