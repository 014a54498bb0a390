"""`search`: simulated annealing over placed batches, each placement sized by the compiled closing LP.

Options: `iterations` ends the run after that many moves, which makes it repeatable.
"""

import math
import random
from collections.abc import Iterator, Sequence

import batchgym
from batchgym import Budget, Result
from batchgym.problems.periodic.closing import Closer
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.network import Network, Placed
from batchgym.problems.periodic.solution import PeriodicSolution
from batchgym.problems.periodic.trimming import attempts
from batchgym_baselines.periodic import greedy
from batchgym_baselines.periodic.moves import Moves
from batchgym_baselines.periodic.timetable import Links, Timetable
from batchgym_baselines.searching import Round, StopRule, rounds_asked, search

HOT, COLD = 3e-3, 1e-4
"""Temperatures, as shares of the best score."""
ROUND, PATIENCE = 5, 200
"""Moves in a round, per scenario, unit and step; and rounds without a gain after which the search ends."""
REPORT_EVERY = 200


def warm_up() -> None:
    Closer(Network(batchgym.load("pinto-nominal"))).estimate([])


@batchgym.warmed_by(warm_up)
def solve(instance: PeriodicInstance, budget: Budget) -> Iterator[Result]:
    for network in attempts(instance):
        annealer = Annealer(Closer(network), Links(network), budget, rounds_asked(budget))
        for result in search(instance, annealer.solution(), annealer, budget, annealer.stop):
            yield result
        if result.solution is not None:
            break


class Annealer:
    """A `Searcher` that makes at most `moves` moves, from `start` or from greedy's placement."""

    def __init__(
        self, closer: Closer, links: Links, budget: Budget, moves: float, start: Sequence[Placed] | None = None
    ) -> None:
        network, self.rng = closer.network, random.Random(budget.seed)
        self.closer, self.budget, self.moves, self.neighbourhood = closer, budget, moves, Moves(links, self.rng)
        self.best = greedy.plan(links, closer, budget) if start is None else Timetable(links, start)
        self.best_score = self.best.score(closer)
        self.length = ROUND * len(network.scenarios) * len(network.instance.units) * network.steps
        self.stop = StopRule(moves / self.length if network.routes else 0, PATIENCE)
        self._is_stuck = False

    def __call__(self, *_: object) -> Round:
        return self.round

    def solution(self) -> PeriodicSolution | None:
        return self.closer.solution(sorted(self.best.batches), self.budget)

    def round(self, number: int, _: int) -> Iterator[PeriodicSolution | None]:
        """Cool once from the best placement. After a round that gained little, first change the topology by a kick."""
        before = reported = self.best_score
        current, rule = self.neighbourhood.kick(self.best) if self._is_stuck else (self.best, None)
        score = current.score(self.closer)
        for move in range(int(min(self.length, self.moves - number * self.length))):
            if not self.budget.remaining:
                break
            temperature = self._scale * HOT * (COLD / HOT) ** (move / self.length)
            if rule is not None and (move > self.length // 2 or not rule(current)):
                rule = None
            trial = self.neighbourhood.neighbour(current)
            if trial.batches.keys() != current.batches.keys() and (rule is None or rule(trial)):
                closed = trial.close(self.closer, score + temperature * math.log(1 - self.rng.random()))
                if closed is not None and (rule is None or rule(trial)):
                    current, score = trial, closed.score
            if score > self.best_score + 1e-11 * self.closer.money:
                self.best, self.best_score = current, score
            if (move + 1) % REPORT_EVERY == 0 and self.best_score > reported:
                reported = self.best_score
                yield self.solution()
        if self.best_score > reported:
            yield self.solution()
        gained_little = self.best_score - before < HOT * self._scale
        self._is_stuck = gained_little and not (self._is_stuck and self.rng.random() < 0.2)

    @property
    def _scale(self) -> float:
        return max(min(abs(self.best_score), self.closer.money), 0.05 * self.closer.money)
