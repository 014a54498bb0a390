"""Tables as CSV, Markdown and LaTeX. A user's names stay text in all of them."""

import math
import re
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from batchgym.bench.catalogue.online_suite import OnlineSuite
from batchgym.bench.report.formatting import ranking_in_words
from batchgym.bench.report.notes import LEGEND, notes
from batchgym.bench.scoring.online_table import Standing
from batchgym.bench.scoring.tables import Table
from batchgym.core.csv_text import format_csv

_LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def run_records(tables: Sequence[Table]) -> list[dict[str, Any]]:
    return [_setting(table) | row.to_dict() for table in tables for row in table.rows]


def standing_records(tables: Sequence[Table]) -> list[dict[str, Any]]:
    """An infinite median is left empty."""
    return [
        _setting(table) | {name: None if value == math.inf else value for name, value in standing._asdict().items()}
        for table in tables
        for standing in table.standings
    ]


def to_csv(records: Sequence[Mapping[str, Any]]) -> str:
    """One line a record, and numbers to ten digits."""
    plain = [{name: _one_line(v) if isinstance(v, str) else v for name, v in record.items()} for record in records]
    return format_csv(plain, number=lambda value: f"{round(value, 12) + 0.0:.10g}")


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", _one_line(text))


def markdown_table(rows: Sequence[Mapping[str, str]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(map(markdown_text, row.values()) for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def to_markdown(tables: Sequence[Table]) -> str:
    """A section for each ranking, with the notes on its reference values."""
    blocks = []
    for table in tables:
        for part in table.parts:
            blocks += [f"## {markdown_text(part.title)}\n", markdown_table(ranking_in_words(part.standings))]
        blocks += (f"{markdown_text(note)}\n" for note in notes(table))
    return "\n".join([*blocks, *[f"{LEGEND}\n"] * bool(blocks)])


def online_markdown(suite: OnlineSuite, table: Sequence[Standing]) -> str:
    bounds = [trial.bound for case in suite.cases for trial in case.trials]
    return (
        f"# Online scheduling{', with orders that arrive over time' * suite.has_later_orders}\n\n"
        f"{len(bounds)} episodes on {len(suite.cases)} plants (suite `{suite.checksum[:12]}`). An episode's score is\n"
        "its worth as a share of its perfect-information bound. The interval resamples plants, and lucks within them.\n"
        f"The bounds average {fmean(bounds):.1f}. Times are wall-clock.\n\n"
        f"{markdown_table(ranking_in_words(table))}\n{LEGEND}\n"
    )


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in _one_line(text))


def to_latex(tables: Sequence[Table]) -> str:
    """One floating table each, for the booktabs package."""
    parts = []
    for table in (part for whole in tables for part in whole.parts):
        rows = ranking_in_words(table.standings)
        caption = " ".join([f"{table.title}.", LEGEND, *notes(table)])
        head, *body = (" & ".join(map(latex_text, line)) + r" \\" for line in (rows[0], *(r.values() for r in rows)))
        parts += [r"\begin{table}", r"\centering\scriptsize\setlength{\tabcolsep}{3pt}"]
        parts += [rf"\caption{{{latex_text(caption)}}}", rf"\begin{{tabular}}{{rl{'r' * (len(rows[0]) - 2)}}}"]
        parts += [r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(parts)


def _setting(table: Table) -> dict[str, Any]:
    plan = table.plan
    limits = {"time_limit": plan.limits.seconds, "memory_limit": plan.limits.memory_mb}
    return {"suite": plan.suite, "version": plan.version} | limits


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
