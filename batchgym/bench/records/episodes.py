"""The stored episodes of online scheduling. They are only appended, and a later line replaces an earlier one."""

import json
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, Self

from pydantic import Field

from batchgym.bench.catalogue.online_suite import INDEX, SUITES, OnlineSuite, open_suite
from batchgym.bench.records import runs
from batchgym.bench.records.journal import locked
from batchgym.core.errors import InputError
from batchgym.core.files import PathLike, read_text, write_text
from batchgym.core.records import Name, NonNegative, Record, Whole
from batchgym.problems.scheduling.online.episode import Episode
from batchgym.problems.scheduling.online.luck import Seed

RUNS = "episodes.jsonl"

Key = tuple[str, str, int]


class EpisodeRun(Record):
    """One entrant's episode. It holds no score: the referee works that out whenever a table is made."""

    suite: str
    entrant: Name
    instance: Name
    luck: Seed
    episode: Episode | None = None
    error: str = ""
    timed_out: bool = False
    preparation: NonNegative = 0.0
    """Seconds that the controller took to prepare for the plant, once for all its episodes."""
    seconds: NonNegative = 0.0
    decisions: Whole = 0
    slowest: NonNegative = 0.0
    illegal_actions: Whole | None = None
    aids: tuple[str, ...] = ()
    fingerprint: str = ""
    """Empty, as are the limits, if it was played in the command's own process: on Windows, or by release 0.1.0."""
    limits: runs.Limits | None = None
    machine: dict[str, Any] = Field(default_factory=dict)
    versions: dict[str, str] = Field(default_factory=dict)

    @classmethod
    def of(cls, run: runs.Run, suite: OnlineSuite) -> Self:
        """From the runner's record, whose seed is the luck and whose details are the times."""
        error = "" if run.solution else run.message or "it played no episode"
        names = {"suite": suite.checksum, "entrant": run.algorithm, "instance": run.instance, "luck": run.seed}
        outcome = {
            "episode": run.solution,
            "error": error,
            "timed_out": bool(error) and run.ending == "timeout",
        }
        setting = {"fingerprint": run.fingerprint, "limits": run.limits if run.fingerprint else None}
        where = {"machine": run.machine, "versions": run.versions}
        helped = {"illegal_actions": run.illegal_actions, "aids": run.aids}
        return cls.from_dict(run.details | names | outcome | helped | setting | where)

    @property
    def key(self) -> Key:
        return self.entrant, self.instance, self.luck

    @property
    def is_final(self) -> bool:
        """An episode that crashed is played again."""
        return self.timed_out or not self.error

    def line(self) -> bytes:
        return json.dumps(self.to_dict(), separators=(",", ":")).encode() + b"\n"


def read_runs(folder: PathLike, suite: OnlineSuite) -> dict[Key, EpisodeRun]:
    """The episodes that count. One of other code or other limits replaces all earlier ones of its entrant."""
    found: dict[Key, EpisodeRun] = {}
    settings: dict[str, object] = {}
    for number, run in enumerate(_read_lines(path := Path(folder) / RUNS), 1):
        if run.suite != suite.checksum:
            raise InputError(f"line {number} belongs to another suite; choose another folder", path)
        if run.fingerprint and settings.setdefault(run.entrant, own := (run.fingerprint, run.limits)) != own:
            found = {key: kept for key, kept in found.items() if kept.entrant != run.entrant}
            settings[run.entrant] = own
        found[run.key] = run
    return found


def forget(folder: Path, suite: OnlineSuite, entrants: Collection[str]) -> None:
    """Drop these entrants' episodes, and all that were replaced."""
    with locked(folder / RUNS):
        kept = [run.line().decode() for run in read_runs(folder, suite).values() if run.entrant not in entrants]
    write_text(folder / RUNS, "".join(kept))


def keep_suite(folder: Path, suite: OnlineSuite) -> None:
    """Copy in a suite that does not ship with batchgym, so that the folder can be checked anywhere."""
    for name in (*(f"{case.name}.json" for case in suite.cases), INDEX) if suite.folder not in SUITES.values() else ():
        write_text(folder / "instances" / name, read_text(suite.folder / name))


def stored_suite(folder: Path) -> OnlineSuite | None:
    """The suite of a folder's episodes. Release 0.1.0 kept no copy of a user's own, which is then unknown."""
    places = [folder / "instances"] if (folder / "instances" / INDEX).exists() else SUITES.values()
    wanted = {run.suite for run in islice(_read_lines(folder / RUNS), 1)}
    return next((suite for suite in map(open_suite, places) if suite.checksum in wanted), None)


def _read_lines(path: Path) -> Iterator[EpisodeRun]:
    """A last line that was cut short, as by a crash, is passed over."""
    for number, line in enumerate(read_text(path).split("\n")[:-1] if path.exists() else (), 1):
        try:
            yield EpisodeRun.from_dict(json.loads(line), f"{path}, line {number}")
        except json.JSONDecodeError:
            raise InputError(f"line {number} is not JSON; delete it to have that episode played again", path) from None
