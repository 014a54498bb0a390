"""The basic dispatching rule of `greedy`: follow a rough-cut plan from the first instant to the last."""

import math
from collections import defaultdict
from collections.abc import Iterable

from batchgym import Budget, check
from batchgym.milp import optimize, value
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair, makers_and_users, pairs_of, timed_materials
from batchgym.plant.windows import is_dispensable, latest_starts
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.workload import Workload
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.scheduling.timeline import Timeline

SHARES = (1.0, 0.85, 0.7, 0.55, 0.4, 0.25)
"""The parts of the largest possible size to try, until the outputs have somewhere to go."""
MOST_BOOKINGS = 60
"""How many onward batches one start may try, on its way through tanks that are too small."""


class Dispatcher:
    """At each instant, starts the batch that is fullest and nearest to a product, until none can start.

    A batch whose outputs would overflow is started only together with the batches that take them on.
    """

    def __init__(self, instance: SchedulingInstance, seconds: float = math.inf) -> None:
        """`seconds` is the time for the rough-cut plan."""
        self.instance, self.plant = instance, instance.plant
        self.pairs, self.timed = pairs_of(self.plant), timed_materials(self.plant)
        self.latest = latest_starts(self.plant, self.pairs, ignore_tanks=True)
        self.quotas = self._quotas(Budget(seconds))
        self._named = {(pair.task, pair.unit): pair for pair in self.pairs}
        self._makers, self._users = makers_and_users(self.pairs)
        self.timeline = Timeline(self.plant)
        self._bookings = 0

    def schedule(self, budget: Budget) -> SchedulingSolution:
        """If time is short, the plant stands still after the instant at which most of it is spent."""
        clock, forward = 0.0, budget.share(0.65)
        while clock < self.plant.horizon and forward.remaining:
            self._dispatch(clock)
            clock = self.timeline.next_event(clock)
        self._tidy(budget)
        batches = sorted(self.timeline.batches, key=lambda batch: batch.start)
        schedule = SchedulingSolution(instance=self.instance.name, batches=tuple(batches))
        idle = schedule.replace(batches=())
        return idle if self._is_better(idle, schedule) else schedule

    def _tidy(self, budget: Budget) -> None:
        for batch in sorted(self.timeline.batches, key=lambda batch: -batch.start):
            if budget.remaining:
                self._trim(batch)

    def _is_better(self, idle: SchedulingSolution, schedule: SchedulingSolution) -> bool:
        return (check(self.instance, schedule).objective or 0) < 0 and check(self.instance, idle).feasible

    def _quotas(self, budget: Budget) -> dict[str, float]:
        """How much of each task the best rough-cut plan processes."""
        plan = Workload(self.plant, deadlines={n: self.latest[pair] for n, pair in enumerate(self.pairs)})
        quotas: dict[str, float] = defaultdict(float)
        outcome = optimize(plan.mip, budget.remaining, gap=0.01, nodes=50)
        if outcome.found or (not budget.remaining and optimize(plan.mip, budget.seconds, relax=True).found):
            for pair, load in plan.loads.items():
                quotas[pair.task] += value(load.amount)
        return quotas

    def _dispatch(self, clock: float) -> None:
        waiting = [pair for pair in self.pairs if clock <= self.latest[pair] + self.plant.tolerances.time]
        while sizes := {pair: size for pair in waiting if (size := self._wanted(pair, clock))}:
            pair = max(
                sizes, key=lambda pair: sizes[pair] / pair.max_batch * (self.latest[pair] + pair.shortest / 1000)
            )
            waiting = [other for other in sizes if other is not pair]
            spaces = (self.timeline.space(name, clock) / part for name, part in pair.recipe.outputs.items())
            tries = {share * sizes[pair] for share in SHARES} | {min([sizes[pair], *spaces])}
            for size in sorted(tries, reverse=True):
                self._bookings = MOST_BOOKINGS
                if size >= max(pair.min_batch, SHARES[-1] * sizes[pair]) and self._start(pair, clock, size):
                    break

    def _possible(self, pair: Pair, time: float) -> float:
        """The largest batch that unit, inputs and product limits allow, or 0."""
        span = self.timeline.free_span(pair, time)
        if span < pair.shortest:
            return 0.0
        size = pair.largest_within(span - self.plant.tolerances.time / 4)
        for name in pair.recipe.inputs | pair.recipe.outputs:
            material, net = self.plant.materials[name], pair.recipe.net(name)
            if name in pair.recipe.inputs:
                size = min(size, self._available(pair, name, time) / pair.recipe.inputs[name])
            if net and not (name in self.timed and self._makers[name] and self._users[name]):
                limit = material.demand.high if net > 0 else material.demand.low
                size = min(size, (limit - self.timeline.gain(name)) / net)
        if pair.operation.utilities and size > 0:
            size = self.timeline.drawable(pair, time, size)
        return size if size >= max(pair.min_batch, self.plant.tolerances.mass) and pair.curve(size) <= span else 0.0

    def _available(self, pair: Pair, name: str, time: float) -> float:
        return self.timeline.available(name, time)

    def _wanted(self, pair: Pair, clock: float) -> float:
        """A batch runs if it pays for itself, or else as far as the plan needs it."""
        size = self._possible(pair, clock)
        if not size or pair.margin * size > pair.operation.cost(size):
            return size
        left = self.quotas[pair.task] - self.timeline.processed[pair.task]
        return min(size, max(left, pair.min_batch)) if left > self.plant.tolerances.mass / 2 else 0.0

    def _start(self, pair: Pair, time: float, size: float) -> bool:
        count, batch = len(self.timeline.batches), pair.batch(time, size)
        if self.timeline.free_span(pair, time) < batch.duration:
            return False
        if pair.operation.utilities and self.timeline.drawable(pair, time, size) < size * (1 - 1e-11):
            return False
        self.timeline.add(batch)
        if all(self._make_space(name, time) for name in pair.recipe.outputs):
            return True
        self.timeline.undo(count)
        return False

    def _make_space(self, name: str, since: float) -> bool:
        """Book users of a material wherever its tank would overflow."""
        tank = self.plant.storage[name] + self.plant.tolerances.mass / 2
        while overflows := [(at, level) for at, level in self.timeline.levels(name, since) if level > tank]:
            time, level = overflows[0]
            users = self._onward(name)
            if not any(
                self._book(pair, time, (level - self.plant.storage[name]) / pair.recipe.inputs[name]) for pair in users
            ):
                return False
        return True

    def _onward(self, name: str) -> Iterable[Pair]:
        """The users of a material, in the order in which they are booked."""
        return self._users[name]

    def _book(self, pair: Pair, time: float, needed: float) -> bool:
        if not (largest := self._possible(pair, time)):
            return False
        for size in dict.fromkeys((largest, min(largest, max(needed, pair.min_batch)))):
            self._bookings -= 1
            if self._bookings > 0 and self._start(pair, time, size):
                return True
        return False

    def _trim(self, batch: Batch) -> None:
        """Take back what a batch makes for nothing."""
        pair = self._named[batch.task, batch.unit]
        timeline, spare = self.timeline, batch.size
        for name in pair.recipe.inputs | pair.recipe.outputs:
            demand, net = self.plant.materials[name].demand, pair.recipe.net(name)
            if name in pair.recipe.inputs:
                spare = min(spare, timeline.space(name, batch.start) / pair.recipe.inputs[name])
            if name in pair.recipe.outputs:
                released = batch.start + pair.recipe.share(name) * batch.duration
                spare = min(spare, timeline.available(name, released) / pair.recipe.outputs[name])
            if net:
                spare = min(spare, (timeline.gain(name) - (demand.low if net > 0 else demand.high)) / net)
        kept = max(batch.size - spare, 0.0)
        if kept < self.plant.tolerances.mass / 100:
            if self._is_loss(pair, batch, 0.0) and is_dispensable(self.plant, pair):
                timeline.remove(batch)
        elif not pair.is_sized and kept < batch.size and self._is_loss(pair, batch, max(kept, pair.min_batch)):
            timeline.remove(batch)
            timeline.add(pair.batch(batch.start, max(kept, pair.min_batch)))

    def _is_loss(self, pair: Pair, batch: Batch, kept: float) -> bool:
        """Whether it is better to keep only so much of a batch, which may be none."""
        return pair.margin < 0 if kept else pair.margin * batch.size < pair.operation.cost(batch.size)
