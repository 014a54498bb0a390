"""The offers as tables, beside those of the running plant."""

import math
from functools import reduce
from operator import or_
from typing import Any, NamedTuple, Self

import numpy as np

from batchgym.core.curves import Range
from batchgym.core.errors import InputError
from batchgym.core.magnitudes import PLACEHOLDER
from batchgym.core.offers import Offer
from batchgym.envs.kernels import Floats
from batchgym.envs.layout import fields
from batchgym.plant.pairs import Pair, pairs_of
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.layout import MATERIAL
from batchgym.problems.scheduling.reach import most_flow, skew, unit_mass, within_reach
from batchgym.problems.scheduling.tables import Shape, Tables, require_fit, write
from batchgym.problems.synthesis import layout
from batchgym.problems.synthesis.balance import required_tasks, throughputs
from batchgym.problems.synthesis.instance import SynthesisInstance

MOST_SIZES = 100
_BITS_IN_A_ROW = 52


class SynthesisShape(NamedTuple):
    """The most of each thing that the tables can hold."""

    plant: Shape
    offers: int
    catalogue: int
    """Sizes in one catalogue."""

    @classmethod
    def of(cls, instance: SynthesisInstance) -> Self:
        listed = max(len(offer.catalogue or ()) for offer in instance.offers.values())
        return cls(Shape.of(instance.superstructure), len(instance.offers), listed)


class SynthesisTables(Tables):
    """Adds to each layout of scheduling. `levels` and `sizes` are 0 for continuous actions."""

    def __init__(self, shape: SynthesisShape, slots: int, levels: int, sizes: int, tick: float | None) -> None:
        self.whole_shape, self.sizes, self.most_sizes = shape, sizes, max(sizes, shape.catalogue, 1)
        if levels and self.most_sizes > MOST_SIZES:
            raise InputError(f"an offer can have at most {MOST_SIZES} sizes here; the continuous id takes any number")
        super().__init__(shape.plant, slots, levels, tick, offer=shape.offers, size=self.most_sizes if levels else 1)
        self.buying_row = self.state.add(layout.BUYING).start
        self.offer_rows = self.state.add(layout.OFFER, "offer")
        self.limit_rows = self.state.add(layout.LIMIT, "pair")
        self.spare_row = self.state.add(layout.SPARE).start
        self.offer_fields = self.observation.add(layout.OFFER_SEEN, "offer")
        self.aligning_field = self.observation.add(layout.ALIGNING_SEEN, present=levels).start
        self.description.add(layout.OFFER_FACTS, "offer")
        self.description.add(layout.TANK_FACTS, "material")
        self.description.add(layout.LEVEL_FACTS, "pair")
        self.align = self.choices.add(fields(align="End the next batch at the next event"), present=levels).start
        self.decline = self.choices.add(fields(decline="Decline the offer")).start
        self.buys = self.choices.add(fields(buy="Buy the offer at a size"), "size")
        self.market = layout.Market(
            buying=np.zeros(slots, layout.BUYING_RECORD),
            offers=np.zeros((slots, shape.offers + 1), layout.OFFER_RECORD),  # A blank one follows the last.
            options=np.zeros((slots, shape.offers * (1 + self.most_sizes)), layout.OPTION_RECORD),
            limits=np.zeros((slots, shape.plant.pairs), layout.LIMIT_RECORD),
        )
        self.bundle = self.bundle, *self.market

    def load(self, slot: int, instance: Any) -> None:
        own = SynthesisShape.of(instance)
        require_fit({"offers": own.offers, "catalogue": own.catalogue}, self.whole_shape)
        super().load(slot, instance)
        plant, header, buying = within_reach(instance.superstructure), self.plants[slot], self.market.buying[slot]
        offers = offers_within_reach(instance, plant)
        self._load_offers(slot, instance, plant, offers)
        write(buying, offers=len(offers), limits=self._load_limits(slot, plant), sizes=len(self.buys))
        write(header, is_padded=header["is_padded"] or own.offers < self.whole_shape.offers)
        write(buying, row=self.buying_row, aligning_field=self.aligning_field, align=self.align, decline=self.decline)
        for row, material in zip(self.material_rows, plant.materials.values(), strict=False):
            if material.capacity < math.inf:  # An episode begins without vessels.
                opening = self.arrays.opening[slot, row:]
                opening[MATERIAL.tank] = material.capacity
                opening[MATERIAL.allowance] = min(material.capacity - material.initial, material.demand.high)
        costs = [max(*offer.cost.extremes(offer.smallest, offer.largest), 0) for offer in offers.values()]
        write(header, floor=header["floor"] - sum(costs), money_scale=max(header["money_scale"], *costs))

    def describe(self, slot: int, instance: Any) -> Floats:
        plant, whole = within_reach(instance.superstructure), super().describe(slot, instance)
        facts, mass, money = self.description.view(whole), unit_mass(plant), self.plants[slot]["money_scale"]
        for at, (name, offer) in enumerate(offers_within_reach(instance, plant).items()):
            stores = list(plant.materials).index(instance.vessels[name].material) + 1 if name in instance.vessels else 0
            sizes = offer.smallest, offer.largest
            facts.is_offered[at], facts.stores[at] = 1, stores / self.shape.materials
            facts.smallest[at], facts.largest[at] = (size / (size + mass) for size in sizes)
            facts.smallest_cost[at], facts.largest_cost[at] = (offer.cost(size) / money for size in sizes)
            facts.middle_cost[at] = offer.cost(sum(sizes) / 2) / money
        for at, material in enumerate(instance.materials.values()):
            facts.own_tank[at] = 1 - mass / (material.capacity + mass)
        for at, pair in enumerate(pairs_of(plant)):
            facts.level_fill[at] = pair.max_batch / self.arrays.pairs[slot, at]["max_batch"]
        return whole

    def _load_offers(self, slot: int, instance: SynthesisInstance, plant: Plant, offers: dict[str, Offer]) -> None:
        required, entries = list(required_tasks(plant))[:_BITS_IN_A_ROW], self.market.offers[slot]
        able = [sum(1 << bit for bit, task in enumerate(required) if task in u.tasks) for u in plant.units.values()]
        able += [0] * len(instance.vessels)
        entries[:] = 0
        entries["row"] = entries["material_row"] = self.spare_row
        for number, (name, offer) in enumerate(offers.items()):
            steps = np.linspace(offer.largest, offer.smallest, max(self.sizes, 1))
            sizes, first = offer.catalogue or sorted(set(steps.tolist())), number * (1 + self.most_sizes)
            options = [(-math.inf, 0.0, 0), *((size, offer.cost(size), able[number]) for size in sizes)]
            self.market.options[slot, first : first + len(options)] = options
            write(
                entries[number],
                smallest=offer.smallest,
                largest=offer.largest,
                scale=1 / (offer.largest or 1),
                skew=skew(offer.largest - offer.smallest, unit_mass(plant)),
                **{f"cost_{part}": figure for part, figure in offer.cost},
                last_chances=able[number] & ~reduce(or_, able[number + 1 :], 0),
                listed=len(offer.catalogue or ()),
                row=self.offer_rows[number],
                field=self.offer_fields[number],
                choices=len(sizes) if self.sizes else 1,
                first_option=first,
            )
            if name in instance.vessels and plant.storage[stored := instance.vessels[name].material] < math.inf:
                most = plant.materials[stored].initial + plant.materials[stored].demand.high
                write(entries[number], stores=1, most_stock=most, material_row=self.material_row(plant, stored))

    def _load_limits(self, slot: int, plant: Plant) -> int:
        """Tie each pair to the unit that is bought, and set its levels. Returns how many limits that takes."""
        totals = (throughputs(plant) if self.levels else None) or {}
        limits: dict[tuple[float, float, int], int] = {}
        for entry, pair in zip(self.arrays.pairs[slot], pairs_of(plant), strict=False):
            limit = pair.min_batch, pair.max_batch, self.offer_rows[list(plant.units).index(pair.unit)]
            entry["size_row"] = limits.setdefault(limit, self.limit_rows[len(limits)])
            entry["max_batch"] = top_level(pair, totals.get(pair.task, 0.0), self.levels)
        self.market.limits[slot, : len(limits)] = [(*limit, row) for limit, row in limits.items()]
        return len(limits)


