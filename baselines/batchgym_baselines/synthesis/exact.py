"""`exact`: the best solution and the best proof that the instance allows.

The workload bound holds for any number of batches, and often meets the search's solution. If not, it still decides
most purchases, and an exact model looks for anything cheaper: discrete time where the durations fit a grid, and
otherwise event points for solutions and time buckets for the proof.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import batchgym
from batchgym import Budget, Result, Status, UnsupportedError
from batchgym.milp import optimize, tune
from batchgym.plant.features import BASIC
from batchgym.plant.pairs import pairs_of
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym.problems.synthesis.models.base import DesignModel
from batchgym.problems.synthesis.models.rough_design import RoughDesign
from batchgym.problems.synthesis.solution import SynthesisSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.searching import improve
from batchgym_baselines.synthesis import greedy, search
from batchgym_baselines.synthesis.solving import cutoff, event_models, solve_model

FIRST_RUNS = 6
PATIENCE = 4
SMALL_PAIRS = 16
"""With more pairs than this, the models seldom beat the search, which then gets most of the time."""
STARTS_PER_SECOND = {"discrete-tight": 1000, "discrete": 1000, "buckets": 50}
"""A model is tried only with a second left for this many possible starts, since building it cannot be interrupted."""


@batchgym.deterministic
@batchgym.warmed_by(search.warm_up)
@plant_baseline(BASIC)
def solve(instance: SynthesisInstance, budget: Budget) -> Iterator[Result]:
    best, budget = Incumbent(instance), replace(budget, seed=0)
    if best.offer(greedy.plan(instance, budget)):
        yield best.result()
    workload = _workload_bound(instance, best, budget.share(0.1))
    if best.is_settled and best.solution is None:
        yield best.result("no design has the hours and the room that the demands need")
        return
    is_small = len(workload.pairs) <= SMALL_PAIRS
    runs, share = (FIRST_RUNS, 0.4) if is_small else (math.inf, 0.7)
    yield from improve(best, search.searcher, budget.share(share), search.stop_rule(runs))
    decided = _decided_purchases(workload, best, budget.share(0.1))

    if (grid := _exact_model(instance, best, budget, "discrete-tight", "discrete")) is not None:
        _look_below(grid, decided, best, budget)
    else:
        yield from _by_events(instance, decided, best, budget.share(0.7))
        if (buckets := _exact_model(instance, best, budget, "buckets")) is not None:
            _look_below(buckets, decided, best, budget)
    yield from improve(best, search.searcher, replace(budget.share(1), seed=1), search.stop_rule())
    yield best.result()


def _workload_bound(instance: SynthesisInstance, best: Incumbent, budget: Budget) -> RoughDesign:
    workload = RoughDesign(instance, budget.backend)
    best.learn_bound(optimize(workload.mip, max(budget.remaining, 0.5), relax=True))
    while True:
        best.learn_bound(outcome := optimize(workload.mip, budget.remaining))
        if outcome.status != Status.OPTIMAL or not workload.curves.refine():
            return workload


def _decided_purchases(workload: RoughDesign, best: Incumbent, budget: Budget) -> dict[str, bool]:
    """The offers on which every cheaper solution must decide as the best one does."""
    decided: dict[str, bool] = {}
    if best.is_settled or not isinstance(best.solution, SynthesisSolution):
        return decided
    workload.mip += workload.cost <= cutoff(best)
    for name, bought in workload.purchases.bought.items():
        choice = name in best.solution.design
        bought.lb = bought.ub = float(not choice)
        if optimize(workload.mip, budget.remaining / 2, gap=1, nodes=200).status == Status.INFEASIBLE:
            decided[name] = choice
        bought.lb, bought.ub = (float(choice), float(choice)) if name in decided else (0.0, 1.0)
    return decided


def _exact_model(instance: SynthesisInstance, best: Incumbent, budget: Budget, *names: str) -> DesignModel | None:
    """The first model that can express the instance, and be built well within the time that remains."""
    pairs = pairs_of(instance.superstructure)
    starts = len(pairs) * instance.horizon / min(pair.shortest for pair in pairs)
    for name in (name for name in names if starts < STARTS_PER_SECOND[name] * budget.remaining and not best.is_settled):
        with suppress(UnsupportedError):
            return batchgym.model(instance, name, budget.backend)
    return None


def _by_events(
    instance: SynthesisInstance, decided: dict[str, bool], best: Incumbent, budget: Budget
) -> Iterator[Result]:
    """More events until a model cannot be finished, or `PATIENCE` of them in a row bring no gain."""
    stalled = 0
    for model in event_models(instance, budget.backend) if budget.remaining and not best.is_settled else ():
        before = best.objective
        _look_below(model, decided, best, budget)
        stalled = stalled + 1 if best.objective == before else 0
        yield best.result()
        if best.is_settled or not budget.remaining or stalled >= PATIENCE:
            return


def _look_below(model: DesignModel, decided: dict[str, bool], best: Incumbent, budget: Budget) -> None:
    for name in decided.keys() & model.purchases.bought.keys():
        model.purchases.bought[name].lb = model.purchases.bought[name].ub = float(decided[name])
    model.purchases.cover_required_tasks()
    tune(model.mip, mip_allow_cut_separation_at_nodes=False, mip_pscost_minreliable=2)
    solve_model(model, best, budget, cutoff(best))
