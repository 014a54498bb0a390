"""Holding costs, backlog costs and utility bills in time buckets, never above their true value.

A size times a time is bilinear. It is replaced by its envelope (McCormick, 1976), so the model's bound stays valid,
but may lie above the optimum. The bill of a constant rate is exact.
"""

from collections import defaultdict
from typing import TYPE_CHECKING, Any, NamedTuple

import mip
from mip import xsum

from batchgym.plant.pairs import Pair
from batchgym.plant.profiles import Profile
from batchgym.problems.scheduling.models import level_costs

if TYPE_CHECKING:
    from batchgym.problems.scheduling.models.buckets import BucketModel


class Moment(NamedTuple):
    """A point in the life of a batch that may run: it lies `offset` into `bucket`."""

    bucket: int
    runs: mip.Var
    offset: mip.Var
    size: mip.Var


def of_levels(model: "BucketModel", moves: list[tuple[Pair, Moment, dict[str, float]]]) -> Any:
    """Each move has its signed fractions by material. A bucket is charged for the integral of each level over it."""
    materials = {name: each for name, each in model.plant.materials.items() if each.costs_over_time}
    lengths = [min(model.width, model.plant.horizon - bucket * model.width) for bucket in range(model.buckets)]
    areas = defaultdict(list)
    for pair, (bucket, runs, offset, size), fractions in moves:
        if charged := [name for name in fractions if name in materials]:
            before = _product(model, runs, size, (pair.min_batch, size.ub), offset, (0.0, offset.ub))
            for name in charged:
                areas[name, bucket].append(fractions[name] * (lengths[bucket] * size - before))
    costs = []
    for name, material in materials.items():
        for time, amount in material.transfers:
            bucket, offset = model.place(time)
            areas[name, bucket].append(amount * (lengths[bucket] - offset))
        for bucket, length in enumerate(lengths):
            area = model.mip.add_var(lb=-mip.INF if material.may_be_late else 0.0)
            opening = model.stock[name, bucket - 1] if bucket else material.initial
            model.mip += area == max(length, 0.0) * opening + xsum(areas[name, bucket])
            costs.append(level_costs.of_level(model, material, area))
    return xsum(costs)


def bill(model: "BucketModel", pair: Pair, starts: list[Moment], finishes: list[Moment]) -> Any:
    """Of one batch, given its alternative starts, all in one bucket, and the alternative ends of its duration."""
    runs, size = xsum(start.runs for start in starts), xsum(start.size for start in starts)
    opens = starts[0].bucket * model.width
    bills = []
    for name, curve in pair.operation.utilities.items():
        if not (utility := model.plant.utilities[name]).is_priced:
            continue
        price = utility.price
        tariff = xsum(_since(model, price, opens, end) for end in finishes)
        tariff -= xsum(_since(model, price, opens, start) for start in starts)
        bills.append(curve(0.0) * tariff)
        if not curve.is_constant:
            prices = [value for *_, value in price.stretches(opens, opens + model.width + pair.longest)]
            ends = [value * time for value in prices for time in (pair.shortest, pair.longest)]
            sizes = pair.min_batch, max(start.size.ub for start in starts)
            bills.append(curve.coefficient * _product(model, runs, size, sizes, tariff, (min(ends), max(ends))))
    return xsum(bills)


def _since(model: "BucketModel", price: Profile, origin: float, moment: Moment) -> Any:
    """The integral of a price from `origin` to a moment. Where it changes within the bucket, binaries pick the part."""
    opens = moment.bucket * model.width
    parts = list(price.stretches(opens, opens + model.width))
    if len(parts) == 1:
        return price.integral(origin, opens) * moment.runs + parts[0][2] * moment.offset
    choices, offsets, integrals = [], [], []
    for start, end, value in parts:
        chosen, within = model.mip.add_var(var_type=mip.BINARY), model.mip.add_var()
        model.mip += within <= (end - start) * chosen
        choices.append(chosen)
        offsets.append((start - opens) * chosen + within)
        integrals.append(price.integral(origin, start) * chosen + value * within)
    model.mip += xsum(choices) == moment.runs
    model.mip += xsum(offsets) == moment.offset
    return xsum(integrals)


def _product(model: "BucketModel", runs: Any, x: Any, xs: tuple[float, float], y: Any, ys: tuple[float, float]) -> Any:
    """The envelope of `x * y`, for two numbers that lie in the ranges `xs` and `ys` if `runs`, and else are 0."""
    product = model.mip.add_var(lb=-mip.INF)
    for a, b in zip(xs, ys, strict=True):
        model.mip += product >= a * y + b * x - a * b * runs
    for a, b in zip(xs, reversed(ys), strict=True):
        model.mip += product <= a * y + b * x - a * b * runs
    return product
