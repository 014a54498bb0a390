"""A design's lines as plain Python values, for heuristics that put campaigns together one line at a time."""

from typing import NamedTuple

import numpy as np

from batchgym.problems.campaign.planning.lines import GROUPS, IN_PHASE, TYPE
from batchgym.problems.campaign.planning.planner import Planner


class Choice(NamedTuple):
    rate: float
    units: int
    """The counts of all types, packed so that sets of units add and subtract as numbers."""
    share: float
    """How much of the plant it takes: its share of each type's units, summed."""
    line: int


class Packing:
    """The lines of the design that a planner has loaded, by product and falling rate."""

    def __init__(self, planner: Planner) -> None:
        lines, count = planner.lines, planner.lines.first[-1]
        shifts = [64 * word for word in range(lines.units.shape[1])]
        *packed, self.plant = (sum(map(int.__lshift__, row, shifts)) for row in lines.units[np.r_[:count, -1]].tolist())
        self._guards = sum(lines.guards << shift for shift in shifts)

        stages, units = lines.stages[:count], np.maximum(planner.levels[len(lines.places) :], 1)
        real = np.arange(stages.shape[1]) < np.repeat(planner.numbered.tasks, np.diff(lines.first))[:, None]
        shares = (real * stages[..., IN_PHASE] * stages[..., GROUPS] / units[stages[..., TYPE]]).sum(axis=1)
        choices = list(map(Choice, lines.rate[:count].tolist(), packed, shares.tolist(), range(count)))
        self.fastest = [sorted(choices[a:b], reverse=True) for a, b in zip(lines.first, lines.first[1:], strict=False)]

    def first_fit(self, choices: list[Choice], free: int) -> Choice | None:
        guards, guarded = self._guards, free | self._guards
        for choice in choices:
            if (guarded - choice.units) & guards == guards:
                return choice
        return None

    def speed_up(self, campaign: dict[int, Choice], free: int) -> None:
        """Give the units left free to the campaign's lines, in their order."""
        for product, choice in campaign.items():
            campaign[product] = self.first_fit(self.fastest[product], free + choice.units) or choice
            free += choice.units - campaign[product].units

    def lines_of(self, plan: list[dict[int, Choice]]) -> list[list[int]]:
        """A plan in the form of `Planner.plan`."""
        return [[own[p].line if p in own else -1 for p in range(len(self.fastest))] for own in plan]
