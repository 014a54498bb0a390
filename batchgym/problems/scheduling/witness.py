"""A plain schedule for a plant that is being drawn. Its orders, deliveries and demands are then fitted to it."""

import math
from collections import defaultdict

import numpy as np

from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair, pairs_of
from batchgym.plant.schedule import Plant

LEAST_BATCH = 10


class Witness:
    """Hour by hour, each idle unit starts the largest batch that it can of the task that has lagged most.

    Durations are fixed, and all times are whole hours. A batch leaves space for its first output. Other outputs may
    overfill their tanks, so `peaks` says how large each tank must be.
    """

    def __init__(self, plant: Plant, hours: int, rng: np.random.Generator) -> None:
        self.plant, self.hours = plant, hours
        self.batches: list[Batch] = []
        self.peaks: dict[str, float] = defaultdict(float)
        self._stock = {name: material.initial for name, material in plant.materials.items()}
        self._coming: dict[str, dict[int, float]] = {name: defaultdict(float) for name in plant.materials}
        self._drawn = {name: [0.0] * hours for name in plant.utilities}
        self._done = dict.fromkeys(plant.tasks, 0.0)
        self._last: dict[str, Batch] = {}
        pairs = pairs_of(plant)
        for hour in range(hours):
            for name, coming in self._coming.items():
                self._stock[name] += coming.pop(hour, 0.0)
            shuffled = [pairs[index] for index in rng.permutation(len(pairs))]
            taken = {unit for unit, last in self._last.items() if last.end > hour}
            for pair in sorted(shuffled, key=lambda pair: self._done[pair.task]):
                if pair.unit in taken or not self._has_time(pair, hour):
                    continue
                if (size := self._largest(pair, hour)) >= max(pair.min_batch, LEAST_BATCH):
                    taken.add(pair.unit)  # Even if it must first be changed over.
                    if self._is_changed_over(pair, hour):
                        self._start(pair, hour, size)

    def moved(self, name: str, time: float) -> float:
        """What the batches have made of a material by a time, less what they have used."""
        tasks = self.plant.tasks
        made = sum(b.size * tasks[b.task].outputs.get(name, 0) for b in self.batches if b.end <= time)
        return made - sum(b.size * tasks[b.task].inputs.get(name, 0) for b in self.batches if b.start <= time)

    def _has_time(self, pair: Pair, hour: int) -> bool:
        end = hour + pair.shortest
        return end <= self.hours and not self.plant.units[pair.unit].is_down(hour, end, 0.0)

    def _is_changed_over(self, pair: Pair, hour: int) -> bool:
        last = self._last.get(pair.unit)
        return last is None or hour >= last.end + self.plant.units[pair.unit].gap(last.task, pair.task)

    def _largest(self, pair: Pair, hour: int) -> int:
        limits = [pair.max_batch, *(self._stock[name] / share for name, share in pair.recipe.inputs.items())]
        name, share = next(iter(pair.recipe.outputs.items()))
        limits.append((self.plant.storage[name] - self._promised(name)) / share)
        for name, rate in pair.operation.utilities.items():
            for time in range(hour, hour + round(pair.shortest)):
                spare = self.plant.utilities[name].limit.at(time) - self._drawn[name][time] - rate.fixed
                limits.append(spare / rate.coefficient if rate.coefficient else math.copysign(math.inf, spare))
        return math.floor(max(min(limits), 0))

    def _promised(self, name: str) -> float:
        return self._stock[name] + sum(self._coming[name].values())

    def _start(self, pair: Pair, hour: int, size: int) -> None:
        self._last[pair.unit] = batch = pair.batch(hour, size)
        self.batches.append(batch)
        self._done[pair.task] += size
        for name, share in pair.recipe.inputs.items():
            self._stock[name] -= share * size
        for name, share in pair.recipe.outputs.items():
            self._coming[name][round(batch.end)] += share * size
            self.peaks[name] = max(self.peaks[name], self._promised(name))
        for name, rate in pair.operation.utilities.items():
            for time in range(hour, round(batch.end)):
                self._drawn[name][time] += rate(size)
