"""The referee of sizing. It works product by product, and shares no arithmetic with any solver.

The problem is that of Petkov and Maranas (1998), AIChE J., with output kept from going negative.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist

from batchgym.core.magnitudes import mass_scale
from batchgym.core.offers import Design, Purchase, design_cost, design_violations
from batchgym.core.records import TOLERANCE
from batchgym.core.verdict import Verdict, Violation
from batchgym.problems.sizing.instance import Product, SizingInstance
from batchgym.problems.sizing.solution import SizingSolution

NORMAL = NormalDist()


def check(instance: SizingInstance, solution: SizingSolution) -> Verdict:
    if violations := list(_equipment_violations(instance, solution.design)):
        return Verdict.of(0.0, violations)
    design = {  # A size within the tolerance of an offer counts as that offer.
        name: Purchase(size=stage.nearest(solution.design[name].size), units=solution.design[name].units)
        for name, stage in instance.stages.items()
    }
    cost = instance.annualisation * design_cost(instance.stages, design)
    products = list(instance.products.values())
    hours = [_hours_per_mass(product, list(design.values())) for product in products]
    lost, load, spread = _serve(instance, products, hours)
    overtime = load - instance.horizon
    fits = overtime <= TOLERANCE * instance.horizon

    if instance.objective == "cost":
        if not fits:
            message = f"making the demand takes {load:g}, more than the horizon of {instance.horizon:g}"
            violations.append(Violation("horizon", "plant", message, amount=overtime))
        return Verdict.of(cost, violations, cost=cost, load=load)

    service = NORMAL.cdf(-overtime / spread) if spread > TOLERANCE * instance.horizon else float(fits)
    if (floor := instance.service_floor) is not None and service < floor * (1 - TOLERANCE):
        message = f"all demand is met with probability {service:.6g}, below the floor of {floor:g}"
        violations.append(Violation("service-floor", "plant", message, amount=floor - service))
    revenue = sum((product.margin or 0.0) * product.mean for product in products) - lost
    penalty = instance.shortfall_penalty * lost
    parts = {"revenue": revenue, "lost_margin": lost, "penalty": penalty, "cost": cost}
    return Verdict.of(revenue - penalty - cost, violations, **parts, load=load, service_level=service)


def _equipment_violations(instance: SizingInstance, design: Design) -> Iterator[Violation]:
    sizes = (size for stage in instance.stages.values() for size in stage.listed_sizes)
    scale = mass_scale(sizes, (product.mean for product in instance.products.values()))
    yield from design_violations(instance.stages, design, TOLERANCE * scale)
    for name in instance.stages:
        if name not in design:
            yield Violation("missing-stage", name, "nothing is bought, but every stage needs a unit")


def _hours_per_mass(product: Product, stages: list[Purchase]) -> float:
    """Cycle time over batch size, with the largest batch that fits every stage."""
    batch = min(stage.size / factor for stage, factor in zip(stages, product.size_factors, strict=True) if factor)
    cycle = max(time / stage.units for stage, time in zip(stages, product.times, strict=True))
    return cycle / batch


def _serve(instance: SizingInstance, products: list[Product], hours: list[float]) -> tuple[float, float, float]:
    """Serve products by falling margin per hour: the expected lost margin, and the load's mean and deviation."""
    rates = [(product.margin or 0.0) / time for product, time in zip(products, hours, strict=True)]
    spreads = [product.std * time for product, time in zip(products, hours, strict=True)]
    order = sorted(range(len(products)), key=lambda index: -rates[index])
    lost = load = variance = overflow = 0.0
    for place, index in enumerate(order):
        load += hours[index] * products[index].mean
        variance += spreads[index] ** 2
        if instance.correlation is not None:
            row = instance.correlation[index]
            variance += 2 * spreads[index] * sum(row[other] * spreads[other] for other in order[:place])
        before, overflow = overflow, _expected_excess(load - instance.horizon, math.sqrt(max(variance, 0.0)))
        lost += rates[index] * (overflow - before)
    return lost, load, math.sqrt(max(variance, 0.0))


def _expected_excess(mean: float, std: float) -> float:
    """The mean of the positive part of a normal variable."""
    if abs(mean) >= 40 * std:
        return max(mean, 0.0)
    return mean * NORMAL.cdf(mean / std) + std * NORMAL.pdf(mean / std)
