"""The best sizes of equipment and batches, and the best times, for a solution that keeps its order of events."""

import math
from collections.abc import Sequence
from typing import Any

from batchgym.milp import Side, value
from batchgym.plant.pairs import Pair
from batchgym.problems.scheduling.models.retiming import Retiming
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym.problems.synthesis.models.base import DesignModel
from batchgym.problems.synthesis.solution import SynthesisSolution


class Resizing(Retiming, DesignModel):
    """An LP but for the design's binaries.

    A curved duration is replaced by its tangent at the size that `around` gives for the batch, in order of
    starts, and that size may move by `reach` of its range. Solve again around `sizes()` until the checker agrees.
    """

    def __init__(
        self,
        instance: SynthesisInstance,
        solution: SynthesisSolution,
        backend: str | None = None,
        around: Sequence[float] | None = None,
        reach: float = 1.0,
    ) -> None:
        self._storage_before = instance.plant(solution.design).storage
        self._around = around or [batch.size for batch in sorted(solution.batches, key=lambda batch: batch.start)]
        self._reach = reach
        super().__init__(instance, solution.batches, backend)  # type: ignore[arg-type]

    def sizes(self) -> list[float]:
        return [value(slot.size, slot.pair.min_batch, slot.pair.max_batch) for slot in self.slots]

    def _duration(self, pair: Pair, runs: Any, size: Any, side: Side = Side.EXACTLY) -> Any:
        if pair.curve.is_linear:
            return super()._duration(pair, runs, size, side)
        point, step = self._around[len(self.slots)], self._reach * (pair.max_batch - pair.min_batch)
        size.lb, size.ub = max(point - step, pair.min_batch), min(point + step, pair.max_batch)
        return pair.curve(point) + pair.curve.slope(max(point, 1e-3 * pair.max_batch)) * (size - point)

    def _batches_fit_their_units(self) -> None:
        for slot in self.slots:
            self.purchases.bought[slot.unit].lb = 1
            self.mip += slot.size <= self.purchases.size[slot.unit]

    def _stocks_fit_their_vessels(self) -> None:
        super()._stocks_fit_their_vessels()
        for name in sorted(self.overfull - self._moves().keys()):
            self.mip += self._storage(name) >= self.plant.materials[name].initial

    def _tank_order(self, name: str, moves: list[Any]) -> None:
        """A stock that fitted must still fit. One that did not was passed on at once, and must still be."""
        was = level = self.plant.materials[name].initial
        time: Any = 0.0
        for move in [*moves, None]:
            passed_on = move is not None and was > self._storage_before[name] + self.plant.tolerances.mass
            stock = self.mip.add_var()
            self.mip += stock == level
            if not passed_on and self.plant.storage[name] < math.inf:
                self.mip += stock <= self._storage(name)
            if move is not None:
                self.mip += move.time == time if passed_on else move.time >= time
                level, was, time = stock + move.amount, was + move.was, move.time
