"""The discrete-time model with everything that makes it quicker to solve and loses no optimum."""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import cached_property

from mip import Var

from batchgym.plant.features import BASIC
from batchgym.plant.pairs import Pair
from batchgym.plant.windows import Windows
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models import holding
from batchgym.problems.scheduling.models.counts import add_batch_counts
from batchgym.problems.scheduling.models.discrete import DiscreteModel, GridSlot


class TightDiscreteModel(DiscreteModel):
    """Time windows, size limits from tanks and supply, no needless lengths, and batch counts."""

    supports = BASIC

    def __init__(self, instance: SchedulingInstance, backend: str | None = None, order_twins: bool = True) -> None:
        super().__init__(instance, backend)
        self.orders_twins &= order_twins
        self.counts = add_batch_counts(self, self.windows)

    @cached_property
    def windows(self) -> Windows:
        return Windows(self.plant, self.pairs)

    def start_with(self, running: Collection[GridSlot]) -> list[tuple[Var, float]]:
        """The integer values of a choice of slots, as a `start` for `optimize`."""
        totals = Counter(key for slot in running for key in (slot.pair, slot.task))
        return [(slot.runs, 1.0) for slot in running] + [(count, totals[key]) for key, count in self.counts.items()]

    def _lengths(self, pair: Pair) -> range:
        """Ending later helps only to wait for room in a tank."""
        lengths = super()._lengths(pair)
        return lengths[:1] if holding.may_arrive_early(self, pair) else lengths

    def _candidates(self, pair: Pair) -> Iterator[tuple[int, int, float]]:
        windows, margin = self.windows, 1e-6 * self.step
        for start, end, _ in super()._candidates(pair):
            if windows.earliest[pair] - margin <= start * self.step <= windows.latest[pair] + margin:
                yield start, end, windows.largest_at(pair, start * self.step)
