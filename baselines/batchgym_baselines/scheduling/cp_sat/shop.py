"""The model of a plant whose lots stay whole: one interval for each operation and each unit that can run it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from batchgym.milp import require_time
from batchgym.plant.batches import Batch
from batchgym.plant.features.makespan import latest_end
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.lots import Job, JobOperation, Shop, Wait
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.scheduling.cp_sat.base import Model, down, up


@dataclass(eq=False)
class _Timed:
    """The variables of one operation. Times count ticks."""

    operation: JobOperation
    start: Any
    takes: list[Any]
    """Whether it takes each of its choices."""
    durations: list[int]

    @property
    def duration(self) -> Any:
        return sum(ticks * taken for ticks, taken in zip(self.durations, self.takes, strict=True))


class ShopModel(Model):
    """Exact if some step divides all durations. Otherwise they are rounded, well within the checker's tolerance."""

    def __init__(self, cp: Any, instance: SchedulingInstance, shop: Shop) -> None:
        self.cp, self.instance, self.shop = cp, instance, shop
        self.tick, self.is_exact = shop.step or instance.plant.tolerances.time / 4, shop.step is not None
        self.steps = down(instance.horizon / self.tick)
        self._makespan = cp.new_int_var(0, self.steps, "")
        self._intervals: dict[str, list[Any]] = defaultdict(list)
        self._work: dict[str, list[Any]] = defaultdict(list)
        self._jobs = [self._add_job(job) for job in shop.jobs]
        self._timed = [each for job in self._jobs for each in job]
        for unit, intervals in self._intervals.items():
            cp.add_no_overlap(intervals)
            cp.add(sum(self._work[unit]) <= self._makespan)  # It follows from the intervals, and steers the choices.
        self._objective()

    @property
    def batch_count(self) -> int:
        return len(self._timed)

    def _add_job(self, job: Job) -> list[_Timed]:
        require_time()
        timed = [self._new_operation(operation) for operation in job.operations]
        self.cp.add(timed[0].start >= up(job.release / self.tick))
        for this, following in zip(timed, [*timed[1:], None], strict=True):
            self._occupy(this, self._makespan if following is None else following.start)
        if job.deadline < self.instance.horizon:
            self.cp.add(timed[-1].start + timed[-1].duration <= down(job.deadline / self.tick))
        return timed

    def _new_operation(self, operation: JobOperation) -> _Timed:
        takes = [self.cp.new_bool_var("") for _ in operation.choices]
        self.cp.add_exactly_one(takes)
        durations = [round(choice.duration / self.tick) for choice in operation.choices]
        return _Timed(operation, self.cp.new_int_var(0, self.steps, ""), takes, durations)

    def _occupy(self, timed: _Timed, following: Any) -> None:
        """The operation takes one of its units, and ends by the time `following`, or just then if it cannot wait."""
        cp, start, wait = self.cp, timed.start, timed.operation.wait
        cp.add(following >= start + min(timed.durations))
        for choice, ticks, taken in zip(timed.operation.choices, timed.durations, timed.takes, strict=True):
            cp.add(following == start + ticks if wait is Wait.NONE else following >= start + ticks).only_enforce_if(
                taken
            )
            if wait is Wait.IN_UNIT:
                span = cp.new_int_var(ticks, max(self.steps, ticks), "")
                interval = cp.new_optional_interval_var(start, span, following, taken, "")
            else:
                interval = cp.new_optional_fixed_size_interval_var(start, ticks, taken, "")
            self._intervals[choice.unit].append(interval)
            self._work[choice.unit].append(ticks * taken)

    def _objective(self) -> None:
        if self.shop.minimises_makespan:
            self.cp.minimize(self._makespan)
        else:
            choices = [each for timed in self._timed for each in zip(timed.operation.choices, timed.takes, strict=True)]
            self.cp.maximize(self.shop.value - sum(choice.cost * taken for choice, taken in choices))

    def hint(self, batches: Iterable[Batch]) -> None:
        """Suggest a schedule that has one batch of each task."""
        by_task = {batch.task: batch for batch in batches}
        self.cp.add_hint(self._makespan, round(latest_end(by_task.values()) / self.tick))
        for timed in self._timed:
            batch = by_task[timed.operation.task]
            self.cp.add_hint(timed.start, round(batch.start / self.tick))
            for choice, taken in zip(timed.operation.choices, timed.takes, strict=True):
                self.cp.add_hint(taken, choice.unit == batch.unit)

    def solution(self, solver: Any) -> SchedulingSolution:
        starts = [float(f"{solver.value(each.start) * self.tick:.12g}") for each in self._timed]
        choices = [[*map(solver.boolean_value, each.takes)].index(True) for each in self._timed]
        return SchedulingSolution(instance=self.instance.name, batches=self.shop.batches(starts, choices))
