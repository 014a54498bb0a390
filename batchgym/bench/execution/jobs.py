"""A run that is yet to be made, and how its outcome is worded."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from batchgym.bench.execution.entrants import Entrant
from batchgym.bench.execution.messages import brief
from batchgym.bench.records.runs import Limits, Run, machine, versions
from batchgym.core.records import Instance
from batchgym.core.result import Result, Status
from batchgym.plant.features import OPERATIONS
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.online.luck import Disturbances


class Description(NamedTuple):
    """What importing an algorithm shows."""

    fingerprint: str
    deterministic: bool
    files: list[str]


@dataclass(frozen=True)
class Job:
    instance: Instance
    checksum: str
    entrant: Entrant
    fingerprint: str
    seed: int
    limits: Limits
    disturbances: Disturbances | None = None
    """With these the job is an online episode, and its seed is the luck."""

    @cached_property
    def needs_operations_kernels(self) -> bool:
        """Whether it schedules a plant with operating rules. An online episode has other kernels again."""
        if self.entrant.is_online or not isinstance(self.instance, SchedulingInstance):
            return False
        return any(field for feature in OPERATIONS for field in feature.used(self.instance.plant))

    @property
    def group(self) -> str:
        """Jobs of one entrant and group share a host: those with the same kernels or, for a controller, one plant."""
        if self.entrant.is_online and not self.entrant.is_policy:
            return self.checksum
        return self.instance.problem + " with operating rules" * self.needs_operations_kernels

    def record(
        self,
        result: Result,
        ending: str,
        message: str,
        trace: Iterable[tuple[float, float]] = (),
        solvers: Mapping[str, str] | None = None,
    ) -> Run:
        """How a run ended decides its status only if it has no solution to show."""
        failed = result.solution is None and ending != "returned"
        return Run.from_dict(
            {
                "instance": self.instance.name,
                "algorithm": self.entrant.name,
                "seed": self.seed,
                "status": Status(ending) if failed else result.status,
                "objective": result.objective,
                "bound": result.bound,
                "seconds": round(result.seconds, 4),
                "ending": ending,
                "message": brief("; ".join(filter(None, (message, result.message)))),
                "trace": trace,
                "limits": self.limits,
                "checksum": self.checksum,
                "fingerprint": self.fingerprint,
                "details": result.details,
                "illegal_actions": result.illegal_actions,
                "aids": [brief(aid) for aid in result.aids],
                "machine": machine(),
                "versions": {**versions(), **(solvers or {})},
                "solution": None if result.solution is None else result.solution.to_dict(),
            }
        )

    def failure(self, message: str) -> Run:
        return self.record(Result(Status.ERROR), "error", message)
