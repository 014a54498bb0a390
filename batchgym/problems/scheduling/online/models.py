"""Discrete-time models of a plant that may spill: the rest of an episode, and a whole one in hindsight."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import mip
from mip import xsum

from batchgym.core.errors import UnsupportedError
from batchgym.milp import tune
from batchgym.plant.pairs import Pair, fixed_times
from batchgym.plant.recipe import Material
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models import holding, level_costs, utilities
from batchgym.problems.scheduling.models.base import grouped
from batchgym.problems.scheduling.models.discrete import DiscreteModel, GridSlot
from batchgym.problems.scheduling.online.bills import least_price
from batchgym.problems.scheduling.online.check import may_slip
from batchgym.problems.scheduling.online.luck import Disturbances, Luck
from batchgym.problems.scheduling.online.orders import FEATURES, require_online, with_orders, without_hidden_orders
from batchgym.problems.scheduling.solution import SchedulingSolution

if TYPE_CHECKING:
    from batchgym.problems.scheduling.online.control import Situation

_NOISE = 1e-7


class _SpillingModel(DiscreteModel):
    """Material may be dumped at any step, at its charge. The plant itself dumps only what does not fit.

    The grid is that of the plant as it is known at first. `materials` have all the orders that the model is to meet.
    """

    is_exact = False
    supports = FEATURES
    trims = False

    def __init__(
        self,
        instance: SchedulingInstance,
        materials: Mapping[str, Material],
        disturbances: Disturbances,
        backend: str | None,
    ) -> None:
        require_online(instance, type(self).__name__)
        self.materials, self.disturbances = materials, disturbances
        self._level_costs: list[Any] = []
        self._gains: dict[str, Any] = {}
        self._spills: dict[str, list[mip.Var]] = defaultdict(list)
        super().__init__(without_hidden_orders(instance), backend)
        self._batch_counts()
        tune(self.mip, mip_allow_restart=False, mip_allow_cut_separation_at_nodes=False, mip_pscost_minreliable=2)

    def _stock_balance(self, points: int, arrivals: Any = None) -> None:
        moves = defaultdict(list, arrivals)
        for slot in self.slots:
            for name, fraction in slot.pair.recipe.inputs.items():
                moves[name, slot.start].append(-fraction * slot.size)
        for name, material in self.materials.items():
            self._gains[name] = xsum(move for point in range(points) for move in moves[name, point])
            if material.is_unlimited:
                continue
            for time, amount in material.transfers:
                moves[name, self._point_of(time, amount)].append(amount)
            level: Any = material.initial
            least = -mip.INF if material.may_be_late else 0.0
            for point in (point for point in range(points) if moves[name, point] or material.costs_over_time):
                stock = self.stock[name, point] = self.mip.add_var(lb=least, ub=material.capacity)
                if self.disturbances.overflow == "spill" and material.capacity < math.inf:
                    self._spills[name].append(self.mip.add_var())
                    level = level - self._spills[name][-1]
                self.mip += stock == level + xsum(moves[name, point])
                level = stock
                if material.costs_over_time and (length := min(self.step, self.plant.horizon - point * self.step)) > 0:
                    self._level_costs.append(length * self._level_cost(name, point))

    def _level_cost(self, name: str, point: int) -> Any:
        """What a material's level costs per unit of time, in the step that follows a point."""
        return level_costs.of_level(self, self.materials[name], self.stock[name, point])

    def _bill(self, slot: GridSlot) -> Any:
        return utilities.bill(self, slot, slot.start * self.step, (slot.start + slot.drawing) * self.step)

    def _final_stocks(self) -> None:
        for name, material in self.materials.items():
            if material.demand.low > -math.inf or material.demand.high < math.inf:
                kept = self.mip.add_var(lb=material.demand.low, ub=material.demand.high)
                self.mip += kept == self._gains[name] - xsum(self._spills[name])

    def _objective(self) -> None:
        charges = self.disturbances.spill_charges(self.plant)
        # A variable stands for the total, since not every back end keeps an objective's constant.
        worth = self.mip.add_var(lb=-math.inf)
        value = xsum(
            material.price * self._gains[name] - charges[name] * xsum(self._spills[name])
            for name, material in self.plant.materials.items()
        )
        bills = (self._bill(slot) for slot in self.slots if slot.pair.operation.utilities)
        self.mip += worth == value - xsum(self._level_costs) - xsum(bills)
        self.mip.objective = mip.maximize(worth - xsum(self._cost(slot) for slot in self.slots))

    def _batch_counts(self) -> None:
        """Whole numbers of batches, which are better to branch on than single starts."""
        for slots in grouped(self.slots, lambda slot: slot.pair).values():
            self.mip += self.mip.add_var(var_type=mip.INTEGER) == xsum(slot.runs for slot in slots)


