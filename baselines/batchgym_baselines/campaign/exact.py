"""`exact`: the decomposition, and the compact model where there are fewer campaigns than products."""

from collections.abc import Iterator
from dataclasses import replace

import batchgym
from batchgym import Budget, Result
from batchgym.core.errors import TooLargeError
from batchgym.milp import OutOfTimeError, building_within
from batchgym.problems.campaign.diagnose import bottleneck
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.solution import CampaignSolution
from batchgym_baselines.campaign import benders, greedy, milp, search
from batchgym_baselines.campaign.designs import warm_up
from batchgym_baselines.incumbent import PROOF_GAP, Incumbent


@batchgym.deterministic
@batchgym.warmed_by(warm_up)
def solve(instance: CampaignInstance, budget: Budget) -> Iterator[Result]:
    best = Incumbent(instance)
    try:
        first = greedy.solve(instance, search.greedy_budget(instance, budget))
        if isinstance(first, CampaignSolution) and best.offer(first):
            yield best.result()
        if instance.limits_campaigns:
            yield from _with_few_campaigns(best, instance, budget)
        else:
            yield from benders.Decomposition(instance, budget.share(benders.WORKING_SHARE), best).run()
    except TooLargeError:  # The linearised model lists neither routes nor lines.
        yield milp.solve(instance, budget)


def _with_few_campaigns(best: Incumbent, instance: CampaignInstance, budget: Budget) -> Iterator[Result]:
    """A bound from any number of campaigns, a plant from `search`, and then the model for what lies between."""
    yield from benders.Decomposition(instance, budget.share(0.2), best).run()
    if best.is_settled:
        return
    for found in search.solve(instance, replace(budget.share(0.4), seed=0, options={"iterations": 2})):
        if best.offer(found.solution):
            yield best.result()
    if not best.is_settled:
        try:
            _close_gap(best, budget.share(benders.WORKING_SHARE))
        except (TooLargeError, OutOfTimeError) as error:
            yield best.result(str(error))
            return
    yield best.result(bottleneck(instance) if best.is_settled and best.solution is None else "")


def _close_gap(best: Incumbent, budget: Budget) -> None:
    """Ask the compact model for a cheaper plant. If it has none, the best one is optimal."""
    with building_within(budget):
        model = batchgym.model(best.instance, "compact", budget.backend)
    if best.objective is None:
        best.learn(model, model.optimize(budget.remaining))
        return
    cutoff = best.objective * (1 - PROOF_GAP / 2)
    model.require_cost_below(cutoff)
    outcome = model.optimize(budget.remaining)
    if outcome.found:
        best.offer(model.solution())
    if outcome.status == batchgym.Status.INFEASIBLE:
        best.limit(cutoff)
    elif outcome.bound is not None:
        best.limit(min(outcome.bound, cutoff))
