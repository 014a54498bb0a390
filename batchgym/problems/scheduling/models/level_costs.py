"""The rows of holding and backlog costs."""

from typing import TYPE_CHECKING, Any

from mip import xsum

from batchgym.plant.recipe import Material

if TYPE_CHECKING:
    from batchgym.problems.scheduling.models.base import ScheduleModel


def of_level(model: "ScheduleModel", material: Material, level: Any) -> Any:
    """What a level costs in one unit of time. The same holds for its integral over any time, as a lower bound."""
    if not material.costs_over_time:
        return 0.0
    if material.backlog_cost is None:
        return material.holding_cost * level
    late = model.mip.add_var()
    model.mip += late + level >= 0
    return material.holding_cost * (level + late) + material.backlog_cost * late


def of_known_level(material: Material, level: float) -> float:
    return material.holding_cost * max(level, 0.0) + (material.backlog_cost or 0.0) * max(-level, 0.0)


def between_points(model: "ScheduleModel", lengths: list[float]) -> Any:
    """The cost of the model's `stock`, where each point's level lasts for its entry in `lengths`."""
    return xsum(
        length * of_level(model, material, model.stock[name, point])
        for name, material in model.plant.materials.items()
        if material.costs_over_time
        for point, length in enumerate(lengths)
    )