class RemainderModel(_SpillingModel):
    """The best way on from a situation, supposing that nothing more goes wrong and no more is ordered.

    Its objective leaves out what was paid for stocks, backlog and utilities so far, and what running batches will pay.
    """

    def __init__(
        self,
        instance: SchedulingInstance,
        disturbances: Disturbances,
        situation: "Situation",
        backend: str | None = None,
    ) -> None:
        self.situation = situation
        materials = with_orders(without_hidden_orders(instance), situation.new_orders).materials
        super().__init__(instance, materials, disturbances, backend)

    def _step_from(self, time: float) -> int:
        return math.ceil((time - self.plant.tolerances.time) / self.step)

    @property
    def _now(self) -> int:
        return min(self._step_from(self.situation.clock), self.steps)

    def _point_of(self, time: float, amount: float) -> int:
        """The past is booked now, together with the gains so far."""
        return max(self._index(time), self._now)

    def _level_cost(self, name: str, point: int) -> Any:
        return super()._level_cost(name, point) if point >= self._now else 0.0

    def _lengths(self, pair: Pair) -> range:
        """Ending later helps only to wait for space in a tank, or to save money."""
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
    instants, and luck is constant within a period, so the result is a solution here with the same batches.
    Each cost over time counts at the least that it can be for such a solution.

    If no batch is upset and all fixed times are on the grid, those costs count in full. Times may then be rounded at
    any one point within the periods, and on average over that point the worth stays the same.
    """

    def __init__(self, instance: SchedulingInstance, luck: Luck, backend: str | None = None) -> None:
        self.luck = luck
        self._cut: set[GridSlot] = set()
        self._prices: dict[GridSlot, dict[str, float]] = {}
        self._released: dict[tuple[str, int], list[Any]] = {}
        times = (*fixed_times(luck.plant), luck.plant.horizon)
        self._counts_in_full = not luck.disturbances.upsets_batches and all(map(self._is_on_grid, times))
        super().__init__(instance, luck.plant.materials, luck.disturbances, backend)

    def _is_on_grid(self, time: float) -> bool:
        return abs(time / self.luck.period - round(time / self.luck.period)) < _NOISE

    def _choose_step(self) -> float:
        return self.luck.period

    def in_steps(self, time: float) -> int:
        return math.floor(time / self.step + _NOISE)

    def _point_of(self, time: float, amount: float) -> int:
        return min(self.luck.period_of(time), self.steps)

    def _level_cost(self, name: str, point: int) -> Any:
        """Stock costs least if all that arrives in a period comes last, and a backlog if its orders do."""
        if self._counts_in_full:
            return super()._level_cost(name, point)
        material, level = self.materials[name], self.stock[name, point]
        within = [
            x for time, x in material.transfers if self._point_of(time, x) == point and not self._is_on_grid(time)
        ]
        held, late = self.mip.add_var(), self.mip.add_var()
        self.mip += held >= level - xsum(self._released.get((name, point), ())) - sum(max(x, 0.0) for x in within)
        self.mip += late + level >= sum(min(x, 0.0) for x in within)
        return material.holding_cost * held + (material.backlog_cost or 0.0) * late

    def _bill(self, slot: GridSlot) -> Any:
        prices = self._prices[slot].items()
        return xsum(price * utilities.rate(slot.pair, name, slot.runs, slot.size) for name, price in prices)

    def _least_prices(self, pair: Pair, start: int, length: int, end: int, stop: float) -> dict[str, float]:
        """What a unit of each rate costs at least, for a batch ordered for `length` that overruns until `end`."""
        step, blur = self.step, 0.0 if self._counts_in_full else self.step
        shortest, longest = pair.shortest, pair.longest
        if self._counts_in_full:
            spanned = self._spanned(shortest, longest)
            shortest, longest = spanned[0] * step, spanned[-1] * step
        longest = min(longest, length * step + blur)
        shortest = min(shortest if self.instance.allow_hold else max(shortest, length * step - blur), longest)
        runs, overruns = (start * step, start * step + blur), ((start + length) * step, (start + length) * step + blur)
        overrun = (end - start - length) * step
        return {
            name: least_price(self.plant.utilities[name].price, runs, (shortest, longest), stop)
            + least_price(self.plant.utilities[name].price, overruns, (overrun, overrun), stop)
            for name in pair.operation.utilities
        }

    def _meets_downtime(self, pair: Pair, start: int, end: int) -> bool:
        """Whether every batch that starts and is due to end in these periods does."""
        tolerance, period_of = self.plant.tolerances.time, self.luck.period_of
        downtime = (down for down in self.plant.units[pair.unit].downtime if down.end - down.start > tolerance)
        return any(start < self.in_steps(down.end) and end > period_of(down.start + tolerance) for down in downtime)

    def _spanned(self, shortest: float, longest: float) -> range:
        """How many period boundaries a span of time may cross."""
        return range(self.in_steps(shortest), math.ceil(longest / self.step - _NOISE) + 1)

    def _lengths(self, pair: Pair) -> range:
        longest = self.plant.horizon if self.instance.allow_hold else min(pair.longest, self.plant.horizon)
        return self._spanned(pair.shortest, longest)

    def _fates(self, pair: Pair, start: int) -> dict[tuple[int, bool], tuple[float, dict[str, float]]]:
        """The largest size and the least prices for each end of a start, and for whether it is cut there."""
        outages = self.luck.outages[pair.unit]
        fates: dict[tuple[int, bool], tuple[float, dict[str, float]]] = {}
        if any(start in outage for outage in outages):
            return {}
        stop = min([outage.start for outage in outages if outage.start > start] + [self.steps])
        is_ragged = self.plant.horizon - self.steps * self.step > _NOISE * self.step
        last_time = min([outage.start * self.step for outage in outages if outage.start > start] + [self.plant.horizon])
        for length in self._lengths(pair):
            end, largest = start + length, pair.largest_within((length + 1) * self.step)
            if end > self.steps or self._meets_downtime(pair, start, end):
                break
            while may_slip(pair.recipe) and end <= stop and self.luck.is_late(pair.unit, end):
                end += 1
            prices = self._least_prices(pair, start, length, end, last_time)
            ends = [(end, False)] if end <= stop else []
            # Within the period of a breakdown or of the horizon, the exact time decides, so both fates are open.
            if end > stop or (end == stop and (stop < self.steps or is_ragged)):
                ends.append((stop, True))
            for fate in ends:
                so_far = fates[fate][1] if fate in fates else prices
                fates[fate] = largest, {name: min(price, so_far[name]) for name, price in prices.items()}
        return fates

    def _variables(self) -> None:
        for pair in self.pairs:
            for start in range(self.steps):
                for (end, is_cut), (largest, prices) in self._fates(pair, start).items():
                    runs, size = self.batch_variables(pair, start, end, largest=largest)
                    slot = GridSlot(pair, start, end, runs, size, end + self.in_steps(pair.operation.cleaning))
                    self.slots.append(slot)
                    self._prices[slot] = prices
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
        self._released = {key: list(parts) for key, parts in arrivals.items()}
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
    """Bound an episode by a plan that knows its whole luck and all its orders beforehand.

    Args:
        instance: The plant, with its hidden orders.
        luck: The episode's seed.
        disturbances: As for the environment.
        seconds: The solver's time limit. A time-out gives a weaker bound.
        backend: The solver, or None for the default.

    Returns:
        A sum of money that no feasible episode with this luck exceeds, or None if no bound was found.

    Raises:
        UnsupportedError: For the makespan objective, or a limit on a utility.
    """
    model = HindsightModel(instance, Luck(instance.plant, Disturbances.of(disturbances), luck), backend)
    return model.optimize(seconds).bound
