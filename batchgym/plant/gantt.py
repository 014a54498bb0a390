"""The Gantt chart, with stock levels beneath it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch

from batchgym.core.figures import ALERT, INK, MUTED, colour, literal, new_figure, style_axes
from batchgym.plant.batches import Batch, runnable
from batchgym.plant.schedule import Plant
from batchgym.plant.stock import schedule_profiles
from batchgym.plant.units import Processor

WIDTH = 11.0
MOST_STOCK_ROWS = 14


class Level(NamedTuple):
    """One material's stock as (time, amount from then on), and its limit."""

    points: Sequence[tuple[float, float]]
    room: float = math.inf


def plot_schedule(plant: Plant, schedule: Sequence[Batch], title: str) -> Figure:
    """The size of the figure depends on the plant alone, so that frames of an episode match."""
    batches, _ = runnable(schedule, plant.units)
    profiles = schedule_profiles(batches, plant.tasks, plant.tolerances.time)
    made = {name for task in plant.tasks.values() for name in task.outputs}
    levels = {}
    for name, material in plant.materials.items():
        if name in made and not material.is_unlimited:
            gains = [(0.0, 0.0), *profiles.get(name, [])]
            levels[name] = Level([(time, material.initial + gain) for time, gain in gains], plant.storage[name])
    figure = new_figure(WIDTH, schedule_height(len(plant.units), len(levels)), title)
    draw_schedule(figure, batches, plant.units, list(plant.tasks), levels, plant.horizon)
    return figure


def schedule_height(units: int, levels: int) -> float:
    return 1.3 + 0.5 * units + 0.5 * min(levels, MOST_STOCK_ROWS)


def draw_schedule(
    figure: Figure | SubFigure,
    batches: Sequence[Batch],
    units: Mapping[str, Processor],
    tasks: Sequence[str],
    levels: Mapping[str, Level],
    horizon: float,
    cyclic: bool = False,
) -> None:
    """Fill a figure. With `cyclic`, a batch that passes the horizon goes on from time 0."""
    names = sorted(levels, key=lambda name: len(levels[name].points) <= 1)[:MOST_STOCK_ROWS]
    shown = [name for name in levels if name in names]
    ratios = [max(len(units), 1), *[0.85] * len(shown)]
    rows = figure.subplots(len(ratios), 1, sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    colours = {task: colour(index) for index, task in enumerate(tasks)}
    _draw_batches(rows[0], batches, units, colours, horizon, cyclic)
    for axes, name in zip(rows[1:], shown, strict=True):
        _draw_level(axes, name, levels[name], horizon)
    hidden = f"; {len(levels) - len(shown)} more materials not shown" if len(shown) < len(levels) else ""
    rows[-1].set_xlabel(f"time (bars show batch sizes, dashed lines tank limits{hidden})", color=MUTED)
    rows[-1].set_xlim(0, horizon * 1.01)


def _draw_batches(
    axes: Axes,
    batches: Sequence[Batch],
    units: Mapping[str, Processor],
    colours: Mapping[str, str],
    horizon: float,
    cyclic: bool,
) -> None:
    lanes = {name: lane for lane, name in enumerate(units)}
    for batch in batches:
        lane, paint = lanes[batch.unit], colours[batch.task]
        for shift in (0, -horizon) if cyclic and batch.end > horizon else (0,):
            start, end = batch.start + shift, batch.start + shift + batch.duration
            start, end = (max(start, 0), min(end, horizon)) if cyclic else (start, end)
            axes.barh(lane, end - start, 0.72, start, color=paint, edgecolor="white")
            label = f"{batch.size:.4g}"
            if end - start > 0.008 * horizon * (len(label) + 0.5):
                axes.text((start + end) / 2, lane, label, ha="center", va="center", color="white", fontsize=8)
        if batch.hold > 0:
            axes.barh(lane, batch.hold, 0.72, batch.start + batch.duration, color=paint, alpha=0.3)
        if cleaning := units[batch.unit].tasks[batch.task].cleaning:
            axes.barh(lane, cleaning, 0.72, batch.end, color="white", edgecolor=MUTED, hatch="////", linewidth=0)
    keys = [Patch(color=paint, label=literal(task)) for task, paint in colours.items()]
    if any(batch.hold > 0 for batch in batches):
        keys.append(Patch(color=MUTED, alpha=0.3, label="held"))
    if any(operation.cleaning for unit in units.values() for operation in unit.tasks.values()):
        keys.append(Patch(facecolor="white", edgecolor=MUTED, hatch="////", label="cleaning"))
    axes.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=7, frameon=False, fontsize=9)
    axes.set_yticks(range(len(lanes)), [literal(name) for name in lanes])
    axes.set_ylim(max(len(lanes), 1) - 0.5, -0.5)
    style_axes(axes, "x")


def _draw_level(axes: Axes, name: str, level: Level, horizon: float) -> None:
    times, amounts = zip(*level.points, (horizon * 1.01, level.points[-1][1]), strict=True)
    limit = level.room if level.room < math.inf else 0.0
    top = max(*amounts, limit) or 1.0
    breached = max(amounts) > level.room + 1e-4 * top or min(amounts) < -1e-4 * top
    paint = ALERT if breached and top > 1e-6 else colour(0)
    axes.fill_between(times, amounts, step="post", color=paint, alpha=0.2, linewidth=0)
    axes.step(times, amounts, where="post", color=paint, linewidth=1.2)
    if level.room < math.inf:
        axes.axhline(level.room, color=MUTED, linestyle="--", linewidth=0.8)
    top = top if top > 1e-6 else 1.0
    axes.set_ylim(min(0, *amounts), top * 1.2)
    axes.set_yticks([top], [f"{top:.4g}"])
    axes.set_ylabel(literal(name), rotation=0, ha="right", va="center", fontsize=9, color=INK)
    axes.yaxis.set_label_coords(-0.05, 0.4)
    style_axes(axes, "x")
