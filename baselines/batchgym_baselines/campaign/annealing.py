"""Simulated annealing over designs, through ones that are slightly too small.

A design's energy is the logarithm of its cost plus a multiple of the logarithm of the time that it needs.
The acceptance threshold is drawn first and turned into a limit on that time, so most moves are refused by a
bound, without solving their LP.
"""

import math
import random
from collections.abc import Iterator

from batchgym.problems.campaign.numbered import Levels
from batchgym_baselines.campaign.designs import Designs

HOT, COLD = 0.12, 0.024
"""Temperatures, as shares of the cost of an average type."""
OVERRUN, SPARE = 1.0, 0.5
"""The weights of time beyond the horizon and of time to spare. Cost grows about as throughput ** 0.7."""
EFFORT = 300
"""Enough for a nearly shortest plan."""
NEAR = 1.02
"""A design that needs this many horizons by such a plan is worth a closer look."""


class Annealing:
    def __init__(self, designs: Designs, seed: int) -> None:
        self.designs = designs
        self._random = random.Random(seed)
        self._needs: dict[Levels, float] = {}
        self._exceeds: dict[Levels, float] = {}

    def run(self, moves: int) -> Iterator[None]:
        """Cool once, starting from the best design. Yields whenever that improves."""
        designs, levels = self.designs, self.designs.best
        assert levels is not None
        energy = _log(designs.best_cost)
        for move in range(moves):
            if not designs.budget.remaining:
                return
            if (trial := self._neighbour(levels)) is None:
                continue
            cost, temperature = designs.numbered.cost(trial), HOT * (COLD / HOT) ** (move / moves) / designs.types
            allowance = energy + temperature * self._random.expovariate(1) - _log(cost)
            needed = self._time_needed(trial, math.exp(allowance / (OVERRUN if allowance > 0 else SPARE)))
            if needed is not None:
                levels, energy = trial, _log(cost) + (OVERRUN if needed > 1 else SPARE) * _log(needed)
                if needed < NEAR and cost < designs.cutoff and designs.fits(trial):
                    yield

    def _neighbour(self, levels: Levels) -> Levels | None:
        """Change one level, trade a type's size against its units, or move a step from one level to another."""
        draw, types, trial = self._random, self.designs.types, list(levels)
        kind_of_move, first, sign = draw.random(), draw.randrange(2 * types), draw.choice((-1, 1))
        if kind_of_move < 0.3:
            trial[first] += sign
        elif kind_of_move < 0.55:
            trial[first % types] += sign * draw.randint(1, 2)
            trial[first % types + types] -= sign
        else:
            trial[first] += 1
            trial[draw.randrange(2 * types)] -= 1
        on_offer = all(0 <= level <= top for level, top in zip(trial, self.designs.largest, strict=True))
        return tuple(trial) if on_offer else None

    def _time_needed(self, levels: Levels, limit: float) -> float | None:
        """The length of a design's plan, if that is within a limit."""
        if levels not in self._needs:
            if limit <= self._exceeds.get(levels, 0.0):
                return None
            if not self.designs.planner.can_finish_in(levels, limit, EFFORT):
                self._exceeds[levels] = limit
                return None
            self._needs[levels] = self.designs.planner.least_time(levels, EFFORT)
        return self._needs[levels] if self._needs[levels] <= limit else None


def _log(amount: float) -> float:
    """Equipment may be free."""
    return math.log(max(amount, 1e-60))
