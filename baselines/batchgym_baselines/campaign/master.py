"""The master problem: the cheapest design that no cut covers."""

from heapq import heappop, heappush

from batchgym.problems.campaign.numbered import Levels
from batchgym_baselines.campaign.designs import Designs

MOST_BOXES = 2_000_000
"""About a gigabyte."""


class Master:
    """Best-first branch and bound over boxes of designs. The tree is kept from one cut to the next.

    The cheapest design of a box is its lowest corner. When a cut covers that corner, the box gives way to
    the disjoint boxes that make up the rest of it.
    """

    def __init__(self, designs: Designs, low: Levels, high: Levels) -> None:
        self.designs = designs
        self._boxes = [(designs.numbered.cost(low), low, high)]

    @property
    def bound(self) -> float:
        """No design that fits, within the first box, is cheaper than this or than the best known."""
        return min(self._boxes[0][0], self.designs.best_cost) if self._boxes else self.designs.best_cost

    def cheapest(self) -> Levels | None:
        """The next design to judge. None if none beats the best known, or if time or memory has run out."""
        designs, boxes = self.designs, self._boxes
        while boxes and boxes[0][0] < designs.cutoff and len(boxes) < MOST_BOXES and designs.budget.remaining:
            if not (covering := designs.cuts.above(boxes[0][1])):
                return boxes[0][1]
            self._split(covering, *heappop(boxes))
        return None

    def _split(self, covering: int, cost: float, low: Levels, high: Levels) -> None:
        designs, types = self.designs, self.designs.types
        top = self._affordable(cost, low, high)
        # Of the cuts that cover the corner, take one that spans many sides of the box and so leaves few parts.
        for sets, bottom, level in zip(designs.cuts.reaching, low, top, strict=True):
            for reached in range(level, bottom, -1):
                if deeper := covering & sets[reached]:
                    covering = deeper
                    break
        cut = designs.cuts.members[covering.bit_length() - 1]

        for size, costs in enumerate(designs.numbered.costs):
            units = types + size
            others = cost - low[units] * costs[low[size]]
            for raised in (units, size):
                if cut[raised] < top[raised]:
                    corner = list(low)
                    corner[raised] = cut[raised] + 1
                    corner[units] = corner[units] or 1
                    price = others + corner[units] * costs[corner[size]]
                    if price < designs.cutoff and corner[units] <= top[units]:
                        heappush(self._boxes, (price, tuple(corner), tuple(top)))
                    top[raised] = cut[raised]

    def _affordable(self, cost: float, low: Levels, high: Levels) -> list[int]:
        """The upper corner, less the levels that alone would make a design as dear as the best known."""
        top, spare = list(high), self.designs.cutoff - cost
        for size, costs in enumerate(self.designs.numbered.costs):
            units = self.designs.types + size
            allowance = spare + low[units] * costs[low[size]]
            while top[units] > low[units] and top[units] * costs[low[size]] >= allowance:
                top[units] -= 1
            while top[size] > low[size] and (low[units] or 1) * costs[top[size]] >= allowance:
                top[size] -= 1
        return top
