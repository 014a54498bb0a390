"""`exact`: the global optimum of the exact form, with the service level free, by spatial branch and bound."""

import math
from collections.abc import Iterator

import numpy as np

import batchgym
from batchgym import Budget, Result, Status
from batchgym.core.magnitudes import WIDEST_RANGE
from batchgym.problems.sizing.diagnose import causes
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.narrowing import narrowed
from batchgym.problems.sizing.plant import UNSOLVABLE, Plant
from batchgym.problems.sizing.solution import SizingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.searching import StopRule, improve
from batchgym_baselines.sizing import greedy, search
from batchgym_baselines.sizing.demands import NormalDemands
from batchgym_baselines.sizing.polish import polished
from batchgym_baselines.sizing.recourse import RecourseTree
from batchgym_baselines.sizing.tree import DesignTree

WARM_ROUNDS = 2


@batchgym.deterministic
@batchgym.warmed_by(search.warm_up)
def solve(instance: SizingInstance, budget: Budget) -> Iterator[Result]:
    """The option `iterations` sets the rounds of `search` that come first."""
    if reasons := causes(instance):
        yield Result(Status.INFEASIBLE, message=" ".join(reasons))
        return
    plant, best = Plant(narrowed(instance)), Incumbent(instance)
    if best.offer(greedy.design(instance, budget.share(search.GREEDY_SHARE))):
        yield best.result()
    # No plant earns more than every margin, or costs less than the smallest. That needs no solver.
    best.limit(instance.sign * (plant.full_revenue - float(plant.cost(np.ones(plant.stages), plant.smallest))))
    reason = plant.too_wide(UNSOLVABLE)
    rounds, share = (math.inf, 1.0) if reason else (budget.option("iterations", int, WARM_ROUNDS), 0.3)
    yield from improve(best, search.searcher, Budget(share * budget.remaining), StopRule(rounds, search.PATIENCE))
    if reason or best.is_settled:
        best.withhold_proof(None if best.is_settled else reason)
        yield best.result()
        return

    if plant.full_revenue:
        tree: DesignTree = RecourseTree(plant, NormalDemands(plant), budget.backend)
    else:
        tree = DesignTree(plant, plant.safety if plant.is_constrained else None, budget.backend)
    if isinstance(best.solution, SizingSolution):
        tree.offer(*plant.design(best.solution))
    held = tree.design
    for _ in tree.search(budget.share(0.97)):
        if tree.design is not None and tree.design is not held:
            units, sizes = tree.design
            tree.offer(units, polished(plant, units, sizes, budget))
            held = tree.design
            if best.offer(tree.solution()):
                yield best.result()
    best.limit(tree.objective(tree.limit - tree.doubt) if math.isfinite(tree.limit) else -instance.sign * math.inf)
    hindrance = None if best.is_settled else plant.too_wide(WIDEST_RANGE)
    yield best.result(hindrance or "", nodes=tree.nodes, programs=tree.program.solves)
