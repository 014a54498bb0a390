"""The search over the number of time points that every point-based model needs."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

import batchgym
from batchgym import Budget, Result, Status
from batchgym.core.errors import TooLargeError
from batchgym.milp import Formulation, Outcome
from batchgym.plant.pairs import pairs_of
from batchgym.problems.scheduling.instance import SchedulingInstance

PLATEAU = 2
"""The search stops when this many more points have added nothing, which proves nothing."""


Solve = Callable[[int, Any, float], Generator[Result, None, Outcome]]
"""Solves the model with so many points within so many seconds, and reports as it goes."""


def more_and_more_points(
    instance: SchedulingInstance, build: Callable[[int], Formulation], solve: Solve, budget: Budget
) -> Iterator[Result]:
    """The option `points` asks for just one model."""
    if "points" in budget.options:
        yield from solve(points := budget.options["points"], build(points), budget.remaining)
        return
    shortest = min(pair.shortest for pair in pairs_of(instance.plant))
    # While the value is that of doing nothing, the points may just be too few for any recipe to reach a product.
    idle = batchgym.check(instance, {"batches": []}).objective or 0.0
    deepest = min(len(instance.tasks), int(instance.horizon / shortest)) + 1
    most = 2 * len(instance.units) * int(instance.horizon / shortest) + 2
    points, record, flat = 3, -math.inf, 0
    while budget.remaining and flat < PLATEAU and points <= max(most, 3):
        try:
            model = build(points)
        except TooLargeError:
            if points == 3:
                raise
            return
        outcome = yield from solve(points, model, max(budget.remaining / 2, min(budget.remaining, budget.seconds / 8)))
        if outcome.objective is not None and instance.sign * outcome.objective > record + 1e-6 * abs(outcome.objective):
            record, flat = instance.sign * outcome.objective, 0
        elif outcome.status == Status.OPTIMAL and (abs(record - idle) > 1e-9 + 1e-6 * abs(idle) or points > deepest):
            flat += 1
        points += 1
