"""The rules of a schedule over a horizon, on a plant whose sizes are given."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from batchgym.core.verdict import Verdict
from batchgym.plant import batches as rules
from batchgym.plant import features, stock
from batchgym.plant.batches import Batch, Tolerances
from batchgym.plant.recipe import Material, Task
from batchgym.plant.units import Processor


@dataclass(frozen=True)
class Plant:
    """Equipment that stands ready to run a recipe."""

    horizon: float
    allow_hold: bool
    materials: Mapping[str, Material]
    tasks: Mapping[str, Task]
    units: Mapping[str, Processor]
    capacities: Mapping[str, float]
    """The size of each unit."""
    storage: Mapping[str, float]
    """How much of each material can be stored."""
    tolerances: Tolerances

    def gain_limits(self, name: str) -> tuple[float, float]:
        """The least and the greatest net gain that a material's demand, stock and storage allow."""
        material = self.materials[name]
        space = math.inf if material.is_unlimited else self.storage[name] - material.initial
        return max(material.demand.low, -material.initial), min(material.demand.high, space)


def check_schedule(plant: Plant, schedule: Iterable[Batch]) -> Verdict:
    """Every violation, and the schedule's worth: the value of all net gains, less batch costs."""
    within = plant.tolerances
    batches, violations = rules.runnable(schedule, plant.units)
    for batch in batches:
        violations += rules.batch_violations(batch, plant.units[batch.unit], plant.capacities[batch.unit], within)
        violations += rules.horizon_violations(batch, plant.horizon, within)
    violations += rules.overlap_violations(batches, within)
    for feature in features.FEATURES:
        violations += feature.violations(plant, batches)

    profiles = stock.schedule_profiles(batches, plant.tasks, within.time)
    value = 0.0
    for name, material in plant.materials.items():
        profile = profiles.get(name, [])
        violations += stock.stock_violations(name, material, plant.storage[name], profile, within.mass)
        violations += stock.demand_violations(name, material.demand, stock.net_gain(profile), within.mass)
        value += material.price * stock.net_gain(profile)
    costs = rules.batch_costs(batches, plant.units)
    return Verdict.of(value - costs, violations, stock_value=value, batch_costs=costs)
