"""Playing controllers and policies through an online suite. Each episode is a job of the runner."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from batchgym.bench.catalogue.online_suite import OnlineSuite
from batchgym.bench.execution.entrants import Entrant, online_entries
from batchgym.bench.execution.episodes import play_here
from batchgym.bench.execution.jobs import Job
from batchgym.bench.execution.machines import Machines, limits_of
from batchgym.bench.records.episodes import RUNS, EpisodeRun, forget, keep_suite, read_runs
from batchgym.bench.records.journal import append_line, locked
from batchgym.core.errors import InputError
from batchgym.core.files import PathLike


def controllers() -> list[str]:
    """The names of the installed controllers."""
    return list(online_entries(is_policy=False))


def policies() -> list[str]:
    """The names of the installed policies."""
    return list(online_entries(is_policy=True))


def play_suite(
    suite: OnlineSuite,
    entrants: list[Entrant],
    folder: PathLike,
    redo: bool = False,
    *,
    time_limit: float = 120.0,
    memory_limit: int = 4096,
    jobs: int | None = None,
    cluster: Any = None,
) -> Iterator[EpisodeRun]:
    """Play and store the episodes that are missing or crashed, or are of other code or limits. `redo` plays all again.

    The time limit holds for each episode, and for a controller's preparation for each plant.
    """
    named = {entrant.name: replace(entrant, is_online=True) for entrant in entrants}
    if len(named) < len(entrants):
        raise InputError("two entrants have one name; give each its own, as in LABEL=file.py:function")
    folder, limits = Path(folder), limits_of(time_limit, memory_limit)
    with ExitStack() as stack:
        play, fingerprints = play_here, dict.fromkeys(named, "")
        if hasattr(os, "fork") or cluster is not None:
            machines = stack.enter_context(Machines(list(named.values()), ["scheduling"], jobs, cluster))
            play, fingerprints = (
                machines.run,
                {name: found.fingerprint for (name, _), found in machines.described.items()},
            )
        if redo:
            forget(folder, suite, named)
        stack.enter_context(locked(folder / RUNS))
        stored = read_runs(folder, suite)
        keep_suite(folder, suite)
        changed = {
            run.entrant
            for run in stored.values()
            if run.fingerprint and (run.fingerprint, run.limits) != (fingerprints.get(run.entrant), limits)
        }
        done = {key for key, run in stored.items() if not run.crashed and run.entrant not in changed}
        missing = [
            Job(
                suite.instances[case.name],
                case.checksum,
                entrant,
                fingerprints[name],
                trial.luck,
                limits,
                suite.disturbances,
            )
            for name, entrant in named.items()
            for case in suite.cases
            for trial in case.trials
            if (name, case.name, trial.luck) not in done
        ]
        for run in play(missing):
            append_line(folder / RUNS, (episode := EpisodeRun.of(run, suite)).line())
            yield episode
