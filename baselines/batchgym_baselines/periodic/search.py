"""`search`: simulated annealing over placed batches, each placement sized by the compiled closing LP.

Options: `iterations` ends the run after that many moves, which makes it repeatable.
"""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import islice

import batchgym
from batchgym import Budget
from batchgym.problems.periodic.closing import Closer
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.network import Network, Placed
from batchgym.problems.periodic.solution import PeriodicSolution
from batchgym.problems.periodic.trimming import attempts
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.periodic import greedy
from batchgym_baselines.periodic.moves import Moves
from batchgym_baselines.periodic.timetable import Links, Timetable

HOT, COLD = 3e-3, 1e-4
"""Temperatures, as shares of the best score."""
ROUND = 5
PATIENCE = 1000
"""Moves in a round, and moves without a new best after which the search ends, per scenario, unit and step."""
REPORT_EVERY = 200
RESERVE = 0.02
"""Seconds kept for reporting the last placement."""


def warm_up() -> None:
    Closer(Network(batchgym.load("pinto-nominal"))).estimate([])


@batchgym.warmed_by(warm_up)
def solve(instance: PeriodicInstance, budget: Budget) -> Iterator[PeriodicSolution]:
    best = Incumbent(instance)
    for network in attempts(instance):
        closer = Closer(network)
        for placement in anneal(closer, budget, max(0, budget.option("iterations", int, 2**62))):
            if best.offer(solution := closer.solution(placement, budget)) and solution is not None:
                yield solution
        if best.solution is not None:
            break


def anneal(
    closer: Closer, budget: Budget, iterations: int, start: Sequence[Placed] | None = None
) -> Iterator[list[Placed]]:
    """Ever better placements, from `start` or from greedy's."""
    network = closer.network
    annealer = _Annealer(closer, budget, start)
    reported = annealer.best_score
    yield sorted(annealer.best.batches)

    cells = len(network.scenarios) * len(network.instance.units) * network.steps
    improved_at = 0
    for iteration, is_best in enumerate(islice(annealer.moves(ROUND * cells), iterations) if network.routes else ()):
        improved_at = iteration if is_best else improved_at
        if iteration > improved_at + PATIENCE * cells or budget.remaining < RESERVE:
            break
        if iteration % REPORT_EVERY == 0 and annealer.best_score > reported:
            reported = annealer.best_score
            yield sorted(annealer.best.batches)
    if annealer.best_score > reported:
        yield sorted(annealer.best.batches)


class _Annealer:
    def __init__(self, closer: Closer, budget: Budget, start: Sequence[Placed] | None) -> None:
        links, rng = Links(closer.network), random.Random(budget.seed)
        self.closer, self.rng, self.neighbourhood = closer, rng, Moves(links, rng)
        self.best = greedy.plan(links, closer, budget) if start is None else Timetable(links, start)
        self.best_score = self.best.score(closer)

    def moves(self, length: int) -> Iterator[bool]:
        """Rounds of cooling, for ever. Yields after each move whether it gave a new best.

        A round starts from the best. After one that gained little, it starts with a kick that changes the topology.
        """
        is_stuck = False
        while True:
            before = self.best_score
            current, rule = self.neighbourhood.kick(self.best) if is_stuck else (self.best, None)
            score = current.score(self.closer)
            for move in range(length):
                temperature = self._scale * HOT * (COLD / HOT) ** (move / length)
                if rule is not None and (move > length // 2 or not rule(current)):
                    rule = None
                trial = self.neighbourhood.neighbour(current)
                if trial.batches.keys() != current.batches.keys() and (rule is None or rule(trial)):
                    closed = trial.close(self.closer, score + temperature * math.log(1 - self.rng.random()))
                    if closed is not None and (rule is None or rule(trial)):
                        current, score = trial, closed.score
                is_best = score > self.best_score + 1e-11 * self.closer.money
                if is_best:
                    self.best, self.best_score = current, score
                yield is_best
            is_stuck = self.best_score - before < HOT * self._scale and not (is_stuck and self.rng.random() < 0.2)

    @property
    def _scale(self) -> float:
        return max(min(abs(self.best_score), self.closer.money), 0.05 * self.closer.money)
