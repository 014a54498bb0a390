"""The equipment that a given schedule needs."""

import math
from collections.abc import Iterable, Mapping

from batchgym.core.offers import Offer, Purchase
from batchgym.plant.batches import Batch
from batchgym.plant.stock import schedule_profiles
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym.problems.synthesis.solution import SynthesisSolution


def cover(offers: Mapping[str, Offer], need: float, slack: float = 0.0) -> dict[str, float]:
    """Cheap sizes that add up to `need`: fill the offers that cost least per size, and finish with any one."""

    def cost(sizes: Mapping[str, float]) -> float:
        return sum(offers[name].cost(size) for name, size in sizes.items())

    filled: dict[str, float] = {}
    covers = []
    for name in sorted(offers, key=lambda name: offers[name].cost(offers[name].largest) / (offers[name].largest or 1)):
        if (left := need - sum(filled.values())) <= slack:
            break
        for last, offer in offers.items():
            if last not in filled and offer.largest >= left - slack:
                covers.append(filled | {last: offer.cheapest_size(left, slack)})
        filled[name] = offers[name].largest
    return min([*covers, filled] if sum(filled.values()) >= need - slack else [filled], key=cost)


def peak_stocks(instance: SynthesisInstance, batches: Iterable[Batch]) -> dict[str, float]:
    """The most of each material that is ever in store."""
    profiles = schedule_profiles(batches, instance.tasks, instance.superstructure.tolerances.time)
    peaks = {}
    for name, material in instance.materials.items():
        profile = profiles.get(name, [])
        opening = -math.inf if profile and profile[0][0] <= 0 else 0.0
        peaks[name] = 0.0 if material.is_unlimited else material.initial + max([opening, *(g for _, g in profile)])
    return peaks


def equip(instance: SynthesisInstance, schedule: Iterable[Batch]) -> SynthesisSolution:
    """A schedule with no more equipment than it uses."""
    batches = tuple(sorted(schedule, key=lambda batch: batch.start))
    slack = 0.1 * instance.superstructure.tolerances.mass
    sizes = {}
    for name, unit in instance.units.items():
        if loads := [batch.size for batch in batches if batch.unit == name]:
            sizes[name] = unit.cheapest_size(max(loads), slack)
    for name, peak in peak_stocks(instance, batches).items():
        sizes |= cover(instance.vessels_for(name), peak - instance.materials[name].capacity, slack)
    design = {name: Purchase(size=size) for name, size in sizes.items()}
    return SynthesisSolution(instance=instance.name, design=design, batches=batches)
