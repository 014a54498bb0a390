"""What the demands imply for every task, whatever the design and the schedule."""

import math

import numpy as np

from batchgym.plant.pairs import pairs_of
from batchgym.plant.schedule import Plant
from batchgym.plant.windows import earliest_starts


def throughputs(plant: Plant) -> dict[str, float] | None:
    """The total size of each task's batches when the demands are met with the least work. None if they cannot be.

    Where there is room, the totals do not count on recycled material, the last of which always comes too late.
    """
    from scipy.optimize import linprog

    starts = earliest_starts(plant, pairs_of(plant))
    tasks = {pair.task: start for pair, start in starts.items()}
    rows = {name: row for row, name in enumerate(plant.materials)}
    inputs, outputs = np.zeros((2, len(rows), len(tasks)))
    for column, recipe in enumerate(plant.tasks[task] for task in tasks):
        for side, fractions in ((inputs, recipe.inputs), (outputs, recipe.outputs)):
            side[[rows[name] for name in fractions], column] = list(fractions.values())
    gains, depths = outputs - inputs, np.array(list(tasks.values()))
    recycled = outputs * (np.where(inputs > 0, depths, math.inf).min(axis=1, keepdims=True) <= depths)
    lows, highs = np.array([plant.gain_limits(name) for name in plant.materials]).T
    scale = max(plant.capacities.values())
    limits = np.concatenate((-lows, highs)) / scale
    finite = np.isfinite(limits)
    for supplies in (gains - recycled, gains):
        answer = linprog(np.ones(len(tasks)), np.vstack((-supplies, gains))[finite], limits[finite])
        if answer.success:
            return {task: float(x * scale) if x > 1e-9 else 0.0 for task, x in zip(tasks, answer.x, strict=True)}
    return None if answer.status == 2 else dict.fromkeys(tasks, 0.0)


def required_tasks(plant: Plant) -> dict[str, float]:
    """Tasks that every feasible schedule runs, being the only source of something needed, with a least total."""
    tasks = {pair.task: pair.recipe for pair in pairs_of(plant)}
    makers: dict[str, list[str]] = {name: [] for name in plant.materials}
    for task, recipe in tasks.items():
        for name in (name for name in recipe.outputs if recipe.net(name) > 0):
            makers[name].append(task)
    totals: dict[str, float] = {}
    for _ in tasks:
        before = len(totals)
        for name, sources in makers.items():
            if len(sources) == 1:
                users = (task for task in totals if name in tasks[task].inputs)
                used = sum(totals[task] * max(-tasks[task].net(name), 0) for task in users)
                if (need := plant.gain_limits(name)[0] + used) > 10 * plant.tolerances.mass:
                    totals[sources[0]] = need / tasks[sources[0]].net(name)
        if len(totals) == before:
            break
    return totals
