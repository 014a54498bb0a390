"""A plant to be sized as a graph of stages and products. Every action belongs to the stage that is being decided."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from batchgym.envs.graph import Graph, Number, squashed
from batchgym.envs.layout import Layout, fields
from batchgym.problems.sizing.layout import CHOICE_SEEN

PLANT = fields(turn="The number from 1 of the stage that is being decided")
PRODUCT = fields(is_product="1, or 0 for padding")
STAGE = fields(
    on_turn="Whether it is being decided",
    is_passed="Whether its turn in this round, of counts or of sizes, is over",
    unit_limit="Its `max_units`, squashed",
)
DEMANDS = fields(correlated="The correlation of two products' demands, in both directions")
CHOICE = fields(
    count="The units that it buys, squashed, or 0 for a size",
    is_size="Whether it chooses a size",
    level="How far that is below the size that is just enough, as a share of the levels",
)


class SizingGraph(Graph):
    """The graph of sizing.

    Args:
        simulator: One with sizing's `tables`.
    """

    def __init__(self, simulator: Any) -> None:
        tables = simulator.tables
        choices = Layout(choice=tables.choices)
        choices.add(fields(choose="Choose a count of units, or a size"), "choice")
        observation, description = simulator.layouts
        super().__init__(observation, description, choices)
        self.units, self.levels = tables.shape.units, tables.levels
        self.derived.add(PLANT)
        self.derived.add(PRODUCT, "product")
        self.derived.add(STAGE, "stage")
        self.derived.add(DEMANDS, "product", "product")
        self.derived.add(CHOICE, "choice")
        self.add_nodes("product", "product", exists="is_product")
        self.add_nodes("stage", "stage", exists="most_units")
        self.add_edges("uses", "product", "stage", "times", "bulk")
        self.add_edges("varies_with", "product", "product", "correlated")
        self.give_action("choose", "stage", Number("turn"))
        self.add_action_fields("choose", *CHOICE._fields, *(CHOICE_SEEN._fields if tables.foresight else ()))
        self.leave_out("correlation")

    def derive(self, seen: SimpleNamespace, legal: SimpleNamespace) -> None:
        stages, numbers = (seen.most_units > 0).sum(axis=1, keepdims=True), np.arange(1, self.counts["stage"] + 1)
        seen.turn[:] = np.minimum(np.rint(seen.progress * stages) + 1, stages)
        seen.on_turn[:], seen.is_passed[:] = numbers == seen.turn, numbers < seen.turn
        seen.unit_limit[:], seen.is_product[:] = squashed(seen.most_units * self.units), seen.bulk.any(axis=2)
        first, second = np.triu_indices(self.counts["product"], 1)
        seen.correlated[:, first, second] = seen.correlated[:, second, first] = seen.correlation
        choice = np.arange(self.counts["choice"], dtype=np.float32)
        seen.count[:], seen.is_size[:] = squashed(choice + 1) * (choice < self.units), choice >= self.units
        seen.level[:] = (choice - self.units).clip(0) / max(self.levels, 1)


GRAPH = SizingGraph
