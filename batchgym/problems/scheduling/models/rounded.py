"""A time grid for plants that fit none: each time is rounded up to whole steps."""

import math
from collections.abc import Iterator

from batchgym.milp import is_on, value
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC, OPERATIONS
from batchgym.plant.pairs import Pair
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.discrete import DiscreteModel
from batchgym.problems.scheduling.models.tight import TightDiscreteModel


class RoundedModel(TightDiscreteModel):
    """A batch truly ends sooner than it is booked, which a small tank may not allow: pass `booked` to `Retiming`."""

    is_exact = False
    supports = (*BASIC, *OPERATIONS)

    def __init__(self, instance: SchedulingInstance, backend: str | None, step: float) -> None:
        self.step = step
        super().__init__(instance, backend, order_twins=False)

    def booked(self) -> list[Batch]:
        """The batches that run, each for its whole steps."""
        return [
            Batch(
                task=slot.task,
                unit=slot.unit,
                start=slot.start * self.step,
                duration=(slot.end - slot.start) * self.step,
                size=value(slot.size, 0.0),
            )
            for slot in self.slots
            if is_on(slot.runs)
        ]

    def in_steps(self, time: float) -> int:
        return math.ceil(time / self.step - 1e-7)

    def _point_of(self, time: float, amount: float) -> int:
        """A delivery comes at the next step, and an order leaves at the step before."""
        return min(self.in_steps(time), self.steps) if amount > 0 else self._index(time)

    def _choose_step(self) -> float:
        return self.step

    def _lengths(self, pair: Pair) -> range:
        """A larger batch takes longer, so each length has its use."""
        lengths = DiscreteModel._lengths(self, pair)
        return lengths[: self.in_steps(pair.longest) - lengths.start + 1] if pair.is_sized else super()._lengths(pair)

    def _candidates(self, pair: Pair) -> Iterator[tuple[int, int, float]]:
        for start, end, largest in super()._candidates(pair):
            yield start, end, min(largest, pair.largest_within((end - start) * self.step))
