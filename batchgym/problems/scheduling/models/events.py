"""Global event points: all units share one sequence of times, which the model chooses.

It holds every schedule with at most `points` instants, so its optimum is a feasible value and no bound.
A plateau proves nothing either: `three-stage-free` gives 200, 200 and 225 with 7, 8 and 9 points.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, pairwise, product
from typing import Any

from mip import xsum

from batchgym.core.errors import InputError
from batchgym.milp import require_size, value
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC
from batchgym.plant.pairs import early_outputs
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models import changeovers, early_release, holding
from batchgym.problems.scheduling.models.base import ScheduleModel, Slot, grouped


@dataclass(eq=False)
class EventSlot(Slot):
    duration: Any


class EventModel(ScheduleModel[EventSlot]):
    """A binary and a size for each pair and each two points at most `reach` apart. `times` are the points."""

    supports = BASIC

    def __init__(
        self, instance: SchedulingInstance, backend: str | None = None, points: int = 6, reach: int | None = None
    ) -> None:
        super().__init__(instance, backend)
        self.points, self.reach = require_points(points), points if reach is None else reach
        spans = points * min(self.reach, points / 2)
        # A slot stands in the workload row of every stretch that contains it.
        size = spans * len(self.pairs) * (2 + points**2 / 40)
        size += points**2 / 2 * sum(len(unit.tasks) ** 2 for unit in self.plant.units.values())
        require_size(size, f"the model with {points} event points", "use fewer points")

        self._variables()
        self._one_batch_at_a_time()
        self._batches_fit()
        self._no_waiting()
        changeovers.at_events(self)
        self._stock_balance(points, self._arrivals())
        self._final_stocks()
        self._objective()

    def _variables(self) -> None:
        self.times = [self.mip.add_var(f"time[{n}]", ub=self.plant.horizon) for n in range(self.points)]
        for earlier, later in pairwise(self.times):
            self.mip += earlier <= later
        for pair, (start, end) in product(self.pairs, combinations(range(self.points), 2)):
            if end - start <= self.reach:
                runs, size = self.batch_variables(pair, start, end)
                duration = self._duration(pair, runs, size, holding.duration_side(self, pair))
                self.slots.append(EventSlot(pair, start, end, runs, size, duration))
        self._by_unit = grouped(self.slots, lambda slot: slot.unit)

    def _one_batch_at_a_time(self) -> None:
        for slots in self.running.values():
            self.mip += xsum(slot.runs for slot in slots) <= 1

    def _batches_fit(self) -> None:
        """The time between two points covers all the batches that a unit runs between them."""
        for slots, (first, last) in product(self._by_unit.values(), combinations(range(self.points), 2)):
            work = xsum(slot.duration for slot in slots if first <= slot.start and slot.end <= last)
            self.mip += self.times[last] - self.times[first] >= work

    def _no_waiting(self) -> None:
        """A batch ends exactly at its last point, unless it may be held or its tanks are unlimited."""
        if self.plant.allow_hold:
            return
        strict = (slot for slot in self.slots if not holding.may_arrive_early(self, slot.pair))
        for (_, start, end), slots in grouped(strict, lambda slot: (slot.unit, slot.start, slot.end)).items():
            idle = self.plant.horizon * (1 - xsum(slot.runs for slot in slots))
            self.mip += self.times[end] - self.times[start] <= xsum(slot.duration for slot in slots) + idle

    def _arrivals(self) -> dict[tuple[str, int], list[Any]]:
        arrivals = defaultdict(list)
        for (pair, _), slots in grouped(self.slots, lambda slot: (slot.pair, slot.start)).items():
            early = early_outputs(pair, self.timed)
            for name, fraction in pair.recipe.outputs.items():
                at_ends = {slot.end: slot.size for slot in slots}
                amounts = early_release.at_events(self, slots, early[name]) if name in early else at_ends
                for point, size in amounts.items():
                    arrivals[name, point].append(fraction * size)
        return arrivals

    def _batch(self, slot: EventSlot, size: float) -> Batch:
        start, end = value(self.times[slot.start]), value(self.times[slot.end])
        return self._timed_batch(slot.pair, start, end, size, slot.duration)


def require_points(points: Any) -> int:
    if not isinstance(points, int) or points < 2:
        raise InputError(f"points must be a whole number from 2, not {points!r}")
    return points
