"""Putting the groups of `layout` in order for a shape of plant, and writing plants into its records."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from batchgym.core.errors import InputError
from batchgym.envs.kernels import EPISODE, Floats
from batchgym.envs.layout import Layout, fields
from batchgym.plant.features import OPERATIONS
from batchgym.plant.instance import PlantInstance
from batchgym.plant.pairs import Pair, exact_step, makers_and_users, pairs_of
from batchgym.plant.schedule import Plant
from batchgym.plant.units import Processor
from batchgym.problems.scheduling import layout
from batchgym.problems.scheduling.layout import MATERIAL, PAIR, UNIT, Arrays
from batchgym.problems.scheduling.operations.calendar import transfer_totals, utility_steps
from batchgym.problems.scheduling.reach import most_flow, skew, unit_mass, within_reach, worst_value

MOST_TICKS = 256
OPEN_ORDERS = 8
"""Where orders may be late, more can be placed online. At least so many of each material's are then observed."""


class Shape(NamedTuple):
    """The most of each thing that the tables can hold."""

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
    operations: bool = False
    """Whether a feature of `features.OPERATIONS` is used. The counts below need it."""
    transfers: int = 0
    """Per material: the times at which a delivery or an order falls, as far as they are observed."""
    downtimes: int = 0
    """Per unit."""
    utilities: int = 0
    changes: int = 0
    """Per utility: the times after 0 at which its limit or its price changes."""
    hidden_orders: int = 0
    """Per material: space for orders beyond `transfers`, which only the online state has and no observation shows."""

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
            any(field for feature in OPERATIONS for field in feature.used(plant)),
            max(max(len(transfer_totals(each)), OPEN_ORDERS * each.may_be_late) for each in plant.materials.values()),
            max(len(unit.downtime) for unit in plant.units.values()),
            len(plant.utilities),
            max((len(utility_steps(utility)) - 1 for utility in plant.utilities.values()), default=0),
        )


