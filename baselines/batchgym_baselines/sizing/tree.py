"""Outer approximation inside a best-first branch and bound on linear programs.

In the logarithms of unit counts and sizes, cycle times and batch sizes are linear, and cost and load are convex.
This module holds that much, which every method shares; a subclass adds the lost margin.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from batchgym import Budget, Status, UnsupportedError
from batchgym.milp import require_size
from batchgym.problems.sizing.plant import UNSOLVABLE, Floats, Plant
from batchgym.problems.sizing.solution import SizingSolution
from batchgym_baselines.sizing.cuts import CutProgram
from batchgym_baselines.sizing.demands import HORIZON, NormalDemands, shares_of
from batchgym_baselines.sizing.polish import grown_to_fit

GAP = 8e-7
MOST_ROUNDS = 60
WHOLE = 1e-7


class Box(NamedTuple):
    lower: Floats
    upper: Floats

    def split(self, column: int, below: float, above: float) -> list["Box"]:
        upper, lower = self.upper.copy(), self.lower.copy()
        upper[column], lower[column] = below, above
        return [Box(self.lower.copy(), upper), Box(lower, self.upper.copy())]


class Cut(NamedTuple):
    """`weights @ x[columns] >= least`, with an estimate of what its breach is worth."""

    worth: float
    columns: Any
    weights: Any
    least: float
    local: bool = False


class DesignTree:
    """Minimises cost plus `lost`, in units of `money`, which put a plant's cost in the hundreds.

    With a `safety`, the mean load and that many deviations must fit in the horizon.
    """

    doubt = 0.0
    """How far below `limit` the true optimum may still be."""

    def __init__(self, plant: Plant, safety: float | None, backend: str | None) -> None:
        require_size(plant.products * (plant.stages + plant.products), "the relaxation", "use search")
        if reason := plant.too_wide(UNSOLVABLE):
            raise UnsupportedError(reason)
        self.plant, self.safety, self.normal = plant, safety, NormalDemands(plant)
        self.money = (float(plant.cost(np.ones(plant.stages), plant.fitted(plant.most_units))) or plant.scale) / 300
        self.worth = plant.loss_weight * plant.margin * plant.mean / self.money
        self.revenue = plant.full_revenue / self.money
        self.design: tuple[Floats, Floats] | None = None
        self.value, self.limit, self.nodes = math.inf, 0.0, 0
        """`limit` is a lower bound on `value`. It is infinite if no design is feasible."""

        with np.errstate(divide="ignore"):
            self.log_times = np.log(plant.times)
            self.log_bulk = np.log(HORIZON / plant.horizon * plant.mean[:, None] * plant.size_factors / plant.largest)
        self.program = program = CutProgram(backend)
        self.units = program.add_variables(0.0, np.log(plant.most_units))
        self.sizes = program.add_variables(np.log(plant.smallest / plant.largest), 0.0)
        self.costs = program.add_variables(0.0, plant.stage_costs(plant.most_units, plant.largest) / self.money, 1.0)
        self.cycles = self._worst_of(self.log_times, self.units)
        self.paces = self._worst_of(self.log_bulk, self.sizes)
        quickest, slowest = (ends[self.cycles] + ends[self.paces] for ends in (program.lower, program.upper))
        self.log_shares = program.add_variables(quickest, slowest)
        self.shares = program.add_variables(np.exp(quickest), np.exp(slowest))
        for columns in zip(self.log_shares, self.cycles, self.paces, strict=True):
            program.add_row(columns, (1, -1, -1), 0)

        self.ladders = {int(self.units[j]): np.log(np.arange(1, most + 1)) for j, most in enumerate(plant.most_units)}
        self.ladders |= {int(self.sizes[j]): np.log(sizes / sizes[-1]) for j, sizes in plant.catalogues.items()}

    def _worst_of(self, needs: Floats, bought: Any) -> Any:
        """For each product, a variable that is at least `need - bought` at every stage."""
        program = self.program
        most = needs - program.lower[bought]
        least = (needs - program.upper[bought]).max(axis=1)
        worst = program.add_variables(least, most.max(axis=1))
        for product, stage in np.argwhere(most > least[:, None]):
            program.add_row((worst[product], bought[stage]), (1, 1), needs[product, stage])
        return worst

    def lost(self, shares: Floats) -> float:
        """The weighted lost margin."""
        return 0.0

    def roots(self) -> list[Box]:
        return [Box(self.program.lower.copy(), self.program.upper.copy())]

    def prepare(self, box: Box) -> Floats:
        """Tighten a box in place, and return the costs of its program."""
        return self.program.costs

    def slowdown(self, shares: Floats) -> Floats | float:
        """By how much the program's solution runs the products of its design slower than it could."""
        return 1.0

    def offer(self, units: Floats, sizes: Floats, slowdown: Floats | float = 1.0) -> bool:
        """Keep a design, enlarged if need be, if it is the best so far."""
        plant = self.plant
        fitting = sizes if self.safety is None else grown_to_fit(plant, units, sizes, self.safety, slowdown)
        if fitting is None:
            return False
        value = plant.cost(units, fitting) / self.money + self.lost(slowdown * shares_of(plant, units, fitting))
        if value >= self.value:
            return False
        self.design, self.value = (units, fitting), float(value)
        return True

    def solution(self) -> SizingSolution | None:
        return None if self.design is None else self.plant.solution(*self.design)

    def objective(self, value: float) -> float:
        """The profit, or the cost, that a value stands for."""
        return float(self.plant.instance.sign * self.money * (self.revenue - value))

    @property
    def tolerance(self) -> float:
        return GAP * abs(self.revenue - self.value) + 1e-9 if self.design else 0.0

    @property
    def cutoff(self) -> float:
        return self.value - self.tolerance

    def search(self, budget: Budget) -> Iterator[None]:
        """Run to the gap or out of time. Pauses after each node, with `design` and `limit` up to date."""
        self.offer(self.plant.most_units, self.plant.largest)
        tickets, closed = count(), math.inf
        queue = [(0.0, next(tickets), box) for box in self.roots()]
        while queue and queue[0][0] < self.cutoff and budget.remaining:
            bound, _, box = heapq.heappop(queue)
            bound, children = self._explore(box, bound, budget)
            for child in children:
                heapq.heappush(queue, (bound, next(tickets), child))
            closed = closed if children else min(closed, bound)
            self.nodes += 1
            self.limit = min(closed, queue[0][0] if queue else math.inf, self.value)
            yield

    def run(self, budget: Budget) -> None:
        for _ in self.search(budget):
            pass

    def _explore(self, box: Box, bound: float, budget: Budget) -> tuple[float, list[Box]]:
        """A valid bound for a box, and its parts unless it is closed.

        Cuts are added for as long as they promise much of the gap below the best value, and more than a split does.
        """
        program, costs = self.program, self.prepare(box)
        if (box.lower > box.upper + 1e-9).any():
            return math.inf, []
        np.minimum(box.lower, box.upper, out=box.lower)
        program.drop_local_cuts()
        children: list[Box] = []
        for _ in range(MOST_ROUNDS):
            outcome = program.solve(*box, costs, budget.remaining)
            if outcome.status == Status.UNKNOWN and budget.remaining:
                program.rebuild(careful=True)
                outcome = program.solve(*box, costs, budget.remaining)
            if outcome.objective is None or outcome.bound is None:
                return (math.inf, []) if outcome.status == Status.INFEASIBLE else (bound, children)
            bound, point = max(bound, outcome.bound), program.point
            if bound >= self.cutoff:
                return bound, []
            gap = max(min(self.value, bound + 1000) - outcome.objective, self.tolerance)
            cuts = list(self.cuts(point, box, 0.1 * gap / (self.plant.products + self.plant.stages)))
            owed = sum(cut.worth for cut in cuts)
            children = self.split_choice(point, box)
            error = math.inf
            if not children:
                self._offer_point(point)
                if bound >= self.cutoff:
                    return bound, []
                error, children = self.split_range(point, box)
            if not cuts and error < 0.1 * gap:
                cuts, owed = list(self.cuts(point, box, 1e-4 * gap)), math.inf
            is_done = not cuts or (children and owed < 0.5 * min(gap, error))
            for cut in cuts:
                if not (is_done and cut.local):
                    program.add_cut(cut.columns, cut.weights, cut.least, local=cut.local)
            if is_done:
                break
        return bound, children

    def _offer_point(self, point: Floats) -> None:
        plant = self.plant
        units, sizes = np.exp(point[self.units]).round(), plant.on_offer(plant.largest * np.exp(point[self.sizes]))
        self.offer(units, sizes, self.slowdown(shares_of(plant, units, sizes)))

    def split_choice(self, point: Floats, box: Box) -> list[Box]:
        """Split between the two unit counts, or catalogue sizes, that the costliest undecided variable lies between."""
        best, children = 0.0, []
        for column, ladder in self.ladders.items():
            place = int(ladder.searchsorted(point[column]))
            if 0 < place < len(ladder):
                off = min(point[column] - ladder[place - 1], ladder[place] - point[column])
                if off > WHOLE and (score := off * (point[self.costs[column % self.plant.stages]] + 1e-6)) > best:
                    best, children = score, box.split(column, ladder[place - 1], ladder[place])
        return children

    def split_range(self, point: Floats, box: Box) -> tuple[float, list[Box]]:
        """The error that no cut can remove at a solution with whole choices, and a split that reduces it."""
        return 0.0, []

    def time_price(self, point: Floats) -> float:
        """Roughly what one per cent more of the horizon is worth."""
        return (point[self.costs].sum() + 1) / HORIZON * 2

    def cuts(self, point: Floats, box: Box, least_worth: float) -> Iterator[Cut]:
        """Tangents that cut off the point by at least some worth."""
        yield from self._cost_cuts(point, least_worth)
        price, logs = self.time_price(point), point[self.log_shares]
        shares = np.exp(logs)
        owed = price * (shares - point[self.shares])
        for i in np.flatnonzero(owed > least_worth):
            yield Cut(owed[i], (self.shares[i], self.log_shares[i]), (1, -shares[i]), shares[i] * (1 - logs[i]))
        if self.safety is not None:
            cut = self._safety_cut(point, self.safety)
            if (worth := price * (cut.least - cut.weights @ point[cut.columns])) > least_worth:
                yield cut._replace(worth=worth)

    def _cost_cuts(self, point: Floats, least_worth: float) -> Iterator[Cut]:
        plant, units, sizes = self.plant, point[self.units], point[self.sizes]
        varying = np.exp(units) * plant.coefficient * (plant.largest * np.exp(sizes)) ** plant.exponent / self.money
        costs, by_size = varying + np.exp(units) * plant.fixed / self.money, plant.exponent * varying
        owed = costs - point[self.costs]
        for j in np.flatnonzero(owed > least_worth):
            least = costs[j] * (1 - units[j]) - by_size[j] * sizes[j]
            yield Cut(owed[j], (self.costs[j], self.units[j], self.sizes[j]), (1, -costs[j], -by_size[j]), least)

    def _safety_cut(self, point: Floats, safety: float) -> Cut:
        if safety >= 0:
            return Cut(0, self.shares, -1 - safety * self.normal.spread(point[self.shares])[1], -HORIZON)
        logs = point[self.log_shares]  # Below a service level of one half, only the logarithms are convex.
        slopes = np.exp(logs) * (1 + safety * self.normal.spread(np.exp(logs))[1])
        return Cut(0, self.log_shares, -slopes, slopes.sum() - slopes @ logs - HORIZON)
