"""Playing controllers and policies through an online suite. Each episode is a job of the runner."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from batchgym.bench.catalogue.online_suite import OnlineSuite
from batchgym.bench.execution.entrants import Entrant, find_entrant, online_entries
from batchgym.bench.execution.jobs import Job
from batchgym.bench.execution.machines import limits_of, open_machines
from batchgym.bench.records.episodes import RUNS, EpisodeRun, forget, keep_suite, read_runs
from batchgym.bench.records.journal import append_line, locked
from batchgym.bench.records.runs import Limits
from batchgym.core.errors import InputError
from batchgym.core.files import PathLike
from batchgym.plant.features import BASIC, undeclared


def controllers() -> list[str]:
    """The names of the installed controllers."""
    return list(online_entries(is_policy=False))


def policies() -> list[str]:
    """The names of the installed policies."""
    return list(online_entries(is_policy=True))


def installed_entrants(suite: OnlineSuite) -> list[Entrant]:
    """The installed controllers and policies that can play a suite.

    Args:
        suite: One is left out if it lists the features that it `supports`, and a plant here uses another.

    Returns:
        The controllers, and then the policies.
    """
    entrants = [*map(find_entrant, controllers()), *(find_entrant(name, is_policy=True) for name in policies())]
    used = {feature for instance in suite.instances.values() for feature, _ in undeclared(instance, BASIC)}
    return [entrant for entrant in entrants if not used or used <= set(getattr(entrant.function, "supports", used))]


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
    entrants = [replace(entrant, is_online=True) for entrant in entrants]
    if len(names := {entrant.name for entrant in entrants}) < len(entrants):
        raise InputError("two entrants have one name; give each its own, as in LABEL=file.py:function")
    folder, limits = Path(folder), limits_of(time_limit, memory_limit)
    with open_machines(entrants, ["scheduling"], jobs, cluster) as machines:
        if redo:
            forget(folder, suite, names)
        with locked(folder / RUNS):
            stored = read_runs(folder, suite)
            keep_suite(folder, suite)
            missing = []
            for entrant in entrants:
                fingerprint = machines.described[entrant.name, "scheduling"].fingerprint
                own = [run for run in stored.values() if run.entrant == entrant.name]
                missing += _missing(suite, entrant, fingerprint, limits, own)
            for run in machines.run(missing):
                append_line(folder / RUNS, (episode := EpisodeRun.of(run, suite)).line())
                yield episode


def _missing(
    suite: OnlineSuite, entrant: Entrant, fingerprint: str, limits: Limits, own: list[EpisodeRun]
) -> list[Job]:
    has_changed = any(run.fingerprint and (run.fingerprint, run.limits) != (fingerprint, limits) for run in own)
    done = {(run.instance, run.luck) for run in own if run.is_final and not has_changed}
    return [
        Job(suite.instances[case.name], case.checksum, entrant, fingerprint, trial.luck, limits, suite.disturbances)
        for case in suite.cases
        for trial in case.trials
        if (case.name, trial.luck) not in done
    ]
