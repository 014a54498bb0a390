"""Plants in the form that the compiled dynamics read."""

import math
from typing import NamedTuple

import numpy as np

from batchgym.core.errors import InputError
from batchgym.core.records import TOLERANCE
from batchgym.envs.kernels import Floats, record
from batchgym.problems.sizing import dynamics
from batchgym.problems.sizing.plant import Plant

PLANT_RECORD = record(
    **dict.fromkeys(("products", "stages", "steps", "unit_choices", "levels"), np.int64),
    **dict.fromkeys(("cycle_row", "pace_row", "units_row", "size_row", "trial_row", "hours_row"), np.int64),
    **dict.fromkeys(("order_row", "outlook_row", "times_row", "factors_row", "covariance_row", "root_row"), np.int64),
    **dict.fromkeys(("pace_field", "units_field", "foresight_field"), np.int64),
    **dict.fromkeys(("horizon", "tolerance", "safety", "revenue", "loss_weight", "scale", "worst"), np.float64),
    **dict.fromkeys(("is_constrained", "is_correlated", "is_padded", "is_sampled"), np.bool_),
    **dict.fromkeys(("masks_dead_ends", "has_foresight"), np.bool_),
)
STAGE_RECORD = record(
    **dict.fromkeys(("smallest", "largest", "fixed", "coefficient", "exponent", "most_units"), np.float64),
    catalogue=np.int64,
)
LARGEST_NORMAL = 8.6
"""No standard normal number made from 53 random bits is larger."""


class Shape(NamedTuple):
    """The most that a set of tables can hold."""

    products: int
    stages: int
    units: int
    catalogue: int

    @classmethod
    def of(cls, plant: Plant) -> "Shape":
        longest = max(map(len, plant.catalogues.values()), default=0)
        return cls(plant.products, plant.stages, int(plant.most_units.max()), longest)


class Tables:
    """The arrays of `slots` plants of one shape. With `levels` 0, sizes are continuous actions."""

    def __init__(self, shape: Shape, slots: int, levels: int = 0, foresight: bool = False, sampled: bool = False):
        products, stages = shape.products, shape.stages
        self.shape, self.levels, self.foresight, self.sampled = shape, levels, foresight, sampled
        self.choices = shape.units + levels
        self.layout: dict[str, int] = {}
        self.state_rows = self._lay_out(
            dynamics.PLANT_ROWS,
            cycle_row=products,
            pace_row=products,
            units_row=stages,
            size_row=stages,
            trial_row=2 * products,
            hours_row=products,
            order_row=products,
            outlook_row=2 * foresight * self.choices,
        )
        product_rows = self._lay_out(
            dynamics.PRODUCT_ROWS, times_row=stages, factors_row=stages, covariance_row=products, root_row=products
        )
        self.observation_rows = self._lay_out(
            dynamics.PLANT_FIELDS + products,
            pace_field=products,
            units_field=stages * bool(levels),
            foresight_field=foresight * dynamics.CHOICE_FIELDS * self.choices,
        )
        self.plants = np.zeros(slots, PLANT_RECORD)
        self.stages = np.zeros((slots, stages), STAGE_RECORD)
        self.products = np.zeros((slots, product_rows, products))
        self.sizes = np.zeros((slots, stages, max(levels, shape.catalogue, 1)))
        """A stage's catalogue, or else its size levels as shares of the size that is just enough."""

    def _lay_out(self, first: int, **counts: int) -> int:
        for name, count in counts.items():
            self.layout[name], first = first, first + count
        return first

    def load(self, slot: int, plant: Plant) -> None:
        for what, needed, most in zip(Shape._fields, Shape.of(plant), self.shape, strict=True):
            if needed > most:
                raise InputError(f"the instance needs {what} {needed}, but the tier has {most}; use a larger or none")
        count, root = plant.products, plant.demand_root() * self.sampled
        wildest = LARGEST_NORMAL * plant.margin @ abs(root).sum(axis=1)
        fields = self.layout | {
            "products": count,
            "stages": plant.stages,
            "steps": plant.stages * (2 if self.levels else 1),
            "unit_choices": self.shape.units,
            "levels": self.levels,
            "horizon": plant.horizon,
            "tolerance": TOLERANCE * plant.horizon,
            "safety": plant.tolerated_safety,
            "revenue": plant.full_revenue,
            "loss_weight": plant.loss_weight,
            "scale": plant.scale,
            "worst": plant.worst_value() - plant.instance.shortfall_penalty * wildest,
            "is_constrained": plant.is_constrained,
            "is_correlated": plant.instance.correlation is not None,
            "is_padded": (count, plant.stages) != self.shape[:2],
            "is_sampled": self.sampled,
            "masks_dead_ends": plant.is_constrained and plant.is_monotone,
            "has_foresight": self.foresight,
        }
        self.plants[slot] = tuple(fields[name] for name in PLANT_RECORD.names or ())

        for name in ("smallest", "largest", "fixed", "coefficient", "exponent", "most_units"):
            self.stages[name][slot, : plant.stages] = getattr(plant, name)
        depth = np.linspace(0, 1, self.levels) ** 2  # Fine steps near the top, where good sizes lie.
        self.sizes[slot, : plant.stages, : self.levels] = (plant.smallest / plant.largest)[:, None] ** depth
        for stage, catalogue in plant.catalogues.items():
            self.stages["catalogue"][slot, stage] = len(catalogue)
            self.sizes[slot, stage, : len(catalogue)] = catalogue

        quickest, fullest = plant.cycle_times(plant.most_units), (plant.size_factors / plant.largest).max(axis=1)
        for first, rows in (
            (0, np.array([plant.mean, plant.margin, quickest, fullest])),
            (self.layout["times_row"], plant.times.T),
            (self.layout["factors_row"], plant.size_factors.T),
            (self.layout["covariance_row"], plant.covariance),
            (self.layout["root_row"], root),
        ):
            self.products[slot, first : first + len(rows), :count] = rows

    def describe(self, plant: Plant) -> Floats:
        """The plant in numbers from -1 to 1 that do not depend on its units of measure."""
        products, stages = self.shape.products, self.shape.stages

        def padded(values: Floats, *shape: int) -> Floats:
            return np.pad(values, [(0, most - used) for most, used in zip(shape, values.shape, strict=True)])

        def squashed(values: Floats) -> Floats:
            return values / (1 + values)

        instance, bulk = plant.instance, plant.size_factors / plant.largest
        terms = np.array([instance.sign, 1 - 1 / plant.loss_weight, instance.service_floor or 0.0])
        by_stage = (
            plant.most_units / self.shape.units,
            plant.smallest / plant.largest,
            np.isin(np.arange(plant.stages), list(plant.catalogues)).astype(np.float64),
            squashed(10 * plant.fixed / plant.scale),
            squashed(10 * plant.coefficient * plant.largest**plant.exponent / plant.scale),
            squashed(plant.exponent),
        )
        by_product = (
            squashed(plant.products * plant.hours(plant.most_units, plant.largest) * plant.mean / plant.horizon),
            plant.margin * plant.mean / (plant.full_revenue or math.inf),
            squashed(5 * plant.std / plant.mean),
        )
        return np.concatenate(
            (
                terms,
                *(padded(values, stages) for values in by_stage),
                *(padded(values, products) for values in by_product),
                padded(plant.times / plant.times.max(axis=1, keepdims=True), products, stages).ravel(),
                padded(bulk / bulk.max(axis=1, keepdims=True), products, stages).ravel(),
                padded(plant.correlation.clip(-1, 1), products, products)[np.triu_indices(products, 1)],
            )
        )
