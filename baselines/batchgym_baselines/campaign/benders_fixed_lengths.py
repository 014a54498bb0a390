"""`benders-fixed-lengths`: the decomposition of Rhee and Cho, as their paper gives it.

The master picks an assignment of tasks under pooled capacities, with the campaign lengths frozen at those of
the last subproblem. The subproblem is the linearised model with that assignment fixed. Frozen lengths restrict
the problem, so the master's value is no bound, and meeting it proves nothing.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from mip import xsum

import batchgym
from batchgym import Budget, Result, UnsupportedError
from batchgym.milp import OutOfTimeError, building_within, is_on, require_size, value
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.models.assignment import AssignmentModel, Place
from batchgym.problems.campaign.models.base import FAST, significant
from batchgym.problems.campaign.models.linearised import LinearisedModel
from batchgym.problems.campaign.planning.assembly import Layout
from batchgym_baselines.incumbent import PROOF_GAP, Incumbent


class FixedLengthMaster(AssignmentModel):
    """`lengths` are in horizons. Each of the assignments `tried` is cut off."""

    is_exact = False

    def __init__(
        self,
        instance: CampaignInstance,
        backend: str | None,
        lengths: Sequence[float],
        tried: Sequence[set[Place]] = (),
    ) -> None:
        super().__init__(instance, backend)
        require_size(self.purchases + 2 * self.places, "the master", "use the algorithm `benders`")
        self._cheapest_design()
        self._whole_lines()
        self._no_return()
        self._fullest_campaigns_first()
        self.pooled = {place: self.mip.add_var() for place in self.assigned}
        """The capacity that a task gets, in units of its type's largest size."""
        work = (self.numbered.time * self.numbered.volume).sum(axis=(0, 1))
        self._sizes = [[min(size, FAST * w) for size in own] for own, w in zip(self.numbered.sizes, work, strict=True)]
        self._capacity_follows_assignment()
        self._demands(lengths)
        for assignment in tried:
            self.mip += xsum(1 - x if place in assignment else x for place, x in self.assigned.items()) >= 1

    def assignment(self) -> set[Place]:
        return {place for place, assigned in self.assigned.items() if is_on(assigned)}

    def _capacity_follows_assignment(self) -> None:
        for place, pooled in self.pooled.items():
            sizes, assigned = self._sizes[place.kind], self.assigned[place]
            self.mip += pooled <= self.numbered.max_units[place.kind] * assigned
            self.mip += pooled >= significant(sizes[0] / sizes[-1]) * assigned
            self.mip += assigned <= self.units(place.kind)
        for kind, campaign in dict.fromkeys(place[2:] for place in self.pooled):
            shares = (pooled for place, pooled in self.pooled.items() if place[2:] == (kind, campaign))
            sizes, buys = self._sizes[kind], self.buys[kind].items()
            self.mip += xsum(shares) <= xsum(significant(n * sizes[size] / sizes[-1]) * buy for (size, n), buy in buys)

    def _demands(self, lengths: Sequence[float]) -> None:
        numbered = self.numbered

        def output(place: Place) -> Any:
            rate = self._sizes[place.kind][-1] / numbered.time[place[:3]] / numbered.volume[place[:3]]
            return significant(min(lengths[place.campaign] * rate, FAST**2)) * self.pooled[place]

        for product in self.products:
            for task in range(numbered.tasks[product]):
                places = (place for campaign in self.campaigns for place in self.options(product, task, campaign))
                self.mip += xsum(map(output, places)) >= 1

    def _layouts(self) -> list[Layout]:
        raise UnsupportedError("the master holds an assignment, but no lines")


@batchgym.deterministic
def solve(instance: CampaignInstance, budget: Budget) -> Iterator[Result]:
    """Stops when the master's value reaches the best cost, or after the option `iterations`."""
    best, subproblem = Incumbent(instance), None
    lengths = [1 / instance.useful_campaigns] * instance.useful_campaigns
    tried: list[set[Place]] = []
    log: list[dict[str, float | None]] = []
    most = budget.option("iterations", int, None)
    for iteration in count(1):
        try:
            with building_within(budget):
                master = FixedLengthMaster(instance, budget.backend, lengths, tried)
                subproblem = subproblem or LinearisedModel(instance, budget.backend)
        except OutOfTimeError:
            break
        estimate = master.optimize(budget.remaining).objective
        if estimate is None or not budget.remaining:
            break
        met = best.objective is not None and estimate >= best.objective * (1 - PROOF_GAP)
        if not met:
            tried.append(master.assignment())
            for place, assigned in subproblem.assigned.items():
                assigned.lb = assigned.ub = int(place in tried[-1])
            if subproblem.optimize(budget.remaining).found:
                best.offer(subproblem.solution())
                lengths = [value(length, 0) for length in subproblem.lengths]
        log.append({"iteration": iteration, "seconds": budget.elapsed, "master": estimate, "upper": best.objective})
        yield best.result(iterations=log.copy())
        if met or iteration == most:
            break
    yield best.result("the master's value is no bound, so nothing is proven", iterations=log)
