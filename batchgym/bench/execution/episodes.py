"""An online episode as a run: a controller or a policy becomes an algorithm whose solution is the episode."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, cast

from batchgym.bench.execution.jobs import Job
from batchgym.bench.records.runs import Run
from batchgym.core.result import Algorithm, Budget, Result, Status
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.online.episode import Episode
from batchgym.problems.scheduling.online.orders import without_hidden_orders


class EpisodeKeeper:
    """Stands in for the referee. It keeps even an infeasible episode, since the table judges them all."""

    objective = None

    def __init__(self) -> None:
        self._result = Result(Status.UNKNOWN)

    def judge(self, played: Result) -> bool:
        content: Any = played.solution
        self._result = replace(played, solution=content and Episode.from_dict(content))
        return False

    def reject(self, reason: str) -> None:
        self._result = Result(Status.INVALID, message=reason)

    def result(self, seconds: float) -> Result:
        return replace(self._result, seconds=seconds)


def prepare(function: Callable[..., Any], job: Job) -> Algorithm:
    """The algorithm that plays the episode whose luck is its seed. A controller prepares for the job's plant here."""
    from batchgym.problems.scheduling.online.control import play_controller, policy_result

    known = without_hidden_orders(cast(SchedulingInstance, job.instance)).model_copy(deep=True)
    started = time.perf_counter()
    decide = function if job.entrant.is_policy else function(known, job.disturbances)
    preparation = 0.0 if job.entrant.is_policy else round(time.perf_counter() - started, 6)

    def algorithm(instance: Any, budget: Budget) -> Result:
        times: list[float] = []

        def timed(*arguments: Any) -> Any:
            asked = time.perf_counter()
            answer = decide(*arguments)
            times.append(time.perf_counter() - asked)
            return answer

        marks = ("env_id", "env_kwargs", "batched")
        vars(timed).update({mark: getattr(decide, mark) for mark in marks if hasattr(decide, mark)})
        if job.entrant.is_policy:
            played = policy_result(instance, timed, budget.seed, job.disturbances)
        else:
            played = Result(Status.UNKNOWN, play_controller(instance, timed, budget.seed, job.disturbances))
        clock = {"seconds": round(sum(times), 6), "slowest": round(max(times), 6), "decisions": len(times)}
        return replace(played, details=clock | {"preparation": preparation})

    return algorithm


def play_here(jobs: Sequence[Job]) -> Iterator[Run]:
    """For Windows, which cannot fork: in this process, and without limits."""
    for _, group in groupby(jobs, lambda job: (job.entrant.name, job.group)):
        algorithm = None
        for job in group:
            try:
                if algorithm is None:
                    getattr(function := job.entrant.function, "warm_up", lambda: None)()
                    algorithm = prepare(function, job)
                run = job.record(algorithm(job.instance, Budget(seed=job.seed)), "returned", "")
            except Exception as error:
                run = job.failure(f"{type(error).__name__}: {error}")
            yield run
