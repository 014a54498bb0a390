"""`rolling-horizon`: solve a window of the time grid, commit its first part, and move on.

Every window ends in a complete schedule, in which the plant stands still after the window. Its last part is
solved again with the next one, so a shortsighted ending is never committed.
"""

from collections.abc import Iterator

import batchgym
from batchgym import Budget, Result, UnsupportedError
from batchgym.milp import is_on, tune
from batchgym.plant.features import BASIC
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.discrete import GridSlot
from batchgym.problems.scheduling.models.tight import TightDiscreteModel
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline

NODES = 20


@batchgym.deterministic
@plant_baseline(BASIC)
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    """The option `window` is the window's length in time steps. A third of each window is committed."""
    if any(material.demand.low > 0 or material.demand.high < 0 for material in instance.materials.values()):
        raise UnsupportedError("a demand that must be met belongs to no single window; use `search` or `exact`")
    best = Incumbent(instance)
    model = TightDiscreteModel(instance, budget.backend, order_twins=False)
    tune(model.mip, mip_allow_restart=False, mip_allow_cut_separation_at_nodes=False, mip_pscost_minreliable=0)
    longest = max((model.windows.fed_from[slot.pair] + slot.pair.shortest for slot in model.slots), default=0.0)
    window = max(budget.option("window", int, round(1.2 * min(longest, instance.horizon) / model.step)), 1)
    stride = max(window // 3, 1)

    running: set[GridSlot] = set()
    firsts = range(0, max(model.steps - window, 0) + stride, stride)
    for done, first in enumerate(firsts):
        start = model.start_with(running)
        outside = (slot for slot in model.slots if slot.start < first or slot.end > first + window)
        with model.fixed({slot.runs: slot in running for slot in outside}):
            if model.optimize(budget.remaining / (len(firsts) - done), nodes=NODES, gap=2e-3, start=start).found:
                running = {slot for slot in model.slots if is_on(slot.runs)}
                best.offer(model.solution())
        yield best.result()
