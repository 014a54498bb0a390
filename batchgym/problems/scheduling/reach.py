"""How far a plant's batches, stocks and value can go. The simulators take their scales from this."""

import math
from dataclasses import replace

from batchgym.core.records import TOLERANCE
from batchgym.plant.pairs import Pair, pairs_of
from batchgym.plant.schedule import Plant

FINEST = 1e8
"""Beside a mass of over this many units' worth, rounding errors come near the checker's tolerance."""


def unit_mass(plant: Plant) -> float:
    """The largest unit, as the checker's tolerance counts it. Any larger size is a placeholder."""
    largest = max(plant.capacities.values())
    return largest if TOLERANCE * largest <= plant.tolerances.mass else plant.tolerances.mass / TOLERANCE


def skew(span: float, mass: float) -> float:
    """The power of an action's share that gives a size. It is 1 unless even steps over the span are too coarse."""
    return math.log2(span / mass) if span > FINEST * mass else 1.0


def within_reach(plant: Plant) -> Plant:
    """The plant with the same feasible schedules, and its placeholders cut down to what those can use."""
    mass = unit_mass(plant)
    for _ in range(sum(size > mass for size in plant.capacities.values())):
        pairs, units = pairs_of(plant), dict(plant.units)
        for pair in (pair for pair in pairs if pair.max_batch > mass):
            most = max(_largest_feasible(plant, pairs, pair), pair.min_batch, mass)
            tasks = units[pair.unit].tasks | {pair.task: pair.operation.model_copy(update={"max_batch": most})}
            units[pair.unit] = units[pair.unit].model_copy(update={"tasks": tasks})
        if units == plant.units:
            break
        plant = replace(plant, units=units)
    for name, material in plant.materials.items():
        if FINEST * mass < material.initial < math.inf:
            initial = min(material.initial, most_flow(plant, pairs_of(plant), name, -1) + mass)
            own, storage = (limit - material.initial + initial for limit in (material.capacity, plant.storage[name]))
            materials = {**plant.materials, name: material.model_copy(update={"initial": initial, "capacity": own})}
            plant = replace(plant, materials=materials, storage={**plant.storage, name: storage})
    return plant


def _largest_feasible(plant: Plant, pairs: list[Pair], pair: Pair) -> float:
    """No larger batch ends in time, finds its inputs, and gets rid of its outputs."""
    limits = [pair.largest_within(plant.horizon)]
    for name, fraction in pair.recipe.inputs.items():
        made = {other: other.recipe.outputs.get(name, 0) * other.max_batch for other in pairs}
        if not (material := plant.materials[name]).is_unlimited:
            limits.append(
                min(material.initial + _most(plant, made), plant.storage[name] + sum(made.values())) / fraction
            )
    for name, fraction in pair.recipe.outputs.items():
        used = {other: other.recipe.inputs.get(name, 0) * other.max_batch for other in pairs}
        kept = plant.materials[name].demand.high + _most(plant, used)
        limits.append(min(kept, plant.storage[name] + sum(used.values())) / fraction)
    return min(limits)


def most_flow(plant: Plant, pairs: list[Pair], material: str, side: int) -> float:
    """A bound on how much of a material the units can make (`side` 1) or use (-1) within the horizon."""
    movers = (pair for pair in pairs if material in (pair.recipe.outputs if side > 0 else pair.recipe.inputs))
    return _most(plant, {pair: side * pair.recipe.net(material) * pair.max_batch for pair in movers})


def worst_value(plant: Plant, pairs: list[Pair]) -> float:
    """No feasible schedule is worth less than this."""
    losses = 0.0
    for name, material in plant.materials.items():
        if material.price > 0:
            losses += material.price * min(material.initial, most_flow(plant, pairs, name, -1))
        elif material.price < 0:
            space = math.inf if material.is_unlimited else max(plant.storage[name] - material.initial, 0)
            losses -= material.price * min(space, most_flow(plant, pairs, name, 1))
    costs = {pair: pair.operation.cost.extremes(pair.min_batch, pair.max_batch)[1] for pair in pairs}
    by_batch = {pair: costs[pair] + max(-pair.margin, 0) * pair.max_batch for pair in pairs}
    return -min(losses + _most(plant, costs), _most(plant, by_batch))


def _most(plant: Plant, per_batch: dict[Pair, float]) -> float:
    """A bound on a total over all batches: every unit runs its best pair at its quickest, without a break."""
    rates = dict.fromkeys(plant.units, 0.0)
    for pair, amount in per_batch.items():
        rates[pair.unit] = max(rates[pair.unit], amount / pair.shortest)
    return plant.horizon * sum(rates.values())