def offers_within_reach(instance: SynthesisInstance, plant: Plant) -> dict[str, Offer]:
    """The offers, with a range that ends at a placeholder cut down to the largest size that can be of use."""
    offers, pairs, mass = instance.offers, pairs_of(plant), unit_mass(plant)
    for name, offer in offers.items():
        is_placeholder = offer.largest > (mass if name in instance.units else PLACEHOLDER * mass)
        if is_placeholder and offer.catalogue is None and offer.cost.coefficient >= 0:
            if name in instance.units:
                useful = max(pair.max_batch for pair in pairs if pair.unit == name)
            else:
                stored = instance.vessels[name].material
                useful = instance.materials[stored].initial + most_flow(plant, pairs, stored, 1)
            offers[name] = offer.model_copy(update={"size": Range(min=offer.smallest, max=offer.nearest(useful))})
    return offers


def top_level(pair: Pair, total: float, levels: int) -> float:
    """The size of a pair's highest level, stretched so that equal parts of its task's total are levels too.

    The step is the total divided by 1, 2, 4, 6 or a multiple of 12. Tasks that hand over directly then have
    matching sizes, and halves, thirds or quarters of a demand add up to it exactly.
    """
    most_parts = total * levels / pair.max_batch * (1 + 1e-12)
    if pair.min_batch or most_parts < 1:
        return pair.max_batch
    parts = 12 * (most_parts // 12) or max(parts for parts in (1, 2, 4, 6) if parts <= most_parts)
    return max(levels * total / parts, pair.max_batch)
