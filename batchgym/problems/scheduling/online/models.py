"""Discrete-time models of a plant that may spill: the rest of an episode, and a whole one in hindsight."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import mip
from mip import xsum

from batchgym.core.errors import UnsupportedError
from batchgym.milp import tune
from batchgym.plant.features import BASIC
from batchgym.plant.pairs import Pair
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models import holding
from batchgym.problems.scheduling.models.base import grouped
from batchgym.problems.scheduling.models.discrete import DiscreteModel, GridSlot
from batchgym.problems.scheduling.online.luck import Disturbances, Luck
from batchgym.problems.scheduling.solution import SchedulingSolution

if TYPE_CHECKING:
    from batchgym.problems.scheduling.online.control import Situation

_NOISE = 1e-7


class _SpillingModel(DiscreteModel):
    """Material may be dumped at any step, at its charge. The plant itself dumps only what does not fit."""

    is_exact = False
    supports = BASIC
    trims = False

    def __init__(self, instance: SchedulingInstance, disturbances: Disturbances, backend: str | None) -> None:
        self.disturbances = disturbances
        self._gains: dict[str, Any] = {}
        self._spills: dict[str, list[mip.Var]] = defaultdict(list)
        super().__init__(instance, backend)
        self._batch_counts()
        tune(self.mip, mip_allow_restart=False, mip_allow_cut_separation_at_nodes=False, mip_pscost_minreliable=2)

    def _stock_balance(self, points: int, arrivals: Any = None) -> None:
        moves = defaultdict(list, arrivals)
        for slot in self.slots:
            for name, fraction in slot.pair.recipe.inputs.items():
                moves[name, slot.start].append(-fraction * slot.size)
        for name, material in self.plant.materials.items():
            self._gains[name] = xsum(move for point in range(points) for move in moves[name, point])
            if material.is_unlimited:
                continue
            level: Any = material.initial
            for point in (point for point in range(points) if moves[name, point]):
                stock = self.stock[name, point] = self.mip.add_var(ub=material.capacity)
                if self.disturbances.overflow == "spill" and material.capacity < math.inf:
                    self._spills[name].append(self.mip.add_var())
                    level = level - self._spills[name][-1]
                self.mip += stock == level + xsum(moves[name, point])
                level = stock

    def _final_stocks(self) -> None:
        for name, material in self.plant.materials.items():
            if material.demand.low > -math.inf or material.demand.high < math.inf:
                kept = self.mip.add_var(lb=material.demand.low, ub=material.demand.high)
                self.mip += kept == self._gains[name] - xsum(self._spills[name])

    def _objective(self) -> None:
        charges = self.disturbances.spill_charges(self.plant)
        # A variable stands for the total, since not every back end keeps an objective's constant.
        worth = self.mip.add_var(lb=-math.inf)
        self.mip += worth == xsum(
            material.price * self._gains[name] - charges[name] * xsum(self._spills[name])
            for name, material in self.plant.materials.items()
        )
        self.mip.objective = mip.maximize(worth - xsum(self._cost(slot) for slot in self.slots))

    def _batch_counts(self) -> None:
        """Whole numbers of batches, which are better to branch on than single starts."""
        for slots in grouped(self.slots, lambda slot: slot.pair).values():
            self.mip += self.mip.add_var(var_type=mip.INTEGER) == xsum(slot.runs for slot in slots)


class RemainderModel(_SpillingModel):
    """The best way on from a situation, supposing that nothing more goes wrong."""

    def __init__(
        self,
        instance: SchedulingInstance,
        disturbances: Disturbances,
        situation: "Situation",
        backend: str | None = None,
    ) -> None:
        self.situation = situation
        super().__init__(instance, disturbances, backend)

    def _step_from(self, time: float) -> int:
        return math.ceil((time - self.plant.tolerances.time) / self.step)

    def _lengths(self, pair: Pair) -> range:
        """Ending later helps only to wait for room in a tank."""
        lengths = super()._lengths(pair)
        return lengths[:1] if holding.may_arrive_early(self, pair) else lengths

    def _candidates(self, pair: Pair) -> Iterator[tuple[int, int, float]]:
        ready = self._step_from(self.situation.ready[pair.task, pair.unit])
        return (candidate for candidate in super()._candidates(pair) if candidate[0] >= ready)

    def _arrivals(self) -> dict[tuple[str, int], list[Any]]:
        arrivals, clock = defaultdict(list, super()._arrivals()), self.situation.clock
        so_far = [(clock, name, gain) for name, gain in self.situation.gains.items() if gain]
        for time, name, amount in (*so_far, *self.situation.arrivals):
            arrivals[name, min(self._step_from(time), self.steps)].append(amount)
        return arrivals


class HindsightModel(_SpillingModel):
    """A relaxation of an episode whose luck is known from the start.

    Round every time of an episode down to the start of its period. That keeps the order of events and only merges
    instants, and luck is constant within a period, so the result is a solution here of the same worth.
    """

    def __init__(self, instance: SchedulingInstance, luck: Luck, backend: str | None = None) -> None:
        self.luck = luck
        self._cut: set[GridSlot] = set()
        super().__init__(instance, luck.disturbances, backend)

    def _choose_step(self) -> float:
        return self.luck.period

    def in_steps(self, time: float) -> int:
        return math.floor(time / self.step + _NOISE)

    def _spanned(self, shortest: float, longest: float) -> range:
        """How many period boundaries a span of time may cross."""
        return range(self.in_steps(shortest), math.ceil(longest / self.step - _NOISE) + 1)

    def _lengths(self, pair: Pair) -> range:
        longest = self.plant.horizon if self.instance.allow_hold else min(pair.longest, self.plant.horizon)
        return self._spanned(pair.shortest, longest)

    def _fates(self, pair: Pair, start: int) -> dict[tuple[int, bool], float]:
        """The largest size for each end that a start may come to, and for whether the batch is cut short there."""
        outages, fates = self.luck.outages[pair.unit], {}
        if any(start in outage for outage in outages):
            return {}
        stop = min([outage.start for outage in outages if outage.start > start] + [self.steps])
        is_ragged = self.plant.horizon - self.steps * self.step > _NOISE * self.step
        may_slip = any(pair.recipe.share(name) == 1 for name in pair.recipe.outputs)
        for length in (length for length in self._lengths(pair) if start + length <= self.steps):
            end, largest = start + length, pair.largest_within((length + 1) * self.step)
            while may_slip and end <= stop and self.luck.is_late(pair.unit, end):
                end += 1
            if end <= stop:
                fates[end, False] = largest
            # Within the period of a breakdown or of the horizon, the exact time decides, so both fates are open.
            if end > stop or (end == stop and (stop < self.steps or is_ragged)):
                fates[stop, True] = largest
        return fates

    def _variables(self) -> None:
        for pair in self.pairs:
            for start in range(self.steps):
                for (end, is_cut), largest in self._fates(pair, start).items():
                    runs, size = self.batch_variables(pair, start, end, largest=largest)
                    slot = GridSlot(pair, start, end, runs, size, end + self.in_steps(pair.operation.cleaning))
                    self.slots.append(slot)
                    if is_cut:
                        self._cut.add(slot)

    def _arrivals(self) -> dict[tuple[str, int], list[Any]]:
        """An early release may be split over the periods in which it could fall, and in a cut batch may not come."""
        arrivals = defaultdict(list)
        for slot in self.slots:
            pair, is_cut = slot.pair, slot in self._cut
            for name, fraction in pair.recipe.outputs.items():
                if (share := pair.recipe.share(name)) == 1:
                    parts = {} if is_cut else {slot.end: slot.size}
                else:
                    offsets = self._spanned(share * pair.shortest, share * pair.longest)
                    parts = {slot.start + n: self.mip.add_var() for n in offsets if slot.start + n <= slot.end}
                    released = xsum(parts.values())
                    self.mip += released <= slot.size if is_cut else released == slot.size
                for period, part in parts.items():
                    arrivals[name, period].append(fraction * self.luck.yield_of(slot.unit, period) * part)
        return arrivals

    def _read(self) -> SchedulingSolution:
        raise UnsupportedError("the hindsight model gives a bound, not a schedule")


def perfect_information_bound(
    instance: SchedulingInstance,
    luck: int,
    disturbances: Any = None,
    seconds: float = 60.0,
    backend: str | None = None,
) -> float | None:
    """No feasible episode with this luck is worth more. A time-out gives a weaker bound, or None."""
    model = HindsightModel(instance, Luck(instance.plant, Disturbances.of(disturbances), luck), backend)
    return model.optimize(seconds).bound
