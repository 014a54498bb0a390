"""`rolling-horizon`: solve a window of the time grid, commit its first part, and move on.

Every window ends in a complete schedule, in which the plant stands still after the window. Its last part is
solved again with the next one, so a shortsighted ending is never committed. Where a demand must be met, the time
after the window is planned too, with fractions of batches. Durations that fit no grid are rounded up to a coarse
one, and an LP then gives each schedule its true times.
"""

from collections.abc import Iterator

import mip
import numpy as np

import batchgym
from batchgym import Budget, Result
from batchgym.milp import is_on, tune
from batchgym.plant.features import BASIC
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.discrete import GridSlot
from batchgym.problems.scheduling.models.rounded import RoundedModel
from batchgym.problems.scheduling.models.tight import TightDiscreteModel
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling.repair import retime
from batchgym_baselines.scheduling.routes import coarse_exact_step, rounded_step

NODES, GAP = 20, 2e-3
STEPS_PER_BATCH = 4
"""On a rounded grid."""


@batchgym.deterministic
@plant_baseline(BASIC)
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    """The option `window` is the window's length in time steps. A third of each window is committed."""
    best, model = Incumbent(instance), _model(instance, budget)
    longest = max((model.windows.fed_from[slot.pair] + slot.pair.shortest for slot in model.slots), default=0.0)
    window = max(budget.option("window", int, round(1.2 * min(longest, instance.horizon) / model.step)), 1)
    is_demanded = any(each.demand.low > 0 or each.demand.high < 0 for each in instance.materials.values())
    solving = budget.share(0.9 if isinstance(model, RoundedModel) else 1)
    for _ in (_looking_ahead if is_demanded else _standing_still)(model, window, solving):
        if isinstance(model, RoundedModel):
            retime(instance, model.booked(), best, budget)
        else:
            best.offer(model.solution())
        yield best.result()
    yield best.result()


def _model(instance: SchedulingInstance, budget: Budget) -> TightDiscreteModel:
    if coarse_exact_step(instance.plant, finest=64):
        model = TightDiscreteModel(instance, budget.backend, order_twins=False)
    else:
        model = RoundedModel(
            instance, budget.backend, rounded_step(instance.plant, STEPS_PER_BATCH, np.random.default_rng(0))
        )
    tune(model.mip, mip_allow_restart=False, mip_allow_cut_separation_at_nodes=False, mip_pscost_minreliable=0)
    return model


def _firsts(model: TightDiscreteModel, window: int) -> range:
    stride = max(window // 3, 1)
    return range(0, max(model.steps - window, 0) + stride, stride)


def _standing_still(model: TightDiscreteModel, window: int, budget: Budget) -> Iterator[None]:
    """Yields whenever the model holds a complete schedule."""
    running: set[GridSlot] = set()
    firsts = _firsts(model, window)
    for done, first in enumerate(firsts):
        if not budget.remaining:
            return
        start = model.start_with(running)
        outside = (slot for slot in model.slots if slot.start < first or slot.end > first + window)
        with model.fixed({slot.runs: slot in running for slot in outside}):
            if model.optimize(budget.remaining / (len(firsts) - done), nodes=NODES, gap=GAP, start=start).found:
                running = {slot for slot in model.slots if is_on(slot.runs)}
                yield


def _looking_ahead(model: TightDiscreteModel, window: int, budget: Budget) -> Iterator[None]:
    """Relax and fix. A window with no solution is solved again, with more nodes and less of the past committed."""
    running: set[GridSlot] = set()
    firsts, relaxed = _firsts(model, window), list(model.slots)
    for slot in relaxed:
        slot.runs.var_type = mip.CONTINUOUS
    for done, first in enumerate(firsts):
        for slot in (slot for slot in relaxed if slot.start < first + window):
            slot.runs.var_type = mip.BINARY
        relaxed = [slot for slot in relaxed if slot.start >= first + window]
        for tries, committed in enumerate(reversed(firsts[: done + 1]), 1):
            if not budget.remaining:
                return
            seconds = budget.remaining * min(2 * tries / (len(firsts) - done), 1 if committed == 0 else 0.7)
            with model.fixed({slot.runs: slot in running for slot in model.slots if slot.start < committed}):
                if model.optimize(seconds, nodes=NODES * 10 ** min(tries, 6), gap=GAP).found:
                    running = {slot for slot in model.slots if is_on(slot.runs)}
                    if not relaxed:
                        yield
                    break
        else:
            return
