"""What is known about designs. Larger or more units never hurt, so each verdict settles a whole block of them."""

import math
from collections.abc import Iterable, Sequence
from operator import sub

import batchgym
from batchgym import Budget
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.numbered import Levels, NumberedInstance
from batchgym.problems.campaign.planning.planner import Planner
from batchgym.problems.campaign.solution import CampaignSolution

GLANCE = 20_000
"""The effort spent on a design whose verdict is welcome but not needed."""


class Blocks:
    """A set of designs, indexed to find those that are nowhere below a given one.

    For each coordinate and level, one integer has a bit for every member that reaches that level.
    """

    def __init__(self, largest: Levels) -> None:
        self.members: list[Levels] = []
        self.reaching = [[0] * (top + 1) for top in largest]

    def add(self, levels: Iterable[int]) -> None:
        bit = 1 << len(self.members)
        self.members.append(tuple(levels))
        for sets, level in zip(self.reaching, self.members[-1], strict=True):
            for reached in range(level + 1):
                sets[reached] |= bit

    def above(self, levels: Iterable[int]) -> int:
        """The members that are nowhere below `levels`, as bits."""
        found = self.reaching[0][0]
        for sets, level in zip(self.reaching, levels, strict=True):
            if level and not (found := found & sets[level]):
                break
        return found


class Designs:
    """Judges designs by a planner, and keeps the cuts and the cheapest design that fits."""

    def __init__(self, planner: Planner, budget: Budget) -> None:
        self.budget = budget
        self.planner, self.numbered = planner, planner.numbered
        self.types, self.largest = len(self.numbered.types), self.numbered.largest
        self.cuts = Blocks(self.largest)
        """Designs that the planner found too small."""
        self.best: Levels | None = None
        self.best_cost = math.inf
        self.plans_sought = 0
        self._plan: list[list[int]] = []
        self._ample = Blocks(self.largest)  # Designs that fit, counted down from the largest.

    @property
    def cutoff(self) -> float:
        """The cost from which a design is of no interest. Sums taken in another order differ by less."""
        return self.best_cost * (1 - 1e-12)

    def fits(self, levels: Sequence[int], effort: int = GLANCE) -> bool | None:
        """Whether a design can make the demands, or None if the effort did not tell."""
        if self.cuts.above(levels):
            return False
        if self._ample.above(map(sub, self.largest, levels)):
            return True
        self.plans_sought += 1
        verdict = self.planner.fits(levels, effort)
        if verdict:
            self.keep(levels, self.planner.plan())
        return verdict

    def keep(self, levels: Sequence[int], plan: list[list[int]]) -> None:
        """Record a design that fits, with the plan that shows it."""
        plain = self._unbought_at(levels, [0] * self.types)
        self._ample.add(map(sub, self.largest, plain))
        if (cost := self.numbered.cost(plain)) < self.best_cost:
            self.best, self.best_cost, self._plan = tuple(plain), cost, plan

    def decide(self, levels: Sequence[int]) -> bool | None:
        """As `fits`, with all the effort that time allows."""
        effort, before = GLANCE, self.budget.remaining
        while (verdict := self.fits(levels, effort)) is None and (left := self.budget.remaining):
            if left > 3 * (before - left):  # A try cannot be interrupted, so it grows only while there is time.
                effort = min(2 * effort, 2**62)
            before = left
        return verdict

    def cut(self, levels: Sequence[int], ceiling: Sequence[int]) -> None:
        """Record a design that is too small, after enlarging it towards `ceiling` for as long as it stays so."""
        grown = self._unbought_at(levels, self.largest)
        growing = list(range(len(grown)))
        while growing and self.budget.remaining:
            for coordinate in growing.copy():
                grown[coordinate] += 1
                if grown[coordinate] > ceiling[coordinate] or self.fits(grown) is not False:
                    grown[coordinate] -= 1
                    growing.remove(coordinate)
        self.cuts.add(grown)

    def solution(self) -> CampaignSolution | None:
        """The cheapest design so far, with the plan that showed it to fit."""
        if self.best is None:
            return None
        self.planner.load(self.best)
        return self.planner.solution(self._plan)

    def _unbought_at(self, levels: Sequence[int], sizes: Sequence[int]) -> list[int]:
        """The same design, with other sizes for the types of which it has no units."""
        units = levels[self.types :]
        return [*(levels[kind] if units[kind] else sizes[kind] for kind in range(self.types)), *units]


def warm_up() -> None:
    designs = Designs(
        Planner(NumberedInstance(CampaignInstance.from_dict(batchgym.load("rhee-cho-1").to_dict()))), Budget()
    )
    designs.fits(designs.largest)
    designs.solution()
