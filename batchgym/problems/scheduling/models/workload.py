"""The rough-cut plan: how much each pair makes in how many batches, with no regard to when.

Every schedule has such a plan, so the model bounds the problem whatever its size. Holding and backlog costs are
left out, and each utility costs its lowest price.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import mip
from mip import xsum

from batchgym.core.curves import Curve
from batchgym.milp import new_model, optimize, require_time
from batchgym.plant import features
from batchgym.plant.pairs import Pair, makers_and_users, pairs_of
from batchgym.plant.schedule import Plant
from batchgym.plant.windows import Windows
from batchgym.problems.scheduling.models.utilities import rate


class Load(NamedTuple):
    """Some batches of one pair: how many, and their total size."""

    count: mip.Var
    amount: mip.Var


class Workload:
    """`loads` by pair. `deadlines` are latest starts, by the pair's number, which make it a guide and no bound."""

    supports = (*features.BASIC, *features.OPERATIONS)
    tangents: tuple[float, ...] = (0.5,)
    """Where a convex curve is bounded, as shares of the range of sizes."""

    def __init__(self, plant: Plant, backend: str | None = None, deadlines: Mapping[int, float] | None = None) -> None:
        features.require(plant, self.supports, "the rough-cut plan")
        self.plant, self.pairs = plant, pairs_of(plant)
        self.windows = Windows(plant, self.pairs)
        self.mip = new_model(backend, maximise=not plant.minimises_makespan)
        self._equip()
        ends = {
            pair: self._last_end(pair) if deadlines is None else deadlines[number] + pair.shortest
            for number, pair in enumerate(self.pairs)
        }
        self.loads = self._loads(ends)
        self._unit_hours(self.loads, ends)
        self._final_stocks()
        if plant.minimises_makespan:
            makespan = self._makespan()
            self.worth, self.mip.objective = -1 * makespan, mip.minimize(makespan)
        else:
            self.worth = xsum(
                p.margin * load.amount - self._total(p.operation.cost, p, load) - self._least_bill(p, load)
                for p, load in self.loads.items()
            )
            self.mip.objective = mip.maximize(self.worth)
        self._time_in_service()
        self._utility_supplies()

    def _last_end(self, pair: Pair) -> float:
        """A due date may end a pair's use before the horizon does."""
        has_orders = any(material.orders for material in self.plant.materials.values())
        return min(self.windows.latest[pair] + pair.longest, self.plant.horizon) if has_orders else self.plant.horizon

    def _equip(self) -> None:
        """`bought` is 1 for each unit that is there, and `storage` is by material. A design makes them variables."""
        self.bought: Mapping[str, Any] = dict.fromkeys(self.plant.units, 1)
        self.storage: Mapping[str, Any] = self.plant.storage

    def _most_batches(self, pair: Pair, end: float) -> int:
        return pair.most_batches(end - self.windows.earliest[pair])

    def _loads(self, ends: Mapping[Pair, float]) -> dict[Pair, Load]:
        counts = [
            self.mip.add_var(ub=self._most_batches(pair, end), var_type=mip.INTEGER) for pair, end in ends.items()
        ]
        loads = {pair: Load(count, self.mip.add_var()) for pair, count in zip(ends, counts, strict=True)}
        for pair, load in loads.items():
            self._within_batch_limits(pair, *load)
        return loads

    def _within_batch_limits(self, pair: Pair, count: Any, amount: Any) -> None:
        if pair.min_batch == self.windows.largest[pair]:  # As two rows, this has misled HiGHS's presolve.
            self.mip += amount == pair.min_batch * count
            return
        self.mip += amount >= pair.min_batch * count
        self.mip += amount <= self.windows.largest[pair] * count

    def _total(self, curve: Curve, pair: Pair, load: Load) -> Any:
        """No more than the sum of a curve over a load's batches: by its tangents if convex, else by its chord."""
        low, high = pair.min_batch, pair.max_batch
        if curve.is_constant or low == high:
            return curve(high) * load.count
        if curve.is_convex:
            points = [low + share * (high - low) for share in ((0.5,) if curve.is_linear else self.tangents)]
            slopes = {point: curve.slope(point) for point in points}
        else:
            slopes = {low: (curve(high) - curve(low)) / (high - low)}
        lines = [(curve(point) - slope * point) * load.count + slope * load.amount for point, slope in slopes.items()]
        if len(lines) == 1:
            return lines[0]
        total = self.mip.add_var(lb=min(*curve.extremes(low, high), 0) * load.count.ub)
        for line in lines:
            self.mip += total >= line
        return total

    def _unit_hours(self, loads: Mapping[Pair, Load], ends: Mapping[Pair, float], *, whole: bool = True) -> None:
        """The pairs that must work within a stretch of time fit into it, with all but the last gap.

        Unless `whole`, it is only a batch's first release that must come by its end.
        """
        earliest = self.windows.earliest
        for name, unit in self.plant.units.items():
            hours, gaps = {}, {}
            for pair in (pair for pair in loads if pair.unit == name and earliest[pair] < ends[pair]):
                share = 1.0 if whole else min(map(pair.recipe.share, pair.recipe.outputs))
                gaps[pair] = min(unit.gap(pair.task, task) for task in unit.tasks)
                hours[pair] = share * self._total(pair.curve, pair, loads[pair]) + gaps[pair] * loads[pair].count
            for opens, closes in sorted({(earliest[a], ends[b]) for a in hours for b in hours}):
                if inside := [pair for pair in hours if opens <= earliest[pair] and ends[pair] <= closes]:
                    span = closes - opens + max(gaps[pair] for pair in inside)
                    self.mip += xsum(hours[pair] for pair in inside) <= span * self.bought[name]

    def _work(self, unit: str) -> mip.LinExpr:
        return xsum(self._total(pair.curve, pair, load) for pair, load in self.loads.items() if pair.unit == unit)

    def _time_in_service(self) -> None:
        for name, unit in self.plant.units.items():
            if unit.downtime:
                self.mip += self._work(name) <= unit.time_in_service(0.0, self.plant.horizon)

    def _least_use(self, utility: str) -> mip.LinExpr:
        users = ((pair, load) for pair, load in self.loads.items() if utility in pair.operation.utilities)
        return xsum(pair.shortest * rate(pair, utility, *load) for pair, load in users)

    def _utility_supplies(self) -> None:
        for name, utility in self.plant.utilities.items():
            if 0 < (supply := utility.limit.integral(0.0, self.plant.horizon)) < math.inf:
                self.mip += self._least_use(name) * (self.plant.horizon / supply) <= self.plant.horizon

    def _least_bill(self, pair: Pair, load: Load) -> Any:
        prices = {name: min(self.plant.utilities[name].price.values) for name in pair.operation.utilities}
        least = {name: min(price * pair.shortest, price * pair.longest) for name, price in prices.items()}
        return sum(cost * rate(pair, name, *load) for name, cost in least.items())

    def _makespan(self) -> mip.Var:
        """A unit that works must first be fed, and what it makes must be finished. No utility is drawn too fast."""
        plant, windows = self.plant, self.windows
        makespan = self.mip.add_var(ub=plant.horizon)
        # With these two features, a latest start says nothing of the time between a batch's end and the makespan.
        has_tails = not any(next(iter(each.used(plant)), None) for each in (features.ORDERS, features.EARLY_RELEASE))
        for name in plant.units:
            if own := [pair for pair, load in self.loads.items() if pair.unit == name and load.count.ub]:
                head = min(windows.earliest[pair] for pair in own)
                tail = min(plant.horizon - windows.latest[pair] - pair.shortest for pair in own)
                works = self.mip.add_var(var_type=mip.BINARY)
                for pair in own:
                    self.mip += self.loads[pair].count <= self.loads[pair].count.ub * works
                margins = head + (tail if has_tails and tail < math.inf else 0.0)
                self.mip += makespan >= self._work(name) + margins * works
        for name, utility in plant.utilities.items():
            if 0 < (peak := max(utility.limit.values)) < math.inf:
                self.mip += makespan >= self._least_use(name) * (1 / peak)
        return makespan

    def _final_stocks(self) -> None:
        """Demands are met, and what is left over can be stored."""
        self.balances: dict[str, mip.Constr] = {}
        makers, users = makers_and_users(self.pairs)
        for name, material in self.plant.materials.items():
            low, high = self.plant.gain_limits(name)
            gain = self.mip.add_var(lb=low)
            self.balances[name] = self.mip.add_constr(
                gain == xsum(pair.recipe.net(name) * self.loads[pair].amount for pair in makers[name] | users[name])
            )
            if high < math.inf:
                self.mip += gain <= high
            if material.capacity < self.plant.storage[name]:
                self.mip += material.initial + gain <= self.storage[name]


def least_throughputs(plant: Plant) -> dict[str, float]:
    """How much each task must process for the demands and firm orders to be met."""
    if all(low <= 0 <= high for low, high in map(plant.gain_limits, plant.materials)):
        return {}
    plan, least = Workload(plant), {}
    for task in plant.tasks:
        require_time()
        plan.mip.objective = mip.minimize(xsum(load.amount for pair, load in plan.loads.items() if pair.task == task))
        least[task] = optimize(plan.mip, relax=True).objective or 0.0
    return least
