"""Pictures of a plant whose lots stay whole. Its many tasks and materials are shown job by job."""

from collections import defaultdict
from collections.abc import Sequence
from colorsys import hls_to_rgb
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from batchgym.core.figures import INK, MUTED, PALETTE, colour, literal, new_figure, style_axes
from batchgym.plant import gantt, strips
from batchgym.plant.batches import Batch, runnable
from batchgym.plant.schedule import Plant

Jobs = Sequence[Sequence[str]]
"""The tasks of each job, in order."""

MOST_UNITS_NAMED = 3


def plot_routes(plant: Plant, jobs: Jobs, title: str) -> Figure:
    """A row for each job, and in it a box for each operation with its units and times, in the fastest unit's colour."""
    choices = defaultdict(list)
    for index, (name, unit) in enumerate(plant.units.items()):
        for task, operation in unit.tasks.items():
            size = operation.min_batch
            choices[task].append((operation.durations(size, size)[0], index, name))
    lines = {task: [f"{name}: {time:g}" for time, _, name in sorted(own)] for task, own in choices.items()}
    for own in (own for own in lines.values() if len(own) > MOST_UNITS_NAMED + 1):
        own[MOST_UNITS_NAMED:] = [f"or {len(own) - MOST_UNITS_NAMED} more"]
    columns, box_width = max(map(len, jobs)), 0.2 + 0.062 * max(len(line) for own in lines.values() for line in own)
    box_height = 0.2 + 0.13 * max(map(len, lines.values()))

    figure = new_figure(max(6.0, 2.2 + box_width * columns), 1.1 + box_height * len(jobs), title)
    axes = figure.subplots()
    for row, job in enumerate(jobs):
        paints = [_colour(min(choices[task])[1]) for task in job]
        axes.barh(row, 0.94, 0.86, [column + 0.53 for column in range(len(job))], color=paints)
        for column, task in enumerate(job, 1):
            axes.text(column, row, literal("\n".join(lines[task])), ha="center", va="center", color="white", fontsize=7)
    names = [f"{name}{_window(plant, job)}" for name, job in zip(_names(plant, jobs), jobs, strict=True)]
    axes.set_yticks(range(len(jobs)), names)
    axes.set(xticks=range(1, columns + 1), xlim=(0.5, columns + 0.5), ylim=(len(jobs) - 0.5, -0.5))
    axes.set_xlabel("operation (each box gives its units and their times)", color=MUTED)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelcolor=INK, labelsize=8)
    return figure


def plot_jobs(plant: Plant, jobs: Jobs, schedule: Sequence[Batch], title: str) -> Figure:
    """The Gantt chart in the colours of the jobs, above a lane for each job with its deliveries and due dates."""
    batches, _ = runnable(schedule, plant.units)
    lanes = {task: lane for lane, job in enumerate(jobs) for task in job}
    heights = [0.36 * len(plant.units), 0.17 * len(jobs) + 0.1, *[0.6] * len(plant.utilities)]
    figure, until = new_figure(gantt.WIDTH + 2, 1.4 + sum(heights), title), gantt.last_time_shown(plant, batches)
    rows = list(figure.subplots(len(heights), 1, sharex=True, height_ratios=heights))
    colours = {task: _colour(lane) for task, lane in lanes.items()}
    numbers = {task: str(lane + 1) for task, lane in lanes.items()}
    gantt.draw_batches(rows[0], batches, plant.units, colours, until, list(gantt.keys_of(plant, batches)), numbers)
    _draw_jobs(rows[1], plant, jobs, batches)
    gantt.draw_plant_rules(rows, plant, batches, until)
    rows[-1].set_xlabel("time (bars show the numbers of the jobs)", color=MUTED)
    rows[-1].set_xlim(0, until * strips.MARGIN)
    return figure


def _draw_jobs(axes: Axes, plant: Plant, jobs: Jobs, batches: Sequence[Batch]) -> None:
    for lane, job in enumerate(jobs):
        own, band, paint = [batch for batch in batches if batch.task in job], (lane - 0.36, 0.72), _colour(lane)
        axes.broken_barh([(b.start, b.duration) for b in own], band, facecolor=paint, edgecolor="white", linewidth=0.6)
        axes.broken_barh([(b.start + b.duration, b.hold) for b in own if b.hold > 0], band, facecolor=paint, alpha=0.3)
        for time, amount in _transfers(plant, job):
            axes.plot(time, lane, clip_on=False, **(strips.DELIVERY if amount > 0 else strips.DUE))
    axes.set_yticks(range(len(jobs)), _names(plant, jobs))
    axes.set_ylim(len(jobs) - 0.5, -0.5)
    style_axes(axes, "x")
    axes.tick_params("y", labelsize=8)


def _names(plant: Plant, jobs: Jobs) -> list[str]:
    """A job goes by its product and its number."""
    return [literal(f"{next(iter(plant.tasks[job[-1]].outputs))} ({number})") for number, job in enumerate(jobs, 1)]


def _transfers(plant: Plant, job: Sequence[str]) -> list[tuple[float, float]]:
    names = [*plant.tasks[job[0]].inputs, *(name for task in job for name in plant.tasks[task].outputs)]
    return sorted(transfer for name in names for transfer in plant.materials[name].transfers)


def _window(plant: Plant, job: Sequence[str]) -> str:
    transfers = _transfers(plant, job)
    arrivals, dues = [time for time, x in transfers if x > 0], [time for time, x in transfers if x < 0]
    return (f", from {arrivals[0]:g}" if arrivals else "") + (f", due {dues[0]:g}" if dues else "")


def _colour(index: int) -> Any:
    """Past the palette, hues a golden angle apart, darker so as not to be taken for its own."""
    return colour(index) if index < len(PALETTE) else hls_to_rgb(index * 0.382 % 1, (0.24, 0.33)[index % 2], 0.6)
