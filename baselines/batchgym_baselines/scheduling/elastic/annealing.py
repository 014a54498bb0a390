"""A run of annealing, from an empty plan to one that is feasible or nearly so."""

import math
from collections.abc import Iterable

import numpy as np

from batchgym import Budget
from batchgym.envs.kernels import Table, inlined, kernel
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair
from batchgym_baselines.scheduling.chance import uniform
from batchgym_baselines.scheduling.elastic.booking import carry_out, fine, keep, keeps_gaps, put, settle, undo
from batchgym_baselines.scheduling.elastic.grid import IDLE, MOST_CHANGES, Grid
from batchgym_baselines.scheduling.elastic.moves import any_trouble, change, mend, pushes, worst_trouble
from batchgym_baselines.scheduling.elastic.prices import Prices

UPDATES, FINAL_UPDATES, BOOST = 200, 12, 1.3
"""How often a run sets its prices. In the final ones, the spread grows by a factor each time."""
DEPTH, TRIES = 3, 4
"""A move has up to this many changes, and each has this many tries at finding something to mend."""
DIRECTED, RETREATING = 0.25, 0.1
"""The shares of moves that begin by mending, and that mend only by shrinking, for twice as many changes."""
CHUNK = 4000
"""The clock is read after this many changes."""


def anneal(
    prices: Prices, changes: float, budget: Budget, is_timed: bool = True, begin: float = 0.0, enough: float = math.inf
) -> None:
    """Cools by the number of changes tried, or by the clock if the budget would end first.

    Unless `is_timed`, the clock only cuts a run short, so that a run with time to spare repeats exactly.
    It ends at once on remembering a plan that is worth more than `enough`.
    """
    grid, scales = prices.grid, prices.scales
    first = int(begin * UPDATES)
    for update in range(first, UPDATES):
        if not budget.remaining or enough < grid.plan[0]["best"] < math.inf:
            return
        progress = min(update / (UPDATES - FINAL_UPDATES), 1.0)
        prices.update(progress, BOOST ** max(update + 1 + FINAL_UPDATES - UPDATES, 0))
        temperature = scales.unit * scales.mass * prices.style.hot * (prices.style.cold / prices.style.hot) ** progress
        stretch, left = budget.share(1 / (UPDATES - update) if is_timed else 1), changes / (UPDATES - first)
        _refresh(grid)
        while left > 0 and stretch.remaining:
            _anneal(grid, math.ceil(min(left, CHUNK)), temperature)
            left -= CHUNK


def batches_of(grid: Grid, pairs: list[Pair], slots: Table = None) -> list[Batch]:
    """The plan's batches, or those in other `slots`. Each lasts for its whole steps, whatever its true duration."""
    step, batches, slots = float(grid.plan[0]["step"]), [], grid.slots if slots is None else slots
    for start, number, length, size in slots[slots["start"] == np.arange(slots.shape[1])].tolist():
        pair = pairs[number]
        batches.append(Batch(task=pair.task, unit=pair.unit, start=start * step, duration=length * step, size=size))
    return batches


def load(grid: Grid, pairs: list[Pair], batches: Iterable[Batch], overrun: float) -> None:
    """Put a schedule on an empty grid, with its times rounded. A batch shrinks to fit, or else is left out."""
    numbers, step = {(pair.task, pair.unit): number for number, pair in enumerate(pairs)}, grid.plan[0]["step"]
    for batch in batches:
        number, start = numbers[batch.task, batch.unit], round(batch.start / step)
        length = min(round(batch.end / step), grid.plan[0]["steps"]) - start
        size = min(batch.size, pairs[number].largest_within((length + overrun) * step))
        if length > 0 and size >= pairs[number].min_batch:
            _add(grid, number, start, length, size)


@kernel
def _add(grid: Grid, pair: int, start: int, length: int, size: float) -> None:
    put(grid, pair, start, length, size)
    carry_out(grid, 0, 0)
    if grid.plan[0].is_void or not keeps_gaps(grid):
        undo(grid)
    for number in grid.touched[: grid.plan[0].touched]:
        grid.materials[number].first = IDLE
    grid.plan[0].touched = 0
    keep(grid)


@kernel
def _refresh(grid: Grid) -> None:
    """Work out all stocks and fines afresh, as is needed after a change of prices."""
    plan = grid.plan[0]
    for number, material in enumerate(grid.materials):
        material.first, material.last = 0, plan.steps
        grid.touched[0], plan.touched = number, 1
        settle(grid)
        keep(grid)
    plan.fines = 0.0
    for cell in grid.cells.flat:
        plan.fines += fine(cell, cell.excess)


@inlined
def _remember(grid: Grid) -> None:
    """Copy the plan if it breaks nothing and is the best such."""
    plan = grid.plan[0]
    if plan.worth - plan.charges > plan.best + plan.noise and abs(plan.fines) <= plan.noise:
        plan.best = plan.worth - plan.charges
        for unit in range(len(grid.slots)):
            for step in range(plan.steps):
                grid.best_slots[unit, step] = grid.slots[unit, step]


@kernel
def _anneal(grid: Grid, changes: int, temperature: float) -> None:
    """Each move is one change and a few that mend it. It is kept as soon as it is good enough."""
    plan = grid.plan[0]
    while changes > 0:
        fines, charges = plan.fines, plan.charges
        enough = plan.worth - charges - fines + temperature * math.log(1 - uniform(grid))
        material, step = any_trouble(grid) if uniform(grid) < DIRECTED else (IDLE, IDLE)
        is_kept, retreats = False, uniform(grid) < RETREATING
        for _ in range(2 * DEPTH if retreats else DEPTH):
            changes -= 1
            done, tries = plan.changes, TRIES if material != IDLE else 0
            while tries and not mend(grid, material, step, retreats):
                tries -= 1
            if not tries and done:
                break
            if not tries:
                change(grid)
            carry_out(grid, done, pushes(grid))
            if not plan.is_void:
                settle(grid)
            if plan.is_void:
                break
            if plan.worth - plan.charges - plan.fines >= enough:
                is_kept = keeps_gaps(grid)
                break
            material, step = worst_trouble(grid)
            if material == IDLE or plan.changes > MOST_CHANGES // 2:
                break
        if is_kept:
            keep(grid)
            _remember(grid)
        else:
            undo(grid)
            plan.fines, plan.charges = fines, charges
