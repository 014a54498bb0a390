"""The picture of a realised episode."""

from matplotlib.figure import Figure

from batchgym.core.figures import ALERT, INK, headline, new_figure
from batchgym.plant.batches import runnable
from batchgym.plant.gantt import WIDTH, Level, draw_schedule, schedule_height
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.online.check import check, fate_of, stocks_after
from batchgym.problems.scheduling.online.episode import Episode
from batchgym.problems.scheduling.online.luck import Luck


def plot(instance: SchedulingInstance, episode: Episode) -> Figure:
    """The Gantt chart of what happened, with overruns, breakdowns and lost batches, above the true stocks."""
    plant = instance.plant
    luck = Luck(plant, episode.disturbances, episode.luck)
    fates = [fate_of(batch, luck) for batch in runnable(episode.batches, plant.units)[0]]
    profiles, _ = stocks_after(fates, luck)
    levels = {
        name: Level([(at, material.initial + gain) for at, gain in [(0.0, 0.0), *profiles[name]]], plant.storage[name])
        for name, material in plant.materials.items()
        if not material.is_unlimited and any(name in task.outputs for task in plant.tasks.values())
    }
    title = headline(instance.name, check(instance, episode))
    figure = new_figure(WIDTH, schedule_height(len(plant.units), len(levels)), title)
    draw_schedule(figure, [fate.realised for fate in fates], plant.units, list(plant.tasks), levels, plant.horizon)

    axes, lanes = figure.axes[0], {unit: lane for lane, unit in enumerate(plant.units)}
    for unit, outages in luck.outages.items():
        for outage in outages:
            start, end = outage.start * luck.period, min(outage.stop * luck.period, plant.horizon)
            axes.barh(lanes[unit], end - start, 0.72, start, color="white", edgecolor=ALERT, linestyle="--")
            axes.text((start + end) / 2, lanes[unit], "down", ha="center", va="center", color=ALERT, fontsize=8)
    for fate in fates:
        lane, due = lanes[fate.ordered.unit], fate.ordered.end
        if fate.end > due + plant.tolerances.time:
            axes.barh(lane + 0.28, fate.end - due, 0.16, due, color=INK)
        if fate.is_cut:
            axes.plot(fate.end, lane, "X", color=ALERT, markeredgecolor="white", markersize=11)
    last = figure.axes[-1]
    last.set_xlabel(f"{last.get_xlabel()}; a dark strip is an overrun, a cross a lost batch")
    return figure
