"""What a plant fixes in time, put on a grid: deliveries, orders, the costs of stocks, utilities and downtime.

Times between two steps are rounded to the safe side: a delivery is later, an order sooner, and downtime longer.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from batchgym.envs.kernels import Floats
from batchgym.plant.schedule import Plant

if TYPE_CHECKING:
    from batchgym_baselines.scheduling.elastic.grid import Grid


def _edges(grid: "Grid", plant: Plant) -> Floats:
    """The time of each step, and then the horizon."""
    return np.append(grid.plan[0]["step"] * np.arange(grid.plan[0]["steps"] + 1), plant.horizon).clip(0, plant.horizon)


def _before(grid: "Grid", time: float) -> int:
    return min(math.floor(time / grid.plan[0]["step"] + 1e-7), grid.plan[0]["steps"])


def _after(grid: "Grid", time: float) -> int:
    return min(math.ceil(time / grid.plan[0]["step"] - 1e-7), grid.plan[0]["steps"])


def fill_stocks(grid: "Grid", plant: Plant) -> None:
    spans = np.diff(_edges(grid, plant))
    for number, (name, material) in enumerate(plant.materials.items()):
        for time, amount in material.transfers:
            grid.cells["transfer"][number, _after(grid, time) if amount > 0 else _before(grid, time)] += amount
        if material.holding_cost or (material.may_be_late and material.orders):
            row, terms = grid.materials[number], grid.terms[number]
            row["is_charged"], row["floor"] = True, -math.inf if material.may_be_late else 0.0
            terms["limit"] = plant.storage[name]
            terms["above"], terms["below"] = material.holding_cost * spans, (material.backlog_cost or 0.0) * spans


def fill_utilities(grid: "Grid", plant: Plant, scales: Mapping[str, float]) -> None:
    margin = plant.tolerances.time / 2
    for number, (name, scale) in enumerate(scales.items(), len(plant.materials)):
        row, terms, utility = grid.materials[number], grid.terms[number], plant.utilities[name]
        stretches = list(pairwise(_edges(grid, plant).tolist()))
        terms["limit"] = [scale * utility.limit.least(start + margin, end - margin) for start, end in stretches]
        terms["above"] = [utility.price.integral(start, end) / scale for start, end in stretches]
        row["is_charged"] = row["is_utility"] = True
        row["floor"], row["tank"], row["low"], row["high"] = -math.inf, math.inf, -math.inf, math.inf
        row["noise"] = 0.01 * plant.tolerances.mass


def fill_downtime(grid: "Grid", plant: Plant) -> None:
    grid.downtime["begins"] = grid.downtime["ends"] = grid.plan[0]["steps"]
    for number, unit in enumerate(plant.units.values()):
        grid.pairs["has_downtime"][grid.pairs["unit"] == number] = bool(unit.downtime)
        for down in sorted(unit.downtime, key=lambda down: -down.start):
            begins, ends = _before(grid, down.start), _after(grid, down.end)
            grid.downtime[number, :ends] = begins, ends
