"""`exact`: the best proof for the instance at hand.

Durations that fit a coarse grid go to the tightened discrete-time model, and all others to time buckets.
If neither fits in memory, the search gives a schedule and the rough-cut plan a bound.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import batchgym
from batchgym import Budget, Result, Status
from batchgym.core.errors import TooLargeError
from batchgym.milp import Outcome, optimize, tune
from batchgym.plant.features import BASIC
from batchgym.plant.pairs import timed_materials
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.base import ScheduleModel
from batchgym.problems.scheduling.models.buckets import BucketModel
from batchgym.problems.scheduling.models.tight import TightDiscreteModel
from batchgym.problems.scheduling.models.workload import Workload
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling import search
from batchgym_baselines.scheduling.dispatch import dispatched
from batchgym_baselines.scheduling.repair import polish
from batchgym_baselines.scheduling.routes import grid_model
from batchgym_baselines.searching import StopRule, improve

SMALL = 300
"""Up to this many slots, the solver finds good schedules sooner than the search would."""
SEARCH_ROUNDS = 24


@batchgym.deterministic
@batchgym.warmed_by(search.warm_up)
@plant_baseline(BASIC)
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    best, budget = Incumbent(instance), replace(budget, seed=0)
    if best.offer(dispatched(instance, budget)):
        yield best.result()
    best.learn_bound(optimize(Workload(instance.plant, budget.backend).mip, budget.remaining / 10, nodes=200))
    if best.is_settled and best.solution is None:
        yield best.result("no amounts and batch counts meet the demands within the horizon")
        return
    model = grid_model(instance, budget.backend)
    if model is None or len(model.slots) > SMALL:
        yield from improve(best, search.searcher, budget.share(0.4), StopRule(SEARCH_ROUNDS))
    yield best.result()
    try:
        if model is not None:
            _on_grid(model, best, budget)
        else:
            yield from _in_buckets(instance, best, budget)
    except TooLargeError as error:
        yield from _search_on(best, budget)
        yield best.result(f"no proof was tried: {error}")
    else:
        yield best.result()


def _search_on(best: Incumbent, budget: Budget) -> Iterator[Result]:
    return improve(best, search.searcher, replace(budget, seed=1), StopRule(patience=search.PATIENCE))


def _on_grid(model: TightDiscreteModel, best: Incumbent, budget: Budget) -> None:
    if best.is_settled:
        return
    if len(model.slots) <= SMALL:
        tune(model.mip, presolve="off")  # It would substitute the batch counts away.
    best.learn(model, _prove(model, best, budget))


def _in_buckets(instance: SchedulingInstance, best: Incumbent, budget: Budget) -> Iterator[Result]:
    """Unlimited tanks make a far smaller model, whose bound is often met. The true tanks come in if it is not."""
    timed = timed_materials(instance.plant)
    roomy = instance.replace(
        materials={name: m.replace(capacity=math.inf) if name in timed else m for name, m in instance.materials.items()}
    )
    if roomy != instance and not best.is_settled and budget.remaining:
        relaxed = BucketModel(roomy, budget.backend)
        outcome = _prove(relaxed, best, budget.share(0.85))
        best.learn_bound(outcome)
        if outcome.found and isinstance(schedule := relaxed.solution(), SchedulingSolution):
            polish(instance, schedule, best, budget, repair=True)
        yield best.result()
        if outcome.status != Status.OPTIMAL:  # The larger model would get nowhere.
            yield from _search_on(best, budget)
            return
    if not best.is_settled and budget.remaining:
        model = BucketModel(instance, budget.backend)
        best.learn(model, _prove(model, best, budget))


def _prove(model: ScheduleModel, best: Incumbent, budget: Budget) -> Outcome:
    known = best.solution
    start = model.start_from(known, budget.remaining / 4) if isinstance(known, SchedulingSolution) else None
    tune(model.mip, mip_allow_cut_separation_at_nodes=False, mip_pscost_minreliable=2)
    return model.optimize(budget.remaining, start=start)
