"""`search`: rounds of simulated annealing over designs, each polished by large-neighbourhood search."""

from collections.abc import Iterator
from itertools import count

import batchgym
from batchgym import Budget, Result, Status
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.planning.planner import Planner
from batchgym.problems.campaign.solution import CampaignSolution
from batchgym.problems.campaign.tables import Tables
from batchgym_baselines.campaign import greedy
from batchgym_baselines.campaign.annealing import Annealing
from batchgym_baselines.campaign.designs import Designs, warm_up
from batchgym_baselines.campaign.few_campaigns import FewCampaignsPlanner
from batchgym_baselines.campaign.neighbourhoods import Neighbourhoods, descend

MOVES = 50
"""In a round of annealing, for each pair of types."""
PATIENCE = 5
"""Rounds without a gain after which the search gives up."""
GREEDY_SHARE = 0.25
"""The most of its time that a solver spends on `greedy`'s plan."""


class Search:
    """Improves on the best of some designs, one round at a time."""

    def __init__(self, designs: Designs, seed: int) -> None:
        self.designs = designs
        self.stalled = 0
        self._annealing, self._neighbourhoods = Annealing(designs, seed), Neighbourhoods(designs, seed)

    def round(self) -> Iterator[None]:
        """Yields whenever the best design improves."""
        designs, before = self.designs, self.designs.best_cost
        # Annealing steers by the shortest plan with any number of campaigns.
        if not isinstance(designs.planner, FewCampaignsPlanner):
            yield from self._annealing.run(MOVES * designs.types**2)
        for _ in range(designs.types):
            if self._neighbourhoods.improve():
                yield
        self.stalled = 0 if designs.best_cost < before else self.stalled + 1


@batchgym.warmed_by(warm_up)
def solve(instance: CampaignInstance, budget: Budget) -> Iterator[CampaignSolution | Result | None]:
    """The option `iterations` limits the rounds."""
    tables, rounds = Tables(instance), budget.option("iterations", int, None)
    planner = FewCampaignsPlanner(tables, budget) if instance.limits_campaigns else Planner(tables)
    designs = Designs(planner, budget)
    if (plan := greedy.shrink(planner, budget.share(GREEDY_SHARE))) is not None:
        designs.keep(planner.levels.tolist(), plan)
    elif not designs.decide(designs.largest):
        yield Result(Status.UNKNOWN, message="no plan was found even for the largest plant")
        return
    yield designs.solution()
    descend(designs, designs.largest)
    descend(designs, designs.best or designs.largest)
    yield designs.solution()
    search = Search(designs, budget.seed)
    for _ in count() if rounds is None else range(rounds):
        if search.stalled == PATIENCE or not budget.remaining:
            return
        for _ in search.round():
            yield designs.solution()
