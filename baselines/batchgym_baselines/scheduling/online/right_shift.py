"""`right-shift`: the nominal optimum, with each batch put off until its unit and its inputs are there."""

import math

from batchgym import warmed_by
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC
from batchgym.plant.pairs import pairs_of
from batchgym.plant.stock import transfers
from batchgym.plant.windows import latest_starts
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.online.control import Decide, Orders, Situation
from batchgym.problems.scheduling.online.luck import Disturbances
from batchgym_baselines.scheduling import search
from batchgym_baselines.scheduling.online.nominal import nominal_plan


class RightShift:
    """No batch is added, enlarged, moved to another unit or started early, and each unit keeps its order.

    A batch that is short of an input waits while one of its planned suppliers may still deliver in time, and
    otherwise runs with what there is. It is dropped if that is too little, or once it is too late to be of use.
    """

    def __init__(self, instance: SchedulingInstance, plan: list[Batch]) -> None:
        self.plant, self.plan = instance.plant, plan
        self.within, pairs = self.plant.tolerances, pairs_of(self.plant)
        self.pairs = {(pair.task, pair.unit): pair for pair in pairs}
        useful = latest_starts(self.plant, pairs, ignore_tanks=True)
        self.deadlines = {
            batch: max(min(useful[self.pairs[batch.task, batch.unit]], self._last_start(batch)), batch.start)
            for batch in plan
        }
        self._waiting: list[Batch] = []

    def __call__(self, situation: Situation) -> Orders:
        clock, now = situation.clock, situation.clock + self.within.time
        if clock == 0:
            self._waiting = list(self.plan)
        stocks = {name: material.initial + situation.gains[name] for name, material in self.plant.materials.items()}
        coming, started, taken = list(situation.arrivals), [], set()
        for batch in [batch for batch in self._waiting if batch.start <= now]:
            pair, ready = self.pairs[batch.task, batch.unit], situation.ready[batch.task, batch.unit]
            if ready > self.deadlines[batch] + self.within.time:
                self._waiting.remove(batch)
                continue
            if batch.unit in taken or ready > now:
                taken.add(batch.unit)
                continue
            sizes = {name: stocks[name] / fraction for name, fraction in pair.recipe.inputs.items()}
            short = [name for name, size in sizes.items() if size < batch.size - self.within.mass]
            in_time = {move.material for move in coming if move.amount > 0 and move.time <= self.deadlines[batch]}
            if now < self.deadlines[batch] and any(name in in_time or self._is_owed(name, batch) for name in short):
                taken.add(batch.unit)
                continue
            self._waiting.remove(batch)
            size = min(batch.size, *sizes.values())
            if not short or size >= max(pair.min_batch, self.within.mass):
                started.append(pair.batch(clock, size, batch.duration + batch.hold, batch.hold > 0))
                taken.add(batch.unit)
                coming += transfers(started[-1], pair.recipe)
                for name, fraction in pair.recipe.inputs.items():
                    stocks[name] -= fraction * size
        times = (time for batch in self._waiting for time in (batch.start, self.deadlines[batch]) if time > now)
        return Orders(started, min(times, default=math.inf))

    def _last_start(self, batch: Batch) -> float:
        return self.plant.horizon - batch.duration - batch.hold

    def _is_owed(self, name: str, batch: Batch) -> bool:
        """Whether a batch that was planned to release a material before this one starts has yet to start."""
        return any(
            move.material == name and move.amount > 0 and move.time <= batch.start + self.within.time
            for other in self._waiting
            for move in transfers(other, self.plant.tasks[other.task])
        )


@warmed_by(search.warm_up)
def controller(instance: SchedulingInstance, disturbances: Disturbances) -> Decide:
    return RightShift(instance, nominal_plan(instance))


vars(controller)["supports"] = BASIC  # It adds no batch, so it has no answer to a new order.
