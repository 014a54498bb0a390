"""Where runs are made: on the cores of this machine, or on a cluster."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from batchgym.api.solving import require_limits
from batchgym.bench.execution import cluster as clusters
from batchgym.bench.execution.entrants import Entrant, require_known
from batchgym.bench.execution.fingerprints import options_fingerprint
from batchgym.bench.execution.jobs import Description, Job
from batchgym.bench.execution.workers import Pool, usable_cores
from batchgym.bench.records.runs import Limits, Run
from batchgym.core.errors import InputError


def require_count(name: str, count: int) -> int:
    if not isinstance(count, int) or not 1 <= count < 2**31:
        raise InputError(f"{name} must be a whole number from 1, not {count!r}")
    return count


def limits_of(seconds: float, megabytes: int) -> Limits:
    require_limits(seconds)
    return Limits(seconds=seconds, memory_mb=require_count("the memory limit", megabytes))


class Machines(ExitStack):
    """Imports the entrants, each in a process of its own, and then makes their runs. Leaving it ends all processes."""

    def __init__(self, entrants: Sequence[Entrant], problems: list[str], jobs: int | None, cluster: Any) -> None:
        super().__init__()
        if not hasattr(os, "fork"):
            raise InputError("benchmarks need Linux or macOS; on Windows, use WSL")
        for entrant in entrants:
            require_known(entrant, problems)
        pairs = [(entrant, problem) for problem in problems for entrant in entrants if entrant.serves(problem)]
        with ExitStack() as stack:
            self._pool = stack.enter_context(Pool(usable_cores() if jobs is None else require_count("jobs", jobs)))
            self.described: dict[tuple[str, str], Description] = self._pool.describe(pairs)
            self._client = None if cluster is None else stack.enter_context(clusters.connect(cluster))
            self._packed = {}
            for entrant, problem in pairs:
                found = self.described[key := (entrant.name, problem)]
                self.described[key] = found._replace(fingerprint=found.fingerprint + options_fingerprint(entrant))
                self._packed[key] = entrant if cluster is None else clusters.packed(entrant, found)
            self.push(stack.pop_all())

    def run(self, jobs: Sequence[Job]) -> Iterator[Run]:
        """The runs, as they end."""
        sent = [replace(job, entrant=self._packed[job.entrant.name, job.instance.problem]) for job in jobs]
        runs: Any = self._pool.run(sent) if self._client is None else clusters.run_on(self._client, sent)
        self.callback(runs.close)
        return runs
