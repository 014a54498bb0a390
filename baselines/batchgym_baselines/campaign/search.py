"""`search`: rounds of simulated annealing over designs, each polished by large-neighbourhood search."""

from collections.abc import Iterator

import batchgym
from batchgym import Budget, Result, Status
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.numbered import NumberedInstance
from batchgym.problems.campaign.planning.planner import Planner
from batchgym.problems.campaign.solution import CampaignSolution
from batchgym_baselines.campaign import greedy
from batchgym_baselines.campaign.annealing import Annealing
from batchgym_baselines.campaign.designs import Designs, warm_up
from batchgym_baselines.campaign.few_campaigns import FewCampaignsPlanner
from batchgym_baselines.campaign.neighbourhoods import Neighbourhoods, descend
from batchgym_baselines.searching import StopRule, rounds_asked, search

MOVES = 50
"""In a round of annealing, for each pair of types."""
PATIENCE = 5
"""Rounds without a gain after which the search gives up."""
GREEDY_SHARE = 0.25
"""The most of its time that a solver spends on `greedy`'s plan, if each product may have a campaign."""


def greedy_budget(instance: CampaignInstance, budget: Budget) -> Budget:
    """With fewer campaigns nothing shrinks a plant as quickly as `greedy`, so it takes the time that it needs."""
    return budget.share(1.0 if instance.limits_campaigns else GREEDY_SHARE)


class Search:
    """Improves on the best of some designs, one round at a time."""

    def __init__(self, designs: Designs, seed: int) -> None:
        self.designs = designs
        self._annealing, self._neighbourhoods = Annealing(designs, seed), Neighbourhoods(designs, seed)

    def round(self) -> Iterator[None]:
        """Yields whenever the best design improves."""
        designs = self.designs
        # Annealing steers by the shortest plan with any number of campaigns.
        if not isinstance(designs.planner, FewCampaignsPlanner):
            yield from self._annealing.run(MOVES * designs.types**2)
        for _ in range(designs.types):
            if self._neighbourhoods.improve():
                yield

    def play(self, number: int, stalled: int) -> Iterator[CampaignSolution | None]:
        """A round for the driver. The first begins by shrinking the largest plant, and the best one so far."""
        designs = self.designs
        if not number:
            descend(designs, designs.largest)
            descend(designs, designs.best or designs.largest)
            yield designs.solution()
        yield from (designs.solution() for _ in self.round())


@batchgym.warmed_by(warm_up)
def solve(instance: CampaignInstance, budget: Budget) -> Iterator[Result]:
    numbered = NumberedInstance(instance)
    planner = FewCampaignsPlanner(numbered, budget) if instance.limits_campaigns else Planner(numbered)
    designs = Designs(planner, budget)
    if (plan := greedy.shrink(planner, greedy_budget(instance, budget))) is not None:
        designs.keep(planner.levels.tolist(), plan)
    elif not designs.decide(designs.largest):
        yield Result(Status.UNKNOWN, message="no plan was found even for the largest plant")
        return
    stop = StopRule(rounds_asked(budget), PATIENCE)
    yield from search(instance, designs.solution(), lambda *_: Search(designs, budget.seed).play, budget, stop)
