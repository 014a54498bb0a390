"""Finding good designs without proof: descent, and exact search in small boxes around the best one."""

import numpy as np

from batchgym.problems.campaign.numbered import Levels, one_step_down
from batchgym_baselines.campaign.designs import Designs
from batchgym_baselines.campaign.master import Master

FIRST_WIDTH = 3


def descend(designs: Designs, start: Levels) -> None:
    """Shrink a design that fits, always by the step that saves most, until no step is left."""
    levels, steps = start, set(range(len(start)))
    while (steps := {step for step in steps if levels[step]}) and designs.budget.remaining:
        _, step = min((designs.numbered.cost(one_step_down(levels, step)), step) for step in steps)
        if designs.fits(one_step_down(levels, step)):
            levels = one_step_down(levels, step)
        else:
            steps.remove(step)


class Neighbourhoods:
    """Large-neighbourhood search: free a few types, keep the rest, and solve what remains by decomposition.

    The more rounds go by without a gain, the more types are freed.
    """

    def __init__(self, designs: Designs, seed: int) -> None:
        self.designs = designs
        self.stalled = 0
        self._rng = np.random.default_rng(seed)

    @property
    def width(self) -> int:
        return FIRST_WIDTH + self.stalled // (2 * self.designs.types)

    def improve(self) -> bool:
        """Search one neighbourhood. True if it held a cheaper design."""
        designs, before = self.designs, self.designs.best_cost
        low, high = self._box()
        master = Master(designs, low, high)
        while (levels := master.cheapest()) is not None and designs.fits(levels) is False:
            designs.cut(levels, high)
        if designs.best_cost < before and designs.best is not None:
            descend(designs, designs.best)
            self.stalled = 0
        else:
            self.stalled += 1
        return not self.stalled

    def _box(self) -> tuple[Levels, Levels]:
        designs = self.designs
        assert designs.best is not None
        low, high = list(designs.best), list(designs.best)
        for size in self._rng.permutation(designs.types)[: self.width].tolist():
            units = designs.types + size
            low[size], high[size] = 0, designs.largest[size]
            low[units], high[units] = max(low[units] - 1, 0), min(high[units] + 1, designs.largest[units])
        return tuple(low), tuple(high)
