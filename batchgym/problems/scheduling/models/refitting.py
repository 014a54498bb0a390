"""The best sizes for batches whose times are given."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import mip
from mip import xsum

from batchgym.milp import is_on, value
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC, OPERATIONS
from batchgym.plant.pairs import fixed_times
from batchgym.plant.stock import transfers
from batchgym.plant.windows import is_dispensable
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models import level_costs, makespan, utilities
from batchgym.problems.scheduling.models.base import ScheduleModel, Slot


class Refitting(ScheduleModel[Slot]):
    """An LP, whatever the given sizes do to the stocks. With `may_drop`, a MILP that can leave out least batches.

    Each keeps its unit for its given `duration`, which bounds its size, or lets it be up to `overrun` longer.
    The schedule is feasible where those times lie on the plant's exact grid. Elsewhere, pass `sized` to `Retiming`.
    """

    supports = (*BASIC, *OPERATIONS)
    trims = False

    def __init__(
        self,
        instance: SchedulingInstance,
        batches: Sequence[Batch],
        backend: str | None = None,
        overrun: float = 0.0,
        may_drop: bool = False,
    ) -> None:
        super().__init__(instance, backend)
        self.given: list[Batch] = []
        self._level_costs: list[Any] = []
        self._variables(batches, overrun, may_drop)
        self._utility_limits()
        self._stocks()
        self._final_stocks()
        self._objective()

    def sized(self) -> list[Batch]:
        """The batches that run, at their given times and with their new sizes."""
        chosen = ((slot, batch) for slot, batch in zip(self.slots, self.given, strict=True) if is_on(slot.runs))
        return [batch.model_copy(update={"size": value(slot.size, 0.0)}) for slot, batch in chosen]

    def _variables(self, batches: Sequence[Batch], overrun: float, may_drop: bool) -> None:
        pairs = {(pair.task, pair.unit): pair for pair in self.pairs}
        optional = {pair for pair in self.pairs if may_drop and pair.min_batch and is_dispensable(self.plant, pair)}
        for number, batch in enumerate(batches):
            pair = pairs[batch.task, batch.unit]
            hold = max(batch.duration - pair.longest, 0.0)  # It does not delay an early release.
            self.given.append(batch.model_copy(update={"duration": batch.duration - hold, "hold": hold}))
            largest = max(pair.largest_within(batch.duration + overrun), pair.min_batch)
            if pair in optional:
                runs, size = self.batch_variables(pair, number, largest=largest)
            else:
                runs, size = self.mip.add_var(lb=1, ub=1), self.mip.add_var(lb=pair.min_batch, ub=largest)
            self.slots.append(Slot(pair, number, number, runs, size))

    def _stocks(self) -> None:
        moves = defaultdict(list)
        for slot, batch in zip(self.slots, self.given, strict=True):
            for time, name, fraction in transfers(batch.model_copy(update={"size": 1.0}), slot.pair.recipe):
                moves[name].append((time, fraction * slot.size))
        horizon = self.plant.horizon
        for name in sorted(self.timed):
            material = self.plant.materials[name]
            level: Any = material.initial
            ordered = sorted(moves[name] + material.transfers, key=lambda move: move[0])
            first = min(ordered[0][0], horizon) if ordered else horizon
            self._level_costs.append(first * level_costs.of_known_level(material, level))
            for (time, amount), (following, _) in pairwise([*ordered, (math.inf, 0)]):
                level = level + amount
                if following - time > self.plant.tolerances.time:
                    stock = self.mip.add_var(lb=-mip.INF if material.may_be_late else 0.0, ub=self.plant.storage[name])
                    self.mip += stock == level
                    level = stock
                    length = max(min(following, horizon) - time, 0.0)
                    self._level_costs.append(length * level_costs.of_level(self, material, stock))

    def _drawing(self, slot: Slot) -> tuple[float, float]:
        """From when to when a batch draws its utilities."""
        given = self.given[slot.start]
        return given.start, given.start + (given.duration if slot.pair.is_sized else self._batch(slot, 1.0).duration)

    def _utility_limits(self) -> None:
        margin = self.plant.tolerances.time
        spans = {slot: self._drawing(slot) for slot in self.slots if slot.pair.operation.utilities}
        times = [*sorted({start for start, _ in spans.values()} | set(fixed_times(self.plant))), math.inf]
        points = {slot: range(bisect_left(times, a), bisect_left(times, b - margin)) for slot, (a, b) in spans.items()}
        utilities.between_points(self, times, points.items())

    def _makespan(self) -> Any:
        return makespan.at_least(self, (self.given[slot.start].end * slot.runs for slot in self.slots))

    def _charges(self) -> Any:
        drawing = (slot for slot in self.slots if slot.pair.operation.utilities)
        return xsum(utilities.bill(self, slot, *self._drawing(slot)) for slot in drawing) + xsum(self._level_costs)

    def _batch(self, slot: Slot, size: float) -> Batch:
        given = self.given[slot.start]
        start, span = (float(f"{time:.12g}") for time in (given.start, given.duration + given.hold))
        return slot.pair.batch(start, size, span, self.plant.allow_hold)
