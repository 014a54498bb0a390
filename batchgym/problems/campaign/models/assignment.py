"""The assignment of tasks to types in campaigns, which Rhee and Cho's model and their master problem share."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from mip import Var, xsum

from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.models.base import DesignModel


class Place(NamedTuple):
    product: int
    task: int
    kind: int
    campaign: int


class AssignmentModel(DesignModel):
    def __init__(self, instance: CampaignInstance, backend: str | None) -> None:
        super().__init__(instance, backend)
        self.assigned: dict[Place, Var] = {}

    @property
    def places(self) -> int:
        """How many binaries `assigned` takes."""
        return int(np.count_nonzero(self.numbered.time)) * len(self.campaigns)

    def options(self, product: int, task: int, campaign: int) -> list[Place]:
        return [Place(product, task, int(kind), campaign) for kind in np.flatnonzero(self.numbered.time[product, task])]

    def runs(self, product: int, campaign: int, task: int = 0) -> Any:
        """1 if a product has a line in a campaign."""
        return xsum(self.assigned[place] for place in self.options(product, task, campaign))

    def _whole_lines(self) -> None:
        """A line gives every task one type, and every product has a line."""
        for product in self.products:
            for campaign in self.campaigns:
                for task in range(self.numbered.tasks[product]):
                    for place in self.options(product, task, campaign):
                        self.assigned[place] = self._binary("assigned", *place)
                    if task:
                        self.mip += self.runs(product, campaign, task) == self.runs(product, campaign)
                self.mip += self.runs(product, campaign) <= 1
            self.mip += xsum(self.runs(product, campaign) for campaign in self.campaigns) >= 1

    def _no_return(self) -> None:
        """A line never comes back to a type that it has left."""
        for back, returns in self.assigned.items():
            for earlier in range(back.task - 1):
                if (first := back._replace(task=earlier)) in self.assigned:
                    for away in self.options(back.product, back.task - 1, back.campaign):
                        if away.kind != back.kind:
                            self.mip += self.assigned[first] + self.assigned[away] + returns <= 2

    def _fullest_campaigns_first(self) -> None:
        counts = [xsum(self.runs(product, campaign) for product in self.products) for campaign in self.campaigns]
        for earlier, later in pairwise(counts):
            self.mip += earlier >= later
