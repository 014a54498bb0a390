"""The model of a plant whose lots stay whole: one interval for each operation and each unit that can run it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from batchgym.milp import require_time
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

    def hint_a_dispatch(self) -> None:
        """Where all waits are free, start from the shortest of a few plans that are built in one pass."""
        if not self.shop.minimises_makespan or any(each.operation.wait is not Wait.FREE for each in self._timed):
            return
        makespan, plan = min(map(self._dispatch, (0.05, 0.12, 0.25)), key=lambda found: found[0])
        self.cp.add_hint(self._makespan, makespan)
        for timed, (start, chosen) in plan.items():
            self.cp.add_hint(timed.start, start)
            for index, taken in enumerate(timed.takes):
                self.cp.add_hint(taken, index == chosen)

    def _dispatch(self, urgency: float) -> tuple[int, dict[_Timed, tuple[int, int]]]:
        """The makespan, and each operation's start and choice, if the one that can start first always comes next.

        Each tick of work left in its job brings an operation forward by `urgency`. Each tick that a unit takes longer
        than the fastest sets it back by one.
        """
        free, plan = defaultdict[str, int](int), {}
        waiting = {job: list(timed) for job, timed in enumerate(self._jobs)}
        ready = [up(job.release / self.tick) for job in self.shop.jobs]
        left = [sum(min(each.durations) for each in job) for job in self._jobs]

        def options(job: int) -> Iterator[tuple[float, int, int, int]]:
            timed = waiting[job][0]
            for index, (choice, ticks) in enumerate(zip(timed.operation.choices, timed.durations, strict=True)):
                start, slower = max(ready[job], free[choice.unit]), ticks - min(timed.durations)
                yield start + slower - urgency * left[job], job, index, start

        while waiting:
            require_time()
            _, job, chosen, start = min(option for job in waiting for option in options(job))
            plan[timed := waiting[job].pop(0)] = start, chosen
            ready[job] = free[timed.operation.choices[chosen].unit] = start + timed.durations[chosen]
            left[job] -= min(timed.durations)
            if not waiting[job]:
                del waiting[job]
        return max(ready), plan

    def solution(self, solver: Any) -> SchedulingSolution:
        starts = [float(f"{solver.value(each.start) * self.tick:.12g}") for each in self._timed]
        choices = [[*map(solver.boolean_value, each.takes)].index(True) for each in self._timed]
        return SchedulingSolution(instance=self.instance.name, batches=self.shop.batches(starts, choices))
