"""How far a plant's batches, stocks and value can go. The simulators take their scales from this."""

import math
from collections.abc import Iterable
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
        if FINEST * mass < material.initial < math.inf and not (material.holding_cost or material.transfers):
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
            at_hand = min(material.initial + _most(plant, made), plant.storage[name] + sum(made.values()))
            limits.append((at_hand + material.delivered()) / fraction)
    for name, fraction in pair.recipe.outputs.items():
        used = {other: other.recipe.inputs.get(name, 0) * other.max_batch for other in pairs}
        kept = plant.materials[name].demand.high + _most(plant, used)
        taken = sum(used.values()) + plant.materials[name].ordered()
        limits.append(min(kept, plant.storage[name] + taken) / fraction)
    return min(limits)


def most_flow(plant: Plant, pairs: Iterable[Pair], material: str, side: int) -> float:
    """A bound on how much of a material the units can make (`side` 1) or use (-1) within the horizon."""
    movers = (pair for pair in pairs if material in (pair.recipe.outputs if side > 0 else pair.recipe.inputs))
    return _most(plant, {pair: side * pair.recipe.net(material) * pair.max_batch for pair in movers})


def worst_value(plant: Plant, pairs: list[Pair]) -> float:
    """No feasible schedule is worth less than this."""
    if plant.minimises_makespan:
        return -plant.horizon - plant.tolerances.time
    losses = 0.0
    for name, material in plant.materials.items():
        if material.price > 0:
            losses += material.price * min(material.initial + material.delivered(), most_flow(plant, pairs, name, -1))
        elif material.price < 0:
            is_open = material.is_unlimited or material.may_be_late or material.orders
            space = math.inf if is_open else max(plant.storage[name] - material.initial, 0)
            losses -= material.price * min(space, most_flow(plant, pairs, name, 1))
    costs = {pair: pair.operation.cost.extremes(pair.min_batch, pair.max_batch)[1] for pair in pairs}
    by_batch = {pair: costs[pair] + max(-pair.margin, 0) * pair.max_batch for pair in pairs}
    return -min(losses + _most(plant, costs), _most(plant, by_batch)) - most_running_costs(plant, pairs)


def most_running_costs(plant: Plant, pairs: list[Pair]) -> float:
    """A bound on the costs of holding, backlog and utilities over the horizon.

    A backlog is counted with `unseen_orders` on top, so that online the figure says nothing of hidden ones.
    """
    per_time = 0.0
    for name, material in plant.materials.items():
        if material.holding_cost:
            most = material.initial + material.delivered() + most_flow(plant, pairs, name, 1)
            per_time += material.holding_cost * min(most, plant.storage[name])
        if material.backlog_cost:
            per_time += material.backlog_cost * (material.ordered() + unseen_orders(plant, pairs, name))
    prices = {name: max(*utility.price.values, 0) for name, utility in plant.utilities.items()}
    bills = dict.fromkeys(plant.units, 0.0)
    for pair in pairs:
        bill = sum(prices[name] * highest_rate(pair, name) for name in pair.operation.utilities)
        bills[pair.unit] = max(bills[pair.unit], bill)
    return plant.horizon * (per_time + sum(bills.values()))


def unseen_orders(plant: Plant, pairs: list[Pair], material: str) -> float:
    """The mass of orders to come that the least return allows for: all that the units could make, and one more."""
    return most_flow(plant, pairs, material, 1) + unit_mass(plant)


def highest_rate(pair: Pair, utility: str) -> float:
    """The most that a batch of the pair draws of a utility."""
    rate = pair.operation.utilities.get(utility)
    return 0.0 if rate is None else rate.extremes(pair.min_batch, pair.max_batch)[1]


def _most(plant: Plant, per_batch: dict[Pair, float]) -> float:
    """A bound on a total over all batches: every unit runs its best pair at its quickest, without a break."""
    rates = dict.fromkeys(plant.units, 0.0)
    for pair, amount in per_batch.items():
        rates[pair.unit] = max(rates[pair.unit], amount / pair.shortest)
    return plant.horizon * sum(rates.values())
