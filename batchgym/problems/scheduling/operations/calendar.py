"""What happens to a plant at fixed times, in the sorted lists that the simulator keeps."""

from collections import defaultdict

from batchgym.plant.features.utilities import Utility
from batchgym.plant.recipe import Material
from batchgym.plant.units import Processor


def transfer_totals(material: Material) -> list[tuple[float, float]]:
    """Each time of a delivery or an order, with the mass that arrives less the mass that is due."""
    totals: dict[float, float] = defaultdict(float)
    for time, amount in material.transfers:
        totals[time] += amount
    return list(totals.items())


def downtimes(unit: Processor) -> list[tuple[float, float]]:
    """From and to of each stretch of downtime, with those that overlap joined."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted((down.start, down.end) for down in unit.downtime):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


def utility_steps(utility: Utility) -> list[tuple[float, float, float]]:
    """The time, the limit and the price at 0, and whenever the file gives either anew."""
    times = sorted({*utility.limit.times, *utility.price.times})
    return [(time, utility.limit.at(time), utility.price.at(time)) for time in times]
