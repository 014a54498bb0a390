"""`exact`: decomposition by batch counts.

The count model drops time and so bounds the problem. Its counts are timed by trial, and failing that by a small
model for each scenario, which usually meets the bound. Where one scenario will not fit as counted, a model with
times for that scenario alone settles its counts, whatever the other scenarios do, and they are cut off. A small
scenario that keeps failing gets times in the count model itself.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import Any, TypeVar

from mip import xsum

import batchgym
from batchgym import Budget, Result, Status
from batchgym.core.records import Solution
from batchgym.milp import Outcome, building_within, tune, value, while_in_time
from batchgym.problems.periodic.closing import Closer
from batchgym.problems.periodic.diagnose import in_general
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.models.base import DesignModel
from batchgym.problems.periodic.models.counts import CountModel
from batchgym.problems.periodic.models.time_indexed import TimeIndexedModel
from batchgym.problems.periodic.network import Network, Placed
from batchgym.problems.periodic.trimming import attempts, doubt, for_solver
from batchgym_baselines.incumbent import PROOF_GAP, Incumbent
from batchgym_baselines.periodic import greedy, search
from batchgym_baselines.periodic.packing import Counts, pack
from batchgym_baselines.periodic.timetable import Links, Timetable
from batchgym_baselines.searching import improve

M = TypeVar("M", bound=DesignModel)

SEARCH_FROM = 150
"""A count model with more binaries than this may not finish, so the search runs before and after its first solve."""
MOVES_PER_BINARY = 25
TIMING_NODES = 200
SMALL_SCENARIO = 64
"""In routes times steps."""
FAILURES_BEFORE_TIMES = 2
SAME_REVENUE = 1e-8
"""Revenues this close, relative, are one when cost is minimised."""
BRANCH_EARLY = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
"""On models this small, the sub-MIPs and restarts of HiGHS cost several times the whole tree."""


@batchgym.deterministic
@batchgym.warmed_by(search.warm_up)
def solve(instance: PeriodicInstance, budget: Budget) -> Iterator[Result]:
    best = Incumbent(instance)
    for network in attempts(instance):
        decomposition = _Decomposition(best, network, budget)
        for _ in while_in_time(decomposition.stages(), budget):
            yield best.result(rounds=decomposition.rounds)
        is_infeasible = best.solution is None and best.is_settled
        yield best.result(in_general(instance) if is_infeasible else "", rounds=decomposition.rounds)
        if best.score >= network.bound_of_the_rest:
            break


def optimum(instance: PeriodicInstance, budget: Budget) -> Result:
    """The last word of `solve`."""
    *_, result = solve(instance, budget)
    return result


def cheapest(instance: PeriodicInstance, solution: Solution, budget: Budget, any_revenue: bool = False) -> Incumbent:
    """The least cost of a feasible solution's revenue, or of any. The incumbent's objective is minus that cost."""
    money = batchgym.check(instance, solution).details
    revenue = -math.inf if any_revenue else money["revenue"]
    best = _Cheapest(instance, revenue - SAME_REVENUE * abs(revenue))
    best.offer(solution)
    network = for_solver(instance.model_copy(update={"objective": "revenue"}), most_cost=money["cost"])
    for _ in while_in_time(_Decomposition(best, network, budget, best.least_revenue).stages(), budget):
        pass
    return best


class _Cheapest(Incumbent):
    def __init__(self, instance: PeriodicInstance, least_revenue: float) -> None:
        super().__init__(instance)
        self.least_revenue = least_revenue

    def offer(self, solution: Solution | None) -> bool:
        if solution is None or not (verdict := batchgym.check(self.instance, solution)).feasible:
            return False
        earns_enough = verdict.details["revenue"] >= self.least_revenue - SAME_REVENUE * abs(self.least_revenue)
        if not earns_enough or (self.objective is not None and -verdict.details["cost"] <= self.objective):
            return False
        self.solution, self.objective = solution, -verdict.details["cost"]
        return True


class _Decomposition:
    """Improves an incumbent until it is proven. With `least_revenue`, cost is minimised instead."""

    def __init__(self, best: Incumbent, network: Network, budget: Budget, least_revenue: float | None = None) -> None:
        self.best, self.network, self.least_revenue = best, network, least_revenue
        self.budget = Budget(0.98 * budget.remaining, options=budget.options)
        self._doubt = doubt(network, weighs_cost=least_revenue is not None)
        best.withhold_proof(self._doubt)
        self.scenarios = range(len(self.network.scenarios))
        self.closer, self.links = Closer(self.network), Links(self.network)
        self.rounds = 0
        self._bound = math.inf
        self._cut_bound = -math.inf
        """No solution that has been cut off is better than this."""
        self._failures: Counter[int] = Counter()

    def stages(self) -> Iterator[None]:
        """Pauses whenever the incumbent is worth reporting."""
        if self.least_revenue is None:
            self._offer(greedy.plan(self.links, self.closer, self.budget).batches)
        self.best.offer(self.network.solution([]))
        yield
        master = self._aimed(CountModel(self.network, self.budget.backend))
        is_large = master.mip.num_int > SEARCH_FROM and self.least_revenue is None
        moves = is_large * MOVES_PER_BINARY * master.mip.num_int
        if moves:
            self._search(moves // 5, self.budget.share(0.15))
            yield
        while self.budget.remaining and self._round(master, moves if self.rounds == 0 else 0):
            yield
        if (self._doubt or not self._reaches(self._bound)) and self.least_revenue is None:
            self._search(math.inf, self.budget)

    def _round(self, master: CountModel, moves: int) -> bool:
        """Bound, time, search for some moves, and cut. False when there is nothing more to gain."""
        self.rounds += 1
        cutoff = self._cut_off(master) if self.rounds > 1 else -math.inf
        outcome = master.optimize(0.7 * self.budget.remaining)
        bound = _bound(outcome, cutoff)
        self._bound = min(self._bound, max(bound, self._cut_bound))
        self.best.limit(max(self._bound, self.network.bound_of_the_rest))
        if self._reaches(bound) or not outcome.found:
            return False
        counts = master.counts()
        if not moves and not master.slots:
            target = self.closer.score(value(master.revenue), value(master.cost))
            self._offer(pack(self.links, self.closer, counts, target, self.budget))
            if self._reaches(bound):
                return False
        placement, strained = self._realise(master)
        if moves and not self._reaches(bound):
            self._search(moves, self.budget.share(0.7), placement)
        if self._reaches(bound) or outcome.status != Status.OPTIMAL:
            return False

        if strained is not None:
            self._failures[strained] += 1
            is_small = len(self.network.routes) * self.network.steps <= SMALL_SCENARIO
            if is_small and self._failures[strained] >= FAILURES_BEFORE_TIMES:
                master.add_times(strained, range(len(self.network.routes)))
                return True
        scope: Collection[int] = self.scenarios if strained is None else [strained]
        settled = self._settle(counts, scope)
        if not self._reaches(settled) and len(scope) < len(self.scenarios):
            settled = self._settle(counts, scope := self.scenarios)
        self._cut_bound = max(self._cut_bound, min(bound, settled))
        master.exclude_last(scope)
        return True

    def _aimed(self, model: M) -> M:
        tune(model.mip, **BRANCH_EARLY)
        if self.least_revenue is not None:
            model.minimise_cost(self.least_revenue)
        return model

    def _cut_off(self, model: DesignModel) -> float:
        """Ask a model for a better solution than the incumbent, and return the objective asked for."""
        if self.best.objective is None:
            return -math.inf
        cutoff = self.best.objective + PROOF_GAP / 2 * abs(self.best.objective)
        model.require(model.mip.objective >= cutoff)
        return cutoff

    def _reaches(self, bound: float) -> bool:
        if self.best.objective is None:
            return bound == -math.inf
        return bound <= self.best.objective + PROOF_GAP * abs(self.best.objective) + 1e-9

    def _offer(self, placement: Iterable[Placed]) -> None:
        timetable = Timetable(self.links, placement)
        if self.network.is_linear:
            timetable.close(self.closer)
        with building_within(None):  # A plan that has been found is worth the small model that sizes it.
            self.best.offer(self.closer.solution(sorted(timetable.batches), self.budget))

    def _search(self, moves: float, budget: Budget, start: list[Placed] | None = None) -> None:
        known: Any = self.best.solution
        if not budget.remaining:
            return
        if start is None and known is not None:
            start = [placed for placed, _ in self.network.placement(known)]
        annealer = search.Annealer(self.closer, self.links, budget, moves, start)
        for _ in improve(self.best, annealer, budget, annealer.stop):
            pass

    def _slots(self, counts: Counts) -> list[Placed]:
        return [Placed(scenario, route, start) for scenario, route in counts for start in range(self.network.steps)]

    def _realise(self, master: CountModel) -> tuple[list[Placed], int | None]:
        """Offer a timing of the master's solution. Returns it, and the first scenario that falls short, if any."""
        counts, placement = master.counts(), [placed for placed, _ in master.placement()]
        sizes = {name: value(size, 0, size.ub) for name, size in master.size.items()}
        loads: Counter[int] = Counter()
        for (scenario, route), count in counts.items():
            loads[scenario] += count * self.network.routes[route].steps
        timed, strained = {placed.scenario for placed in master.slots}, None
        for scenario in (scenario for scenario, _ in loads.most_common() if scenario not in timed):
            batches, is_met = self._time(master, scenario, counts, sizes)
            placement += batches
            strained = scenario if strained is None and not is_met else strained
        self._offer(placement)
        return placement, strained

    def _time(
        self, master: CountModel, scenario: int, counts: Counts, sizes: dict[str, float]
    ) -> tuple[list[Placed], bool]:
        """Batches that ship what the master does, and whether they can on equipment of `sizes`, which may grow."""
        own = {(0, route): count for (its, route), count in counts.items() if its == scenario}
        model = TimeIndexedModel(self.network.alone(scenario), self.budget.backend, self._slots(own))
        tune(model.mip, **BRANCH_EARLY)
        for (_, route), work in model.work.items():
            model.mip += work.count <= own[0, route.index]
        for item, size in model.size.items():
            size.lb, model.bought[item].lb = sizes[item], 1
        for (_, place), shipment in model.shipments.items():
            shipment.ub = value(master.shipments[scenario, place], 0, shipment.ub)
        missed = xsum(shipment.ub - shipment for shipment in model.shipments.values())
        penalty = 100 * self.closer.money * model.mass_unit / self.network.mass
        model.mip.objective = -1 * (model.cost + penalty * missed)
        if not model.optimize(self.budget.remaining / 2, nodes=TIMING_NODES).found:
            return [], False
        grown = {item: value(size, 0, size.ub) for item, size in model.size.items()}
        excess = value(missed) + sum(grown[item] - sizes[item] for item in grown)
        sizes |= grown
        batches = [placed._replace(scenario=scenario) for placed, _ in model.placement()]
        return batches, excess * model.mass_unit <= self.network.tolerance

    def _settle(self, counts: Counts, scope: Collection[int]) -> float:
        """Look for a better solution with these counts in some scenarios, and return a bound on all that have them."""
        model: CountModel | TimeIndexedModel
        if len(scope) == len(self.scenarios):
            model = self._aimed(TimeIndexedModel(self.network, self.budget.backend, self._slots(counts)))
        else:
            model = self._aimed(CountModel(self.network, self.budget.backend))
            for scenario in scope:
                model.add_times(scenario, [route for its, route in counts if its == scenario])
        for (scenario, route), work in model.work.items():
            if scenario in scope:
                model.require(work.count == counts.get((scenario, route.index), 0))
        cutoff = self._cut_off(model)
        outcome = model.optimize(self.budget.remaining / 3)
        if outcome.found and isinstance(model, CountModel):
            self._realise(model)
        elif outcome.found:
            self._offer(placed for placed, _ in model.placement())
            self.best.offer(model.solution())
        return _bound(outcome, cutoff)


def _bound(outcome: Outcome, cutoff: float) -> float:
    """The bound of a model that was asked to pass a cutoff, for the model without it."""
    if outcome.status == Status.INFEASIBLE:
        return cutoff
    return math.inf if outcome.bound is None else max(cutoff, outcome.bound)
