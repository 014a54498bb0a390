"""The rows of changeovers, for each way of modelling time. In continuous time they cover cleaning too."""

import math
from collections import defaultdict
from itertools import combinations_with_replacement, product
from typing import TYPE_CHECKING, Any

from mip import xsum

from batchgym.problems.scheduling.models.base import grouped

if TYPE_CHECKING:
    from batchgym.problems.scheduling.models.buckets import BucketModel
    from batchgym.problems.scheduling.models.discrete import DiscreteModel
    from batchgym.problems.scheduling.models.events import EventModel


def on_grid(model: "DiscreteModel") -> None:
    """A unit's readiness is one token, which each batch takes and passes to one next task, after a delay.

    Only consecutive batches are bound, so this holds even where a detour by a third task is quicker.
    """
    frees = grouped(model.slots, lambda slot: (slot.unit, slot.task, slot.free))
    for name, unit in ((name, unit) for name, unit in model.plant.units.items() if unit.has_changeovers):
        ready: dict[str, Any] = {task: model.mip.add_var(ub=1) for task in unit.tasks}
        model.mip += xsum(ready.values()) <= 1
        arriving = defaultdict(list)
        for step in range(model.steps):
            for previous in (task for task in unit.tasks if frees[name, task, step]):
                passed = {task: model.mip.add_var(ub=1) for task in unit.tasks}
                model.mip += xsum(passed.values()) <= xsum(slot.runs for slot in frees[name, previous, step])
                for task, token in passed.items():
                    arriving[task, step + model.in_steps(unit.changeover(previous, task))].append(token)
            for task in unit.tasks:
                left = model.mip.add_var(ub=1)
                taken = xsum(slot.runs for slot in model.starting[name, step] if slot.task == task)
                model.mip += left == ready[task] + xsum(arriving[task, step]) - taken
                ready[task] = left


def in_buckets(model: "BucketModel") -> None:
    """If a batch is the next on its unit after another, the gap lies between them."""
    for (name, previous, end), before in grouped(model.slots, lambda slot: (slot.unit, slot.task, slot.end)).items():
        unit = model.plant.units[name]
        for following in unit.tasks:
            gap = unit.gap(previous, following)
            between: list[Any] = []
            for start in range(end, min(end + math.ceil(gap / model.width) + 1, model.buckets) if gap else 0):
                if after := [slot for slot in model.starting[name, start] if slot.task == following]:
                    offsets = xsum(s.start_offset for s in after) - xsum(s.end_offset for s in before)
                    apart = 2 - xsum(slot.runs for slot in before + after) + xsum(between)
                    short = gap - (start - end) * model.width
                    model.mip += offsets >= short - (max(short, 0) + model.width) * apart
                between += [slot.runs for slot in model.starting[name, start]]


def at_events(model: "EventModel") -> None:
    """Each batch but a unit's first follows exactly one other, at no less than their gap."""
    for name, unit in model.plant.units.items():
        if not any(unit.gap(*tasks) for tasks in product(unit.tasks, repeat=2)):
            continue
        own = [slot for slot in model.slots if slot.unit == name]
        ending, starting = grouped(own, lambda s: (s.task, s.end)), grouped(own, lambda s: (s.task, s.start))
        leaving, entering = defaultdict(list), defaultdict(list)
        for end, start in combinations_with_replacement(range(1, model.points - 1), 2):
            possible = product(
                (t for t in unit.tasks if (t, end) in ending), (t for t in unit.tasks if (t, start) in starting)
            )
            follows = {tasks: model.mip.add_var(ub=1) for tasks in possible}
            model.mip += model.times[start] - model.times[end] >= xsum(unit.gap(*k) * v for k, v in follows.items())
            for (previous, following), link in follows.items():
                leaving[previous, end].append(link)
                entering[following, start].append(link)
        for key, slots in ending.items():
            model.mip += xsum(leaving[key]) <= xsum(slot.runs for slot in slots)
        for key, slots in starting.items():
            model.mip += xsum(entering[key]) <= xsum(slot.runs for slot in slots)
        links = xsum(link for links in entering.values() for link in links)
        model.mip += xsum(slot.runs for slot in own) <= 1 + links
