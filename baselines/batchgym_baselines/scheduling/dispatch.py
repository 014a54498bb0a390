"""The plan of `greedy`, by the dispatching rule that suits the plant."""

from batchgym import Budget, check
from batchgym.plant import features
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.lots import find_shop
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.scheduling.pulling import Puller
from batchgym_baselines.scheduling.pushing import MOST_BOOKINGS, Dispatcher
from batchgym_baselines.scheduling.sequencing.dispatch import dispatch

__all__ = ["MOST_BOOKINGS", "Dispatcher", "Puller", "dispatched", "is_basic"]


def is_basic(plant: Plant) -> bool:
    """Whether it has none of the features of day-to-day operation."""
    return not any(features.undeclared(plant, features.BASIC))


def dispatched(instance: SchedulingInstance, budget: Budget) -> SchedulingSolution:
    """The plan of `greedy`, which may be infeasible."""
    if is_basic(instance.plant):
        return Dispatcher(instance, budget.remaining / 4).schedule(budget)
    if shop := find_shop(instance.plant):
        return SchedulingSolution(instance=instance.name, batches=shop.batches(*dispatch(shop)))
    schedule = Puller(instance, budget.remaining / 8).schedule(budget)
    if check(instance, schedule).feasible or budget.remaining < budget.elapsed:
        return schedule
    return Puller(instance, budget.remaining / 8, hurries=True).schedule(budget)
