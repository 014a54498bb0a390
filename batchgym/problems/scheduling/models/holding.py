"""Where a batch may stay in its unit for longer than it runs, and where that can be of any use."""

import math
from typing import TYPE_CHECKING

from batchgym.milp import Side
from batchgym.plant.pairs import Pair, early_outputs

if TYPE_CHECKING:
    from batchgym.problems.scheduling.models.base import ScheduleModel


def may_arrive_early(model: "ScheduleModel", pair: Pair) -> bool:
    """Whether no tank can overflow if a batch's outputs come sooner than the model books them."""
    tanks = [model.plant.storage[name] for name in pair.recipe.outputs if name in model.timed]
    return all(tank == math.inf for tank in tanks) and not early_outputs(pair, model.timed)


def may_help(model: "ScheduleModel", pair: Pair) -> bool:
    """Whether holding is allowed, and could let a batch wait for space in a tank."""
    return model.plant.allow_hold and not may_arrive_early(model, pair)


def duration_side(model: "ScheduleModel", pair: Pair) -> Side:
    """`AT_LEAST` where booking a batch for longer than it runs does no harm."""
    is_loose = may_arrive_early(model, pair) or (model.plant.allow_hold and not early_outputs(pair, model.timed))
    return Side.AT_LEAST if is_loose else Side.EXACTLY
