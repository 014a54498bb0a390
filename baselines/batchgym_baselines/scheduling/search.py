"""`search`: annealing on the compiled dynamics with LP polishing, and large neighbourhoods on a time grid."""

import math
from collections.abc import Iterator
from itertools import count

import batchgym
from batchgym import Budget, Result
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scheduling.annealing import Annealer
from batchgym_baselines.scheduling.dispatch import Dispatcher
from batchgym_baselines.scheduling.neighbourhoods import Neighbourhoods
from batchgym_baselines.scheduling.repair import polish
from batchgym_baselines.scheduling.routes import grid_model
from batchgym_baselines.scheduling.scaling import well_scaled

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
@well_scaled
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    best = Incumbent(instance)
    for _ in improve(instance, best, budget, budget.option("iterations", float, math.inf)):
        yield best.result()
    yield best.result()


def improve(instance: SchedulingInstance, best: Incumbent, budget: Budget, rounds: float) -> Iterator[None]:
    """Yields whenever `best` improves. A round is one annealing run or one neighbourhood."""
    first = Dispatcher(instance).schedule(budget)
    if best.offer(first):
        yield
    model = grid_model(instance, budget.backend, order_twins=False)
    neighbourhoods = None if model is None else Neighbourhoods(model, budget.seed)
    annealer = Annealer(instance, budget.seed, levels=LEVELS)
    stalled = 0
    for turn in count():
        if turn >= rounds or stalled >= PATIENCE or not budget.remaining or best.is_settled:
            return
        before = best.objective
        if neighbourhoods is None or turn == 0 or stalled % 8 == 7:
            start = best.solution if isinstance(best.solution, SchedulingSolution) and stalled % 4 != 3 else first
            actions = annealer.actions_of(start)
            moves = int(WORK / len(annealer.pairs) / (len(actions) + 10))
            actions = annealer.anneal(actions, moves, HEATS[turn % len(HEATS)], budget)
            polish(instance, annealer.play(actions), best, budget)
        else:
            neighbourhoods.step(best, budget)
        gained = best.objective is not None and (before is None or best.objective > before + 1e-7 * abs(before))
        stalled = 0 if gained else stalled + 1
        if gained:
            yield
