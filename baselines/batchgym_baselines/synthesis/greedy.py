"""`greedy`: pick units by their workload, dispatch the mass balance downstream first, and keep what was used."""

from collections import defaultdict
from typing import Any

import gymnasium
import numpy as np

import batchgym
from batchgym import Budget, Result, Status
from batchgym.core.offers import Purchase
from batchgym.envs.simulator import Move
from batchgym.plant.features import BASIC
from batchgym.plant.pairs import Pair, pairs_of, timed_materials
from batchgym.plant.windows import earliest_starts
from batchgym.problems.scheduling.dynamics import WAIT
from batchgym.problems.synthesis.balance import throughputs
from batchgym.problems.synthesis.fitting import equip
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym.problems.synthesis.solution import SynthesisSolution
from batchgym_baselines.scaling import plant_baseline

UTILISATION = 0.5
"""The share of the horizon for which a unit is booked. The rest goes to filling and draining the line."""


@batchgym.deterministic
@plant_baseline(BASIC)
def solve(instance: SynthesisInstance, budget: Budget) -> Result:
    if (solution := plan(instance, budget)) is None:
        return Result(Status.UNKNOWN, message="the rule misses a demand or overflows a tank")
    return Result(Status.FEASIBLE, solution)


def plan(instance: SynthesisInstance, budget: Budget) -> SynthesisSolution | None:
    """Dispatch on the units that the workload asks for, or on all of them if that misses a demand."""
    if (totals := throughputs(instance.superstructure)) is None:
        return None
    for units in (_units_by_workload(instance, totals), set(instance.units)):
        if budget.remaining and (played := _Dispatcher(instance, totals).play(units, budget)) is not None:
            return equip(instance, played.batches)
    return None


def _units_by_workload(instance: SynthesisInstance, totals: dict[str, float]) -> set[str]:
    """Book each task on units already chosen while they have hours, and then on the cheapest for its rate."""
    pairs = pairs_of(instance.superstructure)
    rates = {pair: pair.max_batch / pair.curve(pair.max_batch) for pair in pairs}
    spare: dict[str, float] = {}

    def merit(pair: Pair) -> tuple[bool, float]:
        unit = instance.units[pair.unit]
        return pair.unit not in spare, unit.cost(unit.largest) / rates[pair] / len(unit.tasks)

    for task in sorted(totals, key=lambda task: sum(pair.task == task for pair in pairs)):
        left = totals[task]
        for pair in sorted((pair for pair in pairs if pair.task == task), key=merit):
            if left > 1e-9 * totals[task]:
                hours = min(left / rates[pair], spare.setdefault(pair.unit, UTILISATION * instance.horizon))
                spare[pair.unit] -= hours
                left -= hours * rates[pair]
    return set(spare)


class _Dispatcher:
    """One episode of the continuous environment, on the chosen units and every vessel, all at their largest."""

    def __init__(self, instance: SynthesisInstance, totals: dict[str, float]) -> None:
        self.instance, self.plant = instance, instance.superstructure
        env: Any = gymnasium.make("batchgym/SynthesisContinuous-v0", instance=instance)
        self.env, self.tables = env.unwrapped, env.unwrapped.simulator.tables
        self.pairs, self.timed = pairs_of(self.plant), timed_materials(self.plant)
        self.left = dict(totals)
        self.arrivals: dict[str, list[tuple[float, float]]] = defaultdict(list)
        depth = earliest_starts(self.plant, self.pairs)
        self.order = sorted(self.pairs, key=lambda pair: (-depth[pair], pair.curve(pair.max_batch) / pair.max_batch))

    def play(self, units: set[str], budget: Budget) -> SynthesisSolution | None:
        offers = self.instance.offers
        design = {name: Purchase(size=offers[name].largest) for name in (*units, *self.instance.vessels)}
        self.env.reset(seed=0)
        for move in self.env.simulator.purchase_moves(self.instance, design):
            self._step(move)
        ended, info = False, {"feasible": False}
        while not ended and budget.remaining:
            _, _, ended, _, info = self._step(
                self._choose(self.tables.state.view(self.env.state), self.env.action_masks())
            )
        return self.env.solution() if info["feasible"] else None

    def _step(self, move: Move) -> Any:
        scores = np.where(np.arange(self.env.simulator.choices) == move.choice, 1.0, -1.0)
        return self.env.step(np.concatenate((scores, np.clip(2 * np.array(move.amounts) - 1, -1, 1))))

    def _choose(self, now: Any, mask: np.ndarray) -> Move:
        """The most downstream batch that is at least half full or the task's last. Any batch if all stands still."""
        tolerance, clock = self.plant.tolerances.mass, now.clock.item()
        is_stuck = now.excess.item() > 0 or now.next_event.item() >= self.plant.horizon
        for fill in (0.5, 0.0) if is_stuck else (0.5,):
            for pair in (pair for pair in self.order if self.left[pair.task] > 0.1 * tolerance):
                number = self.pairs.index(pair)
                if not mask[choice := self.env.simulator.start_action(number)]:
                    continue
                wanted = min(max(self.left[pair.task], pair.min_batch), self._fitting(pair, now))
                size = min(now.largest[number], wanted)
                if size >= max(min(fill * pair.max_batch, wanted) - tolerance, pair.min_batch, 0.1 * tolerance):
                    self.left[pair.task] -= size
                    for name, fraction in pair.recipe.outputs.items():
                        self.arrivals[name].append(
                            (clock + pair.recipe.share(name) * pair.curve(size), fraction * size)
                        )
                    return Move(choice, (self.tables.size_amount(0, number, size), 0.0, 0.0))
        return Move(WAIT, (0.0, 0.0, 0.0))

    def _fitting(self, pair: Pair, now: Any) -> float:
        """The largest batch whose outputs fit beside what is stored or under way. With no tank, one user takes all."""
        largest, instant = pair.max_batch, now.clock.item() + self.plant.tolerances.time
        for name in (name for name in pair.recipe.outputs if name in self.timed and pair.recipe.net(name) > 0):
            users = (p.max_batch * p.recipe.inputs.get(name, 0) for p in self.pairs)
            coming = sum(amount for time, amount in self.arrivals[name] if time > instant)
            space = (
                (self.plant.storage[name] or max(users)) - now.stock[list(self.plant.materials).index(name)] - coming
            )
            largest = min(largest, space / pair.recipe.net(name))
        return largest
