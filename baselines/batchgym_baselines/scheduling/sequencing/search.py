"""The rounds of `search` on a shop."""

import math
from collections.abc import Iterator

import numpy as np

from batchgym import Budget
from batchgym.problems.scheduling.lots import Shop, Wait
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scheduling.sequencing.bound import shop_bound
from batchgym_baselines.scheduling.sequencing.dispatch import Plan, dispatch
from batchgym_baselines.scheduling.sequencing.reinsertion import graph_for, reinsert
from batchgym_baselines.scheduling.sequencing.tables import best_plan, load, sequences_for
from batchgym_baselines.scheduling.sequencing.tabu import memory_for, tabu_search
from batchgym_baselines.searching import Round

CHUNK = 200_000
"""The clock is read when moves times operations reach this number."""
CHECKING = 1e-4
"""About how many seconds it takes for each operation to check a schedule."""
POOL, TABU_PATIENCE = 6, 100
"""How many plans are kept to be blended, and how many moves for each operation a run may make without a gain."""
SHORTEST_RUN, LONGEST_RUN = 50, 1000
"""How many moves a run of reinsertion makes for each job. Each run is half as long again as the one before."""
HOT, COLD, JITTER = 0.45, 0.1, 1.0
"""As shares of the mean duration, or of the mean cost of a dearer choice."""
MOST_REMOVED = 4
MOST_NODES = 5000
"""Reinsertion keeps a table of this number squared."""


def shop_search(shop: Shop, best: Incumbent, budget: Budget) -> Round | None:
    """The search that suits a shop, or None if it is too large for that."""
    bound, horizon = shop_bound(shop), max(job.deadline for job in shop.jobs)
    best.limit(math.inf if shop.minimises_makespan and bound > horizon * (1 + 1e-4) else bound)
    waits = [operation.wait for operation in shop.operations]
    if shop.minimises_makespan and set(waits) == {Wait.FREE}:
        return TabuSearch(shop, best, budget)
    return Reinsertion(shop, best, budget) if len(waits) - waits.count(Wait.NONE) <= MOST_NODES else None


class _ShopSearch:
    """Called with a round's number, it makes one run, and yields the better schedules that it finds."""

    def __init__(self, shop: Shop, best: Incumbent, budget: Budget) -> None:
        self.shop, self.best, self.budget = shop, best, budget
        self.arrays, self.rng = sequences_for(shop), np.random.default_rng(budget.seed)
        self.arrays.plan["random"] = self.rng.integers(2**63)
        self.first = dispatch(shop)
        self.horizon = max(job.deadline for job in shop.jobs)
        self._target = self._offered = math.inf

    def _move(self) -> bool:
        """Make as many moves as lie between two looks at the clock. True if they end the run."""
        raise NotImplementedError

    def _aim(self) -> bool:
        """Turn deadlines into allowances, so that a plan that ends by the target is in time. True if they changed."""
        self._target = self.horizon
        if self.shop.minimises_makespan and self.best.objective is not None:
            self._target = self.best.objective - (self.shop.step or 0.0)
        allowances = np.maximum(self._target - np.array([job.deadline for job in self.shop.jobs]), 0.0)
        known, lasts = self.arrays.operations["allowance"], self.arrays.jobs["end"] - 1
        if np.array_equal(known[lasts], allowances):
            return False
        known[lasts], self._offered = allowances, math.inf
        return True

    def _run(self, start: Plan) -> Iterator[SchedulingSolution]:
        """Checking a schedule takes as long as thousands of moves, so one that is still improving fast has to wait."""
        plan, budget, offered_at = self.arrays.plan[0], self.budget, self.budget.elapsed
        load(self.arrays, start)
        is_over, reserve = False, CHECKING * len(self.shop.operations)
        while not is_over and not self.best.is_settled:
            before, is_in_time = plan["best"], budget.remaining > reserve
            is_over = self._move() or budget.remaining <= (reserve if is_in_time else 0.0)
            is_due = is_over or plan["best"] == before or budget.elapsed > 1.5 * offered_at
            if is_due and is_in_time and plan["best"] < self._offered:
                self._offered, offered_at = plan["best"], budget.elapsed
                batches = self.shop.batches(*best_plan(self.arrays))
                yield SchedulingSolution(instance=self.best.instance.name, batches=batches)


