"""The leaderboard page: one static file, and pictures beside it. The same results give the same text."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

from batchgym.bench.records.episodes import EpisodeRun
from batchgym.bench.records.runs import Plan, Run
from batchgym.bench.records.store import slug
from batchgym.bench.report import charts
from batchgym.bench.report.formatting import duration, in_words, online_in_words, percent
from batchgym.bench.report.hardness import hardness
from batchgym.bench.report.pictures import picture_name
from batchgym.bench.scoring.online_table import OnlineTable
from batchgym.bench.scoring.tables import Row, Table, Target
from batchgym.core.figures import colour

_USUAL = ("exact", "search", "milp", "greedy", "random")
"""These come first, and have the same colours on every page."""


class Cell(NamedTuple):
    """An algorithm on an instance, over its seeds."""

    score: float
    solved: bool
    text: str
    note: str
    proof: str


def render(
    folder: Path,
    tables: Sequence[Table],
    runs: Sequence[Run],
    outdated: Sequence[Plan],
    online: OnlineTable | None = None,
) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(
        loader=PackageLoader("batchgym.bench.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters |= {
        "percent": percent,
        "number": _number,
        "key": _sort_key,
        "words": in_words,
        "online_words": online_in_words,
    }
    names = {name for table in tables for name in table.cells}
    episodes = list(online.runs.values()) if online else []
    ordered = [*_USUAL, *sorted(names - set(_USUAL))]
    recorded: list[Run | EpisodeRun] = [*runs, *(run for run in episodes if run.machine)]
    generalists = [name for name in ordered if any(name in table.generalists.cells for table in tables)]

    def picture(target: Target) -> str | None:
        name = picture_name(target)
        return name if name and (folder / name).exists() else None

    return pages.get_template("page.html").render(
        tables=tables,
        outdated=outdated,
        online=online,
        online_file=online and online.file_in(folder),
        anchors=_anchors(tables),
        algorithms=names,
        generalists=generalists,
        colours=_colours([*_USUAL, *generalists, *ordered], {run.entrant for run in episodes}),
        run_count=len(runs),
        instance_count=len({target.case.checksum for table in tables for target in table.targets}),
        machines=Counter(_machine(run.machine) for run in recorded),
        versions=Counter(", ".join(f"{name} {number}" for name, number in run.versions.items()) for run in recorded),
        hardness=hardness(tables),
        charts=charts,
        cell=_cell,
        picture=picture,
    )


def _colours(algorithms: list[str], entrants: set[str]) -> dict[str, str]:
    """The palette repeats, so those that share charts come first, and online entrants avoid each other's colours."""
    colours = {name: colour(index) for index, name in enumerate(dict.fromkeys(algorithms))}
    for name in sorted(entrants - colours.keys()):
        taken = [colours.get(other) for other in entrants]
        colours[name] = min(map(colour, range(len(entrants))), key=taken.count)
    return colours


def _anchors(tables: Sequence[Table]) -> list[str]:
    counts = Counter(table.plan.suite for table in tables)
    return [f"suite-{slug(table.plan.suite if counts[table.plan.suite] == 1 else table.title)}" for table in tables]


def _cell(rows: list[Row]) -> Cell:
    objectives = [row.objective for row in rows if row.objective is not None]
    text = _number(median(objectives)) if objectives else rows[0].status
    if 0 < len(objectives) < len(rows):
        text += f" ({len(objectives)}/{len(rows)})"
    proofs = {row.proof for row in rows}
    proof = "refuted" if "refuted" in proofs else rows[0].proof if len(proofs) == 1 else ""
    return Cell(fmean(row.score for row in rows), bool(objectives), text, "\n".join(map(_note, rows[:10])), proof)


def _note(row: Row) -> str:
    parts = [f"seed {row.seed}: {row.status}"]
    if row.objective is not None:
        parts += [_number(row.objective), f"score {row.score:.3f}", f"gap {percent(row.gap, 2)}"]
    if row.run is not None:
        parts += [f"{duration(row.run.seconds)} s", row.run.message[:200]]
    return ", ".join(filter(None, parts))


def _machine(machine: dict[str, Any]) -> str:
    return "{}, {} cores, {} GB, {}".format(*map(machine.get, ("processor", "cores", "memory_gb", "system")))


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 999_999 <= abs(value) < 1e15 else f"{round(value, 9) + 0.0:,.6g}"


def _sort_key(value: float | None) -> str:
    return f"{round(value, 9) + 0.0:.6g}" if value is not None and math.isfinite(value) else "Infinity"
