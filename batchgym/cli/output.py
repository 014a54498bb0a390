"""Tables for people and JSON for programs."""

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

from batchgym.core.streams import redirected_descriptor


def print_json(value: Any) -> None:
    print(json.dumps(value, default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item)))


def in_words(value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.9g}" if abs(value) >= 1000 else f"{value + 0.0:.6g}"
    if isinstance(value, list | tuple):
        return ",".join(map(in_words, value))
    return "" if value is None else str(value)


def _printable(text: str) -> str:
    """With the escapes that standard output would put in, so that columns are measured with them."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def print_table(title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    """Columns in which every row is empty or zero are left out. Names are never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    if not rows:
        return
    columns = [name for name in dict.fromkeys(key for row in rows for key in row) if any(r.get(name) for r in rows)]
    table = Table(
        title=Text(title, "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        padding=(0, 0, 0, 1),
        show_edge=False,
        min_width=len(title),
    )
    for name in columns:
        numeric = any(isinstance(row.get(name), int | float) for row in rows)
        words = _printable(" ".join([name, *(in_words(row.get(name)) for row in rows)])).split()
        width = min(max(map(len, words)), 24)  # A narrow terminal breaks cells between words, not within them.
        table.add_column(
            Text(_printable(name)), justify="right" if numeric else "left", overflow="fold", min_width=width
        )
    for row in rows:
        table.add_row(*(Text(_printable(in_words(row.get(name)))) for name in columns))
    Console(width=None if sys.stdout.isatty() else 160).print(table, "", crop=False)


def print_tables(tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> None:
    for title, rows in tables.items():
        print_table(title, rows)


def print_facts(facts: Mapping[str, Any]) -> None:
    shown = {name.replace("_", " "): in_words(value) for name, value in facts.items() if value not in (None, "")}
    width = max(map(len, shown), default=0) + 2
    for name, text in shown.items():
        print(name.ljust(width) + text.rstrip().replace("\n", "\n" + " " * width))


@contextmanager
def chatter_to_stderr() -> Iterator[None]:
    """Keep whatever an algorithm prints, from Python or from C, out of the command's own output."""
    with redirected_descriptor(2), redirect_stdout(sys.stderr):
        yield
