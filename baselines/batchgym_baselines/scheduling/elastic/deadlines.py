"""Annealing for the makespan: meet the demands by a deadline, and then by an earlier one."""

import math
from collections.abc import Sequence
from dataclasses import replace

from batchgym import Budget
from batchgym.core.curves import Curve
from batchgym.milp import Outcome, optimize
from batchgym.plant.batches import Batch
from batchgym.plant.features.utilities import Utility
from batchgym.plant.schedule import Plant
from batchgym.plant.shortening import shortened
from batchgym.plant.units import Operation
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.workload import Workload
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scheduling.elastic.annealer import Annealer
from batchgym_baselines.scheduling.elastic.annealing import anneal, batches_of, load
from batchgym_baselines.scheduling.elastic.grid import grid_for
from batchgym_baselines.scheduling.elastic.prices import Prices, Scales, Style

BY_DEADLINE = Style(pace=0.05, local_pace=0.03, compounding=0.1, remembers=True)
FIRST_STRIDE = 0.08
"""The share by which a deadline is at first set before the last that was met. Each miss halves it."""
REHEAT = 0.8
"""The part of its cooling that a run plays from the plan that met the last deadline."""


class DeadlineAnnealer(Annealer):
    """Each batch costs the time that it takes, which gives every material a worth, and nothing else costs anything."""

    def __init__(self, instance: SchedulingInstance, budget: Budget, known: float | None = None) -> None:
        """`known` is the makespan of some schedule."""
        self._timed_instance, self._known = _with_time_as_cost(instance), known or instance.horizon
        self._stride = FIRST_STRIDE
        super().__init__(instance, budget)
        self.style = BY_DEADLINE

    def _until(self, deadline: float) -> Plant:
        return replace(shortened(self._timed_instance, deadline).plant, objective="profit")

    def _scales(self, budget: Budget) -> Scales:
        return Scales(self._until(self._known), budget.remaining / 4)

    def bound(self, budget: Budget) -> Outcome:
        return optimize(Workload(self.plant, budget.backend).mip, budget.remaining / 20, nodes=1)

    def run(
        self, best: Incumbent, changes: float, budget: Budget, share: float = 1.0, *, reheat: float | None = None
    ) -> None:
        """Anneal for ever earlier deadlines, until one is missed."""
        known = best.solution.batches if isinstance(best.solution, SchedulingSolution) else ()
        end = best.objective or self.plant.horizon
        step, squeeze = self._draw_step(replace(self.plant, horizon=end))
        steps, turn = math.floor(end / step + 1e-7), self._cooling(budget, share)
        if known:
            steps = self._earlier(math.ceil(end / step * self._inflation(known, step, squeeze) - 1e-7), step, best)
        start: Sequence[Batch] = known if reheat else ()
        met = None
        while steps and turn.remaining:
            deadline = min(steps * step, self.plant.horizon)
            grid = grid_for(self._until(deadline), step, squeeze)
            grid.plan["random"] = self.rng.integers(2**63)
            load(grid, self.pairs, _hastened(start, deadline), squeeze)
            begin = 1 - (reheat or REHEAT) if start else 0.0
            prices, cooling = Prices(grid, self.scales, self.style), turn.share(0.6)
            anneal(prices, changes * self.scales.batches, cooling, self.is_timed, begin, enough=-math.inf)
            if grid.plan[0]["best"] == -math.inf:
                self._stride /= 2
                self._finish(batches_of(grid, self.pairs), squeeze * step, best, budget)
                break
            start = met = batches_of(grid, self.pairs, grid.best_slots)
            steps = self._earlier(round(max((batch.end for batch in met), default=0.0) / step), step, best)
        if met is not None:
            self._finish(met, squeeze * step, best, budget)

    def _earlier(self, steps: int, step: float, best: Incumbent) -> int:
        """The next deadline, in steps. It is 0 if the bound leaves none."""
        least = math.ceil((best.bound or 0.0) / step - 1e-3) if self.step else 0
        return max(steps - max(round(self._stride * steps), 1), least) if steps > least else 0

    def _inflation(self, batches: Sequence[Batch], step: float, squeeze: float) -> float:
        """How much longer batches take on a grid."""
        sized = {(pair.task, pair.unit) for pair in self.pairs if pair.is_sized}
        lengths = (batch.duration / step - squeeze * ((batch.task, batch.unit) in sized) for batch in batches)
        booked = sum(math.ceil(length - 1e-7) * step for length in lengths)
        return 1.0 if self.step else booked / sum(batch.duration for batch in batches)


def _hastened(batches: Sequence[Batch], deadline: float) -> list[Batch]:
    """The batches, started sooner in proportion so that they end by a deadline. They may overlap."""
    end = max((batch.end for batch in batches), default=deadline)
    return [b.model_copy(update={"start": max(b.start + b.end * (deadline / end - 1), 0.0)}) for b in batches]


def _with_time_as_cost(instance: SchedulingInstance) -> SchedulingInstance:
    def costed(operation: Operation) -> Operation:
        duration = operation.duration
        return operation.replace(cost=duration if isinstance(duration, Curve) else Curve(fixed=duration.min))

    return instance.replace(
        materials={name: each.replace(price=0.0, holding_cost=0.0) for name, each in instance.materials.items()},
        utilities={name: Utility(limit=each.limit) for name, each in instance.utilities.items()},
        units={
            name: unit.replace(tasks={task: costed(operation) for task, operation in unit.tasks.items()})
            for name, unit in instance.units.items()
        },
    )
