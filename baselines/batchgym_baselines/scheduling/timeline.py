"""A schedule under construction, which answers what stocks and units allow from a given time on."""

import math
from bisect import insort
from collections import defaultdict

from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair
from batchgym.plant.schedule import Plant
from batchgym.plant.stock import Transfer, gain_profiles, transfers


class Timeline:
    """Batches may be added in any order, and taken out again."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.batches: list[Batch] = []
        self.processed: dict[str, float] = defaultdict(float)
        """The sum of batch sizes, by task."""
        self._by_unit: dict[str, list[Batch]] = defaultdict(list)
        self._moves: dict[str, list[Transfer]] = defaultdict(list)
        self._profiles: dict[str, list[tuple[float, float]]] = {}

    def add(self, batch: Batch) -> None:
        self.batches.append(batch)
        self.processed[batch.task] += batch.size
        insort(self._by_unit[batch.unit], batch, key=lambda other: other.start)
        for move in transfers(batch, self.plant.tasks[batch.task]):
            self._moves[move.material].append(move)
            self._profiles.pop(move.material, None)

    def remove(self, batch: Batch) -> None:
        for batches in (self.batches, self._by_unit[batch.unit]):
            del batches[next(index for index in reversed(range(len(batches))) if batches[index] is batch)]
        self.processed[batch.task] -= batch.size
        for move in transfers(batch, self.plant.tasks[batch.task]):
            self._moves[move.material].remove(move)
            self._profiles.pop(move.material, None)

    def undo(self, count: int) -> None:
        """Keep only the first `count` batches."""
        while len(self.batches) > count:
            self.remove(self.batches[-1])

    def levels(self, name: str, time: float) -> list[tuple[float, float]]:
        """The stock after the instant `time` and after each later one, as (time, stock)."""
        if name not in self._profiles:
            self._profiles[name] = gain_profiles(self._moves[name], self.plant.tolerances.time).get(name, [])
        initial, until = self.plant.materials[name].initial, time + self.plant.tolerances.time / 2
        profile = self._profiles[name]
        later = [(at, initial + gain) for at, gain in profile if at > until]
        now = profile[len(profile) - len(later) - 1][1] if len(later) < len(profile) else 0.0
        return [(time, initial + now), *later]

    def available(self, name: str, time: float) -> float:
        """How much can be taken at a time without starving a later batch."""
        return min(level for _, level in self.levels(name, time))

    def room(self, name: str, time: float) -> float:
        """How much can arrive at a time without an overflow then or later."""
        room = self.plant.storage[name]
        return room if room == math.inf else room - max(level for _, level in self.levels(name, time))

    def gain(self, name: str) -> float:
        return sum(move.amount for move in self._moves[name])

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
            unit = self.plant.units[name]
            for batch in batches:
                times += [batch.end + unit.gap(batch.task, task) for task in unit.tasks]
                if batch.end > time:
                    times += [move.time for move in transfers(batch, self.plant.tasks[batch.task])]
        return min(at for at in times if at > time + 2 * self.plant.tolerances.time)
