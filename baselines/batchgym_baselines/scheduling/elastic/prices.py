"""What a shortage and an overflow cost, by material and step, as a run goes on.

A material is bought a little above its worth and dumped a little below it, so that a broken chain is never far from a
whole one. Its worth starts as its shadow price in the rough-cut plan, and rises wherever it keeps running short. A
cell that stays broken gets dearer by itself. Prices are in units of `Scales.unit`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from batchgym.envs.kernels import Floats
from batchgym.milp import optimize
from batchgym.plant.pairs import Pair
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.models.workload import Workload
from batchgym_baselines.scheduling.elastic.grid import Grid

LOCAL_DECAY, SURCHARGE_DECAY = 0.01, 0.05
"""The shares of a local rise in worth, and of a surcharge, that each update takes off."""
LEAST_WORTH = -0.3


class Style(NamedTuple):
    """The settings of a run. The defaults suit a plant that makes as much as it can."""

    hot: float = 0.08
    cold: float = 0.007
    """Temperatures, as shares of the worth of a typical batch of the dearest material."""
    first_spread: float = 0.08
    last_spread: float = 0.25
    """How far above its worth a material is bought, and how far below it is dumped."""
    pace: float = 0.02
    local_pace: float = 0.01
    """How fast a material's worth follows its shortages, over the whole horizon and around a step."""
    gain_surcharge: float = 3.0
    """What missing a limit on a gain costs besides, by the end of a run. Nothing is ever earned by it."""
    surcharge: float = 0.3
    """What each update adds to a broken cell's price by the end of a run,"""
    compounding: float = 0.0
    """and the share of its surcharge that it adds to that."""
    utility: float = 0.3
    """What drawing too much of a utility costs at first."""
    remembers: bool = False
    """Whether the run keeps the best plan that broke nothing."""


def _time_value(plant: Plant, pair: Pair) -> float:
    """The most that utilities, holding or backlog make a unit of mass in a batch gain or cost."""
    duration, rates = pair.curve(pair.max_batch), pair.operation.utilities.items()
    bill = sum(rate(pair.max_batch) * max(map(abs, plant.utilities[name].price.values)) for name, rate in rates)
    materials = [
        (plant.materials[name], abs(pair.recipe.net(name))) for name in pair.recipe.inputs | pair.recipe.outputs
    ]
    waiting = [max(material.holding_cost, material.backlog_cost or 0.0) * part for material, part in materials]
    return max(bill * duration / pair.max_batch, max(waiting, default=0.0) * plant.horizon / 3)


class Scales:
    """A plant's shadow prices, its typical `mass` in a batch, and the greatest worth of a `unit` of mass."""

    def __init__(self, plant: Plant, seconds: float) -> None:
        plan = Workload(plant)
        self.outcome = optimize(plan.mip, seconds, relax=True)
        """That of the relaxed plan, whose bound holds for the plant."""
        self.worth = np.array([(row.pi or 0.0) if self.outcome.found else 0.0 for row in plan.balances.values()])
        self.mass = float(np.mean([plan.windows.largest[pair] for pair in plan.pairs])) or 1.0
        values = [max(abs(p.margin), abs(p.operation.cost(p.max_batch)) / p.max_batch) for p in plan.pairs]
        values += [_time_value(plant, pair) for pair in plan.pairs]
        self.unit = max(values) or 1.0
        self.batches = len(plant.units) * plant.horizon / np.mean([pair.curve(pair.max_batch) for pair in plan.pairs])
        """About how many batches keep the plant busy."""
        self.throughput = self.mass * max(self.batches / len(plant.tasks), 1.0)


class Prices:
    def __init__(self, grid: Grid, scales: Scales, style: Style | None = None) -> None:
        self.grid, self.scales, self.style = grid, scales, style or Style()
        shadow = np.full((len(grid.materials), 1), -self.style.utility)
        shadow[: len(scales.worth), 0] = scales.worth / scales.unit
        # A recycle that fills its tank has a shadow price far below what any one overflow costs.
        worth = np.where(grid.materials["is_utility"][:, None], shadow, shadow.clip(LEAST_WORTH))
        self._weight = worth.clip(1)
        """A material that is worth more than the unit has all its prices in proportion."""
        self._worth: Floats = worth / self._weight
        self._local, self._surplus = np.zeros(grid.cells.shape), np.zeros(len(worth))
        self._surcharge = np.zeros(grid.cells["price"].shape)
        if self.style.remembers:
            grid.plan["best"], grid.plan["noise"] = -math.inf, 1e-9 * scales.unit * scales.mass
            # What can be sold only up to a limit is worth nothing beyond it.
            self._surplus = (worth - shadow)[:, 0]

    def update(self, progress: float, boost: float = 1.0) -> None:
        """Learn from what is broken now. `boost` multiplies the spread, to drive out what remains at the end."""
        excess, scales, reach = self.grid.cells["excess"], self.scales, int(self.grid.plan[0]["reach"])
        style = self.style
        self._worth -= style.pace * np.clip(5 * excess.sum(axis=1, keepdims=True) / scales.throughput, -1, 1)
        nearby = uniform_filter1d(excess, 2 * reach - 1, axis=1) * reach / scales.mass
        self._local = (1 - LOCAL_DECAY) * self._local - style.local_pace * nearby
        broken = np.stack((excess < 0, excess > 0), axis=-1)
        self._surcharge *= 1 - SURCHARGE_DECAY
        self._surcharge += (style.surcharge + style.compounding * self._surcharge) * progress * broken
        worth = (self._worth + self._local)[..., None] * [1, -1]
        worth[:, -1] = worth[:, -1].clip(0) + style.gain_surcharge * progress
        worth[:, -1, 1] += self._surplus
        spread = style.first_spread * (style.last_spread / style.first_spread) ** progress * boost
        self.grid.cells["price"] = scales.unit * self._weight[..., None] * (worth + spread + self._surcharge)
