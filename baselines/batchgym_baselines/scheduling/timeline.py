"""A schedule under construction, which answers what stocks, units and utilities allow from a given time on."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile

from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair, fixed_times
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
    """Batches may be added in any order, and taken out again. Deliveries and orders are booked from the outset."""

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
        self._fixed_times = [*fixed_times(plant), math.inf]
        self._drawn = {name: _Stock(plant.tolerances.time) for name, each in plant.utilities.items() if each.is_limited}
        for name, drawn in self._drawn.items():
            for time in plant.utilities[name].limit.times:
                drawn.add(Transfer(time, name, 0.0))
        for name, material in plant.materials.items():
            for time, amount in material.transfers:
                self.book(Transfer(time, name, amount))

    def add(self, batch: Batch) -> None:
        self.batches.append(batch)
        self.processed[batch.task] += batch.size
        insort(self._by_unit[batch.unit], batch, key=lambda other: other.start)
        for move in transfers(batch, self.plant.tasks[batch.task]):
            self.book(move)
        for move in self._draws(batch):
            self._drawn[move.material].add(move)

    def _draws(self, batch: Batch) -> Iterator[Transfer]:
        """The changes in the total rate of each limited utility."""
        for name, rate in self.plant.units[batch.unit].tasks[batch.task].utilities.items():
            if name in self._drawn:
                yield Transfer(batch.start, name, rate(batch.size))
                yield Transfer(batch.start + batch.duration, name, -rate(batch.size))

    def book(self, move: Transfer) -> None:
        self._stocks[move.material].add(move)

    def remove(self, batch: Batch) -> None:
        for batches in (self.batches, self._by_unit[batch.unit]):
            del batches[next(index for index in reversed(range(len(batches))) if batches[index] is batch)]
        self.processed[batch.task] -= batch.size
        for move in transfers(batch, self.plant.tasks[batch.task]):
            self._stocks[move.material].remove(move)
        for move in self._draws(batch):
            self._drawn[move.material].remove(move)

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
        material = self.plant.materials[name]
        level = self._stocks[name].since(math.inf)[1][0]
        return level - material.delivered() + material.ordered() if material.deliveries or material.orders else level

    def drawable(self, pair: Pair, time: float, size: float) -> float:
        """The largest batch up to a size that the utilities allow from a time. Negative if they allow none."""
        end, slack = time + pair.curve(size), self.plant.tolerances.time / 2
        rates = [
            (rate, self._spare(name, time, end - slack))
            for name, rate in pair.operation.utilities.items()
            if name in self._drawn
        ]
        for rate, spare in rates:
            if rate(size) > spare and not rate.is_constant and rate.coefficient > 0:
                size = (spare - rate.fixed) / rate.coefficient
        return size if all(rate(size) <= spare + 1e-12 * abs(spare) for rate, spare in rates) else -1.0

    def _spare(self, name: str, start: float, end: float) -> float:
        limit, slack = self.plant.utilities[name].limit, self.plant.tolerances.time / 2
        rates = zip(*self._drawn[name].since(start), strict=True)
        return min(limit.at(at + slack) * (1 + 1e-10) - rate for at, rate in takewhile(lambda r: r[0] < end, rates))

    def busy_until(self) -> float:
        """When the last batch ends."""
        return max((batches[-1].end for batches in self._by_unit.values() if batches), default=0.0)

    def changed_over(self, pair: Pair, time: float) -> float:
        """When a unit that is idle at a time has been cleaned and changed over for a pair. Infinite if it is busy."""
        batches, slack = self._by_unit[pair.unit], self.plant.tolerances.time / 4
        if not (count := bisect_right(batches, time + slack, key=lambda other: other.start)):
            return time
        last = batches[count - 1]
        ready = last.end + self.plant.units[pair.unit].gap(last.task, pair.task)
        return math.inf if last.end > time + slack else ready if ready > time + slack else time

    def next_on_unit(self, batch: Batch) -> Batch | None:
        batches = self._by_unit[batch.unit]
        later = bisect_right(batches, batch.start, key=lambda other: other.start)
        return batches[later] if later < len(batches) else None

    def free_span(self, pair: Pair, time: float) -> float:
        """For how long a pair may run from a time. Negative if its unit is busy or down."""
        unit, slack, until = self.plant.units[pair.unit], self.plant.tolerances.time / 4, self.plant.horizon
        following = until
        for down in unit.downtime:
            until = min(until, down.start) if down.end > time + slack else until
        for batch in reversed(self._by_unit[pair.unit]):
            if batch.start <= time + slack:
                busy = batch.end + unit.gap(batch.task, pair.task) > time + slack
                return -1.0 if busy else min(until, following) - time + slack
            following = batch.start - unit.gap(pair.task, batch.task)
        return min(until, following) - time + slack

    def next_event(self, time: float) -> float:
        """The first release, end of a cleaning or changeover, or time that the plant fixes, after a time."""
        times = [self._fixed_times[bisect_right(self._fixed_times, time + 2 * self.plant.tolerances.time)]]
        for name, batches in self._by_unit.items():
            for batch in takewhile(lambda batch: batch.end + self._longest_gap > time, reversed(batches)):
                times += [batch.end + gap for gap in self._gaps[name, batch.task]]
                if batch.end > time:
                    times += [move.time for move in transfers(batch, self.plant.tasks[batch.task])]
        return min(at for at in times if at > time + 2 * self.plant.tolerances.time)
