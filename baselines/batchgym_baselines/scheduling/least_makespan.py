"""The route of `exact` for the makespan: find a schedule, and then model only the time before its end."""

import math
from collections.abc import Generator, Iterator

from batchgym import Budget, Result, Status
from batchgym.milp import Outcome, building_within
from batchgym.plant.shortening import shortened
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.lots import find_shop
from batchgym.problems.scheduling.models.buckets import BucketModel
from batchgym.problems.scheduling.models.shop import ShopModel
from batchgym.problems.scheduling.models.tight import TightDiscreteModel
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scheduling import search
from batchgym_baselines.scheduling.proving import BUILDING, PATIENCE, prove
from batchgym_baselines.scheduling.routes import coarse_exact_step, rounded_up, step_of_optimum
from batchgym_baselines.searching import StopRule, improve

SEARCHING = 0.3
SHOP_PATIENCE = 100
"""A round of the search on a shop is short, and the MILP seldom improves on what it finds."""


def least_makespan(instance: SchedulingInstance, best: Incumbent, budget: Budget) -> Iterator[Result]:
    """Where some optimum lies on a grid, the model must beat the best schedule by a step, or prove that it cannot."""
    step = step_of_optimum(instance.plant)
    best.limit(rounded_up(best.bound, step))
    if not best.is_settled:
        patience = SHOP_PATIENCE if find_shop(instance.plant) else PATIENCE
        yield from improve(best, search.Search, budget.share(SEARCHING), StopRule(patience=patience))
        best.limit(rounded_up(best.bound, step))
    if best.is_settled:
        return
    known, horizon = math.inf, instance.horizon
    if best.objective is not None:
        known = rounded_up(best.objective, step) or 0.0
        horizon = max(known - step, step / 2) if step else known
    outcome = yield from _within(instance, horizon, best, budget)
    if outcome.status == Status.INFEASIBLE:
        best.limit(known)
    elif outcome.bound is not None:
        best.limit(min(known, rounded_up(outcome.bound, step) or 0.0))


def _within(
    instance: SchedulingInstance, horizon: float, best: Incumbent, budget: Budget
) -> Generator[Result, None, Outcome]:
    """The outcome holds for the schedules that end by `horizon`."""
    if shop := find_shop(instance.plant):
        with building_within(budget.share(BUILDING)):
            ordered = ShopModel(shop, instance.name, horizon, budget.backend)
        return (yield from best.follow(ordered.improvements(budget.remaining)))
    short = shortened(instance, horizon)
    is_on_grid = bool(coarse_exact_step(short.plant))
    with building_within(budget.share(BUILDING)):
        model = (TightDiscreteModel if is_on_grid else BucketModel)(short, budget.backend)
    outcome = yield from prove(model, best, budget, from_best=not is_on_grid)
    best.learn_solution(model, outcome)
    return outcome if model.proves(outcome) else Outcome(Status.UNKNOWN)
