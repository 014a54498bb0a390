"""The plan that is best if nothing goes wrong."""

import batchgym
from batchgym.plant.batches import Batch
from batchgym.plant.features import BASIC, require
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.solution import SchedulingSolution

SECONDS = 60.0


def nominal_plan(instance: SchedulingInstance) -> list[Batch]:
    """The batches of `exact`, in order of their starts, for a plant whose features the controllers support."""
    require(instance, BASIC, "this controller")
    result = batchgym.solve(instance, "exact", SECONDS)
    if not isinstance(result.solution, SchedulingSolution):
        raise batchgym.BatchGymError(f"{instance.name} has no nominal plan to follow (`exact` says {result.status})")
    return sorted(result.solution.batches, key=lambda batch: batch.start)
