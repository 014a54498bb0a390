"""The best times and sizes for given batches that keep their order on each unit and at each tank."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import mip

from batchgym.milp import value
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC
from batchgym.plant.stock import transfers
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models import holding
from batchgym.problems.scheduling.models.base import ScheduleModel, Slot, grouped


@dataclass(eq=False)
class _Given(Slot):
    batch: Batch
    begins: mip.Var
    ends: Any
    duration: Any


class _Move(NamedTuple):
    was_at: float
    was: float
    time: Any
    amount: Any


class Retiming(ScheduleModel[_Given]):
    """An LP that polishes a feasible schedule, if durations and costs are linear.

    With `repair`, a small MILP that also chooses which transfers coincide, to mend overflowing tanks.
    """

    supports = BASIC
    trims = False

    def __init__(
        self, instance: SchedulingInstance, batches: Iterable[Batch], backend: str | None = None, repair: bool = False
    ) -> None:
        super().__init__(instance, backend)
        self.repair = repair
        self._variables(batches)
        self._unit_order()
        for name, moves in self._moves().items():
            self._tank_order(name, moves)
        self._final_stocks()
        self._objective()

    def _variables(self, batches: Iterable[Batch]) -> None:
        pairs = {(pair.task, pair.unit): pair for pair in self.pairs}
        horizon = self.plant.horizon
        for batch in sorted(batches, key=lambda batch: batch.start):
            pair = pairs[batch.task, batch.unit]
            runs, size = self.mip.add_var(lb=1, ub=1), self.mip.add_var(lb=pair.min_batch, ub=pair.max_batch)
            begins, duration = self.mip.add_var(ub=horizon), self._duration(pair, runs, size)
            ends = begins + duration + self.mip.add_var(ub=horizon if holding.may_help(self, pair) else 0)
            self.mip += ends <= horizon
            self.slots.append(_Given(pair, 0, 0, runs, size, batch, begins, ends, duration))

    def _unit_order(self) -> None:
        for name, slots in grouped(self.slots, lambda slot: slot.unit).items():
            for before, after in pairwise(slots):
                self.mip += after.begins >= before.ends + self.plant.units[name].gap(before.task, after.task)

    def _moves(self) -> dict[str, list[_Move]]:
        """Each material's transfers in order. At one instant, arrivals come first."""
        moves = defaultdict(list)
        for slot in self.slots:
            recipe = slot.pair.recipe
            flows = [(slot.begins, -fraction) for fraction in recipe.inputs.values()]
            for name, fraction in recipe.outputs.items():
                share = recipe.share(name)
                flows.append((slot.ends if share == 1 else slot.begins + share * slot.duration, fraction))
            for (at, name, amount), (time, fraction) in zip(transfers(slot.batch, recipe), flows, strict=True):
                lag = self.plant.tolerances.time if fraction < 0 else 0.0
                moves[name].append(_Move(at + lag, amount, time, fraction * slot.size))
        return {name: sorted(moves[name], key=lambda move: move.was_at) for name in moves if name in self.timed}

    def _tank_order(self, name: str, moves: list[_Move]) -> None:
        """After each transfer the stock fits in the tank, or else the next transfer is at the same time."""
        material, tank, horizon = self.plant.materials[name], self.plant.storage[name], self.plant.horizon
        surge = sum(pair.max_batch for pair in self.pairs if name in pair.recipe.outputs)
        level: Any = material.initial
        was = material.initial
        for move, following in zip(moves, [*moves[1:], None], strict=True):
            stock = self.mip.add_var(ub=tank + (surge if following else 0))
            self.mip += stock == level + move.amount
            level, was = stock, was + move.was
            if following is None:
                break
            self.mip += following.time >= move.time
            if tank < math.inf:
                over = was > tank + self.plant.tolerances.mass
                together = self.mip.add_var(var_type=mip.BINARY) if self.repair else float(over)
                self.mip += stock <= tank + surge * together
                self.mip += following.time - move.time <= horizon * (1 - together)

    def _batch(self, slot: _Given, size: float) -> Batch:
        return self._timed_batch(slot.pair, value(slot.begins), value(slot.ends), size, slot.duration)
