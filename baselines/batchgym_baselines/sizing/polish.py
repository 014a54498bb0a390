"""Moving a design's sizes to feasibility, and to the nearest local optimum."""

from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from batchgym import Budget
from batchgym.problems.sizing.plant import Floats, Plant
from batchgym_baselines.sizing.demands import HORIZON, NormalDemands, shares_of

MOST_POLISHED = 5000
"""Products times stages. The polish works on dense matrices of that many rows."""
WORK_PER_SECOND = 2e8
"""A step of the polish cannot be interrupted. Its work is the rows times the square of the variables."""


def grown_to_fit(
    plant: Plant, units: Floats, sizes: Floats, safety: float, slowdown: Floats | float = 1.0
) -> Floats | None:
    """The sizes, with those from a range enlarged alike until the load and `safety` deviations fit. None if never."""
    flexible = ~np.isin(np.arange(plant.stages), list(plant.catalogues))
    for attempt in range(12):
        mean, std = plant.load(slowdown * plant.hours(units, sizes))
        if (need := (mean + safety * std) / plant.horizon) <= 1 + 1e-10:
            return sizes
        growth = np.exp(min(2**attempt * np.log(need), 50))
        sizes = np.where(flexible, np.minimum(sizes * growth, plant.largest), sizes)
    return None


def polished(plant: Plant, units: Floats, sizes: Floats, budget: Budget) -> Floats:
    """Sizes that are no worse, by SLSQP in the logarithms of sizes and batch sizes. Catalogue sizes stay."""
    stages, products = plant.stages, plant.products
    step_seconds = stages * products * (stages + products) ** 2 / WORK_PER_SECOND
    if len(plant.catalogues) == stages or stages * products > MOST_POLISHED or budget.remaining < step_seconds:
        return sizes
    demands, shares = NormalDemands(plant), shares_of(plant, units, sizes)
    money = float(plant.cost(units, sizes)) or plant.scale
    worth = plant.loss_weight * plant.margin * plant.mean / money

    def loss(point: Floats) -> tuple[float, Floats]:
        """The point holds the changes in the logarithms."""
        varying = units * plant.coefficient * (sizes * np.exp(point[:stages])) ** plant.exponent / money
        now = shares * np.exp(-point[stages:])
        order = np.argsort(-worth / now)
        rates, (slopes, offsets) = (worth / now)[order], demands.planes(now, order)
        lost = rates * np.diff(slopes @ now[order] - offsets, prepend=0)
        by_batch = np.empty(products)
        by_batch[order] = lost + np.diff(rates, append=0) @ slopes * now[order]
        return varying.sum() + lost.sum(), np.concatenate((plant.exponent * varying, by_batch))

    def spare_time(point: Floats) -> float:
        now = shares * np.exp(-point[stages:])
        return 1 - (now.sum() + plant.safety * demands.spread(now)[0]) / HORIZON

    def spare_time_slopes(point: Floats) -> Floats:
        now = shares * np.exp(-point[stages:])
        return np.concatenate((np.zeros(stages), now * (1 + plant.safety * demands.spread(now)[1]) / HORIZON))

    points = [np.zeros(stages + products)]

    def stop_in_time(point: Floats) -> None:
        points.append(point.copy())
        if budget.remaining < step_seconds:
            raise StopIteration

    product, stage = np.nonzero(plant.size_factors)
    slack = np.log(sizes[stage] / (plant.size_factors[product, stage] * plant.batch_sizes(sizes)[product]))
    holds = np.hstack((np.eye(stages)[stage], -np.eye(products)[product]))
    constraints = [{"type": "ineq", "fun": lambda point: slack + holds @ point, "jac": lambda point: holds}]
    if plant.is_constrained:
        constraints.append({"type": "ineq", "fun": spare_time, "jac": spare_time_slopes})
    bounds = [
        (0, 0) if j in plant.catalogues else (np.log(plant.smallest[j] / size), np.log(plant.largest[j] / size))
        for j, size in enumerate(sizes)
    ] + [(-3, 3)] * products
    settings = {"bounds": bounds, "constraints": constraints, "options": {"maxiter": 100, "ftol": 1e-13}}
    with suppress(StopIteration):  # Only newer versions of SciPy catch it themselves.
        points.append(minimize(loss, points[0], jac=True, method="SLSQP", callback=stop_in_time, **settings).x)
    moved: Floats | None = plant.on_offer(sizes * np.exp(np.nan_to_num(points[-1][:stages])))
    if moved is not None and plant.is_constrained:
        moved = grown_to_fit(plant, units, moved, plant.safety)
    if moved is None or plant.instance.sign * (plant.objective(units, moved) - plant.objective(units, sizes)) <= 0:
        return sizes
    return moved
