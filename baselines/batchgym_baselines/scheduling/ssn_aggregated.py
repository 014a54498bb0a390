"""`ssn-aggregated`: `ssn` with like units merged, and each batch split back onto the real ones."""

from collections.abc import Iterator

import batchgym
from batchgym import Budget, Result
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.aggregated import AggregatedModel
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling.ssn import run


@batchgym.deterministic
@plant_baseline(AggregatedModel.supports)
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    return run(AggregatedModel, instance, budget)
