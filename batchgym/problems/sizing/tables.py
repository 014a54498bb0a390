"""Plants in the form that the compiled dynamics read."""

import math
from typing import NamedTuple

import numpy as np

from batchgym.core.errors import InputError
from batchgym.core.records import TOLERANCE
from batchgym.envs.kernels import EPISODE, Floats
from batchgym.envs.layout import Layout
from batchgym.problems.sizing import layout
from batchgym.problems.sizing.generate import CATALOGUE, TIERS, Parameters
from batchgym.problems.sizing.plant import Plant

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

    @classmethod
    def of_tier(cls, tier: str) -> "Shape":
        return cls.of_parameters(TIERS[tier])

    @classmethod
    def of_parameters(cls, parameters: Parameters) -> "Shape":
        return cls(parameters.products, parameters.stages, parameters.max_units, len(CATALOGUE))


class Tables:
    """The layouts and the arrays of `slots` plants of one shape. With `levels` 0, sizes are continuous actions."""

    def __init__(self, shape: Shape, slots: int, levels: int = 0, foresight: bool = False, sampled: bool = False):
        products, stages = shape.products, shape.stages
        self.shape, self.levels, self.foresight, self.sampled = shape, levels, foresight, sampled
        self.choices = shape.units + levels
        counts = {"product": products, "stage": stages, "choice": self.choices, "pair": math.comb(products, 2)}
        self.state, self.data, self.observation, self.description = (Layout(**counts, both=2) for _ in range(4))
        self.state.add_blocks(EPISODE)
        self.state.add_blocks(layout.PROGRESS)
        self.state.add_blocks(layout.PRODUCT, "product")
        self.state.add_blocks(layout.STAGE, "stage")
        self.state.add_blocks(layout.TRIAL, "product", "both")
        self.state.add_blocks(layout.PRICING, "product")
        self.state.add_blocks(layout.CHOICE, "both", "choice", present=foresight)
        self.data.add_blocks(layout.PRODUCT_DATA)
        self.data.add_blocks(layout.STAGE_DATA, "stage")
        self.data.add_blocks(layout.DEMAND_DATA, "product")
        self.observation.add_blocks(layout.PLANT_SEEN)
        self.observation.add_blocks(layout.PRODUCT_SEEN, "product")
        self.observation.add_blocks(layout.STAGE_SEEN, "stage", present=levels)
        self.observation.add_blocks(layout.CHOICE_SEEN, "choice", present=foresight)
        self.description.add_blocks(layout.PLANT_FACTS)
        self.description.add_blocks(layout.STAGE_FACTS, "stage")
        self.description.add_blocks(layout.PRODUCT_FACTS, "product")
        self.description.add_blocks(layout.RECIPE_FACTS, "product", "stage")
        self.description.add_blocks(layout.PAIR_FACTS, "pair")
        self.arrays = layout.Arrays(
            plant=np.zeros(slots, layout.PLANT_RECORD),
            stages=np.zeros((slots, stages), layout.STAGE_RECORD),
            products=np.zeros((slots, self.data.size, products)),
            sizes=np.zeros((slots, stages, max(levels, shape.catalogue, 1))),
        )
        self.bundle = tuple(self.arrays)

    def load(self, slot: int, plant: Plant) -> None:
        for what, needed, most in zip(Shape._fields, Shape.of(plant), self.shape, strict=True):
            if needed > most:
                raise InputError(f"the instance needs {what} {needed}, but the tier has {most}; use a larger or none")
        count, root = plant.products, plant.demand_root() if self.sampled else np.zeros_like(plant.covariance)
        wildest = LARGEST_NORMAL * plant.margin @ abs(root).sum(axis=1)
        starts = {f"{name}_row": at.start for name, at in (self.state.slices | self.data.slices).items()}
        starts |= {f"{name}_field": at.start for name, at in self.observation.slices.items()}
        values = starts | {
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
        arrays = self.arrays
        arrays.plant[slot] = tuple(values.get(name, 0) for name in layout.PLANT_RECORD.names or ())

        for name in layout.OFFER:
            arrays.stages[name][slot, : plant.stages] = getattr(plant, name)
        depth = np.linspace(0, 1, self.levels) ** 2  # Fine steps near the top, where good sizes lie.
        arrays.sizes[slot, : plant.stages, : self.levels] = (plant.smallest / plant.largest)[:, None] ** depth
        for stage, catalogue in plant.catalogues.items():
            arrays.stages["catalogue"][slot, stage] = len(catalogue)
            arrays.sizes[slot, stage, : len(catalogue)] = catalogue

        data = self.data.view(arrays.products[slot].T[:count])
        data.mean.T[:], data.margin.T[:] = plant.mean, plant.margin
        data.quickest.T[:] = plant.cycle_times(plant.most_units)
        data.fullest.T[:] = (plant.size_factors / plant.largest).max(axis=1)
        data.times[:, : plant.stages], data.factors[:, : plant.stages] = plant.times, plant.size_factors
        data.covariance[:, :count], data.root[:, :count] = plant.covariance.T, root.T

    def describe(self, plant: Plant) -> Floats:
        """The fields of `description`, padded with zeros to the shape. They do not depend on units of measure."""
        whole, instance, bulk = np.zeros(self.description.size), plant.instance, plant.size_factors / plant.largest
        facts, products, stages = self.description.view(whole), slice(plant.products), slice(plant.stages)

        def squashed(values: Floats) -> Floats:
            return values / (1 + values)

        facts.sign[:], facts.penalty[:] = instance.sign, 1 - 1 / plant.loss_weight
        facts.service_floor[:] = instance.service_floor or 0.0
        facts.most_units[stages] = plant.most_units / self.shape.units
        facts.smallest[stages] = plant.smallest / plant.largest
        facts.is_catalogue[list(plant.catalogues)] = 1
        facts.fixed_cost[stages] = squashed(10 * plant.fixed / plant.scale)
        facts.varying_cost[stages] = squashed(10 * plant.coefficient * plant.largest**plant.exponent / plant.scale)
        facts.exponent[stages] = squashed(plant.exponent)
        hours = plant.hours(plant.most_units, plant.largest)
        facts.least_load[products] = squashed(plant.products * hours * plant.mean / plant.horizon)
        facts.worth[products] = plant.margin * plant.mean / (plant.full_revenue or math.inf)
        facts.variation[products] = squashed(5 * plant.std / plant.mean)
        facts.times[products, stages] = plant.times / plant.times.max(axis=1, keepdims=True)
        facts.bulk[products, stages] = bulk / bulk.max(axis=1, keepdims=True)
        correlation = np.pad(plant.correlation.clip(-1, 1), (0, self.shape.products - plant.products))
        facts.correlation[:] = correlation[np.triu_indices(self.shape.products, 1)]
        return whole
