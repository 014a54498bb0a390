"""`greedy`: the dispatching rule of nominal scheduling, run again at every disturbance and every new order."""

import math
from collections.abc import Callable

from batchgym import Budget
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair
from batchgym.plant.schedule import Plant
from batchgym.plant.stock import Transfer
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.online.control import Decide, Situation
from batchgym.problems.scheduling.online.luck import Disturbances
from batchgym.problems.scheduling.online.orders import require_online, with_orders, without_hidden_orders
from batchgym_baselines.scheduling.dispatch import MOST_BOOKINGS, Dispatcher, Puller, dispatched, is_basic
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

    def busy_until(self) -> float:
        return max([super().busy_until(), *(arrival.time for arrival in self.situation.arrivals)])


class Redispatcher(Dispatcher):
    """The rule, able to begin in any situation."""

    def replan(self, situation: Situation) -> list[Batch]:
        """First find users for what would overflow, then dispatch as from time 0. Later deliveries are left to that."""
        timeline, clock = self._begin(situation), situation.clock
        for name, tank in self.plant.storage.items():
            self._bookings, material = MOST_BOOKINGS, self.plant.materials[name]
            is_settled = material.delivered(clock + self.plant.tolerances.time) == material.delivered()
            while is_settled and not self._make_space(name, clock):
                time, level = next(point for point in timeline.levels(name, clock) if point[1] > tank)
                timeline.book(Transfer(time, name, tank - level))
                self._bookings = MOST_BOOKINGS
        while clock < self.plant.horizon:
            self._dispatch(clock)
            clock = timeline.next_event(clock)
        self._tidy(Budget(math.inf))
        return timeline.batches

    def _begin(self, situation: Situation) -> Timeline:
        self.timeline = _Remainder(self.plant, situation)
        return self.timeline


class _Repuller(Redispatcher, Puller):
    """The rule for a plant with operating rules, able to begin in any situation."""

    def _begin(self, situation: Situation) -> Timeline:
        super()._begin(situation)
        self._net(situation.clock)
        return self.timeline


def redispatching(instance: SchedulingInstance) -> Callable[[Situation], list[Batch]]:
    """The rule as a way to plan anew.

    Args:
        instance: The plant, without its hidden orders.

    Returns:
        A function that gives the batches from a situation on, for all the orders that are known in it.
    """
    if is_basic(instance.plant):
        return Redispatcher(instance).replan
    return lambda situation: _Repuller(with_orders(instance, situation.new_orders)).replan(situation)


def controller(instance: SchedulingInstance, disturbances: Disturbances) -> Decide:
    require_online(instance, "greedy")
    instance = without_hidden_orders(instance)
    first = dispatched(instance, Budget(math.inf)).batches
    return Replanner(first, redispatching(instance), instance.plant.tolerances.time)
