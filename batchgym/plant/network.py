"""The drawing of a recipe network: materials as rounded tags, tasks as boxes, flow from left to right."""

import math
from collections.abc import Hashable, Mapping

from matplotlib.figure import Figure
from matplotlib.text import Text

from batchgym.core.figures import FAINT, INK, colour, literal, new_figure
from batchgym.plant.layout import Edge, draw_arrows, lay_out
from batchgym.plant.recipe import Material, Task
from batchgym.plant.units import Processor


def plot_network(
    materials: Mapping[str, Material], tasks: Mapping[str, Task], units: Mapping[str, Processor], title: str
) -> Figure:
    labels: dict[Edge, str] = {}
    for name, task in tasks.items():
        labels |= {(("material", m), ("task", name)): _share(part, task) for m, part in task.inputs.items()}
        labels |= {(("task", name), ("material", m)): _share(part, task) for m, part in task.outputs.items()}
    places, routes = lay_out([("material", m) for m in materials] + [("task", t) for t in tasks], list(labels))
    columns = 1 + max(x for x, _ in places.values())
    reach = max(abs(y) for points in [places.values(), *routes.values()] for _, y in points) + 0.5

    figure = new_figure(max(6.0, 1.4 * columns), 0.6 + 1.8 * reach, title)
    axes = figure.subplots()
    axes.set(xlim=(-0.55, columns - 0.45), ylim=(reach, -reach))
    axes.axis("off")
    boxes: dict[Hashable, Text] = {}
    for (kind, name), (x, y) in places.items():
        if kind == "task":
            hosts = [unit for unit in units if name in units[unit].tasks]
            lines = [name, *(f"on {host}" for host in hosts[:3]), *(["..."] if hosts[3:] else [])]
            lines += [] if tasks[name].balanced else ["unbalanced"]
            paint, ink, shape = colour(list(tasks).index(name)), "white", "square,pad=0.5"
        else:
            lines = _caption(name, materials[name])
            paint, ink, shape = FAINT, INK, "round,pad=0.5,rounding_size=1"
        box = {"boxstyle": shape, "facecolor": paint, "edgecolor": "none"}
        text = literal("\n".join(lines))
        boxes[kind, name] = axes.text(x, y, text, ha="center", va="center", color=ink, fontsize=8, bbox=box)
    draw_arrows(axes, routes, boxes, labels)
    return figure


def _share(part: float, task: Task) -> str:
    return "" if part >= 1 and task.balanced else f"{part:.0%}"


def _caption(name: str, material: Material) -> list[str]:
    facts = {
        f"stock {material.initial:g}": 0 < material.initial < math.inf,
        f"tank {material.capacity:g}": material.capacity < math.inf,
        f"price {material.price:g}": material.price != 0,
        f"delivered {material.delivered():g}": bool(material.deliveries),
        f"ordered {material.ordered():g}": bool(material.orders),
    }
    return [name, *(fact for fact, holds in facts.items() if holds)]
