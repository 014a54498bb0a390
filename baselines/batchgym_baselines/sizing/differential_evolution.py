"""`differential-evolution`: SciPy's, restarted whenever it converges, on the problem as a black box."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import differential_evolution

from batchgym import Budget
from batchgym.problems.sizing.blackbox import BlackBox
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.narrowing import narrowed
from batchgym.problems.sizing.plant import Floats
from batchgym.problems.sizing.solution import SizingSolution

RUNS = 10
SPREAD = 1e-7
"""A run ends when the population's values are this close. SciPy's 0.01 would end it almost at once."""
CHUNK_WORK = 10**7
"""The clock is read whenever the points scored have taken about this many numbers to handle."""


def solve(instance: SizingInstance, budget: Budget) -> Iterator[SizingSolution]:
    """The option `iterations` limits the number of runs."""
    box, rng, lowest = BlackBox(narrowed(instance)), np.random.default_rng(budget.seed), math.inf

    chunk = CHUNK_WORK // (box.plant.products * (box.plant.stages + box.plant.products)) + 1
    ended, longest = 0.0, 0.05 * budget.seconds

    def scores(population: Floats) -> Floats:
        """The points for which no time is left rank last."""
        points, values = population.T, np.full(population.shape[1], np.finfo(np.float32).max, float)
        for first in range(0, len(points), chunk):
            if budget.remaining or not first:
                values[first : first + chunk] = box(points[first : first + chunk])
        return values

    def is_late(intermediate_result: object = None) -> bool:
        """Whether another generation would run over."""
        nonlocal ended, longest
        ended, longest = budget.elapsed, max(longest, budget.elapsed - ended)
        return budget.remaining <= longest

    for _ in range(budget.option("iterations", int, RUNS)):
        found = differential_evolution(
            scores,
            box.bounds,
            tol=SPREAD,
            rng=rng,
            callback=is_late,
            polish=False,
            updating="deferred",
            integrality=box.integrality,
            vectorized=True,
        )
        if found.fun < lowest and not np.isnan(box.objective(found.x)):
            lowest = found.fun
            yield box.solution(found.x)
        if is_late():
            return
