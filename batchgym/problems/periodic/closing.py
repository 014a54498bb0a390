"""The closing LP: the best batch sizes and equipment sizes for batches whose routes and starts are given."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from batchgym.core.result import Budget
from batchgym.envs.kernels import Floats, Table, allocating_kernel, inlined
from batchgym.problems.periodic.check import check
from batchgym.problems.periodic.network import Network, Placed
from batchgym.problems.periodic.simplex import CUT_OFF, INFEASIBLE, OPTIMAL, Indices, maximise
from batchgym.problems.periodic.solution import PeriodicSolution
from batchgym.problems.periodic.tables import INPUT, OUTPUT, THRIFT, Shape, Tables

SCENARIO, ROUTE, START = range(3)
"""The columns of an array of placed batches."""
BUDGET_CUTS = 6


@inlined
def _put(first: Indices, column: Indices, entry: Floats, row: int, variable: int, weight: float) -> None:
    """Append an entry to the row that is being written."""
    column[first[row + 1]], entry[first[row + 1]] = variable, weight
    first[row + 1] += 1


@inlined
def _end(first: Indices, low: Floats, high: Floats, row: int, least: float, most: float) -> int:
    """End a row with its limits, and return the number of the next."""
    low[row], high[row], first[row + 2] = least, most, first[row + 1]
    return row + 1


@allocating_kernel
def close(
    plants: Table,
    routes: Table,
    needs: Table,
    items: Table,
    flows: Floats,
    markets: Table,
    weights: Floats,
    slot: int,
    batches: Indices,
    cutoff: float,
    sizes: Floats,
) -> tuple[int, float, float, float]:
    """Write the batch `sizes`. Returns the simplex method's status, revenue, cost and shortfall.

    If no sizes are feasible, those written meet as much as they can of the least shipments and batch sizes, and
    the shortfall sums the shares that they miss. `cutoff` is a value of revenue less weighted cost.
    """
    plant, count = plants[slot], len(batches)
    steps = plant.steps

    # The variables: batch sizes, equipment sizes, opening stocks, then the share met of each lower limit.
    size_of = np.zeros(items.shape[1], np.int64)
    touching = np.zeros(plant.scenarios * plant.places, np.int64)
    n, links, limits, fixed = count, 0, 0, 0.0
    for b in range(count):
        scenario, r = batches[b, SCENARIO], batches[b, ROUTE]
        fixed += weights[slot, scenario] * routes[slot, r].fixed
        links += routes[slot, r].needs
        limits += routes[slot, r].low > 0
        for k in range(routes[slot, r].needs):
            item = needs[slot, r, k].item
            if size_of[item] == 0:
                size_of[item], n = n, n + 1
                fixed += items[slot, item].fixed
        for place in range(plant.places):
            for side in range(2):
                touching[scenario * plant.places + place] += flows[slot, place, r, side] > 0
    stock, rows, entries = n, links + 1, 2 * links
    for key in range(len(touching)):
        market = markets[slot, key // plant.places, key % plant.places]
        n += touching[key] > 0 and market.vessel >= 0
        limits += market.low > 0
        rows += 2 * touching[key] + 2
        entries += (2 * touching[key] + 2) * (touching[key] + 2)
    first_share = share = n
    n += limits
    rows, entries = rows + n + limits, entries + 2 * n + 2 * limits

    first, column, entry = np.zeros(rows + 2, np.int64), np.zeros(entries, np.int64), np.zeros(entries)
    low, high, revenues, costs = np.zeros(rows), np.zeros(rows), np.zeros(n), np.zeros(n)
    row = 0
    for variable in range(n):
        _put(first, column, entry, row, variable, 1.0)
        row = _end(first, low, high, row, 1.0 if variable >= first_share else 0.0, 1.0)

    # Batches fit their units and pipes.
    for b in range(count):
        route = routes[slot, batches[b, ROUTE]]
        high[b], costs[b] = route.high, weights[slot, batches[b, SCENARIO]] * route.slope
        for k in range(route.needs):
            need = needs[slot, batches[b, ROUTE], k]
            size, offer = size_of[need.item], items[slot, need.item]
            low[size], high[size], costs[size] = offer.low, offer.high, offer.slope
            if need.fraction > 0:
                _put(first, column, entry, row, b, need.fraction)
                _put(first, column, entry, row, size, -1.0)
                row = _end(first, low, high, row, -np.inf, 0.0)
        if route.low > 0:
            _put(first, column, entry, row, b, 1.0)
            _put(first, column, entry, row, share, -route.low)
            row, share = _end(first, low, high, row, 0.0, np.inf), share + 1

    # Materials balance. `moves` are the transfers of one material in one scenario, in the order of their steps.
    step_of, batch_of, moves = np.zeros(2 * count, np.int64), np.zeros(2 * count, np.int64), np.zeros(2 * count)
    for key in range(len(touching)):
        scenario, place = key // plant.places, key % plant.places
        market, found = markets[slot, scenario, place], 0
        for b in range(count if touching[key] else 0):
            r = batches[b, ROUTE]
            for side in range(2 if batches[b, SCENARIO] == scenario else 0):
                fraction = flows[slot, place, r, side]
                if fraction > 0:
                    step, k = (batches[b, START] + (side == OUTPUT) * routes[slot, r].steps - 1) % steps, found
                    while k > 0 and step_of[k - 1] > step:
                        step_of[k], batch_of[k], moves[k] = step_of[k - 1], batch_of[k - 1], moves[k - 1]
                        k -= 1
                    step_of[k], batch_of[k], moves[k] = step, b, -fraction if side == INPUT else fraction
                    revenues[b] += weights[slot, scenario] * market.price * moves[k]
                    found += 1
        begun, rises, falls = 0, False, False
        for k in range(found):
            rises, falls = rises or moves[k] > 0, falls or moves[k] < 0
            if k + 1 < found and step_of[k + 1] == step_of[k]:
                continue
            # A direct material nets to 0 in this step. A stock is tested where it may have peaked or bottomed.
            is_direct = market.vessel < 0
            for is_peak in range(1 if is_direct else 2):
                if is_direct or (rises if is_peak else falls):
                    for earlier in range(begun if is_direct else 0, k + 1):
                        _put(first, column, entry, row, batch_of[earlier], moves[earlier])
                    if not is_direct:
                        _put(first, column, entry, row, stock, 1.0)
                    if is_peak:
                        _put(first, column, entry, row, size_of[market.vessel], -1.0)
                    most = 0.0 if is_direct or is_peak else np.inf
                    row = _end(first, low, high, row, -np.inf if is_peak else 0.0, most)
            begun, rises, falls = k + 1, False, False
        if found and market.vessel >= 0:
            high[stock], stock = items[slot, market.vessel].high, stock + 1
        for is_least in range(0 if found and market.vessel >= 0 else 1, 2 if market.low > 0 else 1):
            for k in range(found):
                _put(first, column, entry, row, batch_of[k], moves[k])
            if is_least:
                _put(first, column, entry, row, share, -market.low)
                share += 1
            row = _end(first, low, high, row, 0.0, np.inf if is_least else market.high)

    # Cost is within the budget. Costs that no sizes avoid count as shortfall where they alone pass it.
    unavoidable = 0.0
    for variable in range(first_share):
        unavoidable += costs[variable] * low[variable]
        if costs[variable] != 0 and plant.budget < np.inf:
            _put(first, column, entry, row, variable, costs[variable] / plant.money)
    spendable = (
        max(plant.budget, min(fixed + unavoidable, plant.spendable)) if plant.spendable < np.inf else plant.budget
    )
    row = _end(first, low, high, row, -np.inf, (spendable - fixed) / plant.money)

    gains, x = np.zeros(n), np.zeros(n)
    for variable in range(n):
        gains[variable] = revenues[variable] - plant.cost_weight * costs[variable]
    status = maximise(gains, first, column, entry, low[:row], high[:row], cutoff + plant.cost_weight * fixed, x)
    shortfall = 0.0
    if status == INFEASIBLE:
        shortfall = max(fixed + unavoidable - spendable, 0.0) / plant.money
        high[row - 1] += shortfall
        for variable in range(n):
            gains[variable] = 1.0 if variable >= first_share else -1e-6 * costs[variable] / plant.money
            low[variable] = 0.0 if variable >= first_share else low[variable]
        maximise(gains, first, column, entry, low[:row], high[:row], -np.inf, x)
        for variable in range(first_share, n):
            shortfall += 1 - x[variable]

    revenue, cost = 0.0, fixed
    for variable in range(first_share):
        amount = min(x[variable], high[variable]) if x[variable] > 1e-11 else 0.0
        revenue, cost = revenue + revenues[variable] * amount, cost + costs[variable] * amount
        if variable < count:
            sizes[variable] = amount * plant.mass
    return status, revenue, cost, shortfall


class Closed(NamedTuple):
    """The outcome of a closing LP."""

    sizes: list[float]
    feasible: bool
    score: float
    """The objective, with ties in revenue broken by cost. Below every feasible score if it is infeasible."""


class Closer:
    """The closing LP of one instance, for algorithms that search over placements."""

    def __init__(self, network: Network) -> None:
        self.network = network
        tables = Tables(Shape.of(network), 1)
        tables.load(0, network)
        self.money = float(tables.plants[0]["money"])
        self._floor, self._cost_weight = tables.plants[0][["floor", "cost_weight"]].item()
        self._arrays = tables.arrays

    def score(self, revenue: float, cost: float) -> float:
        return revenue - self._cost_weight * cost

    def estimate(self, placement: Sequence[Placed], cutoff: float = -math.inf) -> Closed | None:
        """The LP, which takes curves as their chords and catalogues as ranges. None if it scores below `cutoff`."""
        sizes = np.empty(len(placement))
        batches = np.array([number for placed in placement for number in placed], np.int64).reshape(-1, 3)
        status, revenue, cost, shortfall = close(*self._arrays, 0, batches, cutoff, sizes)
        if status == CUT_OFF:
            return None
        penalised = self._floor - self.money * (0.1 + (shortfall if status == INFEASIBLE else 1))
        score = self.score(revenue, cost) if status == OPTIMAL else penalised
        return Closed(sizes.tolist(), status == OPTIMAL, score) if score >= cutoff else None

    def solution(self, placement: Sequence[Placed], budget: Budget | None = None) -> PeriodicSolution | None:
        """The best plan that runs exactly these batches, if any. Out of time, curved costs get a good one."""
        if self.network.is_linear:
            return self._sized_by_lp(placement)
        if (sizes := close_with_curves(self.network, placement, budget)) is not None:
            return self.network.solution(zip(placement, sizes, strict=True))
        return self._sized_within_budget(placement)

    def _sized_by_lp(self, placement: Sequence[Placed]) -> PeriodicSolution | None:
        if (closed := self.estimate(placement)) is None or not closed.feasible:
            return None
        return self.network.solution(zip(placement, closed.sizes, strict=True))

    def _sized_within_budget(self, placement: Sequence[Placed]) -> PeriodicSolution | None:
        """Chords may understate the cost, so the LP's budget is lowered until the true cost is within the true one."""
        instance, plant = self.network.instance, self._arrays[0][0]
        limits = plant[["budget", "spendable"]].item()
        try:
            for attempt in range(BUDGET_CUTS):
                if (solution := self._sized_by_lp(placement)) is None:
                    break
                if (verdict := check(instance, solution)).feasible:
                    return solution
                plant["budget"] -= 1.2 ** (attempt + 1) * max(verdict.details["cost"] - instance.most_cost, 0.0)
                plant["spendable"] = min(plant["spendable"], plant["budget"])
            return None
        finally:
            plant["budget"], plant["spendable"] = limits


def close_with_curves(
    network: Network, placement: Sequence[Placed], budget: Budget | None = None
) -> list[float] | None:
    """The batch sizes where costs are curved or sizes come from catalogues, which takes a small MILP."""
    from batchgym.problems.periodic.models.time_indexed import TimeIndexedModel

    model = TimeIndexedModel(network, budget.backend if budget else None, placement)
    for slot in model.slots.values():
        slot.runs.lb = 1
    if network.instance.objective == "revenue":
        model.mip.objective = model.revenue - THRIFT * model.cost
    if not model.optimize(budget.remaining if budget else math.inf).found:
        return None
    return [size for _, size in model.placement()]
