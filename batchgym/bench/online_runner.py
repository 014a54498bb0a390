"""Playing controllers and policies through a suite. Each episode is stored as it ends, so a run can resume."""

import json
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, NamedTuple

from batchgym.api.algorithms import find_function, is_reference
from batchgym.bench.catalogue.online_suite import OnlineSuite
from batchgym.bench.records.episodes import RUNS, Run, read_runs
from batchgym.core.errors import InputError, unknown
from batchgym.core.files import PathLike, require_writable, write_text
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.online.control import Orders, play_controller, play_policy

GROUP, POLICY_GROUP = "batchgym.controllers", "batchgym.online_policies"


class Entrant(NamedTuple):
    name: str
    function: Callable[..., Any]
    is_policy: bool = False


def controllers() -> list[str]:
    """The names of the installed controllers."""
    return sorted(entry_points(group=GROUP).names)


def policies() -> list[str]:
    """The names of the installed policies."""
    return sorted(entry_points(group=POLICY_GROUP).names)


def find_entrant(text: str, is_policy: bool = False) -> Entrant:
    """From an installed name, or from `[LABEL=]file.py:function` or `[LABEL=]module:function`."""
    label, _, reference = text.rpartition("=")
    if is_reference(reference):
        return Entrant(label or reference, find_function(reference), is_policy)
    kind, offered = (
        ("policy", entry_points(group=POLICY_GROUP)) if is_policy else ("controller", entry_points(group=GROUP))
    )
    if reference not in offered.names:
        raise InputError(f"{unknown(kind, reference, sorted(offered.names))} (or file.py:function)")
    return Entrant(label or reference, offered[reference].load(), is_policy)


def play_suite(suite: OnlineSuite, entrants: list[Entrant], folder: PathLike, redo: bool = False) -> Iterator[Run]:
    """Play the episodes that are missing or ended in an error. With `redo`, play all of these entrants' again."""
    names, path = [entrant.name for entrant in entrants], Path(folder) / RUNS
    if len(set(names)) < len(names):
        raise InputError("two entrants have one name; give each its own, as in LABEL=file.py:function")
    require_writable(path)
    kept = read_runs(folder, suite)
    kept = {key: run for key, run in kept.items() if run.entrant not in names or not (redo or run.error)}
    write_text(path, "".join(map(_line, kept.values())))
    for case in suite.cases:
        for entrant in entrants:
            lucks = [trial.luck for trial in case.trials if (entrant.name, case.name, trial.luck) not in kept]
            for run in _play(suite, entrant, suite.instances[case.name], lucks) if lucks else ():
                with path.open("a", encoding="utf-8", newline="") as file:
                    file.write(_line(run))
                yield run


def _line(run: Run) -> str:
    return json.dumps(run.to_dict(), separators=(",", ":")) + "\n"


def _play(suite: OnlineSuite, entrant: Entrant, instance: SchedulingInstance, lucks: list[int]) -> Iterator[Run]:
    """An entrant's exception costs it the episode, and does not stop the others."""
    run = partial(Run, suite=suite.checksum, entrant=entrant.name, instance=instance.name)
    play_controller(instance, lambda _: Orders(), 0)  # Loads the kernels off the clock.
    play, decide, preparation = play_policy if entrant.is_policy else play_controller, entrant.function, 0.0
    try:
        getattr(entrant.function, "warm_up", lambda: None)()
        if not entrant.is_policy:
            started = time.perf_counter()
            decide = entrant.function(instance.model_copy(deep=True), suite.disturbances)
            preparation = round(time.perf_counter() - started, 6)
    except Exception as error:
        yield from (run(luck=luck, error=f"{type(error).__name__}: {error}") for luck in lucks)
        return
    for luck in lucks:
        times: list[float] = []
        try:
            episode = play(instance, _timed(decide, times), luck, suite.disturbances)
        except Exception as error:
            yield run(luck=luck, error=f"{type(error).__name__}: {error}")
        else:
            clock = {"seconds": round(sum(times), 6), "slowest": round(max(times), 6), "decisions": len(times)}
            yield run(luck=luck, episode=episode, preparation=preparation, **clock)


def _timed(decide: Callable[..., Any], times: list[float]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        started = time.perf_counter()
        answer = decide(*arguments)
        times.append(time.perf_counter() - started)
        return answer

    vars(timed).update({mark: getattr(decide, mark) for mark in ("env_id", "env_kwargs") if hasattr(decide, mark)})
    return timed
