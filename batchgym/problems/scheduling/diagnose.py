"""Why a plant has no feasible schedule."""

from batchgym.plant import diagnosis
from batchgym.problems.scheduling.instance import SchedulingInstance


def causes(instance: SchedulingInstance) -> list[str]:
    return diagnosis.causes(instance.plant)
