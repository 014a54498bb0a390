"""Where a batch may stay in its unit for longer than it runs, and where that can be of any use."""

import math
from typing import TYPE_CHECKING

from batchgym.milp import Side
from batchgym.plant.pairs import Pair, early_outputs
from batchgym.plant.windows import is_paid_to_run

if TYPE_CHECKING:
    from batchgym.problems.scheduling.models.base import ScheduleModel


def may_arrive_early(model: "ScheduleModel", pair: Pair) -> bool:
    """Whether no tank can overflow, and no money is lost, if a batch ends sooner than the model books it."""
    plant, outputs = model.plant, [name for name in pair.recipe.outputs if name in model.timed]
    is_harmless = all(plant.storage[name] == math.inf and not plant.materials[name].holding_cost for name in outputs)
    return is_harmless and not early_outputs(pair, model.timed) and not is_paid_to_run(plant, pair)


def may_help(model: "ScheduleModel", pair: Pair) -> bool:
    """Whether holding is allowed, and could let a batch wait for space in a tank, or put off a holding cost."""
    return model.plant.allow_hold and not may_arrive_early(model, pair)


def duration_side(model: "ScheduleModel", pair: Pair) -> Side:
    """`AT_LEAST` where booking a batch for longer than it runs does no harm."""
    is_loose = may_arrive_early(model, pair) or (model.plant.allow_hold and not early_outputs(pair, model.timed))
    return Side.AT_LEAST if is_loose and not is_paid_to_run(model.plant, pair) else Side.EXACTLY
