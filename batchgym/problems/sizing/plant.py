"""An instance as arrays, with its closed forms for any number of designs at once.

`units` and `sizes` have stages on their last axis, and `hours` (per unit of mass) has products there.
"""

import math
from statistics import NormalDist
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from batchgym.core.errors import InputError, unknown
from batchgym.core.magnitudes import too_wide
from batchgym.core.offers import Purchase
from batchgym.core.records import TOLERANCE
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.solution import SizingSolution

Floats = NDArray[np.float64]
Form = Literal["exact", "relaxed"]
TINY = 1e-300
UNSOLVABLE = 1e10
"""Solvers refuse, or stall on, a model whose numbers are this far apart."""


def density(score: Floats) -> Floats:
    """The standard normal density."""
    return np.exp(-0.5 * score**2) / math.sqrt(2 * math.pi)


def standard_score(mean: ArrayLike, std: ArrayLike) -> Floats:
    """`mean / std`, held where the normal distribution has long reached 0 or 1."""
    return np.divide(mean, np.maximum(std, np.abs(mean) / 40 + TINY))


def expected_excess(mean: ArrayLike, std: ArrayLike) -> Floats:
    """The mean of the positive part of a normal variable."""
    score = standard_score(mean, std)
    return np.multiply(mean, ndtr(score)) + np.multiply(std, density(score))


