"""Planning with fewer campaigns than products, where the shortest plan is no longer an LP."""

import math
import random
from collections.abc import Sequence

import numpy as np

from batchgym import Budget
from batchgym.problems.campaign.numbered import FULL, NumberedInstance
from batchgym.problems.campaign.planning.lengths import Simplex, minimise, restart
from batchgym.problems.campaign.planning.planner import EFFORT, Planner
from batchgym_baselines.campaign.packing import Choice, Packing

MOVES = 150
"""For each product and campaign."""
TEMPERATURE = 0.04
LEFT_OUT = 0.5
"""A product may be made apart from the campaigns, at this rate: too slow for any plan that fits."""


class FewCampaignsPlanner(Planner):
    """Keeps to `max_campaigns` by annealing the campaigns' lines. Its "no" is no proof."""

    def __init__(self, numbered: NumberedInstance, budget: Budget) -> None:
        super().__init__(numbered)
        self._budget, self._random = budget, random.Random(budget.seed)
        self._products, self._campaigns = len(numbered.products), numbered.instance.max_campaigns
        self._short = Simplex.empty(self._products, self._campaigns)
        np.fill_diagonal(self._short.rates, LEFT_OUT)
        self._found: list[list[int]] = []

    def fits(self, levels: Sequence[int], effort: int = EFFORT) -> bool | None:
        if not (verdict := super().fits(levels, effort)):
            return verdict
        self._found = super().plan()
        return len(self._found) <= self._campaigns or self._anneal(Packing(self))

    def plan(self) -> list[list[int]]:
        return self._found

    def _anneal(self, packing: Packing) -> bool:
        choices = {choice.line: choice for own in packing.fastest for choice in own}
        start = self._random.sample(self._found, self._campaigns)
        plan = [{product: choices[line] for product, line in enumerate(own) if line >= 0} for own in start]
        for index, campaign in enumerate(plan):
            self._write(index, campaign)
        length = self._length()
        for _ in range(MOVES * self._products * self._campaigns):
            index = self._random.randrange(self._campaigns)
            self._write(index, trial := self._changed(packing, plan[index]))
            needed = self._length()
            if math.log(needed / length) <= TEMPERATURE * self._random.expovariate(1):
                plan[index], length = trial, needed
            else:
                self._write(index, plan[index])
            if length <= FULL and self._needs_no_help():
                self._found = packing.lines_of(plan)
                return True
            if not self._budget.remaining:
                break
        return False

    def _changed(self, packing: Packing, campaign: dict[int, Choice]) -> dict[int, Choice]:
        """Put in a random line, keep the old ones that still fit, and use up what is free."""
        first, *others = self._random.sample(range(self._products), self._products)
        changed = {first: self._random.choice(packing.fastest[first])}
        free = packing.plant - changed[first].units
        for product in sorted(others, key=lambda product: product not in campaign):
            kept = [campaign[product]] if product in campaign else []
            if choice := packing.first_fit(kept + packing.fastest[product], free):
                changed[product], free = choice, free - choice.units
        packing.speed_up(changed, free)
        return changed

    def _write(self, index: int, campaign: dict[int, Choice]) -> None:
        rates = [campaign[product].rate if product in campaign else 0.0 for product in range(self._products)]
        self._short.rates[self._products + index] = rates

    def _length(self) -> float:
        restart(self._short, self._products)
        return minimise(self._short, self._products, self._products + self._campaigns)

    def _needs_no_help(self) -> bool:
        lp = self._short
        return not lp.lengths[(lp.basis >= 0) & (lp.basis < self._products)].any()
