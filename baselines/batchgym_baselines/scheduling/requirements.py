"""Net requirements: how much each task has still to process, and by when."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import mip
import numpy as np
from mip import xsum

from batchgym import Budget
from batchgym.envs.kernels import Floats
from batchgym.milp import new_model, optimize, value
from batchgym.plant.pairs import Pair
from batchgym.plant.recipe import Task
from batchgym.plant.schedule import Plant
from batchgym_baselines.scheduling.timeline import Timeline

MOST_AMOUNTS = 1000
"""Due dates are merged until there are no more than this many of them, times the number of tasks."""
UNMET, UNUSED, EARLY = 1e4, 1e2, 1e-4
"""The fines for a unit of mass that is missing, that is recycled too late, and that is required sooner than need be.
They are multiples of the most that a unit of mass gains or costs anywhere."""


def bill(timeline: Timeline, pair: Pair, size: float, start: float, end: float) -> float:
    """What a batch pays for its utilities, at their mean prices between two times."""
    utilities, rates = timeline.plant.utilities, pair.operation.utilities.items()
    per_time = sum(rate(size) * utilities[name].price.integral(start, end) for name, rate in rates) / (end - start)
    return per_time * pair.curve(size)


def _recycled(plant: Plant, pairs: list[Pair]) -> list[tuple[str, str]]:
    """Each task with an output that leads back to it, and that can be had without it."""
    recipes = {pair.task: pair.recipe for pair in pairs}

    def reached(names: set[str], tasks: list[Task], needs: Callable[[Iterable[bool]], bool]) -> set[str]:
        while new := {n for task in tasks if needs(m in names for m in task.inputs) for n in task.outputs} - names:
            names = names | new
        return names

    stocked = {name for name, each in plant.materials.items() if each.initial or each.deliveries}
    return [
        (task, name)
        for task, recipe in recipes.items()
        for name in recipe.outputs
        if len(recipe.outputs) > 1
        and not plant.materials[name].is_unlimited
        and reached({name}, list(recipes.values()), any) & recipe.inputs.keys()
        and name in reached(stocked, [other for other in recipes.values() if other is not recipe], all)
    ]


class Requirements:
    """An LP nets the orders and demands against stocks, deliveries and the batches on a timeline, through any recycle.

    `totals[task][k]` is what a task must have processed, the timeline's batches included, to be in time for `dues[k]`.
    The last but one due date stands for the demands, and the last for whatever else pays and fits in the units' hours.
    What cannot be met is left out. Lead times are ignored.
    """

    def __init__(self, timeline: Timeline, pairs: list[Pair], clock: float, budget: Budget) -> None:
        self.timeline, self.plant, self.clock = timeline, timeline.plant, clock
        self.mip = new_model(None, maximise=False)
        self._counts = {pair: self.mip.add_var(var_type=mip.INTEGER) for pair in pairs}
        self._amounts = {pair: self.mip.add_var() for pair in pairs}
        self._by_task = {pair.task: [other for other in pairs if other.task == pair.task] for pair in pairs}
        groups = self._due_dates()
        self.dues = [group[0] for group in groups] + [self.plant.horizon, 2 * self.plant.horizon]
        self._processed = {task: self._rising(own, len(self.dues)) for task, own in self._by_task.items()}
        self._worth = 1.0
        self._costs: list[Any] = []
        self._levels: dict[str, list[Any]] = defaultdict(list)
        self._units()
        self._stocks([group[-1] for group in groups] + [self.plant.horizon] * 2)
        self._recycles(budget)
        self.totals = self._solve(budget)

    def _due_dates(self) -> list[Any]:
        """In groups. A delivery is one too if its tank has to be emptied for it."""
        times = {
            max(time, self.clock)
            for name, material in self.plant.materials.items()
            for time, amount in material.transfers
            if amount < 0 or self.plant.storage[name] < math.inf
        }
        most = max(MOST_AMOUNTS // max(len(self._by_task), 1), 4)
        return np.array_split(sorted(times), min(len(times), most)) if times else []

    def _rising(self, pairs: list[Pair], count: int) -> list[mip.Var]:
        amounts = [self.mip.add_var() for _ in range(count)]
        for earlier, later in pairwise(amounts):
            self.mip += earlier <= later
        self.mip += amounts[-1] == xsum(self._amounts[pair] for pair in pairs)
        return amounts

    def _units(self) -> None:
        """Batch limits, the units' hours, and what the batches cost in money or in time."""
        plant, hours, losses = self.plant, {}, {}
        for pair, count in self._counts.items():
            amount, full = self._amounts[pair], pair.max_batch
            self.mip += amount <= full * count
            self.mip += amount >= pair.min_batch * count
            hours[pair] = pair.shortest * count + (pair.curve(full) - pair.shortest) / full * amount
            if plant.minimises_makespan:
                losses[pair] = 0.1 * pair.curve(full) / len(plant.units), 0.0
            else:
                cost = pair.operation.cost(full) + bill(self.timeline, pair, full, self.clock, plant.horizon)
                losses[pair] = cost, -pair.margin
        span = self.mip.add_var(ub=plant.horizon - self.clock)
        for name, unit in plant.units.items():
            self.mip += xsum(time for pair, time in hours.items() if pair.unit == name) <= span - (
                max((max(down.overlap(self.clock, plant.horizon), 0.0) for down in unit.downtime), default=0.0)
                * (span / (plant.horizon - self.clock))
            )
        worths = [abs(each) / pair.max_batch + abs(by_mass) for pair, (each, by_mass) in losses.items()]
        worths += [(material.backlog_cost or 0.0) * plant.horizon for material in plant.materials.values()]
        self._worth = worth = max(worths) or 1.0
        self._costs += [each * self._counts[p] + by_mass * self._amounts[p] for p, (each, by_mass) in losses.items()]
        self._costs += [EARLY * worth * amount for amounts in self._processed.values() for amount in amounts]
        self._costs += [span] if plant.minimises_makespan else []

    def _stocks(self, times: list[float]) -> None:
        unmet = UNMET * self._worth
        for name, material in self.plant.materials.items():
            recipes = ((task, self.plant.tasks[task]) for task in self._processed)
            if not (nets := {task: each.net(name) for task, each in recipes if name in each.inputs | each.outputs}):
                continue
            gained = self.timeline.gain(name)
            for number, time in enumerate(times):
                gain = gained + xsum(net * self._processed[task][number] for task, net in nets.items())
                if number >= len(times) - 2:
                    self._at_least(gain, material.demand.low, unmet)
                    self._at_least(-1 * gain, -material.demand.high, unmet)
                if not material.is_unlimited:
                    level = gain + material.initial + material.delivered(time) - material.ordered(time)
                    span = min(self.dues[min(number + 1, len(times) - 1)], times[-1]) - min(self.dues[number], time)
                    fine = unmet if material.backlog_cost is None else material.backlog_cost * span
                    self._levels[name].append(level)
                    self._at_least(level, 0.0, fine)
                    self._at_least(-1 * level, -self.plant.storage[name], unmet)

    def _recycles(self, budget: Budget) -> None:
        """What a task's last batch sends back comes too late to be used, so that much has to be left over."""
        if not (recycled := _recycled(self.plant, list(self._amounts))) or not self._relax(budget):
            return
        left: dict[tuple[str, int], float] = defaultdict(float)
        for task, name in recycled:
            largest = max(pair.max_batch for pair in self._by_task[task])
            for number, amount in enumerate(self._processed[task]):
                left[name, number] += self.plant.tasks[task].outputs[name] * min(value(amount), largest)
        for (name, number), mass in left.items():
            self._at_least(self._levels[name][number], min(mass, self.plant.storage[name]), UNUSED * self._worth)

    def _relax(self, budget: Budget) -> bool:
        self.mip.objective = mip.minimize(xsum(self._costs))
        return optimize(self.mip, budget.remaining, relax=True).found

    def _at_least(self, amount: Any, least: float, fine: float) -> None:
        if least > -math.inf:
            missing = self.mip.add_var()
            self.mip += amount + missing >= least
            self._costs.append(fine * missing)

    def _solve(self, budget: Budget) -> dict[str, Floats]:
        """Batches are counted whole only if their least sizes would otherwise be broken."""
        if not self._relax(budget):
            return {task: np.full(len(self.dues), self.timeline.processed[task]) for task in self._processed}
        totals = self._read()
        amounts = ((pair, value(amount)) for pair, amount in self._amounts.items())
        is_split = any(math.ceil(mass / p.max_batch - 1e-6) * p.min_batch > mass * (1 + 1e-6) for p, mass in amounts)
        return self._read() if is_split and optimize(self.mip, budget.remaining, gap=0.02, nodes=20).found else totals

    def _read(self) -> dict[str, Floats]:
        return {
            task: self.timeline.processed[task] + np.array([value(amount) for amount in amounts])
            for task, amounts in self._processed.items()
        }
