"""The rows of an early release in continuous time: of the places where it may happen, one is chosen.

On a time grid it needs no rows, since it comes a fixed number of steps after the start.
"""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from mip import Var, xsum

if TYPE_CHECKING:
    from batchgym.problems.scheduling.models.base import ScheduleModel
    from batchgym.problems.scheduling.models.buckets import BucketModel, BucketSlot
    from batchgym.problems.scheduling.models.events import EventModel, EventSlot

EDGE = 1e-9
"""A time this close to the edge of a bucket, as a share of its width, lies on the edge."""


def _choice(model: "ScheduleModel", slots: list[Any], points: Iterable[int]) -> dict[int, tuple[Var, Var]]:
    """By point, whether the batch of the slots, which share a pair and a start, releases there, and its size if so."""
    options = {point: model.batch_variables(slots[0].pair, slots[0].start, point) for point in points}
    model.mip += xsum(runs for runs, _ in options.values()) == xsum(slot.runs for slot in slots)
    model.mip += xsum(size for _, size in options.values()) == xsum(slot.size for slot in slots)
    return options


def at_events(model: "EventModel", slots: list["EventSlot"], share: float) -> dict[int, Var]:
    """The size that releases at each point. The release needs a point of its own."""
    start = slots[0].start
    options = _choice(model, slots, range(start + 1, model.points))
    for point, (runs, _) in options.items():
        late = model.times[point] - model.times[start] - share * xsum(slot.duration for slot in slots)
        model.mip += late <= model.plant.horizon * (1 - runs)
        model.mip += late >= -share * slots[0].pair.longest * (1 - runs)
    return {point: size for point, (_, size) in options.items()}


def in_buckets(model: "BucketModel", slots: list["BucketSlot"], share: float) -> dict[int, tuple[Var, Var, Var]]:
    """For each bucket, whether the release falls in it, its offset and the batch's size."""
    pair, start = slots[0].pair, slots[0].start
    first = start + math.floor(share * pair.shortest / model.width + EDGE)
    last = min(start + math.ceil(share * pair.longest / model.width - EDGE), model.buckets - 1)
    options = _choice(model, slots, range(first, last + 1))
    releases = {bucket: (runs, model.offset(runs, bucket), size) for bucket, (runs, size) in options.items()}
    delay = xsum((bucket - start) * model.width * runs + offset for bucket, (runs, offset, _) in releases.items())
    model.mip += delay == xsum(slot.start_offset + share * slot.duration for slot in slots)
    return releases
