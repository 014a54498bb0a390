"""What a shortage and an overflow cost, by material and step, as a run goes on.

A material is bought a little above its worth and dumped a little below it, so that a broken chain is never far from a
whole one. Its worth starts as its shadow price in the rough-cut plan, and rises wherever it keeps running short. A
cell that stays broken gets dearer by itself. Prices are in units of `Scales.unit`.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from batchgym.envs.kernels import Floats
from batchgym.milp import optimize
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.models.workload import Workload
from batchgym_baselines.scheduling.elastic.grid import Grid

FIRST_SPREAD, LAST_SPREAD = 0.08, 0.25
"""How far above its worth a material is bought, and how far below it is dumped."""
PACE, LOCAL_PACE, LOCAL_DECAY = 0.02, 0.01, 0.01
"""How fast a material's worth follows its shortages, over the whole horizon and around a step."""
LEAST_WORTH = -0.3
GAIN_SURCHARGE = 3.0
"""What missing a limit on a gain costs besides, by the end of a run. Nothing is ever earned by it."""
SURCHARGE, SURCHARGE_DECAY = 0.3, 0.05
"""What each update adds to a broken cell's price by the end of a run, and the share of that which it takes off."""


class Scales:
    """A plant's shadow prices, its typical `mass` in a batch, and the greatest worth of a `unit` of mass."""

    def __init__(self, plant: Plant, seconds: float) -> None:
        plan = Workload(plant)
        self.outcome = optimize(plan.mip, seconds, relax=True)
        """That of the relaxed plan, whose bound holds for the plant."""
        self.worth = np.array([(row.pi or 0.0) if self.outcome.found else 0.0 for row in plan.balances.values()])
        self.mass = float(np.mean([plan.windows.largest[pair] for pair in plan.pairs])) or 1.0
        values = [max(abs(p.margin), abs(p.operation.cost(p.max_batch)) / p.max_batch) for p in plan.pairs]
        self.unit = max(values) or 1.0
        self.batches = len(plant.units) * plant.horizon / np.mean([pair.curve(pair.max_batch) for pair in plan.pairs])
        """About how many batches keep the plant busy."""
        self.throughput = self.mass * max(self.batches / len(plant.tasks), 1.0)


class Prices:
    def __init__(self, grid: Grid, scales: Scales) -> None:
        self.grid, self.scales = grid, scales
        # A recycle that fills its tank has a shadow price far below what any one overflow costs.
        worth = (scales.worth[:, None] / scales.unit).clip(LEAST_WORTH)
        self._weight = worth.clip(1)
        """A material that is worth more than the unit has all its prices in proportion."""
        self._worth: Floats = worth / self._weight
        self._local = np.zeros(grid.cells.shape)
        self._surcharge = np.zeros(grid.cells["price"].shape)

    def update(self, progress: float, boost: float = 1.0) -> None:
        """Learn from what is broken now. `boost` multiplies the spread, to drive out what remains at the end."""
        excess, scales, reach = self.grid.cells["excess"], self.scales, int(self.grid.plan[0]["reach"])
        self._worth -= PACE * np.clip(5 * excess.sum(axis=1, keepdims=True) / scales.throughput, -1, 1)
        nearby = uniform_filter1d(excess, 2 * reach - 1, axis=1) * reach / scales.mass
        self._local = (1 - LOCAL_DECAY) * self._local - LOCAL_PACE * nearby
        self._surcharge *= 1 - SURCHARGE_DECAY
        self._surcharge += SURCHARGE * progress * np.stack((excess < 0, excess > 0), axis=-1)
        worth = (self._worth + self._local)[..., None] * [1, -1]
        worth[:, -1] = worth[:, -1].clip(0) + GAIN_SURCHARGE * progress
        spread = FIRST_SPREAD * (LAST_SPREAD / FIRST_SPREAD) ** progress * boost
        self.grid.cells["price"] = scales.unit * self._weight[..., None] * (worth + spread + self._surcharge)
