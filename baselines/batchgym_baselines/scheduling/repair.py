"""Getting the most out of a schedule's order of batches."""

from collections.abc import Sequence
from typing import cast

from batchgym import Budget
from batchgym.plant.batches import Batch
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.retiming import Retiming
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent

ALTERNATIONS = 3
"""Where time costs money, sizes and times are improved in turn, up to this many times."""


def polish(
    instance: SchedulingInstance, schedule: SchedulingSolution, best: Incumbent, budget: Budget, repair: bool = False
) -> None:
    """Offer a schedule, and then the best sizes and times for its order of batches."""
    best.offer(schedule)
    _offer_retimed(Retiming(instance, schedule.batches, budget.backend, repair), best, budget, 0.5, nodes=500)


def retime(instance: SchedulingInstance, batches: Sequence[Batch], best: Incumbent, budget: Budget) -> None:
    """Offer the true times and best sizes for batches that were planned on a rounded grid."""
    if not _offer_retimed(Retiming(instance, batches, budget.backend), best, budget, 0.5, nodes=100):
        _offer_retimed(Retiming(instance, batches, budget.backend, repair=True), best, budget, 0.125, nodes=50)


def _offer_retimed(model: Retiming, best: Incumbent, budget: Budget, share: float, nodes: int) -> bool:
    """False if the model found no schedule."""
    best.learn(model, outcome := model.optimize(share * budget.remaining, nodes=nodes))
    for turn in range(ALTERNATIONS if outcome.found and model.plant.time_costs_money else 0):
        instance = cast(SchedulingInstance, best.instance)
        batches = cast(SchedulingSolution, model.solution()).batches
        model = Retiming(instance, batches, budget.backend, keep_sizes=turn % 2 == 0)
        best.learn(model, again := model.optimize(share * budget.remaining, nodes=nodes))
        if not again.found:
            break
    return outcome.found
