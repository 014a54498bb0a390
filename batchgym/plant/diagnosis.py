"""Cheap proofs that a plant cannot meet its demands."""

import math

from batchgym.plant.pairs import pairs_of
from batchgym.plant.schedule import Plant
from batchgym.plant.windows import earliest_starts


def demand_causes(plant: Plant) -> list[str]:
    """One sentence for each demand that the tanks, the recipe, the horizon or the units rule out."""
    pairs, causes = pairs_of(plant), []
    earliest, horizon = earliest_starts(plant, pairs), plant.horizon + plant.tolerances.time
    for name, material in plant.materials.items():
        needed = material.demand.low - plant.tolerances.mass
        if needed <= 0:
            continue
        makers = [pair for pair in pairs if pair.recipe.net(name) > 0]
        first = min((earliest[pair] + pair.shortest for pair in makers), default=math.inf)
        by_unit = dict.fromkeys(plant.units, 0.0)
        for pair in makers:
            rate = pair.recipe.net(name) * pair.max_batch / pair.shortest
            by_unit[pair.unit] = max(by_unit[pair.unit], rate)
        since = {unit: min((earliest[p] for p in makers if p.unit == unit), default=math.inf) for unit in by_unit}
        most = sum(rate * max(horizon - since[unit], 0) for unit, rate in by_unit.items())
        demand = f"the demand of {material.demand.low:g} for {name}"
        if not material.is_unlimited and needed > plant.storage[name] - material.initial:
            causes.append(f"{demand} does not fit in its tank of {plant.storage[name]:g}")
        elif not makers:
            causes.append(f"{demand} cannot be met: no unit can make it")
        elif first == math.inf:
            causes.append(f"{demand} cannot be met: its recipe needs a material that is neither in stock nor made")
        elif first > horizon:
            causes.append(f"{demand} cannot be met: its recipe takes {first:g}, and the horizon is {plant.horizon:g}")
        elif needed > most:
            causes.append(f"{demand} is beyond capacity: its units can make at most {most:.5g} within the horizon")
    return causes
