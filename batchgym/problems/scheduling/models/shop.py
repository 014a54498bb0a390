"""The disjunctive model of a job shop (Manne, 1960): a binary orders each two operations that may share a unit.

Its size does not depend on the durations, so it serves shops whose time grid is long.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import mip
from mip import xsum

from batchgym.milp import Formulation, is_on, require_size, value
from batchgym.problems.scheduling.lots import JobOperation, Shop, Wait
from batchgym.problems.scheduling.solution import SchedulingSolution


@dataclass(eq=False)
class _Step:
    """One operation. `head` and `tail` are the least times that its job needs before and after it."""

    operation: JobOperation
    job: int
    head: float
    tail: float
    start: mip.Var
    on: dict[str, Any]
    """By unit, 1 if it runs there."""
    leaves: Any = None
    """When its unit is free again."""

    @property
    def end(self) -> mip.LinExpr:
        return self.start + xsum(choice.duration * self.on[choice.unit] for choice in self.operation.choices)


class ShopModel(Formulation):
    """The least makespan of a shop, among the schedules that end by `horizon`. `name` is that of its instance."""

    def __init__(self, shop: Shop, name: str, horizon: float, backend: str | None = None) -> None:
        super().__init__(backend, maximise=False)
        self.shop, self.name, self.horizon = shop, name, horizon
        loads = [sum(unit == choice.unit for each in shop.operations for choice in each.choices) for unit in shop.units]
        require_size(sum(load**2 for load in loads), "the disjunctive model", "use `search` or `cp-sat`", 40_000)
        self.makespan = self.mip.add_var("makespan", ub=horizon)
        self.steps: list[_Step] = []
        self._jobs()
        self._one_operation_at_a_time()
        self._loads_fit()
        self.mip.objective = mip.minimize(self.makespan)

    def _jobs(self) -> None:
        for number, job in enumerate(self.shop.jobs):
            least = [min(choice.duration for choice in operation.choices) for operation in job.operations]
            steps = []
            for place, operation in enumerate(job.operations):
                head, tail = job.release + sum(least[:place]), sum(least[place + 1 :])
                on = {choice.unit: self.mip.add_var(var_type=mip.BINARY) for choice in operation.choices}
                self.mip += xsum(on.values()) == 1
                steps.append(_Step(operation, number, head, tail, self.mip.add_var(lb=head), on))
            for step, following in pairwise(steps):
                wait = step.operation.wait
                self.mip += following.start == step.end if wait is Wait.NONE else following.start >= step.end
                step.leaves = following.start if wait is Wait.IN_UNIT else step.end
            steps[-1].leaves = steps[-1].end
            self.mip += steps[-1].end <= job.deadline
            self.mip += steps[-1].end <= self.makespan
            self.steps += steps

    def _one_operation_at_a_time(self) -> None:
        for a, b in combinations(self.steps, 2):
            if a.job != b.job and (shared := [unit for unit in a.on if unit in b.on]):
                a_first = self.mip.add_var(var_type=mip.BINARY)
                for unit in shared:
                    apart = 2 - a.on[unit] - b.on[unit]
                    for first, second, swapped in ((a, b, 1 - a_first), (b, a, a_first)):
                        slack = max(self.horizon - first.tail - second.head, 0.0)
                        self.mip += first.leaves <= second.start + slack * (swapped + apart)

    def _loads_fit(self) -> None:
        """A unit's work, and the least head and tail of any of it, fit in the makespan."""
        for unit in self.shop.units:
            work = [(s, c.duration) for s in self.steps for c in s.operation.choices if c.unit == unit]
            if work:
                margins = min(step.head for step, _ in work) + min(step.tail for step, _ in work)
                self.mip += self.makespan >= margins + xsum(duration * step.on[unit] for step, duration in work)

    def _read(self) -> SchedulingSolution:
        grid = self.shop.step
        starts = [value(step.start) for step in self.steps]
        if grid:  # Rounding all times down to the grid keeps their order.
            starts = [float(f"{int(start / grid + 0.01) * grid:.12g}") for start in starts]
        choices = [next(n for n, chosen in enumerate(step.on.values()) if is_on(chosen)) for step in self.steps]
        return SchedulingSolution(instance=self.name, batches=self.shop.batches(starts, choices))
