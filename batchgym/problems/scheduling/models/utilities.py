"""The rows of utilities: a batch's rate, the limit on the total, and the bill."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from mip import xsum

from batchgym.plant.pairs import Pair, most_drawn

if TYPE_CHECKING:
    from batchgym.problems.scheduling.models.base import ScheduleModel, Slot

ROW_SCALE = 20.0
"""Rates are scaled to about this, so that the solver's tolerance is within the checker's in any unit."""


def rate(pair: Pair, name: str, runs: Any, size: Any) -> Any:
    """What a batch draws of a utility, and 0 if it does not run."""
    curve = pair.operation.utilities[name]
    return curve(0.0) * runs + (0.0 if curve.is_constant else curve.coefficient) * size


def within_limit(model: "ScheduleModel", name: str, slots: Sequence["Slot"], limit: float) -> None:
    """The slots draw a utility at the same time."""
    if slots and limit < (most := most_drawn({slot.pair for slot in slots}, name)):
        scale = ROW_SCALE / (limit or most)
        model.mip += xsum(scale * rate(s.pair, name, s.runs, s.size) for s in slots) <= scale * limit


def between_points(model: "ScheduleModel", times: Sequence[float], drawing: Iterable[tuple["Slot", range]]) -> None:
    """Each slot draws its utilities from each point in its range to the next. `times` are those of the points."""
    users = defaultdict(list)
    for slot, points in drawing:
        for name in slot.pair.operation.utilities:
            for point in points:
                users[name, point].append(slot)
    for (name, point), slots in users.items():
        margin = model.plant.tolerances.time
        limit = model.plant.utilities[name].limit.least(times[point] + margin, times[point + 1] - margin)
        within_limit(model, name, slots, limit)


def bill(model: "ScheduleModel", slot: "Slot", start: float, end: float) -> Any:
    """What a slot pays for its utilities, if it draws them between two known times."""
    prices = {name: model.plant.utilities[name].price for name in slot.pair.operation.utilities}
    return xsum(
        price.integral(start, end) * rate(slot.pair, name, slot.runs, slot.size) for name, price in prices.items()
    )


class Headroom(NamedTuple):
    """A limited utility as a stock: a batch takes its rate at its start, and gives it back after its duration."""

    initial: float
    transfers: list[tuple[float, float]]
    """The changes of the limit, as (time, amount)."""
    scale: float
    """Rates must be multiplied by this to be in the units of the other fields."""


def headrooms(model: "ScheduleModel") -> dict[str, Headroom]:
    """Of each utility whose limit can be reached."""
    found = {}
    for name, utility in model.plant.utilities.items():
        most = most_drawn(model.pairs, name)
        if min(limits := [min(limit, most) for limit in utility.limit.values]) < most:
            scale = ROW_SCALE / min(limit or math.inf for limit in [*limits, most])
            changes = zip(utility.limit.times[1:], pairwise(limits), strict=True)
            transfers = [(time, scale * (new - old)) for time, (old, new) in changes if time < model.plant.horizon]
            found[name] = Headroom(scale * limits[0], transfers, scale)
    return found
