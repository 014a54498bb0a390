"""`milp`, the yardstick: Rhee and Cho's linearised model, solved as it is."""

import batchgym
from batchgym import Budget, Result
from batchgym.milp import OutOfTimeError, building_within
from batchgym.problems.campaign.diagnose import bottleneck
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym_baselines.incumbent import Incumbent


@batchgym.deterministic
def solve(instance: CampaignInstance, budget: Budget) -> Result:
    return solve_model(instance, "linearised", budget)


def solve_model(instance: CampaignInstance, name: str, budget: Budget) -> Result:
    best = Incumbent(instance)
    try:
        with building_within(budget):
            model = batchgym.model(instance, name, budget.backend)
    except OutOfTimeError as error:
        return best.result(str(error))
    best.learn(model, model.optimize(budget.remaining))
    message = model.hindrance if not best.is_settled else bottleneck(instance) if best.solution is None else ""
    return best.result(message or "", binaries=model.mip.num_int)
