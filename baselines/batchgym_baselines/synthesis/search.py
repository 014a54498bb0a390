"""`search`: annealing over orders that are scheduled backward, with the sizes and times of each result set by an LP."""

import math
from collections.abc import Iterator
from typing import Any

import batchgym
from batchgym import Budget, Result
from batchgym.plant.features import BASIC
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.searching import Round, StopRule, rounds_asked, search
from batchgym_baselines.synthesis import greedy
from batchgym_baselines.synthesis.annealing import Annealer
from batchgym_baselines.synthesis.solving import polish

MOVES_PER_BATCH = 1500
HOT, WARM = 0.08, 0.03
PATIENCE = 30
"""The search ends after this many runs without a gain."""


def warm_up() -> None:
    instance = batchgym.generate("synthesis")
    greedy.plan(instance, Budget())
    annealer = Annealer(instance, 0)
    annealer.run(annealer.first_genes(), 1, HOT, Budget())


@batchgym.warmed_by(warm_up)
@plant_baseline(BASIC)
def solve(instance: SynthesisInstance, budget: Budget) -> Iterator[Result]:
    return search(instance, greedy.plan(instance, budget), searcher, budget, stop_rule(rounds_asked(budget)))


def stop_rule(runs: float = math.inf) -> StopRule:
    return StopRule(runs, PATIENCE, reserve=0.02)


def searcher(best: Incumbent, budget: Budget) -> Round:
    """A round is one annealing run. They start afresh and from the best genes by turns."""
    instance: Any = best.instance
    annealer = Annealer(instance, budget.seed)

    def play(number: int, _: int) -> Iterator[None]:
        start, heat = (annealer.record[1], WARM) if annealer.record and number % 2 else (annealer.first_genes(), HOT)
        moves = MOVES_PER_BATCH * max(len(annealer.batches(start)), 10)
        polish(instance, annealer.run(start, moves, heat, budget.share(0.7)), best, budget)
        yield

    return play
