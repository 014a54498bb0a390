"""The stored episodes of online scheduling."""

import json
from pathlib import Path

from batchgym.bench.catalogue.online_suite import OnlineSuite
from batchgym.core.errors import InputError
from batchgym.core.files import PathLike, read_text
from batchgym.core.records import Name, NonNegative, Record, Whole
from batchgym.problems.scheduling.online.episode import Episode
from batchgym.problems.scheduling.online.luck import Seed

RUNS = "episodes.jsonl"

Key = tuple[str, str, int]


class Run(Record):
    """One entrant's episode. It holds no score: the referee works that out whenever a table is made."""

    suite: str
    entrant: Name
    instance: Name
    luck: Seed
    episode: Episode | None = None
    error: str = ""
    preparation: NonNegative = 0.0
    """Seconds that the controller took to prepare for the plant, once for all its episodes."""
    seconds: NonNegative = 0.0
    decisions: Whole = 0
    slowest: NonNegative = 0.0

    @property
    def key(self) -> Key:
        return self.entrant, self.instance, self.luck


def read_runs(folder: PathLike, suite: OnlineSuite) -> dict[Key, Run]:
    """A last line that was cut short, as by a crash, is passed over."""
    path, runs = Path(folder) / RUNS, {}
    for number, line in enumerate(read_text(path).split("\n")[:-1] if path.exists() else (), 1):
        try:
            run = Run.from_dict(json.loads(line), f"{path}, line {number}")
        except json.JSONDecodeError:
            raise InputError(f"line {number} is not JSON; delete it to have that episode played again", path) from None
        if run.suite != suite.checksum:
            raise InputError(f"line {number} belongs to another suite; choose another folder", path)
        runs[run.key] = run
    return runs
