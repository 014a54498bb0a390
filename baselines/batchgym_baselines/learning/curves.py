"""Learning curves, as CSV and as pictures."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING

from batchgym import InputError
from batchgym.core.csv_text import format_csv
from batchgym.core.figures import MUTED, colour, new_figure, save_figure, style_axes
from batchgym.core.files import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Point = dict[str, float]
COLUMNS = ("steps", "seconds", "policy", "greedy", "ahead", "behind")


def read(path: Path) -> list[Point]:
    """No points if there is no file."""
    if not path.exists():
        return []
    try:
        rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
        return [{name: (int if name == "steps" else float)(row[name]) for name in COLUMNS} for row in rows]
    except (KeyError, TypeError, ValueError, OSError) as error:
        raise InputError(f"this is no learning curve ({error!r}); train into another folder", path) from None


def save(name: str, curve: list[Point], stem: Path) -> None:
    write_text(stem.with_suffix(".csv"), format_csv([{column: point[column] for column in COLUMNS} for point in curve]))
    save_figure(plot({name: curve}), stem.with_suffix(".png"))


def plot(curves: dict[str, list[Point]]) -> "Figure":
    """Two panels for each curve: the policy's lead over `greedy`, and on how many plants it leads."""
    width, rows = min(len(curves), 3), -(-len(curves) // 3)
    figure = new_figure(1.5 + 3.2 * width, 5 * rows, "PPO against greedy on held-out plants")
    for number, (name, curve) in enumerate(curves.items()):
        above = figure.add_subplot(2 * rows, width, 1 + number + number // width * width)
        below = figure.add_subplot(2 * rows, width, 1 + number + (number // width + 1) * width, sharex=above)
        steps = [point["steps"] / 1e6 for point in curve]
        leads = [100 * (point["policy"] - point["greedy"]) / abs(point["greedy"]) for point in curve]
        above.axhline(0, color=MUTED, linewidth=1)
        above.plot(steps, leads, color=colour(0), marker=".")
        span = max(map(abs, leads[1:] or leads)) or 1.0  # The untrained policy may be far off the scale.
        above.set(title=name, ylabel="Lead in mean return (%)", ylim=(-1.1 * span, 1.1 * span))
        for index, side in ((2, "ahead"), (1, "behind")):
            below.plot(steps, [100 * point[side] for point in curve], color=colour(index), marker=".", label=side)
        below.set(xlabel="Million steps", ylabel="Plants (%)", ylim=(0, 102))
        below.legend(frameon=False, fontsize=9)
        style_axes(above)
        style_axes(below)
    return figure