class Plant:
    """The data by stage and by product, in the order of the file."""

    def __init__(self, instance: SizingInstance) -> None:
        stages, products = instance.stages.values(), instance.products.values()
        self.instance = instance
        self.horizon = instance.horizon
        self.smallest = np.array([stage.smallest for stage in stages])
        self.largest = np.array([stage.largest for stage in stages])
        self.most_units = np.array([float(stage.max_units) for stage in stages])
        self.catalogues = {j: np.array(stage.catalogue) for j, stage in enumerate(stages) if stage.catalogue}
        self.fixed = instance.annualisation * np.array([stage.cost.fixed for stage in stages])
        self.coefficient = instance.annualisation * np.array([stage.cost.coefficient for stage in stages])
        self.exponent = np.array([stage.cost.exponent for stage in stages])

        self.size_factors = np.array([product.size_factors for product in products])
        self.times = np.array([product.times for product in products])
        self.margin = np.array([product.margin or 0.0 for product in products])
        self.mean = np.array([product.mean for product in products])
        self.std = np.array([product.std for product in products])
        self.correlation = np.array(instance.correlation or np.eye(len(products)))
        self.covariance = self.correlation * np.outer(self.std, self.std)
        self.products, self.stages = self.times.shape

        self.full_revenue = float(self.margin @ self.mean)
        self.loss_weight = 1 + instance.shortfall_penalty
        self.is_constrained = instance.objective == "cost" or instance.service_floor is not None
        self.safety = NormalDist().inv_cdf(instance.service_floor or 0.5)
        """In a constrained plant, the load's mean and this many deviations must fit in the horizon."""
        self.tolerated_safety = NormalDist().inv_cdf((instance.service_floor or 0.5) * (1 - TOLERANCE))

    @property
    def largest_cost(self) -> float:
        return float(self.cost(self.most_units, self.largest))

    @property
    def scale(self) -> float:
        """A sum of money of the objective's order."""
        return self.full_revenue or self.largest_cost or 1.0

    @property
    def is_monotone(self) -> bool:
        """Whether more equipment never breaks the service floor. Only a wild demand that hedges others can."""
        return bool(((self.covariance >= 0).all(axis=1) | (self.safety * self.std <= self.mean)).all())

    def too_wide(self, widest: float) -> str | None:
        """Why the times, or the sums of money, in a model of this plant would be over `widest` times apart, if so."""
        ones, names = np.ones(self.stages), list(self.instance.products)
        slowest, quickest = self.hours(ones, self.smallest) * self.mean, self.hours(self.most_units, self.largest)
        rates = self.loss_weight * self.margin / quickest * self.horizon
        cost = float(self.cost(ones, self.fitted(self.most_units))) or self.scale
        for what, number, base, unit in (
            (
                f"the time that {names[slowest.argmax()]} takes in the smallest plant",
                slowest,
                "the horizon",
                self.horizon,
            ),
            (f"what {names[rates.argmax()]} could earn in the largest plant", rates, "a plant's cost", cost),
            ("the cost of the largest plant", self.largest_cost, "a plant's cost", cost),
        ):
            if np.max(number) > widest * unit:
                return too_wide({what: float(np.max(number)), base: unit}, widest)
        return None

    def demand_root(self) -> Floats:
        """The matrix that turns independent standard normals into deviations of demand, even if singular."""
        values, vectors = np.linalg.eigh(self.correlation)
        return self.std[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T

    def sample_demands(self, count: int, rng: np.random.Generator) -> Floats:
        return (self.mean + rng.standard_normal((count, self.products)) @ self.demand_root().T).clip(0)

    def cycle_times(self, units: Floats) -> Floats:
        return (self.times / units[..., None, :]).max(axis=-1)

    def batch_sizes(self, sizes: Floats) -> Floats:
        return 1 / (self.size_factors / sizes[..., None, :]).max(axis=-1)

    def hours(self, units: Floats, sizes: Floats) -> Floats:
        return self.cycle_times(units) / self.batch_sizes(sizes)

    def stage_costs(self, units: Floats, sizes: Floats) -> Floats:
        return units * (self.fixed + self.coefficient * sizes**self.exponent)

    def cost(self, units: Floats, sizes: Floats) -> Floats:
        return self.stage_costs(units, sizes).sum(axis=-1)

    def load(self, hours: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation of the time that all demand takes."""
        return hours @ self.mean, np.sqrt(np.maximum((hours @ self.covariance * hours).sum(axis=-1), 0))

    def service_level(self, hours: Floats) -> Floats:
        """The probability that all demand fits in the horizon."""
        mean, std = self.load(hours)
        certain = std <= TOLERANCE * self.horizon
        return np.where(certain, mean <= self.horizon * (1 + TOLERANCE), ndtr(standard_score(self.horizon - mean, std)))

    def overload(self, hours: Floats) -> Floats:
        """By what share of the horizon the demand or the service floor is missed. 0 is feasible."""
        mean, std = self.load(hours)
        spare = np.where(std <= TOLERANCE * self.horizon, -TOLERANCE * self.horizon, self.tolerated_safety * std)
        return np.maximum((mean + spare) / self.horizon - 1, 0) * self.is_constrained

    def hours_short(self, hours: Floats) -> Floats:
        """The time that each product lacks on average, when they are served by falling margin per hour."""
        order = np.argsort(-self.margin / hours, axis=-1, kind="stable")
        spreads = np.take_along_axis(hours * self.std, order, -1)
        variances = spreads**2
        if self.instance.correlation is not None:
            places = order.argsort(axis=-1).astype(np.int32)
            is_earlier = places[..., None, :] < places[..., :, None]
            pulls = np.einsum("ik,...ik,...k->...i", self.correlation, is_earlier, hours * self.std)
            variances += 2 * spreads * np.take_along_axis(pulls, order, -1)
        loads = np.take_along_axis(hours * self.mean, order, -1).cumsum(axis=-1)
        overflows = expected_excess(loads - self.horizon, np.sqrt(variances.cumsum(axis=-1).clip(0)))
        return np.take_along_axis(np.diff(overflows, prepend=0), order.argsort(axis=-1), -1)

    def lost_margin(self, hours: Floats, form: Form = "exact") -> Floats:
        """The expected margin of unmet demand.

        The relaxed form is the published one. It prices every missing hour at the lowest rate, so a slow
        product makes shortage look cheap. It serves to reproduce printed figures, and is never a score.
        """
        if form == "exact":
            return (self.margin / hours * self.hours_short(hours)).sum(axis=-1)
        if form != "relaxed":
            raise InputError(unknown("form", form, ("exact", "relaxed")))
        mean, std = self.load(hours)
        return (self.margin / hours).min(axis=-1) * expected_excess(mean - self.horizon, std)

    def objective(self, units: Floats, sizes: Floats, form: Form = "exact") -> Floats:
        """Expected profit, or cost, whether or not the design is feasible."""
        if self.instance.objective == "cost":
            return self.cost(units, sizes)
        lost = self.lost_margin(self.hours(units, sizes), form)
        return self.full_revenue - self.loss_weight * lost - self.cost(units, sizes)

    def worst_value(self) -> float:
        """No design's profit, or negated cost, is below this."""
        lost = self.margin @ (self.mean + self.std)
        return self.full_revenue - self.loss_weight * lost - self.largest_cost

    def rank(self, hours: Floats, cost: Floats) -> Floats:
        """A value to minimise: cost, or negated profit. Infeasible designs come last, by their overload."""
        lost = self.lost_margin(hours) if self.instance.objective == "profit" else 0.0
        overload, value = self.overload(hours), self.full_revenue - self.loss_weight * lost - cost
        return np.where(overload > 0, self.scale * (0.1 + overload) - self.worst_value(), -value)

    def on_offer(self, sizes: Floats) -> Floats:
        """The nearest sizes that can be bought."""
        sizes = np.clip(sizes, self.smallest, self.largest)
        for stage, catalogue in self.catalogues.items():
            sizes[..., stage] = catalogue[np.searchsorted((catalogue[1:] + catalogue[:-1]) / 2, sizes[..., stage])]
        return sizes

    def fitted(self, units: Floats) -> Floats:
        """The largest sizes, shrunk alike until the mean demand about fills the horizon."""
        return self.on_offer(self.largest * (self.hours(units, self.largest) @ self.mean) / self.horizon)

    def solution(self, units: Floats, sizes: Floats) -> SizingSolution:
        """A design in file form. Stages with no units are left out."""
        bought = zip(self.instance.stages, units.tolist(), sizes.tolist(), strict=True)
        design = {name: Purchase(size=size, units=round(count)) for name, count, size in bought if count}
        return SizingSolution(instance=self.instance.name, design=design)

    def design(self, solution: SizingSolution) -> tuple[Floats, Floats]:
        """The units and the sizes of a solution that buys every stage."""
        bought = [solution.design[name] for name in self.instance.stages]
        return np.array([float(item.units) for item in bought]), self.on_offer(np.array([item.size for item in bought]))
