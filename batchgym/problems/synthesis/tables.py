"""The offers as flat tables, beside those of the running plant."""

import math
from functools import reduce
from operator import or_
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from batchgym.core.curves import Range
from batchgym.core.errors import InputError
from batchgym.core.magnitudes import PLACEHOLDER
from batchgym.core.offers import Offer
from batchgym.envs.kernels import record
from batchgym.plant.pairs import Pair, pairs_of
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling import dynamics as running
from batchgym.problems.scheduling.reach import most_flow, skew, unit_mass, within_reach
from batchgym.problems.scheduling.tables import Shape, Tables, material_row
from batchgym.problems.synthesis import dynamics as rows
from batchgym.problems.synthesis.balance import required_tasks, throughputs
from batchgym.problems.synthesis.instance import SynthesisInstance

MOST_SIZES = 100
_BITS_IN_A_ROW = 52

_INDEX, _REAL = np.uint32, np.float64
_SHOP = record(**dict.fromkeys(("offers", "sizes", "row", "field", "first_choice", "first_align", "limits"), _INDEX))
_OFFER = record(
    **dict.fromkeys(("smallest", "largest", "scale", "skew", "stores", "most_stock"), _REAL),
    **dict.fromkeys(("cost_fixed", "cost_coefficient", "cost_exponent"), _REAL),
    **dict.fromkeys(("last_chances", "listed"), np.int64),
    **dict.fromkeys(("row", "field", "choices", "first_deal", "material_row"), _INDEX),
)
_DEAL = record(size=_REAL, cost=_REAL, tasks=np.int64)
# The row that caps the batches of a unit's pairs, for each of their different limits.
_LIMIT = record(min_batch=_REAL, max_batch=_REAL, unit_row=_INDEX, row=_INDEX)


class ShopShape(NamedTuple):
    """The most of each thing that the tables have room for."""

    plant: Shape
    offers: int
    catalogue: int
    """Sizes in one catalogue."""

    @classmethod
    def of(cls, instance: SynthesisInstance) -> Self:
        listed = max(len(offer.catalogue or ()) for offer in instance.offers.values())
        return cls(Shape.of(instance.superstructure), len(instance.offers), listed)


