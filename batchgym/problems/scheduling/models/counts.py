"""Batch counts: integers to branch on, limits from demand, and an order among identical units.

After Velez and Maravelias (2013), who found that branching on counts closes the gap of discrete-time models.
"""

import math
from itertools import pairwise
from typing import Any

import mip
from mip import xsum

from batchgym.plant.windows import Windows
from batchgym.problems.scheduling.models.base import ScheduleModel, grouped, twin_units
from batchgym.problems.scheduling.models.workload import least_throughputs


def add_batch_counts(model: ScheduleModel, windows: Windows) -> dict[Any, mip.Var]:
    """The number of batches of each pair, by pair, and of each task that has several units, by task."""
    counts: dict[Any, mip.Var] = {}
    by_pair = grouped(model.slots, lambda slot: slot.pair)
    for pair in model.pairs:
        most = pair.most_batches(model.plant.horizon - windows.earliest[pair])
        counts[pair] = model.mip.add_var(ub=most, var_type=mip.INTEGER)
        model.mip += counts[pair] == xsum(slot.runs for slot in by_pair[pair])

    needed = least_throughputs(model.plant)
    for task, pairs in grouped(model.pairs, lambda pair: pair.task).items():
        total = xsum(counts[pair] for pair in pairs)
        if len(pairs) > 1:
            counts[task] = model.mip.add_var(ub=sum(counts[pair].ub for pair in pairs), var_type=mip.INTEGER)
            model.mip += counts[task] == total
        if needed.get(task) and (largest := max(windows.largest[pair] for pair in pairs)):
            model.mip += total >= math.ceil(needed[task] / largest - 1e-5)

    for names in twin_units(model.plant) if model.orders_twins else ():
        loads = [xsum(counts[pair] for pair in model.pairs if pair.unit == name) for name in names]
        for busier, quieter in pairwise(loads):
            model.mip += busier >= quieter
    return counts
