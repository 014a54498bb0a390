"""`exact`: the best proof for the instance at hand.

The search gives a schedule to start from. Durations that fit a coarse grid then go to the tightened discrete-time
model, and all others to time buckets. If the model is too large, the rough-cut plan gives the only bound.
The makespan has a route of its own.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import batchgym
from batchgym import Budget, Result, Status
from batchgym.core.errors import TooLargeError
from batchgym.milp import OutOfTimeError, building_within, optimize, tune
from batchgym.plant.features import BASIC, OPERATIONS
from batchgym.plant.pairs import timed_materials
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.buckets import BucketModel
from batchgym.problems.scheduling.models.tight import TightDiscreteModel
from batchgym.problems.scheduling.models.workload import Workload
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling import search
from batchgym_baselines.scheduling.dispatch import dispatched
from batchgym_baselines.scheduling.least_makespan import least_makespan
from batchgym_baselines.scheduling.neighbourhoods import NO_HEURISTICS
from batchgym_baselines.scheduling.proving import BUILDING, PATIENCE, SEARCHING, prove, search_on
from batchgym_baselines.scheduling.repair import polish
from batchgym_baselines.scheduling.routes import FINEST_GRID, coarse_exact_step
from batchgym_baselines.searching import StopRule, improve

TINY, SMALL = 300, 600
"""Numbers of slots. In a tiny model presolve costs more than it saves, and in a small one so do many cuts."""
SLOTS_PER_ROUND = 20
"""Before the proof on a grid that is not small, the search may stall for one round for so many slots."""
FINEST_WITH_COSTS = 200
"""Where time costs money, buckets give only a bound, so a grid serves up to this many steps in a duration."""


@batchgym.deterministic
@batchgym.warmed_by(search.warm_up)
@plant_baseline((*BASIC, *OPERATIONS))
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    best, budget = Incumbent(instance), replace(budget, seed=0)
    if instance.objective == "makespan":
        best.offer(SchedulingSolution(instance=instance.name, batches=()))
    if best.offer(dispatched(instance, budget)):
        yield best.result()
    best.learn_bound(optimize(Workload(instance.plant, budget.backend).mip, budget.remaining / 10, nodes=200))
    if best.is_settled:
        yield best.result(
            "" if best.solution else "no amounts and batch counts meet the demands and orders within the horizon"
        )
        return
    yield best.result()
    try:
        yield from _route(instance.plant)(instance, best, budget)
    except (TooLargeError, OutOfTimeError) as error:
        yield best.result(f"no proof was tried: {error}")
        for result in search_on(best, budget):
            yield replace(result, message=f"no proof was tried: {error}")
    else:
        yield best.result()


def _route(plant: Plant) -> Callable[[SchedulingInstance, Incumbent, Budget], Iterator[Result]]:
    if plant.minimises_makespan:
        return least_makespan
    finest = FINEST_WITH_COSTS if plant.time_costs_money else FINEST_GRID
    return _on_grid if coarse_exact_step(plant, finest) else _in_buckets


def _on_grid(instance: SchedulingInstance, best: Incumbent, budget: Budget) -> Iterator[Result]:
    with building_within(budget.share(BUILDING)):
        model = TightDiscreteModel(instance, budget.backend)
    slots = len(model.slots)
    stop = StopRule(1) if slots <= SMALL else StopRule(patience=slots / SLOTS_PER_ROUND)
    yield from improve(best, search.Search, budget.share(SEARCHING), stop)
    if best.solution is not None:
        tune(model.mip, **NO_HEURISTICS)
    if slots <= SMALL:
        tune(model.mip, mip_pool_soft_limit=50, mip_lp_age_limit=2)
    if slots <= TINY:
        tune(model.mip, presolve="off")  # It would substitute the batch counts away.
    best.learn(model, (yield from prove(model, best, budget)))


def _in_buckets(instance: SchedulingInstance, best: Incumbent, budget: Budget) -> Iterator[Result]:
    """Unlimited tanks make a far smaller model, whose bound is often met. The true tanks come in if it is not."""
    yield from improve(best, search.Search, budget.share(SEARCHING), StopRule(patience=PATIENCE))
    timed = timed_materials(instance.plant)
    unlimited = instance.replace(
        materials={name: m.replace(capacity=math.inf) if name in timed else m for name, m in instance.materials.items()}
    )
    if unlimited != instance and not best.is_settled and not instance.plant.time_costs_money:
        with building_within(budget.share(BUILDING)):
            relaxed = BucketModel(unlimited, budget.backend)
        outcome = yield from prove(relaxed, best, budget.share(0.85))
        if relaxed.proves(outcome):
            best.learn_bound(outcome)
        if outcome.found and isinstance(schedule := relaxed.solution(), SchedulingSolution):
            polish(instance, schedule, best, budget, repair=True)
        yield best.result()
        if outcome.status != Status.OPTIMAL:  # The larger model would get nowhere.
            yield from search_on(best, budget)
            return
    if not best.is_settled:
        with building_within(budget.share(BUILDING)):
            model = BucketModel(instance, budget.backend)
        is_tight = not instance.plant.time_costs_money
        best.learn(model, outcome := (yield from prove(model, best, budget if is_tight else budget.share(0.6))))
        if not is_tight and not best.is_settled:
            if outcome.found and isinstance(schedule := model.solution(), SchedulingSolution):
                polish(instance, schedule, best, budget)
            yield best.result()
            yield from search_on(best, budget)
