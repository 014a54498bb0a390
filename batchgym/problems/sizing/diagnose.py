"""Why an instance has no feasible design."""

from batchgym.core.records import TOLERANCE
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.plant import Plant


def causes(instance: SizingInstance) -> list[str]:
    """Sentences that each prove the instance infeasible. The largest plant on offer decides."""
    plant = Plant(instance)
    hours = plant.hours(plant.most_units, plant.largest)
    if not plant.overload(hours):
        return []
    load, loads = float(hours @ plant.mean), hours * plant.mean
    product, stages = loads.argmax(), list(instance.stages)
    slowest = stages[(plant.times[product] / plant.most_units).argmax()]
    fullest = stages[(plant.size_factors[product] / plant.largest).argmax()]
    heaviest = (
        f"{list(instance.products)[product]} takes the most time, {loads.max():g}, "
        f"held back by the size of {fullest} and the number of units of {slowest}"
    )
    fix = "allow more or larger units, or lengthen the horizon"
    if load > plant.horizon * (1 + TOLERANCE):
        demand = "the demand" if instance.objective == "cost" else "the mean demand"
        needs = f"needs {load:g} to make {demand}, but the horizon is {plant.horizon:g}"
        return [f"Even the largest plant {needs} ({heaviest}); {fix}."]
    if plant.is_monotone:
        reaches = f"meets all demand with probability {plant.service_level(hours):.6g} ({heaviest})"
        return [f"Even the largest plant only {reaches}; lower the service floor of {instance.service_floor:g}, {fix}."]
    return []
