"""Pictures of a plant's data and of a design."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from batchgym.core.figures import ALERT, FAINT, INK, MUTED, colour, headline, literal, new_figure, rounded, style_axes
from batchgym.problems.sizing.check import check
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.plant import Floats, Plant
from batchgym.problems.sizing.solution import SizingSolution

MOST_ANNOTATED = 500
MOST_LABELLED_STAGES = 16
TITLE_LETTERS = 110


def plot(instance: SizingInstance, solution: SizingSolution | None = None) -> Figure:
    """Size factors, times and demands; or the units bought, and how the products fill the horizon."""
    plant = Plant(instance)
    height = min(max(4.2, 1.8 + 0.2 * plant.products), 30)
    if solution is None:
        figure = new_figure(12, height, textwrap.fill(f"{instance.name}: {instance.summary()}", TITLE_LETTERS))
        factors, times, demands = figure.subplots(1, 3, sharey=True, width_ratios=(3, 3, 2))
        _draw_matrix(factors, plant, plant.size_factors, "Size factor", "Blues")
        _draw_matrix(times, plant, plant.times, "Processing time", "Oranges")
        demands.barh(range(plant.products), plant.mean, 0.6, xerr=plant.std, color=colour(2), ecolor=INK)
        _title(demands, "Demand" + (", with one deviation" if plant.std.any() else ""))
        demands.xaxis.set_major_locator(MaxNLocator(4))
        style_axes(demands, "x")
        return figure

    verdict = check(instance, solution)
    figure = new_figure(12, height, headline(instance.name, verdict))
    equipment, horizon = figure.subplots(1, 2)
    _draw_equipment(equipment, plant, solution)
    if "load" in verdict.details:
        _draw_load(horizon, plant, plant.hours(*plant.design(solution)))
    else:
        horizon.text(0.5, 0.5, "No load to show: some stage has no valid units", ha="center", color=MUTED)
        horizon.set_axis_off()
    return figure


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10, color=INK)


def _label_stages(axes: Axes, plant: Plant) -> None:
    names = [literal(name) for name in plant.instance.stages]
    stride = math.ceil(plant.stages / MOST_LABELLED_STAGES)
    axes.set_xticks(range(0, plant.stages, stride), names[::stride], rotation=35, ha="right", rotation_mode="anchor")


def _draw_matrix(axes: Axes, plant: Plant, values: Floats, title: str, colours: str) -> None:
    axes.imshow(values, cmap=colours, aspect="auto", interpolation="nearest", vmin=0, vmax=1.6 * values.max())
    for (product, stage), value in np.ndenumerate(values) if values.size <= MOST_ANNOTATED else ():
        axes.text(stage, product, f"{value:.3g}", ha="center", va="center", fontsize=7, color=INK)
    axes.set_yticks(range(plant.products), [literal(name) for name in plant.instance.products])
    axes.tick_params(length=0, labelsize=9, labelcolor=INK)
    axes.spines[:].set_visible(False)
    _label_stages(axes, plant)
    _title(axes, title)


def _draw_equipment(axes: Axes, plant: Plant, solution: SizingSolution) -> None:
    axes.bar(range(plant.stages), plant.largest - plant.smallest, 0.86, plant.smallest, color=FAINT)
    if plant.stages <= MOST_LABELLED_STAGES:
        _draw_each_unit(axes, plant, solution)
    else:
        _draw_each_stage(axes, plant, solution)
    axes.set_ylim(0, 1.15 * plant.largest.max())
    axes.set_ylabel("size")
    _label_stages(axes, plant)
    style_axes(axes, "y")


def _draw_each_unit(axes: Axes, plant: Plant, solution: SizingSolution) -> None:
    for place, (name, stage) in enumerate(plant.instance.stages.items()):
        if (bought := solution.design.get(name)) is None:
            continue
        drawn = min(max(bought.units, 1), 20)
        width = 0.8 / max(drawn, min(stage.max_units, 5))
        axes.bar(place + width * (np.arange(drawn) - (drawn - 1) / 2), bought.size, 0.82 * width, color=colour(0))
        label = f"{bought.units} x\n{rounded(bought.size)}"
        axes.annotate(label, (place, bought.size), (0, 3), textcoords="offset points", ha="center", fontsize=8)
    _title(axes, "Units bought, one bar each, and the sizes on offer")


def _draw_each_stage(axes: Axes, plant: Plant, solution: SizingSolution) -> None:
    """Where stages are too many for a bar to each unit, the counts are dots on an axis of their own."""
    names = enumerate(plant.instance.stages)
    bought = {place: solution.design[name] for place, name in names if name in solution.design}
    axes.bar(list(bought), [each.size for each in bought.values()], 0.86, color=colour(0))
    counts = axes.twinx()
    counts.plot(list(bought), [each.units for each in bought.values()], ".", color=colour(1))
    counts.set_ylim(bottom=0)
    counts.set_ylabel("units")
    counts.yaxis.set_major_locator(MaxNLocator(integer=True))
    counts.spines[:].set_visible(False)
    counts.tick_params(length=0, labelsize=9, labelcolor=INK)
    _title(axes, "Sizes bought (bars), the sizes on offer, and the numbers of units (dots)")


def _draw_load(axes: Axes, plant: Plant, hours: Floats) -> None:
    """Products in the order in which they are served, each with the spread of the load up to it."""
    order = np.argsort(-plant.margin / hours, kind="stable")
    served = np.tri(plant.products)[:, order.argsort()]
    ends, spreads = (values / plant.horizon for values in plant.load(served * hours))
    lengths, rows = np.diff(ends, prepend=0), np.arange(plant.products)
    axes.barh(rows, lengths, 0.6, ends - lengths, color=colour(0))
    names = list(plant.instance.products)
    axes.set_yticks(rows, [literal(names[product]) for product in order])
    axes.axvline(1, color=ALERT, linewidth=1.2)
    axes.invert_yaxis()
    axes.set_xlim(0, 1.04 * max(1, (ends + 2 * spreads).max()))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    label = "share of the horizon"
    if plant.instance.objective == "profit":
        axes.errorbar(ends, rows, xerr=2 * spreads, fmt="none", ecolor=INK, elinewidth=0.8, capsize=2)
        label += " (whiskers: two deviations of the load so far)"
        _title(axes, f"By falling margin per hour; all demand is met with probability {plant.service_level(hours):.3f}")
    else:
        _title(axes, "Time that each product takes")
    axes.set_xlabel(label)
    style_axes(axes, "x")
