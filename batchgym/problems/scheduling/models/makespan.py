"""The makespan as a variable, for each way of modelling time."""

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import mip
from mip import xsum

from batchgym.problems.scheduling.models.base import ScheduleModel, grouped

if TYPE_CHECKING:
    from batchgym.problems.scheduling.models.buckets import BucketModel
    from batchgym.problems.scheduling.models.discrete import DiscreteModel
    from batchgym.problems.scheduling.models.events import EventModel


def at_least(model: ScheduleModel, ends: Iterable[Any]) -> mip.Var:
    makespan = model.mip.add_var("makespan")
    for end in ends:
        model.mip += makespan >= end
    return makespan


def on_grid(model: "DiscreteModel") -> mip.Var:
    """For each unit and step, it is at least the end of the batch that covers the step."""
    return at_least(model, (xsum(model.step * s.end * s.runs for s in slots) for slots in model.running.values()))


def in_working_steps(model: "DiscreteModel") -> mip.Var:
    """How many steps the plant works, if it never starts again once it has stopped. Tighter than `on_grid`."""
    working = [model.mip.add_var(f"working[{step}]", ub=1) for step in range(model.steps)]
    for earlier, later in pairwise(working):
        model.mip += earlier >= later
    for (_, step), slots in model.running.items():
        model.mip += xsum(slot.runs for slot in slots) <= working[step]
    steps = model.mip.add_var("makespan_in_steps", ub=model.steps, var_type=mip.INTEGER)
    model.mip += steps == xsum(working)
    return steps


def in_buckets(model: "BucketModel") -> mip.Var:
    """It is at least each end, and at least the time from any bucket on that a unit goes on working."""
    ends = [xsum(s.end * model.width * s.runs + s.end_offset for s in slots) for slots in model.ending.values()]
    for (unit, first), starters in list(model.starting.items()):
        later = (slot for start in range(first, model.buckets) for slot in model.starting[unit, start])
        begins = xsum(first * model.width * slot.runs + slot.start_offset for slot in starters)
        ends.append(begins + xsum(slot.duration for slot in later))
    return at_least(model, ends)


def at_events(model: "EventModel") -> mip.Var:
    """It is at least each point at which a batch ends, and at least each unit's total work."""
    ends = [
        model.times[point] - model.times[point].ub * (1 - xsum(slot.runs for slot in slots))
        for (_, point), slots in model.ending.items()
    ]
    work = [xsum(slot.duration for slot in slots) for slots in grouped(model.slots, lambda slot: slot.unit).values()]
    return at_least(model, ends + work)