class TabuSearch(_ShopSearch):
    """The first runs fill a pool of plans. Each later one starts from a blend of two, and replaces the worse."""

    def __init__(self, shop: Shop, best: Incumbent, budget: Budget) -> None:
        super().__init__(shop, best, budget)
        self.memory = memory_for(self.arrays)
        self.pool: list[tuple[float, Plan]] = []

    def _move(self) -> bool:
        plan, count = self.arrays.plan[0], len(self.shop.operations)
        tabu_search(self.arrays, self.memory, min(CHUNK // count, TABU_PATIENCE * count) + 1)
        return plan["moves"] - plan["improved"] >= TABU_PATIENCE * count

    def __call__(self, number: int, stalled: int) -> Iterator[SchedulingSolution]:
        if self._aim():
            self.pool = [(math.inf, plan) for _, plan in self.pool]
        if len(self.pool) < POOL:
            start, place = self._blend(self.first, self._random_plan()) if number else self.first, len(self.pool)
            self.pool.append((math.inf, start))
        else:
            other, place = sorted(self.rng.choice(POOL, 2, replace=False), key=lambda index: self.pool[index][0])
            are_alike = self.pool[other][0] == self.pool[place][0]
            start = self._blend(self.pool[other][1], self._random_plan() if are_alike else self.pool[place][1])
        yield from self._run(start)
        if (value := self.arrays.plan[0]["best"]) <= self.pool[place][0] or self.pool[place][0] == self._offered:
            self.pool[place] = value, best_plan(self.arrays)

    def _random_plan(self) -> Plan:
        """Only the order of its starts means anything."""
        operations = self.arrays.operations[:-1]
        starts = self.rng.uniform(0, max(self.first.starts), len(operations))
        choices = self.rng.integers(operations["choices"])
        return Plan(starts[np.lexsort((starts, operations["job"]))].tolist(), choices.tolist())

    def _blend(self, one: Plan, other: Plan) -> Plan:
        """The mean of two plans' starts keeps every job in order."""
        share = self.rng.uniform(0.35, 0.65)
        starts = share * np.array(one.starts) + (1 - share) * np.array(other.starts)
        choices = np.where(self.rng.random(len(starts)) < share, one.choices, other.choices)
        return Plan(starts.tolist(), choices.tolist())


class Reinsertion(_ShopSearch):
    """Each run cools from the best plan so far. The first are short and cool, since a large shop has time for few.

    Runs may begin hotter while the search stalls.
    """

    def __init__(self, shop: Shop, best: Incumbent, budget: Budget) -> None:
        super().__init__(shop, best, budget)
        self.graph, self.latest = graph_for(self.arrays), self.first
        terms, choices = self.graph.terms[0], self.arrays.choices
        self.scale, terms["slope"] = choices["duration"].mean(), 1.0
        if not shop.minimises_makespan:
            self.scale = choices["cost"].sum() / max(np.count_nonzero(choices["cost"]), 1) or 1.0
            terms["slope"], terms["limit"] = 1e-4 * self.scale / self.horizon, self.horizon
            terms["fine"] = 10 * self.scale / choices["duration"].mean()
        terms["jitter"], terms["most_removed"] = JITTER * self.scale, MOST_REMOVED
        self._hot, self._length, self._made = COLD, 0.0, 0

    def _move(self) -> bool:
        work = len(self.shop.operations) * max(len(self.graph.nodes), 100) // 20
        moves = min(CHUNK // work, int(self._length) // 20) + 1
        self.graph.terms["temperature"] = self.scale * self._hot * (COLD / self._hot) ** (self._made / self._length)
        reinsert(self.arrays, self.graph, moves)
        self._made += moves
        return self._made >= self._length

    def __call__(self, number: int, stalled: int) -> Iterator[SchedulingSolution]:
        self._aim()
        self._length, self._made = len(self.shop.jobs) * min(SHORTEST_RUN * 1.5 ** min(number, 99), LONGEST_RUN), 0
        self._hot = min(COLD * 1.5 ** min(number, 99), HOT * self.rng.uniform(0.7, 1.3 + min(stalled, 10) / 5))
        yield from self._run(self.latest)
        self.latest = best_plan(self.arrays)
