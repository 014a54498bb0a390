"""What the routes of `exact` share: the shares of its time, and the solve that ends in a proof."""

from collections.abc import Generator, Iterator
from dataclasses import replace

from batchgym import Budget, Result, Status
from batchgym.milp import Outcome, tune
from batchgym.problems.scheduling.models.base import ScheduleModel
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scheduling import search
from batchgym_baselines.searching import StopRule, improve, rounds_asked

BUILDING, SEARCHING = 0.25, 0.6
"""The greatest shares of the time that go to building a model, and to the search before a proof."""
PATIENCE = 8
"""For how many rounds that search may stall, where no model's size says otherwise."""


def search_on(best: Incumbent, budget: Budget) -> Iterator[Result]:
    """Spend the rest of the time on the search."""
    return improve(best, search.Search, replace(budget, seed=1), StopRule(rounds_asked(budget)))


def prove(
    model: ScheduleModel, best: Incumbent, budget: Budget, *, from_best: bool = True
) -> Generator[Result, None, Outcome]:
    """Solve a model, and offer its schedules as they come."""
    if best.is_settled:
        return Outcome(Status.UNKNOWN)
    known = best.solution if from_best else None
    start = model.start_from(known, budget.remaining / 4) if isinstance(known, SchedulingSolution) else None
    tune(model.mip, mip_allow_cut_separation_at_nodes=False, mip_pscost_minreliable=2)
    return (yield from best.follow(model.improvements(budget.remaining, start=start)))
