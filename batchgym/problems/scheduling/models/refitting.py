"""The best sizes for batches whose times are given."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from batchgym.milp import is_on, value
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC
from batchgym.plant.stock import transfers
from batchgym.plant.windows import is_dispensable
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.base import ScheduleModel, Slot


class Refitting(ScheduleModel[Slot]):
    """An LP, whatever the given sizes do to the stocks. With `may_drop`, a MILP that can leave out least batches.

    Each keeps its unit for its given `duration`, which bounds its size, or lets it be up to `overrun` longer.
    The schedule is feasible where those times lie on the plant's exact grid. Elsewhere, pass `sized` to `Retiming`.
    """

    supports = BASIC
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
        self._variables(batches, overrun, may_drop)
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
        for name in sorted(self.timed):
            level: Any = self.plant.materials[name].initial
            ordered = sorted(moves[name], key=lambda move: move[0])
            for (time, amount), (following, _) in pairwise([*ordered, (math.inf, 0)]):
                level = level + amount
                if following - time > self.plant.tolerances.time:
                    stock = self.mip.add_var(ub=self.plant.storage[name])
                    self.mip += stock == level
                    level = stock

    def _batch(self, slot: Slot, size: float) -> Batch:
        given = self.given[slot.start]
        start, span = (float(f"{time:.12g}") for time in (given.start, given.duration + given.hold))
        return slot.pair.batch(start, size, span, self.plant.allow_hold)
