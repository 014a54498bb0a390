"""`search`: annealing on the compiled dynamics with LP polishing, and large neighbourhoods on a time grid."""

from collections.abc import Iterator
from typing import Any

import batchgym
from batchgym import Budget, Result
from batchgym.plant.features import BASIC
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling.annealing import Annealer
from batchgym_baselines.scheduling.dispatch import dispatched
from batchgym_baselines.scheduling.neighbourhoods import Neighbourhoods
from batchgym_baselines.scheduling.repair import polish
from batchgym_baselines.scheduling.routes import grid_model
from batchgym_baselines.searching import Round, StopRule, rounds_asked, search

LEVELS = 10
WORK = 4e6
"""One annealing run makes about this many visits to a pair, whatever the size of the plant."""
HEATS = (0.02, 0.005, 0.06)
PATIENCE = 40
"""The search ends after this many rounds without a gain."""


def warm_up() -> None:
    annealer = Annealer(batchgym.generate("scheduling"), 0)
    annealer.anneal(annealer.actions_of(None), 1)


@batchgym.warmed_by(warm_up)
@plant_baseline(BASIC)
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    stop = StopRule(rounds_asked(budget), PATIENCE)
    return search(instance, dispatched(instance, budget), searcher, budget, stop)


def searcher(best: Incumbent, budget: Budget) -> Round:
    """A round is one annealing run or one neighbourhood."""
    instance: Any = best.instance
    first: Any = best.solution
    model = grid_model(instance, budget.backend, order_twins=False)
    neighbourhoods = None if model is None else Neighbourhoods(model, budget.seed)
    annealer = Annealer(instance, budget.seed, levels=LEVELS)

    def play(number: int, stalled: int) -> Iterator[None]:
        if neighbourhoods is None or number == 0 or stalled % 8 == 7:
            start: Any = first if stalled % 4 == 3 else best.solution
            actions = annealer.actions_of(start)
            moves = int(WORK / len(annealer.pairs) / (len(actions) + 10))
            actions = annealer.anneal(actions, moves, HEATS[number % len(HEATS)], budget)
            polish(instance, annealer.play(actions), best, budget)
        else:
            neighbourhoods.step(best, budget)
        yield

    return play
