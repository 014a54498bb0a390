"""`milp`, the yardstick: discrete time where that is exact, or else Lin and Floudas's model with ever more events."""

import math
from collections.abc import Iterator

import batchgym
from batchgym import Budget, Result, Status, UnsupportedError
from batchgym.plant.features import BASIC
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.synthesis.solving import event_models, solve_model


@batchgym.deterministic
@plant_baseline(BASIC)
def solve(instance: SynthesisInstance, budget: Budget) -> Iterator[Result]:
    best = Incumbent(instance)
    try:
        model = batchgym.model(instance, "discrete", budget.backend)
    except UnsupportedError:
        yield from _by_events(instance, best, budget)
    else:
        solve_model(model, best, budget)
        yield best.result()


def _by_events(instance: SynthesisInstance, best: Incumbent, budget: Budget) -> Iterator[Result]:
    """Stops, as the source does, once one more event brings no gain."""
    for model in event_models(instance, budget.backend):
        before = best.objective
        status = solve_model(model, best, budget.share(0.5 if budget.remaining > budget.seconds / 4 else 1))
        yield best.result(events=model.events)
        is_flat = before is not None and math.isclose(before, best.objective or 0.0, rel_tol=1e-6)
        if not budget.remaining or (is_flat and status == Status.OPTIMAL):
            return
