"""`greedy`: the dispatching rule of nominal scheduling, run again from the plant's state at every disturbance."""

import math

from batchgym import Budget
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC, require
from batchgym.plant.pairs import Pair
from batchgym.plant.schedule import Plant
from batchgym.plant.stock import Transfer
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.online.control import Decide, Situation
from batchgym.problems.scheduling.online.luck import Disturbances
from batchgym_baselines.scheduling.dispatch import MOST_BOOKINGS, Dispatcher
from batchgym_baselines.scheduling.online.replanning import Replanner
from batchgym_baselines.scheduling.timeline import Timeline


class _Remainder(Timeline):
    """A timeline that begins in a situation."""

    def __init__(self, plant: Plant, situation: Situation) -> None:
        super().__init__(plant)
        self.situation = situation
        for name, gain in situation.gains.items():
            self.book(Transfer(situation.clock, name, gain))
        for arrival in situation.arrivals:
            self.book(arrival)

    def free_span(self, pair: Pair, time: float) -> float:
        is_ready = self.situation.ready[pair.task, pair.unit] <= time + self.plant.tolerances.time
        return super().free_span(pair, time) if is_ready else -1.0

    def next_event(self, time: float) -> float:
        known = (*self.situation.ready.values(), *(arrival.time for arrival in self.situation.arrivals))
        later = [at for at in known if at > time + 2 * self.plant.tolerances.time]
        return min([super().next_event(time), *later])


class Redispatcher(Dispatcher):
    """The rule, able to begin in any situation."""

    def replan(self, situation: Situation) -> list[Batch]:
        """First find users for what would overflow, then dispatch as from time 0."""
        timeline = self.timeline = _Remainder(self.plant, situation)
        clock = situation.clock
        for name, tank in self.plant.storage.items():
            self._bookings = MOST_BOOKINGS
            while not self._make_space(name, clock):
                time, level = next(point for point in timeline.levels(name, clock) if point[1] > tank)
                timeline.book(Transfer(time, name, tank - level))
                self._bookings = MOST_BOOKINGS
        while clock < self.plant.horizon:
            self._dispatch(clock)
            clock = timeline.next_event(clock)
        for batch in sorted(timeline.batches, key=lambda batch: -batch.start):
            self._trim(batch)
        return timeline.batches


def controller(instance: SchedulingInstance, disturbances: Disturbances) -> Decide:
    require(instance, BASIC, "greedy")
    rule = Redispatcher(instance)
    return Replanner(rule.schedule(Budget(math.inf)).batches, rule.replan, instance.plant.tolerances.time)