class Tables:
    """The layouts and the arrays of `slots` plants of one shape. `levels` is 0 for continuous actions."""

    def __init__(self, shape: Shape, slots: int, levels: int, tick: float | None = None, **more_axes: int) -> None:
        self.shape, self.levels, self.tick = shape, levels, tick
        counts = {"material": shape.materials, "unit": shape.units, "pair": shape.pairs, "level": max(levels, 1)}
        self.state, self.observation, self.description, self.choices = (
            Layout(**counts, next_task=shape.tasks_per_unit, **more_axes) for _ in range(4)
        )
        self.state.add(EPISODE)
        self.state.add(layout.INSTANT)
        self.material_rows = self.state.add(MATERIAL, "material")
        self.unit_rows = self.state.add(UNIT, "unit")
        self.pair_rows = self.state.add(PAIR, "pair")

        self.observation.add(layout.CLOCK_SEEN)
        self.material_fields = self.observation.add(layout.MATERIAL_SEEN, "material")
        self.unit_fields = self.observation.add(layout.UNIT_SEEN, "unit")
        self.pair_fields = self.observation.add(layout.PAIR_SEEN, "pair")
        self.length_fields = self.observation.add(layout.LENGTH_SEEN, "unit", present=shape.prolongs)
        self.delay_fields = self.observation.add(layout.DELAY_SEEN, "pair", present=shape.gaps)

        self.description.add(layout.PLANT_FACTS)
        self.description.add(layout.MATERIAL_FACTS, "material")
        self.description.add(layout.PAIR_FACTS, "pair")
        self.description.add(layout.RECIPE_FACTS, "pair", "material")
        self.description.add(layout.GAP_FACTS, "pair", "next_task")

        self.choices.add(fields(wait="Wait for the next event"))
        self.choices.add(fields(tick="Wait one tick"), present=levels)
        self.starts = self.choices.add(fields(start="Start the pair at a size level"), "pair", "level")
        prolong = fields(prolong="Prolong the unit's batch by a tick")
        self.prolongs = self.choices.add(prolong, "unit", present=levels and shape.prolongs)

        self.plants = np.zeros(slots, layout.PLANT_RECORD)
        self.arrays = Arrays(
            plant=self.plants,
            materials=np.zeros((slots, shape.materials), layout.MATERIAL_RECORD),
            pairs=np.zeros((slots, shape.pairs), layout.PAIR_RECORD),
            flows=np.zeros((slots, shape.pairs * (shape.inputs + 2 * shape.outputs)), layout.FLOW_RECORD),
            gaps=np.zeros((slots, shape.pairs * shape.tasks_per_unit)),
            opening=np.zeros((slots, self.state.size)),
        )
        self.bundle: layout.Bundle = tuple(self.arrays)

    def load(self, slot: int, instance: PlantInstance) -> None:
        require_fit(Shape.of(plant := instance.superstructure)._asdict(), self.shape)
        self._load(slot, within_reach(plant))

    def _price_scale(self, plant: Plant) -> float:
        """The money per unit of mass against which a description is measured."""
        return max(abs(material.price) for material in plant.materials.values()) or 1.0

    def _load(self, slot: int, plant: Plant) -> None:
        pairs = pairs_of(plant)
        self._load_materials(slot, plant, pairs)
        draws = max(self._load_pair(slot, plant, pair, number) for number, pair in enumerate(pairs))
        self._load_plant(slot, plant, pairs, draws)

    def describe(self, slot: int, instance: PlantInstance) -> Floats:
        """The fields of `description`, padded with zeros to the shape."""
        plant, header, whole = within_reach(instance.superstructure), self.plants[slot], np.zeros(self.description.size)
        facts, mass, time = self.description.view(whole), header["mass_scale"], 1 / header["time_scale"]
        price = self._price_scale(plant)

        def squashed(amount: float) -> float:
            return math.copysign(1, amount) if math.isinf(amount) else amount / (abs(amount) + mass)

        facts.time_unit[:], facts.tick[:] = time / plant.horizon, header["tick"] / time
        facts.allow_hold[:] = plant.allow_hold
        for at, (name, material) in enumerate(plant.materials.items()):
            facts.exists[at], facts.price[at] = 1, material.price / price
            facts.initial[at], facts.storage[at] = squashed(material.initial), squashed(plant.storage[name])
            facts.least_demand[at], facts.most_demand[at] = map(squashed, (material.demand.low, material.demand.high))
            facts.reach[at] = squashed(1 / self.arrays.materials[slot, at]["scale"])
        for at, pair in enumerate(pairs_of(plant)):
            sizes, operation = (pair.min_batch, pair.max_batch), pair.operation
            facts.unit[at] = (list(plant.units).index(pair.unit) + 1) / self.shape.units
            facts.min_batch[at], facts.max_batch[at] = (size / mass for size in sizes)
            facts.min_batch_time[at], facts.max_batch_time[at] = (pair.curve(size) / time for size in sizes)
            facts.longest[at], facts.cleaning[at] = pair.longest / time, operation.cleaning / time
            facts.first_release[at] = min(map(pair.recipe.share, pair.recipe.outputs), default=1)
            facts.margin[at] = pair.margin / price / 2
            facts.min_batch_cost[at], facts.max_batch_cost[at] = (operation.cost(x) / (price * mass) for x in sizes)
            facts.net_gain[at, : len(plant.materials)] = [pair.recipe.net(name) for name in plant.materials]
        facts.gap.flat = self.arrays.gaps[slot] / time
        return whole

    def size_amount(self, slot: int, number: int, size: float) -> float:
        """The amount, from 0 to 1, with which a continuous move starts a pair at a size."""
        pair = self.arrays.pairs[slot, number]
        return share_of(size - pair["min_batch"], pair["max_batch"] - pair["min_batch"]) ** (1 / pair["skew"])

    def start_choice(self, pair: int, level: int = 0) -> int:
        return self.starts.start + pair * max(self.levels, 1) + level

    def material_row(self, plant: Plant, name: str) -> int:
        return self.material_rows[list(plant.materials).index(name)]

    def _load_plant(self, slot: int, plant: Plant, pairs: list[Pair], draws: int) -> None:
        shape, floor = self.shape, worst_value(plant, pairs)
        gaps = self.arrays.gaps[slot].reshape(shape.pairs, -1).max(axis=1)
        longest = max(pair.longest + gap for pair, gap in zip(pairs, gaps, strict=False))
        write(
            self.plants[slot],
            horizon=plant.horizon,
            tick=max(self.tick or default_tick(plant, pairs), 2 * plant.tolerances.time),
            allow_hold=plant.allow_hold,
            level_share=1 / max(self.levels, 1),
            time_tolerance=plant.tolerances.time,
            mass_tolerance=plant.tolerances.mass,
            time_scale=1 / (plant.horizon if plant.allow_hold else min(longest, plant.horizon)),
            mass_scale=unit_mass(plant),
            money_scale=max(abs(pair.margin) * pair.max_batch for pair in pairs) or abs(floor) or 1.0,
            floor=floor,
            materials=len(plant.materials),
            units=len(plant.units),
            pairs=len(pairs),
            draws=draws,
            levels=self.levels,
            unit_row=self.unit_rows.start,
            unit_field=self.unit_fields.start,
            length_field=self.length_fields.start,
            delay_field=self.delay_fields.start,
            first_start=self.starts.start,
            first_prolong=self.prolongs.start,
            can_prolong=bool(self.prolongs),
            shows_lengths=shape.prolongs,
            has_gaps=shape.gaps,
            is_padded=(len(plant.materials), len(plant.units), len(pairs)) != shape[:3],
        )

    def _load_materials(self, slot: int, plant: Plant, pairs: list[Pair]) -> None:
        makers, users = makers_and_users(pairs)
        for index, (name, material) in enumerate(plant.materials.items()):
            opening = 0.0 if material.is_unlimited else material.initial
            storage, demand = plant.storage[name], material.demand
            if material.is_unlimited:
                reach = max(most_flow(plant, pairs, name, side) for side in (1, -1))
            else:
                arrivals = sum(fraction * pair.max_batch for pair, fraction in makers[name].items())
                reach = min(opening + most_flow(plant, makers[name], name, 1), storage + arrivals)
                reach += material.delivered()
            write(
                self.arrays.materials[slot, index],
                scale=1 / (reach or 1.0),
                least=opening + demand.low,
                most=opening + demand.high,
                row=self.material_rows[index],
                field=self.material_fields[index],
                can_overflow=storage < math.inf,
                has_allowance=min(storage, demand.high) < math.inf and not users[name],
            )
            own = self.arrays.opening[slot, self.material_rows[index] :]
            own[MATERIAL.stock], own[MATERIAL.tank] = opening, storage
            own[MATERIAL.allowance] = plant.gain_limits(name)[1]

    def _load_pair(self, slot: int, plant: Plant, pair: Pair, number: int) -> int:
        """Returns how many draws the pair has."""
        shape, unit, curve, cost = self.shape, plant.units[pair.unit], pair.curve, pair.operation.cost
        first_draw, first_gap = number * (shape.inputs + 2 * shape.outputs), number * shape.tasks_per_unit
        first_output = first_draw + shape.inputs + shape.outputs
        row, unit_row = self.pair_rows[number], self.unit_rows[list(plant.units).index(pair.unit)]
        gaps = [unit.gap(pair.task, task) for task in unit.tasks] if _needs_gaps(unit) else []
        self.arrays.gaps[slot, first_gap : first_gap + len(gaps)] = gaps
        write(
            self.arrays.pairs[slot, number],
            min_batch=pair.min_batch,
            max_batch=pair.max_batch,
            scale=1 / pair.max_batch,
            skew=skew(pair.max_batch - pair.min_batch, unit_mass(plant)),
            fixed=curve.fixed if pair.is_sized else pair.shortest,
            coefficient=curve.coefficient if pair.is_sized else 0,
            exponent=curve.exponent if pair.is_sized else 1,
            slack=pair.longest - pair.shortest if pair.is_free else 0,
            first_share=min(map(pair.recipe.share, pair.recipe.outputs), default=1),
            **{f"cost_{part}": figure for part, figure in cost},
            number=number,
            row=row,
            unit_row=unit_row,
            ready_row=row + PAIR.ready if gaps else unit_row + UNIT.end,
            field=self.pair_fields[number],
            first_choice=self.start_choice(number),
            unit_first=number - list(unit.tasks).index(pair.task),
            gaps=len(gaps),
            first_gap=first_gap,
            first_draw=first_draw,
            first_output=first_output,
            last_flow=first_output + len(pair.recipe.outputs),
        )
        flows, draw = self.arrays.flows[slot], first_draw
        flows[first_draw:first_output]["row"] = self.material_rows.start  # Spare draws take nothing from there.
        for name, fraction in pair.recipe.inputs.items():
            material, stock = plant.materials[name], self.material_row(plant, name) + MATERIAL.stock
            value, is_limited = fraction * material.price, not material.is_unlimited
            write(flows[draw], row=stock, fraction=fraction, value=value, is_limited=is_limited)
            draw += 1
        for output, (name, fraction) in enumerate(pair.recipe.outputs.items(), first_output):
            own, value = self.material_row(plant, name), fraction * plant.materials[name].price
            write(
                flows[output], row=own + MATERIAL.stock, fraction=fraction, value=value, share=pair.recipe.share(name)
            )
            if self.arrays.materials[slot, self.material_rows.index(own)]["has_allowance"]:
                write(flows[draw], row=own + MATERIAL.allowance, fraction=fraction, is_limited=True)
                draw += 1
        return draw - first_draw


def _needs_gaps(unit: Processor) -> bool:
    return unit.has_changeovers or any(operation.cleaning for operation in unit.tasks.values())


def default_tick(plant: Plant, pairs: list[Pair]) -> float:
    """The exact grid where there is a coarse one, and otherwise a quarter of the shortest duration."""
    step = exact_step(plant)
    if step is not None and plant.horizon / step <= MOST_TICKS:
        return step
    return max(min(pair.shortest for pair in pairs) / 4, plant.horizon / MOST_TICKS)


def require_fit(needs: dict[str, int], shape: Any) -> None:
    for name, needed in needs.items():
        if name == "operations" and needed > shape.operations:
            raise InputError(
                "the tier's own plants have no orders, utilities or other operating rules, so its observation cannot "
                'show this one; leave out tier, or add generator={"family": "orders"} or {"family": "makespan"}'
            )
        if needed > (most := getattr(shape, name)):
            raise InputError(f"the plant exceeds the tier in {name} ({needed} > {most}); use a larger tier")


def share_of(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0) if whole > 0 else 0.0


def write(entry: Any, **values: float) -> None:
    for name, value in values.items():
        entry[name] = value
