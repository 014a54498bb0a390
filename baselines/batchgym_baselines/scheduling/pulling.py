"""The dispatching rule of `greedy` for a plant in day-to-day operation: net requirements, pulled by due date."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from batchgym import Budget, check
from batchgym.envs.kernels import Floats
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.scheduling.postponing import holding_rate, postpone
from batchgym_baselines.scheduling.pushing import MOST_BOOKINGS, SHARES, Dispatcher
from batchgym_baselines.scheduling.requirements import Requirements, bill
from batchgym_baselines.scheduling.timeline import Timeline

SLIVER, ONWARD_SLIVER = 0.3, 0.6
"""A batch below this share of what is required, and of its unit, is a sliver. One that is booked only to empty a
tank is held to the second share."""
CHANGEOVER = 2
"""A changeover is accepted for a batch whose slack is less by this many times its length."""
MOST_NETTINGS = 20
"""How often the requirements are worked out: at first, and then whenever the plant has come to a stop, or a
task is left with less than a batch."""


class Chain(NamedTuple):
    """The longest time that one batch takes to become a product, and the slowest stage's time for a unit of it."""

    lead: float
    pace: float


def _full_time(pair: Pair) -> float:
    return pair.curve(pair.max_batch)


class Puller(Dispatcher):
    """At each instant, starts the required batch with the least slack, until none can start.

    Slack is the time to the due date, less the work that remains for the slowest stage on the way. With one due date,
    that is the rule of most work remaining. Afterwards, a batch is put off if that saves on holding or tariffs.
    """

    def __init__(self, instance: SchedulingInstance, seconds: float = math.inf, *, hurries: bool = False) -> None:
        """`seconds` is the time for each netting of the requirements.

        One that `hurries` counts lead times against the slack, and never waits for a fuller batch.
        """
        super().__init__(instance)
        self.seconds, self.hurries = seconds, hurries
        self._netted: Timeline | None = None
        self._nettings = self._netted_batches = 0
        self._dues = [self.plant.horizon]
        self._totals: dict[str, Floats] = {}
        self._lefts: dict[tuple[str, float], Floats] = {}
        self._events: dict[tuple[float, int], float] = {}
        self._chains: dict[str, Chain] = {}
        self._fastest = {pair.task: pair for pair in sorted(self.pairs, key=lambda p: p.max_batch / _full_time(p))}
        self._least = {pair.task: pair.min_batch for pair in sorted(self.pairs, key=lambda pair: -pair.min_batch)}
        self._takers = {name: {pair.task: part for pair, part in users.items()} for name, users in self._users.items()}

    def _quotas(self, budget: Budget) -> dict[str, float]:
        return {}

    def _net(self, clock: float) -> None:
        pairs = [pair for pair in self.pairs if clock <= self.latest[pair] + self.plant.tolerances.time]
        if pairs:
            requirements = Requirements(self.timeline, pairs, clock, Budget(self.seconds))
            self._dues, self._totals, self._lefts, self._chains = requirements.dues, requirements.totals, {}, {}
            for task in self._fastest:
                self._chain(task)
        self._nettings = self._nettings + 1 if self._netted is self.timeline else 1
        self._netted, self._netted_batches = self.timeline, len(self.timeline.batches)

    def _left(self, task: str) -> Floats:
        """What a task has yet to process, by due date."""
        if (key := (task, self.timeline.processed[task])) not in self._lefts:
            left = self._totals.get(task, np.zeros(len(self._dues))) - key[1]
            self._lefts[key] = np.where(left > self.plant.tolerances.mass / 4, left, 0.0)
        return self._lefts[key]

    def _chain(self, task: str) -> Chain:
        """Of the required batches from a task to a product. It goes round no recycle."""
        if task not in self._chains:
            self._chains[task] = Chain(0.0, 0.0)
            fastest, total = self._fastest[task], max(self._left(task)[-1], self.plant.tolerances.mass)
            lead, pace = 0.0, _full_time(fastest) / fastest.max_batch
            for name, part in fastest.recipe.outputs.items():
                for user, share in self._takers.get(name, {}).items():
                    if left := self._left(user)[-1]:
                        onward = self._chain(user)
                        lead, pace = max(lead, onward.lead), max(pace, onward.pace * min(part / share, left / total))
            self._chains[task] = Chain(_full_time(fastest) + lead, pace)
        return self._chains[task]

    def _urgency(self, pair: Pair, size: float, wait: float = 0.0) -> tuple[float, float]:
        """The latest start that is in time, and then how well the unit suits: less is better."""
        left, chain = self._left(pair.task), self._chain(pair.task)
        first = int(np.argmax(left > 0)) if left.any() else -1
        work = chain.pace * left[first] + (chain.lead if self.hurries else 0.0)
        cost = 0.0 if self.plant.minimises_makespan else pair.operation.cost(size) / size
        return self._dues[first] - work + CHANGEOVER * wait, cost or pair.curve(size) / size

    def _dispatch(self, clock: float) -> None:
        if self._netted is not self.timeline:
            self._net(clock)
        self._start_all(clock)
        has_stopped = self.timeline.busy_until() <= clock + self.plant.tolerances.time
        may_net = len(self.timeline.batches) > self._netted_batches and self._nettings < MOST_NETTINGS
        if may_net and (has_stopped or (self._nettings < MOST_NETTINGS / 2 and self._is_stranded())):
            self._net(clock)
            self._start_all(clock)

    def _is_stranded(self) -> bool:
        """Whether a task has less left than any unit takes, so that it needs more inputs than were planned."""
        return any(0 < self._left(task)[-1] < least * (1 - 1e-6) for task, least in self._least.items() if least)

    def _spared(self, pair: Pair, size: float) -> float:
        """A size, cut down to leave enough for a last batch if it can be."""
        left, least = self._left(pair.task)[-1], self._least[pair.task]
        return left - least if pair.min_batch <= left - least < size < left * (1 - 1e-9) else size

    def _start_all(self, clock: float) -> None:
        """A batch that needs a changeover first is booked for the end of that."""
        self._events.clear()
        starts = {pair: self.timeline.changed_over(pair, clock) for pair in self.pairs}
        waiting = [pair for pair in self.pairs if starts[pair] <= self.latest[pair] + self.plant.tolerances.time]
        while sizes := {pair: size for pair in waiting if (size := self._wanted(pair, starts[pair]))}:
            pair = min(sizes, key=lambda pair: self._urgency(pair, sizes[pair], starts[pair] - clock))
            waiting = [other for other in sizes if other is not pair]
            for size in self._tries(pair, starts[pair], sizes[pair]):
                self._bookings = MOST_BOOKINGS
                if self._start(pair, starts[pair], size):
                    waiting = [other for other in waiting if other.unit != pair.unit]
                    break

    def _tries(self, pair: Pair, clock: float, size: float) -> list[float]:
        """The sizes to try, until the outputs have somewhere to go: a tank, or that and the next unit."""
        tries = {share * size for share in SHARES} | {pair.min_batch}
        for name, part in pair.recipe.outputs.items():
            space = self.timeline.space(name, clock + pair.recipe.share(name) * pair.curve(size))
            onward = [0.0, *(user.max_batch * share for user, share in self._users[name].items())]
            tries |= {(space + taken) / part for taken in onward}
        is_alone = self.timeline.busy_until() <= clock + self.plant.tolerances.time
        least = max(pair.min_batch, self.plant.tolerances.mass if is_alone else SHARES[-1] * size)
        return sorted({self._spared(pair, each) for each in tries if least <= each <= size}, reverse=True)

    def _wanted(self, pair: Pair, clock: float) -> float:
        """As much as is required and possible, unless a fuller batch is worth the wait."""
        if self.timeline.free_span(pair, clock) < pair.shortest or not (left := self._left(pair.task)).any():
            return 0.0
        size, total = self._possible(pair, clock), max(left[-1], pair.min_batch, self.plant.tolerances.mass)
        if not size or not (size := min(size, total, self._share(pair, clock, left))):
            return 0.0
        return 0.0 if not self.hurries and self._should_wait(pair, clock, size, left) else size

    def _should_wait(self, pair: Pair, clock: float, size: float, left: Floats) -> bool:
        """Whether a batch is a sliver while others still run, or a later one would process more per unit of time."""
        fullness = size / min(left[left > 0][0], pair.max_batch)
        if fullness > 1 - 1e-9 or (time := self._next_event(clock)) > self.latest[pair]:
            return False
        if fullness < SLIVER and self.timeline.busy_until() > clock + self.plant.tolerances.time:
            return True
        while time < min(clock + _full_time(pair), self.latest[pair] + self.plant.tolerances.time):
            later = min(self._possible(pair, time), left[-1])
            if later * pair.curve(size) > size * (time - clock + pair.curve(later)):
                return True
            time = self._next_event(time)
        return False

    def _next_event(self, time: float) -> float:
        if (key := (time, len(self.timeline.batches))) not in self._events:
            self._events[key] = self.timeline.next_event(time)
        return self._events[key]

    def _share(self, pair: Pair, clock: float, left: Floats) -> float:
        """The largest batch that leaves other tasks the inputs which they need for an earlier due date."""
        sizes = np.where(left > 0, np.maximum(left, max(pair.min_batch, self.plant.tolerances.mass)), 0.0)
        for name, part in pair.recipe.inputs.items():
            others = [share * self._left(task) for task, share in self._takers[name].items() if task != pair.task]
            if others and not self.plant.materials[name].is_unlimited:
                reserved = np.append(0.0, np.sum(others, axis=0)[:-1])
                sizes = np.minimum(sizes, (self._available(pair, name, clock) - reserved) / part)
        return float(sizes.max()) if sizes.max() >= max(pair.min_batch, self.plant.tolerances.mass) else 0.0

    def _available(self, pair: Pair, name: str, time: float) -> float:
        """An order for the material itself has to give way if it is due after the batch is."""
        if not self.plant.materials[name].orders or not (left := self._left(pair.task)).any():
            stock = self.timeline.available(name, time)
        else:
            due = self._dues[int(np.argmax(left > 0))] - self._chain(pair.task).lead
            until = max(due, self.timeline.busy_until(), time)
            stock = min(level for at, level in self.timeline.levels(name, time) if at <= until)
        least = pair.min_batch * pair.recipe.inputs[name] * (1 + 1e-12)
        return least if 0 < least - stock < self.plant.tolerances.mass / 10 else stock  # Rounding must not strand it.

    def _start(self, pair: Pair, time: float, size: float) -> bool:
        """Most batches that fail do so because a tank is full and its users are busy, which is quick to see."""
        for name, part in pair.recipe.outputs.items():
            if name not in pair.recipe.inputs and self.plant.storage[name] < math.inf:
                at = time + pair.recipe.share(name) * pair.curve(size)
                level = self.timeline.levels(name, at)[0][1] + part * size
                is_over = level > self.plant.storage[name] + self.plant.tolerances.mass
                if is_over and all(self.timeline.free_span(user, at) < user.shortest for user in self._users[name]):
                    return False
        return super()._start(pair, time, size)

    def _book(self, pair: Pair, time: float, needed: float) -> bool:
        """An onward batch is no larger than is required, or than the tank needs."""
        if not (largest := self._possible(pair, time)):
            return False
        least = min(largest, max(needed, pair.min_batch))
        can_wait = not self.hurries and all(self.plant.storage[name] for name in pair.recipe.inputs)
        if can_wait and largest < ONWARD_SLIVER * min(pair.max_batch, self._left(pair.task)[-1]):
            return False
        for size in dict.fromkeys((max(self._spared(pair, min(largest, self._left(pair.task)[-1])), least), least)):
            self._bookings -= 1
            if self._bookings > 0 and self._start(pair, time, size):
                return True
        return False

    def _onward(self, name: str) -> Iterable[Pair]:
        return sorted(self._users[name], key=lambda pair: self._urgency(pair, pair.max_batch))

    def _is_loss(self, pair: Pair, batch: Batch, kept: float) -> bool:
        if kept and any(rate(kept) > rate(batch.size) for rate in pair.operation.utilities.values()):
            return False
        return self.plant.minimises_makespan or self._worth(pair, batch.start, batch.size) <= (
            self._worth(pair, batch.start, kept) if kept else 0.0
        )

    def _worth(self, pair: Pair, start: float, size: float) -> float:
        """What a batch earns if its outputs stay in stock."""
        end = start + pair.curve(size)
        held = holding_rate(self.timeline, pair)
        costs = pair.operation.cost(size) + bill(self.timeline, pair, size, start, end)
        return (pair.margin - held * (self.plant.horizon - end)) * size - costs

    def _tidy(self, budget: Budget) -> None:
        super()._tidy(budget)
        if self.plant.time_costs_money and not self.plant.minimises_makespan:
            for batch in sorted(self.timeline.batches, key=lambda batch: -batch.start):
                if budget.remaining:
                    postpone(self.timeline, self._named[batch.task, batch.unit], batch)

    def _is_better(self, idle: SchedulingSolution, schedule: SchedulingSolution) -> bool:
        worths = [check(self.instance, plan).objective for plan in (idle, schedule)]
        return worths[0] is not None and (worths[1] is None or self.instance.sign * (worths[0] - worths[1]) > 0)
