"""`milp`, the yardstick: the time-indexed model, solved as it is."""

from contextlib import suppress

import batchgym
from batchgym import Budget, Result
from batchgym.milp import OutOfTimeError, building_within
from batchgym.problems.periodic.diagnose import in_general
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.models.time_indexed import TimeIndexedModel
from batchgym.problems.periodic.trimming import attempts, doubt
from batchgym_baselines.incumbent import Incumbent


@batchgym.deterministic
def solve(instance: PeriodicInstance, budget: Budget) -> Result:
    best = Incumbent(instance)
    with suppress(OutOfTimeError), building_within(budget):
        for network in attempts(instance):
            best.withhold_proof(doubt(network))
            model = TimeIndexedModel(network, budget.backend)
            outcome = model.optimize(budget.remaining)
            best.learn(model, outcome)
            if outcome.bound is not None:
                best.limit(max(outcome.bound, network.bound_of_the_rest))
            if best.score >= network.bound_of_the_rest:
                break
    return best.result(in_general(instance) if best.solution is None and best.is_settled else "")
