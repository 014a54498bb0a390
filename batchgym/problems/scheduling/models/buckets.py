"""Time buckets with offsets: exact in continuous time, for any number of batches.

A bucket is no wider than the shortest duration, so a unit starts at most one batch in it and ends at most
one. Each transfer has a bucket and an offset within it. Stocks are balanced per bucket; within a bucket,
material passes from a release to a start only if the offsets are in that order.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import mip
from mip import xsum

from batchgym.milp import require_size, value
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC
from batchgym.plant.pairs import Pair, early_outputs
from batchgym.plant.windows import Windows
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models import changeovers, early_release, holding
from batchgym.problems.scheduling.models.base import ScheduleModel, Slot, grouped
from batchgym.problems.scheduling.models.counts import add_batch_counts
from batchgym.problems.scheduling.models.early_release import EDGE


@dataclass(eq=False)
class BucketSlot(Slot):
    """`start` and `end` are buckets, and the offsets are times within them."""

    start_offset: mip.Var
    end_offset: mip.Var
    duration: Any


@dataclass(eq=False)
class _Event:
    """A start, an end or an early release in one bucket. At most one of its alternatives happens."""

    unit: str
    runs: list[Any] = field(default_factory=list)
    offsets: list[Any] = field(default_factory=list)
    amounts: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    most: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, runs: mip.Var, offset: mip.Var, size: mip.Var, fractions: Iterable[tuple[str, float]]) -> None:
        self.runs.append(runs)
        self.offsets.append(offset)
        for name, fraction in fractions:
            self.amounts[name].append(fraction * size)
            self.most[name] = max(self.most[name], fraction * size.ub)


class BucketModel(ScheduleModel[BucketSlot]):
    """A binary, a size and two offsets for each pair, start bucket and end bucket."""

    is_exact = True
    supports = BASIC

    def __init__(self, instance: SchedulingInstance, backend: str | None = None) -> None:
        super().__init__(instance, backend)
        self.width = min(instance.horizon, *(pair.shortest for pair in self.pairs))
        # An end at the very horizon needs a bucket to lie in: the last one includes its upper edge.
        self.buckets = math.floor(instance.horizon / self.width + EDGE) + 1
        lengths = [len(self._lengths(pair)) for pair in self.pairs]
        size = self.buckets * (sum(n * (4 + n / 10) for n in lengths) + len(self.pairs) ** 2 / 2)
        require_size(size, f"the model with {self.buckets:,} time buckets", "shorten the horizon")
        self.windows = Windows(self.plant, self.pairs)
        self._starts: dict[int, dict[str, _Event]] = defaultdict(dict)
        self._releases: dict[int, dict[Any, _Event]] = defaultdict(dict)

        self._variables()
        self._transfers()
        self._one_batch_at_a_time()
        changeovers.in_buckets(self)
        self._stock_balance(self.buckets, self._arrivals())
        for bucket in range(self.buckets):
            self._order_within(bucket)
        self._final_stocks()
        add_batch_counts(self, self.windows)
        self._objective()

    def _index(self, time: float) -> int:
        return int(time / self.width + EDGE)

    def _lengths(self, pair: Pair) -> range:
        """How many bucket edges a batch may cross."""
        if holding.may_arrive_early(self, pair):
            longest = pair.shortest if pair.is_free else pair.longest
        else:
            longest = self.plant.horizon if self.plant.allow_hold else pair.longest
        most = min(math.ceil(longest / self.width - EDGE), self.buckets - 1)
        return range(math.floor(pair.shortest / self.width + EDGE), most + 1)

    def offset(self, runs: mip.Var, bucket: int, earliest: float = 0.0) -> mip.Var:
        most = max(min(self.width, self.plant.horizon - bucket * self.width), 0.0)
        offset = self.mip.add_var(ub=most)
        self.mip += offset <= most * runs
        if earliest > (bucket + EDGE) * self.width:
            self.mip += offset >= min(earliest - bucket * self.width, most) * runs
        return offset

    def _variables(self) -> None:
        width, windows = self.width, self.windows
        for pair, start in product(self.pairs, range(self.buckets)):
            if (start + 1 - EDGE) * width <= windows.earliest[pair] or (start - EDGE) * width > windows.latest[pair]:
                continue
            opens = max(start * width, windows.earliest[pair])
            for end in (start + length for length in self._lengths(pair) if start + length < self.buckets):
                span = min((end + 1) * width, self.plant.horizon) - opens
                if span < pair.shortest - EDGE * width:
                    continue
                largest = min(windows.largest_at(pair, (start + 1) * width), pair.largest_within(span))
                runs, size = self.batch_variables(pair, start, end, largest=largest)
                offsets = self.offset(runs, start, opens), self.offset(runs, end)
                duration = self._duration(pair, runs, size, holding.duration_side(self, pair))
                stay = (end - start) * width * runs + offsets[1] - offsets[0]
                self.mip += stay >= duration if holding.may_help(self, pair) else stay == duration
                self.slots.append(BucketSlot(pair, start, end, runs, size, *offsets, duration))

    def _transfers(self) -> None:
        """Sort the slots into the starts, ends and early releases of each bucket."""
        for (pair, start), slots in grouped(self.slots, lambda slot: (slot.pair, slot.start)).items():
            early, recipe = early_outputs(pair, self.timed), pair.recipe
            late = [(name, part) for name, part in recipe.outputs.items() if name not in early]
            for slot in slots:
                begins = self._starts[start].setdefault(pair.unit, _Event(pair.unit))
                begins.add(slot.runs, slot.start_offset, slot.size, recipe.inputs.items())
                ends = self._releases[slot.end].setdefault(pair.unit, _Event(pair.unit))
                ends.add(slot.runs, slot.end_offset, slot.size, late)
            for name, share in early.items():
                for bucket, variables in early_release.in_buckets(self, slots, share).items():
                    event = self._releases[bucket].setdefault((pair, name, start), _Event(""))
                    event.add(*variables, [(name, recipe.outputs[name])])

    def _one_batch_at_a_time(self) -> None:
        """One batch crosses each edge, and within a bucket a unit's batch ends before its next starts."""
        used = defaultdict(list)
        for slot in self.slots:
            for bucket in range(slot.start, slot.end):
                used[slot.unit, bucket].append(self.width * slot.runs)
            used[slot.unit, slot.start].append(-1.0 * slot.start_offset)
            used[slot.unit, slot.end].append(slot.end_offset)
        for slots in self.running.values():
            self.mip += xsum(slot.runs for slot in slots) <= 1
        for times in used.values():
            self.mip += xsum(times) <= self.width

    def _arrivals(self) -> dict[tuple[str, int], list[Any]]:
        arrivals: dict[tuple[str, int], list[Any]] = defaultdict(list)
        for bucket, events in self._releases.items():
            for event in events.values():
                for name, amounts in event.amounts.items():
                    arrivals[name, bucket] += amounts
        return arrivals

    def _order_within(self, bucket: int) -> None:
        """What is used must have arrived, and what arrives must have room, at every offset."""
        releases, starts = list(self._releases[bucket].values()), list(self._starts[bucket].values())
        orders: dict[tuple[_Event, _Event], mip.Var] = {}

        def covered(firsts: list[_Event], seconds: list[_Event], name: str, releases_first: bool) -> Any:
            """How much of the later events' amounts is matched by earlier ones."""
            flows = {}
            for first, second in product(firsts, seconds):
                most = min(first.most[name], second.most[name])
                flows[first, second] = flow = self.mip.add_var(ub=most)
                if not (releases_first and first.unit == second.unit):
                    if (first, second) not in orders:
                        orders[first, second] = self._precedes(first, second)
                    self.mip += flow <= most * orders[first, second]
            for event in firsts + seconds:
                self.mip += xsum(flow for ends, flow in flows.items() if event in ends) <= xsum(event.amounts[name])
            return xsum(flows.values())

        for name, material in self.plant.materials.items():
            makers = [event for event in releases if name in event.amounts]
            users = [event for event in starts if name in event.amounts]
            if name in self.timed and makers and users:
                opening = self.stock[name, bucket - 1] if bucket else material.initial
                made, used = (xsum(a for event in events for a in event.amounts[name]) for events in (makers, users))
                self.mip += used - covered(makers, users, name, releases_first=True) <= opening
                if self.plant.storage[name] < math.inf:
                    peak = opening + made - covered(users, makers, name, releases_first=False)
                    self.mip += peak <= self._storage(name)

    def _precedes(self, first: _Event, second: _Event) -> mip.Var:
        """A binary that can be 1 only if both events happen, the first no later than the second."""
        order = self.mip.add_var(var_type=mip.BINARY)
        self.mip += order <= xsum(first.runs)
        self.mip += order <= xsum(second.runs)
        self.mip += xsum(first.offsets) - xsum(second.offsets) <= self.width * (xsum(first.runs) - order)
        return order

    def _batch(self, slot: BucketSlot, size: float) -> Batch:
        start = slot.start * self.width + value(slot.start_offset)
        return self._timed_batch(slot.pair, start, slot.end * self.width + value(slot.end_offset), size, slot.duration)
