"""A plant as the flat tables that the compiled dynamics read."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from batchgym.core.errors import InputError
from batchgym.envs.kernels import record
from batchgym.plant.pairs import Pair, exact_step, pairs_of
from batchgym.plant.schedule import Plant
from batchgym.plant.units import Processor
from batchgym.problems.scheduling import dynamics as rows
from batchgym.problems.scheduling.reach import most_flow, skew, unit_mass, within_reach, worst_value

MOST_TICKS = 256

_INDEX, _REAL = np.uint32, np.float64


def _record(indices: str, reals: str) -> np.dtype:
    return record(**dict.fromkeys(reals.split(), _REAL), **dict.fromkeys(indices.split(), _INDEX))


_PLANT = _record(
    "materials units pairs draws unit_row unit_field length_field levels first_start first_prolong "
    "can_prolong can_stretch has_gaps is_padded",
    "horizon tick allow_hold level_share time_tolerance mass_tolerance time_scale mass_scale money_scale floor",
)
_MATERIAL = _record("row field can_overflow has_room", "scale least most")
_PAIR = _record(
    "number row ready_row size_row unit_row field delay_field first_choice unit_first gaps first_gap "
    "first_draw first_output last_flow",
    "min_batch max_batch scale skew fixed coefficient exponent slack first_share "
    "cost_fixed cost_coefficient cost_exponent",
)
# A pair's flows are its draws, which a start takes from a row (an input's stock or a product's room), and
# then its outputs. All pairs get as many draws, the spare ones empty, since a loop of fixed length is quicker.
_FLOW = _record("row is_limited", "fraction share value")


class Shape(NamedTuple):
    """The most of each thing that the tables have room for."""

    materials: int
    units: int
    pairs: int
    inputs: int
    """Per task, as is `outputs`."""
    outputs: int
    tasks_per_unit: int
    prolongs: bool
    """Whether some batch can be made to last longer."""
    gaps: bool
    """Whether some unit needs cleaning or changeovers."""

    @classmethod
    def of(cls, plant: Plant) -> Self:
        pairs = pairs_of(plant)
        return cls(
            len(plant.materials),
            len(plant.units),
            len(pairs),
            max(len(pair.recipe.inputs) for pair in pairs),
            max(len(pair.recipe.outputs) for pair in pairs),
            max(len(unit.tasks) for unit in plant.units.values()),
            plant.allow_hold or any(pair.is_free for pair in pairs),
            any(_needs_gaps(unit) for unit in plant.units.values()),
        )


class Tables:
    """The tables of `slots` plants of one shape. `levels` is 0 for continuous actions."""

    def __init__(self, shape: Shape, slots: int, levels: int, tick: float | None = None) -> None:
        self.shape, self.levels, self.tick = shape, levels, tick
        self.unit_row = rows.PLANT_ROWS + shape.materials * rows.MATERIAL_ROWS
        self.pair_row = self.unit_row + shape.units * rows.UNIT_ROWS
        self.state_rows = self.pair_row + shape.pairs * rows.PAIR_ROWS
        self.unit_field = 1 + shape.materials
        self.pair_field = self.unit_field + 2 * shape.units
        self.length_field = self.pair_field + 2 * shape.pairs
        self.delay_field = self.length_field + 2 * shape.units * shape.prolongs
        self.observation_rows = self.delay_field + shape.pairs * shape.gaps
        self.first_start = rows.FIRST_START if levels else 1
        self.first_prolong = self.first_start + shape.pairs * max(levels, 1)
        self.choices = self.first_prolong + (shape.units if levels and shape.prolongs else 0)

        self.plants = np.zeros(slots, _PLANT)
        self.materials = np.zeros((slots, shape.materials), _MATERIAL)
        self.pairs = np.zeros((slots, shape.pairs), _PAIR)
        self.flows = np.zeros((slots, shape.pairs * (shape.inputs + 2 * shape.outputs)), _FLOW)
        self.gaps = np.zeros((slots, shape.pairs * shape.tasks_per_unit))
        self.openings = np.zeros((slots, self.state_rows))

    def load(self, slot: int, plant: Plant) -> None:
        for name, needed, room in zip(Shape._fields, Shape.of(plant), self.shape, strict=True):
            if needed > room:
                raise InputError(f"the plant exceeds the tier in {name} ({needed} > {room}); use a larger tier")
        plant = within_reach(plant)
        pairs = pairs_of(plant)
        self._load_materials(slot, plant, pairs)
        for number in range(len(pairs)):
            self._load_pair(slot, plant, pairs, number)
        self._load_plant(slot, plant, pairs)

    def describe(self, slot: int, plant: Plant) -> NDArray[np.float64]:
        """The plant's data, padded with zeros to the shape. docs/scheduling.md lists the fields."""
        plant = within_reach(plant)
        pairs, shape, header = pairs_of(plant), self.shape, self.plants[slot]
        mass, time = header["mass_scale"], 1 / header["time_scale"]
        price = max(abs(material.price) for material in plant.materials.values()) or 1.0
        names, units = list(plant.materials), list(plant.units)

        def squashed(amount: float) -> float:
            return math.copysign(1, amount) if math.isinf(amount) else amount / (abs(amount) + mass)

        materials = np.zeros((shape.materials, 7))
        for index, (name, material) in enumerate(plant.materials.items()):
            amounts = (material.initial, plant.storage[name], material.demand.low, material.demand.high)
            reach = 1 / self.materials[slot, index]["scale"]
            materials[index] = 1, material.price / price, *map(squashed, (*amounts, reach))
        facts = np.zeros((shape.pairs, 11))
        recipes = np.zeros((shape.pairs, shape.materials))
        for index, pair in enumerate(pairs):
            facts[index] = (
                (units.index(pair.unit) + 1) / shape.units,
                pair.min_batch / mass,
                pair.max_batch / mass,
                pair.curve(pair.min_batch) / time,
                pair.curve(pair.max_batch) / time,
                pair.longest / time,
                min(map(pair.recipe.share, pair.recipe.outputs)),
                pair.operation.cleaning / time,
                pair.margin / price / 2,
                pair.operation.cost(pair.min_batch) / (price * mass),
                pair.operation.cost(pair.max_batch) / (price * mass),
            )
            recipes[index, : len(names)] = [pair.recipe.net(name) for name in names]
        overall = [time / plant.horizon, header["tick"] / time, plant.allow_hold]
        return np.concatenate((overall, materials, facts, recipes, self.gaps[slot] / time), axis=None).clip(-1, 1)

    def size_amount(self, slot: int, number: int, size: float) -> float:
        """The amount, from 0 to 1, with which a continuous move starts a pair at a size."""
        pair = self.pairs[slot, number]
        return share_of(size - pair["min_batch"], pair["max_batch"] - pair["min_batch"]) ** (1 / pair["skew"])

    def _load_plant(self, slot: int, plant: Plant, pairs: list[Pair]) -> None:
        shape = self.shape
        longest = max(
            pair.longest + gaps.max()
            for pair, gaps in zip(pairs, self.gaps[slot].reshape(shape.pairs, -1), strict=False)
        )
        floor = worst_value(plant, pairs)
        best_batch = max(abs(pair.margin) * pair.max_batch for pair in pairs)
        _write(
            self.plants[slot],
            materials=len(plant.materials),
            units=len(plant.units),
            pairs=len(pairs),
            unit_row=self.unit_row,
            unit_field=self.unit_field,
            length_field=self.length_field,
            can_stretch=shape.prolongs,
            has_gaps=shape.gaps,
            draws=max(len(self._draws(slot, plant, pair)) for pair in pairs),
            levels=self.levels,
            level_share=1 / max(self.levels, 1),
            first_start=self.first_start,
            first_prolong=self.first_prolong,
            can_prolong=self.choices > self.first_prolong,
            is_padded=(len(plant.materials), len(plant.units), len(pairs)) != shape[:3],
            horizon=plant.horizon,
            tick=max(self.tick or default_tick(plant, pairs), 2 * plant.tolerances.time),
            allow_hold=plant.allow_hold,
            time_tolerance=plant.tolerances.time,
            mass_tolerance=plant.tolerances.mass,
            time_scale=1 / (plant.horizon if plant.allow_hold else min(longest, plant.horizon)),
            mass_scale=unit_mass(plant),
            money_scale=best_batch or abs(floor) or 1.0,
            floor=floor,
        )

    def _load_materials(self, slot: int, plant: Plant, pairs: list[Pair]) -> None:
        for index, (name, material) in enumerate(plant.materials.items()):
            row = rows.PLANT_ROWS + index * rows.MATERIAL_ROWS
            opening = 0.0 if material.is_unlimited else material.initial
            room, demand = plant.storage[name], material.demand
            arrivals = sum(pair.recipe.outputs.get(name, 0) * pair.max_batch for pair in pairs)
            if material.is_unlimited:
                reach = max(most_flow(plant, pairs, name, side) for side in (1, -1))
            else:
                reach = min(opening + most_flow(plant, pairs, name, 1), room + arrivals)
            _write(
                self.materials[slot, index],
                row=row,
                field=1 + index,
                can_overflow=room < math.inf,
                has_room=min(room, demand.high) < math.inf and all(name not in p.recipe.inputs for p in pairs),
                scale=1 / (reach or 1.0),
                least=opening + demand.low,
                most=opening + demand.high,
            )
            self.openings[slot, row : row + rows.MATERIAL_ROWS] = (
                opening,
                room,
                min(room - opening, demand.high),
            )

    def _load_pair(self, slot: int, plant: Plant, pairs: list[Pair], number: int) -> None:
        pair, shape = pairs[number], self.shape
        unit, curve, cost = plant.units[pair.unit], pair.curve, pair.operation.cost
        first_draw = number * (shape.inputs + 2 * shape.outputs)
        first_output = first_draw + shape.inputs + shape.outputs
        unit_row = self.unit_row + list(plant.units).index(pair.unit) * rows.UNIT_ROWS
        row = self.pair_row + number * rows.PAIR_ROWS
        _write(
            self.pairs[slot, number],
            number=number,
            row=row,
            ready_row=row + rows.READY if _needs_gaps(unit) else unit_row + rows.END,
            field=self.pair_field + 2 * number,
            delay_field=self.delay_field + number,
            first_choice=self.first_start + number * max(self.levels, 1),
            unit_row=unit_row,
            unit_first=number - list(unit.tasks).index(pair.task),
            gaps=len(unit.tasks) if _needs_gaps(unit) else 0,
            first_gap=number * shape.tasks_per_unit,
            first_draw=first_draw,
            first_output=first_output,
            last_flow=first_output + len(pair.recipe.outputs),
            min_batch=pair.min_batch,
            max_batch=pair.max_batch,
            scale=1 / pair.max_batch,
            skew=skew(pair.max_batch - pair.min_batch, unit_mass(plant)),
            fixed=curve.fixed if pair.is_sized else pair.shortest,
            coefficient=curve.coefficient if pair.is_sized else 0,
            exponent=curve.exponent if pair.is_sized else 1,
            slack=pair.longest - pair.shortest if pair.is_free else 0,
            first_share=min(map(pair.recipe.share, pair.recipe.outputs)),
            cost_fixed=cost.fixed,
            cost_coefficient=cost.coefficient,
            cost_exponent=cost.exponent,
        )
        for other, task in enumerate(unit.tasks if _needs_gaps(unit) else ()):
            self.gaps[slot, number * shape.tasks_per_unit + other] = unit.gap(pair.task, task)
        self.flows[slot, first_draw:first_output]["row"] = rows.PLANT_ROWS
        for index, draw in enumerate(self._draws(slot, plant, pair), first_draw):
            _write(self.flows[slot, index], **draw)
        for index, (name, fraction) in enumerate(pair.recipe.outputs.items(), first_output):
            stock, value = material_row(plant, name) + rows.STOCK, fraction * plant.materials[name].price
            _write(
                self.flows[slot, index],
                row=stock,
                fraction=fraction,
                share=pair.recipe.share(name),
                value=value,
            )

    def _draws(self, slot: int, plant: Plant, pair: Pair) -> list[dict[str, float]]:
        draws = [
            {
                "row": material_row(plant, name) + rows.STOCK,
                "is_limited": not plant.materials[name].is_unlimited,
                "fraction": fraction,
                "value": fraction * plant.materials[name].price,
            }
            for name, fraction in pair.recipe.inputs.items()
        ]
        return draws + [
            {"row": material_row(plant, name) + rows.ROOM, "is_limited": True, "fraction": fraction}
            for name, fraction in pair.recipe.outputs.items()
            if self.materials[slot, list(plant.materials).index(name)]["has_room"]
        ]


def material_row(plant: Plant, name: str) -> int:
    return rows.PLANT_ROWS + list(plant.materials).index(name) * rows.MATERIAL_ROWS


def _needs_gaps(unit: Processor) -> bool:
    return unit.has_changeovers or any(operation.cleaning for operation in unit.tasks.values())


def default_tick(plant: Plant, pairs: list[Pair]) -> float:
    """The exact grid where there is a coarse one, and otherwise a quarter of the shortest duration."""
    step = exact_step(plant)
    if step is not None and plant.horizon / step <= MOST_TICKS:
        return step
    return max(min(pair.shortest for pair in pairs) / 4, plant.horizon / MOST_TICKS)


def share_of(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0) if whole > 0 else 0.0


def _write(entry: Any, **fields: float) -> None:
    for name, value in fields.items():
        entry[name] = value
