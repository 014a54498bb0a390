"""The best times and sizes for given batches that keep their order on each unit, tank and utility."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import mip
from mip import xsum

from batchgym.milp import value
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC, OPERATIONS
from batchgym.plant.profiles import Profile
from batchgym.plant.recipe import Material
from batchgym.plant.stock import transfers
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models import holding, level_costs, makespan, utilities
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
    Where a size times a time costs money, it is made linear around the given schedule, so the result may be worse.
    With `keep_sizes` that is exact.
    """

    supports = (*BASIC, *OPERATIONS)
    trims = False

    def __init__(
        self,
        instance: SchedulingInstance,
        batches: Iterable[Batch],
        backend: str | None = None,
        repair: bool = False,
        keep_sizes: bool = False,
    ) -> None:
        super().__init__(instance, backend)
        self.repair = repair
        self._level_costs: list[Any] = []
        self._variables(batches, keep_sizes)
        self._unit_order()
        for name, moves in self._moves().items():
            self._tank_order(name, moves)
        for name, headroom in utilities.headrooms(self).items():
            self._utility_order(name, headroom)
        self._final_stocks()
        self._objective()

    def _variables(self, batches: Iterable[Batch], keep_sizes: bool) -> None:
        pairs = {(pair.task, pair.unit): pair for pair in self.pairs}
        horizon = self.plant.horizon
        for batch in sorted(batches, key=lambda batch: batch.start):
            pair = pairs[batch.task, batch.unit]
            least, most = (batch.size, batch.size) if keep_sizes else (pair.min_batch, pair.max_batch)
            runs, size = self.mip.add_var(lb=1, ub=1), self.mip.add_var(lb=least, ub=most)
            opens, closes = self._between_downtimes(batch)
            begins, duration = self.mip.add_var(lb=opens, ub=horizon), self._duration(pair, runs, size)
            ends = begins + duration + self.mip.add_var(ub=horizon if holding.may_help(self, pair) else 0)
            self.mip += ends <= closes
            self.slots.append(_Given(pair, 0, 0, runs, size, batch, begins, ends, duration))

    def _between_downtimes(self, batch: Batch) -> tuple[float, float]:
        middle, downtime = (batch.start + batch.end) / 2, self.plant.units[batch.unit].downtime
        opens = max((down.end for down in downtime if down.start < middle), default=0.0)
        closes = min((down.start for down in downtime if down.start >= middle), default=math.inf)
        return min(opens, self.plant.horizon), min(closes, self.plant.horizon)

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
                moves[name].append(self._move(at, amount, time, fraction * slot.size, is_taken=fraction < 0))
        for name, material in self.plant.materials.items():
            if material.transfers or material.holding_cost:
                moves[name] += self._fixed_moves(material.transfers)
        return {name: sorted(moves[name], key=lambda move: move.was_at) for name in moves if name in self.timed}

    def _move(self, was_at: float, was: float, time: Any, amount: Any, *, is_taken: bool) -> _Move:
        return _Move(was_at + (self.plant.tolerances.time if is_taken else 0.0), was, time, amount)

    def _fixed_moves(self, fixed: Iterable[tuple[float, float]]) -> list[_Move]:
        return [self._move(at, x, self.mip.add_var(lb=at, ub=at), x, is_taken=x < 0) for at, x in fixed]

    def _tank_order(self, name: str, moves: list[_Move]) -> None:
        """After each transfer the stock fits in the tank, or else the next transfer is at the same time."""
        material, tank, horizon = self.plant.materials[name], self.plant.storage[name], self.plant.horizon
        makers = (pair for pair in self.pairs if name in pair.recipe.outputs)
        surge = sum(pair.max_batch * max(pair.recipe.outputs[name], 1.0) for pair in makers) + material.delivered()
        least = -mip.INF if material.may_be_late else 0.0
        level: Any = material.initial
        was = material.initial
        self._charge_level(material, None, moves[0] if moves else None, level, was)
        for move, following in zip_longest(moves, moves[1:]):
            stock = self.mip.add_var(lb=least, ub=tank + (surge if following else 0))
            self.mip += stock == level + move.amount
            level, was = stock, was + move.was
            self._charge_level(material, move, following, level, was)
            if following is None:
                break
            self.mip += following.time >= move.time
            if tank < math.inf:
                over = was > tank + self.plant.tolerances.mass
                together = self.mip.add_var(var_type=mip.BINARY) if self.repair else float(over)
                self.mip += stock <= tank + surge * together
                self.mip += following.time - move.time <= horizon * (1 - together)

    def _utility_order(self, name: str, headroom: utilities.Headroom) -> None:
        moves = self._fixed_moves(headroom.transfers)
        for slot in (slot for slot in self.slots if name in slot.pair.operation.utilities):
            rate, start = headroom.scale * utilities.rate(slot.pair, name, slot.runs, slot.size), slot.batch.start
            moves.append(self._move(start, 0.0, slot.begins, -1 * rate, is_taken=True))
            moves.append(self._move(self._was_done(slot), 0.0, slot.begins + slot.duration, rate, is_taken=False))
        spare: Any = headroom.initial
        moves.sort(key=lambda move: move.was_at)
        for move, following in zip_longest(moves, moves[1:]):
            before, spare = spare, self.mip.add_var()
            self.mip += spare == before + move.amount
            if following is not None:
                self.mip += following.time >= move.time

    def _was_done(self, slot: _Given) -> float:
        """When a given batch stopped drawing. One from a rounded grid is booked for longer than it runs."""
        batch = slot.batch
        return batch.start + min(batch.duration, slot.pair.operation.durations(batch.size, batch.size)[1])

    def _makespan(self) -> Any:
        return makespan.at_least(self, (slots[-1].ends for slots in grouped(self.slots, lambda s: s.unit).values()))

    def _charge_level(self, material: Material, start: _Move | None, end: _Move | None, level: Any, was: float) -> None:
        """From one move, or time 0, to the next, or the horizon."""
        if material.costs_over_time:
            horizon = self.plant.horizon
            lasted = (end.was_at if end else horizon) - (start.was_at if start else 0.0)
            lasts = (end.time if end else horizon) - (start.time if start else 0.0)
            self._level_costs.append(max(lasted, 0.0) * level_costs.of_level(self, material, level))
            self._level_costs.append(level_costs.of_known_level(material, was) * (lasts - lasted))

    def _charges(self) -> Any:
        bills, margin = [], self.plant.tolerances.time
        for slot in (slot for slot in self.slots if slot.pair.operation.utilities):
            start, done = slot.batch.start, self._was_done(slot)
            bills.append(utilities.bill(self, slot, start, done))
            for name, rate in slot.pair.operation.utilities.items():
                price = self.plant.utilities[name].price
                longer = self._shift_at_one_price(price, done - margin, slot.begins + slot.duration, done)
                later = self._shift_at_one_price(price, start + margin, slot.begins, start)
                bills.append(rate(slot.batch.size) * (longer - later))
        return xsum(bills) + xsum(self._level_costs)

    def _shift_at_one_price(self, price: Profile, within: float, time: Any, was: float) -> Any:
        """The price times a time's shift. Unless in repair, the time stays in the step that `within` lies in."""
        opens, closes, value = next(step for step in price.stretches(0.0, math.inf) if within < step[1])
        if not self.repair and not price.is_constant:
            self.mip += time >= opens
            self.mip += time <= min(closes, self.plant.horizon)
        return value * (time - was)

    def _batch(self, slot: _Given, size: float) -> Batch:
        return self._timed_batch(slot.pair, value(slot.begins), value(slot.ends), size, slot.duration)