class ShopTables:
    """The tables of `slots` instances of one shape. `levels` and `sizes` are 0 for continuous actions."""

    def __init__(self, shape: ShopShape, slots: int, levels: int, sizes: int, tick: float | None) -> None:
        self.shape, self.sizes = shape, sizes
        self.running = base = Tables(shape.plant, slots, levels, tick)
        self.width = max(sizes, shape.catalogue, 1)
        if levels and self.width > MOST_SIZES:
            raise InputError(f"an offer can have at most {MOST_SIZES} sizes here; the continuous id takes any number")
        self.row = base.state_rows
        self.offer_row = self.row + rows.SHOP_ROWS
        self.limit_row = self.offer_row + shape.offers * rows.OFFER_ROWS
        self.scratch_row = self.limit_row + shape.plant.pairs
        self.state_rows = self.scratch_row + running.MATERIAL_ROWS
        self.observation_rows = base.observation_rows + shape.offers + bool(levels)
        self.first_choice = base.choices - (not levels)
        self.choices = self.first_choice + rows.BUY + (self.width if levels else 1)

        self.shops = np.zeros(slots, _SHOP)
        self.offers = np.zeros((slots, shape.offers + 1), _OFFER)  # A blank one follows the last.
        self.deals = np.zeros((slots, shape.offers * (1 + self.width)), _DEAL)
        self.limits = np.zeros((slots, shape.plant.pairs), _LIMIT)

    def load(self, slot: int, instance: SynthesisInstance) -> None:
        for name, needed, room in zip(ShopShape._fields[1:], ShopShape.of(instance)[1:], self.shape[1:], strict=True):
            if needed > room:  # type: ignore[operator]
                raise InputError(f"the plant exceeds the tier in {name} ({needed} > {room}); use a larger tier")
        self.running.load(slot, instance.superstructure)
        field, sizes = self.running.observation_rows + self.shape.offers, self.choices - self.first_choice - rows.BUY
        self.shops[slot] = len(instance.offers), sizes, self.row, field, self.first_choice, self.running.choices, 0
        plant = within_reach(instance.superstructure)
        offers = offers_within_reach(instance, plant)
        self._load_offers(slot, instance, plant, offers)
        self._load_pairs(slot, plant)
        self._start_without_vessels(slot, plant)
        costs = [max(*offer.cost.extremes(offer.smallest, offer.largest), 0) for offer in offers.values()]
        header = self.running.plants[slot]
        header["floor"] -= sum(costs)
        header["money_scale"] = max(header["money_scale"], *costs)

    def describe(self, slot: int, instance: SynthesisInstance) -> NDArray[np.float64]:
        """The superstructure and the offers, padded with zeros to the shape. docs/synthesis.md lists the fields."""
        plant, header, own = within_reach(instance.superstructure), self.running.plants[slot], self.shape.plant
        mass, money, names = header["mass_scale"], header["money_scale"], list(instance.materials)
        offers = np.zeros((self.shape.offers, 7))
        for number, (name, offer) in enumerate(offers_within_reach(instance, plant).items()):
            stores = names.index(instance.vessels[name].material) + 1 if name in instance.vessels else 0
            sizes = offer.smallest, offer.largest
            costs = [offer.cost(size) / money for size in (offer.smallest, sum(sizes) / 2, offer.largest)]
            offers[number] = 1, stores / own.materials, *(size / (size + mass) for size in sizes), *costs
        tanks, steps = np.zeros(own.materials), np.zeros(own.pairs)
        tanks[: len(names)] = [1 - mass / (material.capacity + mass) for material in instance.materials.values()]
        for number, pair in enumerate(pairs_of(plant)):
            steps[number] = pair.max_batch / self.running.pairs[slot, number]["max_batch"]
        parts = self.running.describe(slot, instance.superstructure), offers, tanks, steps
        return np.concatenate(parts, axis=None).clip(-1, 1)

    def _listed_sizes(self, offer: Offer) -> list[float]:
        """A range gives even steps down from its largest size."""
        steps = np.linspace(offer.largest, offer.smallest, max(self.sizes, 1))
        return list(offer.catalogue or sorted(set(steps.tolist())))

    def _load_offers(self, slot: int, instance: SynthesisInstance, plant: Plant, offers: dict[str, Offer]) -> None:
        required = list(required_tasks(plant))[:_BITS_IN_A_ROW]
        able = [sum(1 << bit for bit, task in enumerate(required) if task in u.tasks) for u in plant.units.values()]
        able += [0] * len(instance.vessels)
        self.offers[slot] = 0
        self.offers[slot]["row"] = self.offers[slot]["material_row"] = self.scratch_row
        for number, (name, offer) in enumerate(offers.items()):
            sizes, first = self._listed_sizes(offer), number * (1 + self.width)
            deals = [(-math.inf, 0.0, 0), *((size, offer.cost(size), able[number]) for size in sizes)]
            self.deals[slot, first : first + len(deals)] = deals
            fields = {
                "smallest": offer.smallest,
                "largest": offer.largest,
                "scale": 1 / (offer.largest or 1),
                "skew": skew(offer.largest - offer.smallest, unit_mass(plant)),
                "last_chances": able[number] & ~reduce(or_, able[number + 1 :], 0),
                "listed": len(offer.catalogue or ()),
                "row": self.offer_row + number * rows.OFFER_ROWS,
                "field": self.running.observation_rows + number,
                "choices": len(sizes) if self.sizes else 1,
                "first_deal": first,
            } | {f"cost_{part}": figure for part, figure in offer.cost}
            if name in instance.vessels and plant.storage[stored := instance.vessels[name].material] < math.inf:
                most = plant.materials[stored].initial + plant.materials[stored].demand.high
                fields |= {"stores": 1, "most_stock": most, "material_row": material_row(plant, stored)}
            for field, figure in fields.items():
                self.offers[slot, number][field] = figure

    def _load_pairs(self, slot: int, plant: Plant) -> None:
        levels = self.running.levels
        totals = (throughputs(plant) if levels else None) or {}
        limits: dict[tuple[float, float, int], int] = {}
        for number, pair in enumerate(pairs_of(plant)):
            unit_row = self.offer_row + list(plant.units).index(pair.unit) * rows.OFFER_ROWS
            entry = self.running.pairs[slot, number]
            entry["size_row"] = limits.setdefault(
                (pair.min_batch, pair.max_batch, unit_row), self.limit_row + len(limits)
            )
            entry["max_batch"] = top_level(pair, totals.get(pair.task, 0.0), levels)
        self.limits[slot, : len(limits)] = [(*limit, row) for limit, row in limits.items()]
        self.shops[slot]["limits"] = len(limits)

    def _start_without_vessels(self, slot: int, plant: Plant) -> None:
        opening = self.running.openings[slot]
        for name, material in plant.materials.items():
            if material.capacity < math.inf:
                row = material_row(plant, name)
                opening[row + running.TANK] = material.capacity
                opening[row + running.ROOM] = min(material.capacity - material.initial, material.demand.high)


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
