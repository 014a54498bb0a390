"""`benders`: logic-based Benders decomposition on the design.

The master gives the cheapest design not yet cut off, whose cost is a lower bound. The subproblem asks, by
column generation, whether that design can make the demands. If so it is optimal. If not, it is enlarged for
as long as it stays too small, and everything within it is cut off.
"""

import math
from collections.abc import Iterator
from typing import Any

import batchgym
from batchgym import Budget, Result, UnsupportedError
from batchgym.problems.campaign.diagnose import bottleneck, causes
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.numbered import NumberedInstance
from batchgym.problems.campaign.planning.planner import Planner
from batchgym_baselines.campaign.busy_cost import busy_cost_bound
from batchgym_baselines.campaign.designs import Designs, warm_up
from batchgym_baselines.campaign.master import Master
from batchgym_baselines.campaign.neighbourhoods import descend
from batchgym_baselines.campaign.search import PATIENCE, Search
from batchgym_baselines.incumbent import Incumbent

WORKING_SHARE = 0.97
"""The rest of the time is for handing in the last bound."""
SEARCH_EVERY = 100
"""Iterations between rounds of `search`, so that a proof which time cuts short still leaves a good plant."""


@batchgym.deterministic
@batchgym.warmed_by(warm_up)
def solve(instance: CampaignInstance, budget: Budget) -> Iterator[Result]:
    """`details["iterations"]` holds both bounds after each iteration. The option `iterations` limits them."""
    if instance.limits_campaigns:
        raise UnsupportedError("fewer campaigns than products (max_campaigns); use `exact` or `milp-compact`")
    return Decomposition(instance, budget.share(WORKING_SHARE)).run()


class Decomposition:
    """It allows a campaign per product. Where the instance allows fewer, its bounds still hold."""

    def __init__(self, instance: CampaignInstance, budget: Budget, best: Incumbent | None = None) -> None:
        self.instance, self.budget = instance, budget
        self.best = best or Incumbent(instance)
        self.designs = Designs(Planner(NumberedInstance(instance)), budget)
        self.log: list[dict[str, Any]] = []
        self._master = Master(self.designs, (0,) * len(self.designs.largest), self.designs.largest)
        self._busy_cost = 0.0

    def run(self) -> Iterator[Result]:
        """Yields each better plant, and at last the final bound."""
        designs = self.designs
        if not (verdict := designs.decide(designs.largest)):
            self.best.limit(None if verdict is None else math.inf)
            reasons = causes(self.instance) or [bottleneck(self.instance)]
            yield self.best.result("" if verdict is None else "; ".join(reasons), iterations=[])
            return
        descend(designs, designs.largest)
        self._busy_cost = busy_cost_bound(designs.numbered, self.budget.share(0.1))
        self._record()
        yield self._result()

        search, stalled, most = Search(designs, seed=0), 0, self.budget.option("iterations", int, None)
        while len(self.log) - 1 != most and (levels := self._master.cheapest()) is not None:
            known = designs.best_cost
            if (verdict := designs.decide(levels)) is None:
                break
            if not verdict:
                designs.cut(levels, designs.largest)
            if designs.best_cost < known and designs.best is not None:
                descend(designs, designs.best)
                yield self._result()
            if len(self.log) % SEARCH_EVERY == 0 and stalled < PATIENCE:
                known = designs.best_cost
                yield from (self._result() for _ in search.round())
                stalled = 0 if designs.best_cost < known else stalled + 1
            self._record()
        yield self._result()

    def _record(self) -> None:
        self._master.cheapest()
        lower, upper = max(self._master.bound, self._busy_cost), self.designs.best_cost
        self.best.limit(lower)
        self.log.append({"iteration": len(self.log), "seconds": self.budget.elapsed, "lower": lower, "upper": upper})

    def _result(self) -> Result:
        self.best.offer(self.designs.solution())
        return self.best.result(iterations=self.log.copy(), subproblems=self.designs.plans_sought)
