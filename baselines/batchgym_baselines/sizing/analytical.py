"""`analytical`: the method of Petkov and Maranas (1998), AIChE J., at a fixed service level.

With the level fixed, the relaxed lost margin is the load's deviation times the lowest rate times a constant,
and that is convex in the logarithms once the product with the lowest rate is named. As in the source, a product
may run slower than the plant allows, so that the level can hold as an equality.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

import numpy as np

import batchgym
from batchgym import Budget, InputError, Result, Status, UnsupportedError
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.narrowing import narrowed
from batchgym.problems.sizing.plant import Floats, Plant, expected_excess
from batchgym.problems.sizing.solution import SizingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.sizing.tree import Box, Cut, DesignTree

NORMAL = NormalDist()
FIRST_SAFETY, FIRST_STRIDE, LAST_STRIDE, HIGHEST_SAFETY = 0.5, 0.5, 0.03, 5.0
MARGIN = 3.0
"""A plant at a given service level may lie this many times beyond the offers that are of use at the best level."""


def lowest_safety(plant: Plant) -> float:
    """The model is convex from this many deviations of spare time, a negative number, upward."""
    correlated = np.triu(plant.covariance, 1).any()
    return 0.0 if correlated or not plant.std.any() else -0.5 / float((plant.std / plant.mean).max())


class FixedLevelTree(DesignTree):
    """The relaxed form, where the mean load and `safety` deviations fill the horizon."""

    def __init__(self, plant: Plant, safety: float, backend: str | None) -> None:
        if (plant.covariance < 0).any():
            raise UnsupportedError("a negative correlation makes the analytical model nonconvex; use exact")
        if safety < (lowest := lowest_safety(plant)):
            raise UnsupportedError(f"a service level below {NORMAL.cdf(lowest):.3g} makes this model nonconvex")
        super().__init__(plant, safety, backend)
        self.prices = float(expected_excess(-safety, 1.0)) * self.worth
        self.has_loss = bool(plant.std.any() and self.prices.all())
        if not self.has_loss:
            return
        program = self.program
        narrowest, widest = (self._log_spread(ends[self.log_shares])[0] for ends in (program.lower, program.upper))
        lowest_loss = narrowest + np.log(self.prices) - program.upper[self.log_shares]
        highest_loss = widest + np.log(self.prices) - program.lower[self.log_shares]
        (self.log_spread,) = program.add_variables(narrowest, widest)
        (self.log_loss,) = program.add_variables(lowest_loss.min(), highest_loss.max())
        (self.loss,) = program.add_variables(0.0, math.exp(highest_loss.max()), 1.0)
        self.excuses = program.add_variables(0.0, highest_loss - lowest_loss.min())
        for share, excuse, price in zip(self.log_shares, self.excuses, self.prices, strict=True):
            program.add_row((self.log_loss, self.log_spread, share, excuse), (1, -1, 1, 1), math.log(price))

    def lost(self, shares: Floats) -> float:
        return self.normal.spread(shares)[0] * float((self.prices / shares).min())

    def slowdown(self, shares: Floats) -> Floats:
        return np.maximum(np.exp(self.program.point[self.log_shares]) / shares, 1.0)

    def split_range(self, point: Floats, box: Box) -> tuple[float, list[Box]]:
        """Name each product in turn as the one with the lowest rate."""
        if not self.has_loss or not box.upper[self.excuses].all():
            return 0.0, []
        return math.inf, [box.split(excuse, 0.0, 0.0)[0] for excuse in self.excuses]

    def cuts(self, point: Floats, box: Box, least_worth: float) -> Iterator[Cut]:
        yield from super().cuts(point, box, least_worth)
        if not self.has_loss or box.upper[self.excuses].all():
            return
        logs, loss = point[self.log_shares], math.exp(point[self.log_loss])
        if (owed := loss - point[self.loss]) > least_worth:
            yield Cut(owed, (self.loss, self.log_loss), (1, -loss), loss * (1 - point[self.log_loss]))
        log_spread, slopes = self._log_spread(logs)
        if (owed := loss * math.expm1(log_spread - point[self.log_spread])) > least_worth:
            yield Cut(owed, (self.log_spread, *self.log_shares), (1, *-slopes), log_spread - float(slopes @ logs))

    def _log_spread(self, logs: Floats) -> tuple[float, Floats]:
        variances = np.exp(logs) * (self.normal.covariance @ np.exp(logs))
        return 0.5 * math.log(variances.sum()), variances / variances.sum()


def at_level(plant: Plant, safety: float, budget: Budget, known: tuple[Floats, Floats] | None = None) -> DesignTree:
    """The solved tree. `known` is a design to start from."""
    tree = FixedLevelTree(plant, safety, budget.backend)
    if known is not None:
        tree.offer(*known)
    tree.run(budget)
    return tree


@batchgym.deterministic
def solve(instance: SizingInstance, budget: Budget) -> Result:
    """Solve at the option `service_level`, or else climb to the level whose design has the best exact profit."""
    plant, best = Plant(narrowed(instance, margin=MARGIN)), Incumbent(instance)
    floor = instance.service_floor or 0.0
    values: dict[float, float] = {}
    details: dict[str, Any] = {}

    def try_level(safety: float) -> None:
        known = plant.design(best.solution) if isinstance(best.solution, SizingSolution) else None
        tree = at_level(plant, safety, budget, known)
        values[safety] = -math.inf if tree.design is None else instance.sign * float(plant.objective(*tree.design))
        if best.offer(tree.solution()) and instance.objective == "profit":
            details.update(service_level=NORMAL.cdf(safety), published_form=tree.objective(tree.value))
        if instance.objective == "cost":
            best.limit(tree.objective(tree.limit))

    if "service_level" in budget.options:
        level = budget.option("service_level", float, 0.5)
        if instance.objective == "cost" or not (0 < level < 1 and level >= floor):
            wanted = "remove it, since demand is certain" if instance.sign < 0 else f"give one between {floor:g} and 1"
            raise InputError(f"option service_level: {level:g} cannot be used; {wanted}")
        try_level(NORMAL.inv_cdf(level))
    elif not plant.std.any():
        try_level(0.0)
    else:
        lowest = plant.safety if floor else lowest_safety(plant)
        centre, stride = plant.safety if floor else FIRST_SAFETY, FIRST_STRIDE
        while stride >= LAST_STRIDE and budget.remaining:
            for safety in (centre, max(centre - stride, lowest), min(centre + stride, HIGHEST_SAFETY)):
                if safety not in values and (budget.remaining or not values):
                    try_level(safety)
            peak = max(values, key=lambda safety: (values[safety], -safety))
            centre, stride = peak, stride / 2 if peak == centre else stride
    if best.solution is None and not best.is_settled:
        return Result(Status.UNKNOWN, message="no design was found that reaches the service level")
    return best.result(levels=len(values), **details)
