"""The geometry of the page's charts, which the template draws as SVG."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from batchgym.bench.scoring import statistics
from batchgym.bench.scoring.tables import Row, Table

LEFT, RIGHT, TOP, BOTTOM = 44, 446, 12, 212
POINTS = 202
DECADES = 4


class Chart(NamedTuple):
    """The y axis runs from 0 to 1. The x axis is logarithmic."""

    x_label: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    lines: dict[str, str]
    """An SVG path for each algorithm."""


class Point(NamedTuple):
    """An algorithm's time and mean score, and the ends of that score's interval, as positions in the picture."""

    name: str
    x: float
    y: float
    low: float
    high: float
    one_pass: bool


class Scatter(NamedTuple):
    """As `Chart`, with a point for each algorithm."""

    x_label: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    points: list[Point]


def time_chart(table: Table) -> Scatter:
    """The mean score against the median time of a run, for each algorithm that has made any."""
    last = math.log10(table.plan.limits.deadline)
    timed = [each for each in table.standings if math.isfinite(each.median_seconds)]
    powers = [math.log10(max(each.median_seconds, 10 ** (last - DECADES))) for each in timed]
    first = math.floor(min([last - 1, *powers]) - 0.05)

    def x(power: float) -> float:
        return _x((power - first) / (last - first))

    points = [
        Point(each.algorithm, x(power), _y(each.mean_score), _y(each.mean_low), _y(each.mean_high), each.one_pass)
        for each, power in zip(timed, powers, strict=True)
    ]
    ticks = [(x(power), f"{10.0**power:g}") for power in range(first, math.floor(last) + 1)]
    return Scatter("median seconds of a run", ticks, _y_ticks("{:g}".format), points)


def profile_chart(table: Table) -> Chart:
    """The share of runs whose score is within a shortfall of 1. Scores crowd near 1, hence the logarithm."""
    shortfalls = np.logspace(-DECADES, 0, POINTS)
    thresholds = np.maximum(1 - shortfalls, 1e-12)
    lines = {name: _path(statistics.performance_profile(table.samples(name), thresholds)) for name in table.cells}
    ticks = [(_x(power / DECADES), f"{1 - 10.0 ** (power - DECADES):g}") for power in range(DECADES + 1)]
    return Chart("score reached", [*ticks[:-1], (RIGHT, "above 0")], _y_ticks("{:.0%}".format), lines)


def anytime_chart(table: Table) -> Chart:
    """The mean score of the best solution so far, until the deadline."""
    last = math.log10(table.plan.limits.deadline)
    times = np.logspace(last - DECADES, last, POINTS) * (1 + 1e-9)

    def curve(row: Row) -> np.ndarray:
        trace = row.run.trace if row.run else ()
        reached = np.array([0.0, *(row.target.score(objective) for _, objective in trace)])
        return reached[np.searchsorted([seconds for seconds, _ in trace], times, side="right")]

    lines = {
        name: _path(np.mean([np.mean([curve(row) for row in cell], axis=0) for cell in cells], axis=0))
        for name, cells in table.cells.items()
    }
    powers = range(math.ceil(last - DECADES), math.floor(last) + 1)
    ticks = [(_x(1 - (last - power) / DECADES), f"{10.0**power:g}") for power in powers]
    return Chart("seconds", ticks, _y_ticks("{:g}".format), lines)


def _x(share: float) -> float:
    return round(LEFT + share * (RIGHT - LEFT), 1)


def _y(share: float) -> float:
    return round(BOTTOM - round(float(share), 9) * (BOTTOM - TOP), 1)


def _y_ticks(label: Callable[[float], str]) -> list[tuple[float, str]]:
    return [(_y(quarter / 4), label(quarter / 4)) for quarter in range(5)]


def _path(values: Sequence[float] | np.ndarray) -> str:
    heights = [_y(value) for value in values]
    steps = (f"H{_x(at / (POINTS - 1)):g}V{heights[at]:g}" for at in range(1, POINTS) if heights[at] != heights[at - 1])
    return f"M{LEFT} {heights[0]:g}{''.join(steps)}H{RIGHT}"
