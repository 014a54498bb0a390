"""`exact`: the global optimum of the exact form, with the service level free, by spatial branch and bound."""

import math
from collections.abc import Iterator

import batchgym
from batchgym import Budget, Result, Status
from batchgym.problems.sizing.diagnose import causes
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.plant import Plant
from batchgym_baselines.incumbent import Incumbent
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
    plant, best = Plant(instance), Incumbent(instance)
    if best.offer(first := greedy.design(instance, budget.share(search.GREEDY_SHARE))):
        yield best.result()
    if plant.full_revenue:
        tree: DesignTree = RecourseTree(plant, NormalDemands(plant), budget.backend)
    else:
        tree = DesignTree(plant, plant.safety if plant.is_constrained else None, budget.backend)
    rounds = budget.option("iterations", int, WARM_ROUNDS)
    for solution in search.improvements(plant, first, Budget(0.3 * budget.remaining), rounds):
        tree.offer(*plant.design(solution))
        if best.offer(solution):
            yield best.result()

    held = tree.design
    for _ in tree.search(budget.share(0.97)):
        if tree.design is not None and tree.design is not held:
            units, sizes = tree.design
            tree.offer(units, polished(plant, units, sizes, budget))
            held = tree.design
            if best.offer(tree.solution()):
                yield best.result()
    best.limit(tree.objective(tree.limit - tree.doubt) if math.isfinite(tree.limit) else -instance.sign * math.inf)
    yield best.result(nodes=tree.nodes, programs=tree.program.solves)
