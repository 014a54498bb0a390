"""A schedule under construction, which answers what stocks and units allow from a given time on."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from itertools import takewhile

from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair
from batchgym.plant.schedule import Plant
from batchgym.plant.stock import Transfer, transfers


class _Stock:
    """One material's transfers, and its net gain after each instant, worked out again only from a change on."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._moves: list[Transfer] = []
        self._times, self._gains, self._handled = [-math.inf], [0.0], [0]
        """For each instant: its time, the gain after it, and the number of transfers up to it."""

    def add(self, move: Transfer) -> None:
        insort(self._moves, move)
        self._forget(move.time)

    def remove(self, move: Transfer) -> None:
        del self._moves[bisect_left(self._moves, move)]
        self._forget(move.time)

    def since(self, time: float) -> tuple[list[float], list[float]]:
        """The instant `time` and each later one, and the gains after them."""
        times, gains, handled = self._times, self._gains, self._handled
        for at, _, amount in self._moves[handled[-1] :]:
            if at - times[-1] > self.tolerance:
                times.append(at)
                gains.append(gains[-1])
                handled.append(handled[-1])
            gains[-1] += amount
            handled[-1] += 1
        later = bisect_right(times, time + self.tolerance / 2)
        return [time, *times[later:]], gains[later - 1 :]

    def _forget(self, time: float) -> None:
        first = bisect_left(self._times, time - 2 * self.tolerance)
        del self._times[first:], self._gains[first:], self._handled[first:]


class Timeline:
    """Batches may be added in any order, and taken out again."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.batches: list[Batch] = []
        self.processed: dict[str, float] = defaultdict(float)
        """The sum of batch sizes, by task."""
        self._by_unit: dict[str, list[Batch]] = defaultdict(list)
        self._stocks: dict[str, _Stock] = defaultdict(lambda: _Stock(plant.tolerances.time))
        self._gaps = {
            (name, task): {unit.gap(task, following) for following in unit.tasks}
            for name, unit in plant.units.items()
            for task in unit.tasks
        }
        self._longest_gap = max(map(max, self._gaps.values()))

    def add(self, batch: Batch) -> None:
        self.batches.append(batch)
        self.processed[batch.task] += batch.size
        insort(self._by_unit[batch.unit], batch, key=lambda other: other.start)
        for move in transfers(batch, self.plant.tasks[batch.task]):
            self.book(move)

    def book(self, move: Transfer) -> None:
        self._stocks[move.material].add(move)

    def remove(self, batch: Batch) -> None:
        for batches in (self.batches, self._by_unit[batch.unit]):
            del batches[next(index for index in reversed(range(len(batches))) if batches[index] is batch)]
        self.processed[batch.task] -= batch.size
        for move in transfers(batch, self.plant.tasks[batch.task]):
            self._stocks[move.material].remove(move)

    def undo(self, count: int) -> None:
        """Keep only the first `count` batches."""
        while len(self.batches) > count:
            self.remove(self.batches[-1])

    def levels(self, name: str, time: float) -> list[tuple[float, float]]:
        """The stock after the instant `time` and after each later one, as (time, stock)."""
        times, gains = self._stocks[name].since(time)
        return [(at, self.plant.materials[name].initial + gain) for at, gain in zip(times, gains, strict=True)]

    def available(self, name: str, time: float) -> float:
        """How much can be taken at a time without starving a later batch."""
        material = self.plant.materials[name]
        return math.inf if material.is_unlimited else material.initial + min(self._stocks[name].since(time)[1])

    def space(self, name: str, time: float) -> float:
        """How much can arrive at a time without an overflow then or later."""
        if (tank := self.plant.storage[name]) == math.inf:
            return tank
        return tank - (self.plant.materials[name].initial + max(self._stocks[name].since(time)[1]))

    def gain(self, name: str) -> float:
        return self._stocks[name].since(math.inf)[1][0]

    def free_span(self, pair: Pair, time: float) -> float:
        """For how long a pair may run from a time. Negative if its unit is busy."""
        unit, slack, until = self.plant.units[pair.unit], self.plant.tolerances.time / 4, self.plant.horizon
        for batch in reversed(self._by_unit[pair.unit]):
            if batch.start <= time + slack:
                busy = batch.end + unit.gap(batch.task, pair.task) > time + slack
                return -1.0 if busy else until - time + slack
            until = batch.start - unit.gap(pair.task, batch.task)
        return until - time + slack

    def next_event(self, time: float) -> float:
        """The first release, or end of a cleaning or changeover, after a time."""
        times = [math.inf]
        for name, batches in self._by_unit.items():
            for batch in takewhile(lambda batch: batch.end + self._longest_gap > time, reversed(batches)):
                times += [batch.end + gap for gap in self._gaps[name, batch.task]]
                if batch.end > time:
                    times += [move.time for move in transfers(batch, self.plant.tasks[batch.task])]
        return min(at for at in times if at > time + 2 * self.plant.tolerances.time)
