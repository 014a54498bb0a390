"""A plant with a shorter horizon, whose schedules are those of the original that end by then."""

import math
from typing import TypeVar

from batchgym.plant.instance import PlantInstance
from batchgym.plant.recipe import Demand, Material

P = TypeVar("P", bound=PlantInstance)


def shortened(instance: P, horizon: float) -> P:
    """For the makespan objective only, since costs after the new horizon are lost. The copy is not validated."""
    if horizon >= instance.horizon:
        return instance
    units = {
        name: unit.model_copy(update={"downtime": tuple(down for down in unit.downtime if down.start < horizon)})
        for name, unit in instance.superstructure.units.items()
    }
    materials = {name: _until(material, horizon) for name, material in instance.materials.items()}
    return instance.model_copy(update={"horizon": horizon, "materials": materials, "units": units})


def _until(material: Material, horizon: float) -> Material:
    """No batch moves it after the horizon, so the deliveries and orders that follow only limit its gain."""
    last = horizon * (1 + 1e-9)
    later = [time for time, _ in material.transfers if time > last]
    if not later:
        return material
    levels = [material.initial + material.delivered(time) - material.ordered(time) for time in later]
    low, high = max(material.demand.low, -min(levels)), min(material.demand.high, material.capacity - max(levels))
    changes = {
        "demand": Demand.model_construct(min=low, max=high if high < math.inf else None),
        "deliveries": tuple(delivery for delivery in material.deliveries if delivery.time <= last),
        "orders": tuple(order for order in material.orders if order.due <= last),
    }
    return material.model_copy(update=changes)
