"""What one result is worth. `sign` is 1 where the objective is maximised and -1 where it is minimised."""

import math
from collections.abc import Iterable

from batchgym.bench.catalogue.ties import beats as beats
from batchgym.bench.catalogue.ties import ties as ties


def gap(objective: float | None, best: float | None, sign: int) -> float:
    """The shortfall as a share of the best known. Infinite without a solution, or short of a best of 0."""
    if objective is None or best is None:
        return math.inf
    if not beats(best, objective, sign):
        return 0.0
    return abs(best - objective) / abs(best) if best else math.inf


def open_gap(best: float | None, bound: float | None) -> float:
    """How far a bound lies from the best known, as a share of the larger. Infinite if either is missing."""
    if best is None or bound is None:
        return math.inf
    return 0.0 if ties(best, bound) else abs(bound - best) / max(abs(bound), abs(best))


def score(objective: float | None, floor: float | None, best: float | None, sign: int) -> float:
    """1 for a tie with the best known, falling in a line to 0 at the floor. No solution scores 0 too."""
    if objective is None or best is None:
        return 0.0
    if not beats(best, objective, sign):
        return 1.0
    if floor is None or not beats(best, floor, sign):
        return 0.0
    return max(0.0, (objective - floor) / (best - floor))


def primal_integral(scores: Iterable[tuple[float, float]], time_limit: float) -> float:
    """The mean of 1 - score over the time limit, given the time and score of each improvement."""
    area, since, held = 0.0, 0.0, 0.0
    for seconds, reached in scores:
        until = min(seconds, time_limit)
        area, since, held = area + (1 - held) * (until - since), until, reached
    return (area + (1 - held) * (time_limit - since)) / time_limit
