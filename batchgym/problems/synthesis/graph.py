"""Scheduling's graph, with a node for each offer and with what the demands still call for.

Derived masses are shares of twice the largest unit.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np

from batchgym.envs.graph import TINY, Number, unsquashed
from batchgym.envs.kernels import Seen
from batchgym.envs.layout import fields
from batchgym.problems.scheduling.graph import SchedulingGraph
from batchgym.problems.synthesis.layout import ON_OFFER

PLANT = fields(is_buying="Whether an offer is still to be decided", turn="The number of that offer from 1, or 0")
OFFER = fields(
    on_turn="Whether it is to be decided now",
    is_open="Whether it is yet to be decided",
    bought_size="The size bought, or 0",
    equips="The number from 1 of the unit that it is, or 0 for a vessel",
)
MATERIAL = fields(shortfall="How much more must be started for the demands, directly or through later tasks")
PAIR = fields(
    is_equipped="Whether its unit is bought",
    usable_size="The largest batch that its unit allows, or could allow if it is yet to be decided",
    task_shortfall="The mass that its task must still process, on all units together",
    rival_size="The sum of `usable_size` over the task's other units",
)
START = fields(
    covers="The size, as a share of twice `task_shortfall`",
    completes="Whether it is at least `task_shortfall`",
)
BUY = fields(
    offered_size="The size, taking the offer's sizes as evenly spaced",
    offered_share="From 0 for the least size to 1 for the greatest",
    offered_cost="Its price, from a parabola through the three costs of the offer",
    offered_cover="The size, as a share of twice the largest `task_shortfall` of the unit",
)


class SynthesisGraph(SchedulingGraph):
    """The graph of synthesis.

    Args:
        simulator: One with synthesis's `tables`.
    """

    def __init__(self, simulator: Any) -> None:
        super().__init__(simulator)
        self.derived.add(PLANT)
        self.derived.add(OFFER, "offer")
        self.derived.add(MATERIAL, "material")
        self.derived.add(PAIR, "pair")
        self.derived.add(START, "pair", "level", present=self.levels)
        self.derived.add(BUY, "size", present=self.levels)
        self.add_nodes("offer", "offer", exists="is_offered")
        self.add_edges("equips", "offer", "unit", to=Number("equips"))
        self.add_edges("stores", "offer", "material", to=Number("stores", self.shape.materials))
        self.give_action("decline", "offer", Number("turn"))
        self.give_action("buy", "offer", Number("turn"))
        if self.levels:
            self.add_action_fields("start", *START._fields)
            self.add_action_fields("buy", *BUY._fields)

    def derive(self, seen: SimpleNamespace, legal: SimpleNamespace) -> None:
        numbers = np.arange(1, self.counts["offer"] + 1, dtype=np.float32)
        seen.on_turn[:] = seen.offer == ON_OFFER
        seen.turn[:] = (seen.on_turn * numbers).sum(axis=1, keepdims=True)
        seen.is_buying[:], seen.is_open[:] = seen.turn > 0, (numbers >= seen.turn) & (seen.turn > 0)
        seen.bought_size[:] = np.maximum(seen.offer, 0) * unsquashed(seen.largest) / 2
        seen.equips[:] = numbers * (seen.stores == 0) * seen.is_offered
        super().derive(seen, legal)

        own_offer = np.maximum(seen.unit_number.astype(np.int64) - 1, 0)  # The units come first among the offers.
        bought, is_open = (np.take_along_axis(field, own_offer, axis=1) for field in (seen.bought_size, seen.is_open))
        seen.is_equipped[:] = bought > 0
        seen.usable_size[:] = np.minimum(bought + is_open * seen.max_batch / 2, seen.max_batch / 2)
        self._derive_shortfalls(seen)
        if self.levels:
            seen.covers[:] = seen.size / (2 * seen.task_shortfall[:, :, None] + TINY)
            seen.completes[:] = seen.covers > 0.4999
            self._derive_purchases(seen, legal.buy)

    def tanks(self, seen: SimpleNamespace) -> Seen:
        stored = np.rint(seen.stores * self.shape.materials)[:, :, None] == np.arange(1, self.shape.materials + 1)
        return unsquashed(seen.own_tank) + 2 * (seen.bought_size[:, :, None] * stored).sum(axis=1)

    def top_sizes(self, seen: SimpleNamespace) -> Seen:
        return seen.max_batch / np.maximum(seen.level_fill, TINY)

    def _derive_shortfalls(self, seen: SimpleNamespace) -> None:
        """Work back from the demands. A task is known by its largest output, and recycles earn no credit in advance."""
        is_main = (seen.given >= seen.given.max(axis=2, keepdims=True)) & (seen.given > 0)
        per_output = is_main / (seen.given + TINY)
        makers = (is_main * is_main.sum(axis=1, keepdims=True, dtype=np.float32)).max(axis=2).clip(1)
        stock = seen.stock * unsquashed(seen.reach)
        demand = (unsquashed(seen.least_demand) + unsquashed(seen.initial) * seen.is_limited).clip(0)
        lack = (demand - stock) / 2 - seen.incoming
        shortfall = lack.clip(0) * seen.is_limited
        for _ in range(self.shape.materials):
            seen.task_shortfall[:] = (shortfall[:, None] * per_output).max(axis=2)
            drawn = ((seen.task_shortfall / makers)[:, :, None] * seen.taken).sum(axis=1)
            shortfall, before = (lack + drawn).clip(0, 1 / TINY) * seen.is_limited, shortfall
            if (shortfall == before).all():
                break
        seen.shortfall[:] = shortfall
        by_task = (seen.usable_size[:, :, None] * is_main).sum(axis=1, keepdims=True)
        seen.rival_size[:] = (by_task * is_main).max(axis=2) - seen.usable_size

    def _derive_purchases(self, seen: SimpleNamespace, legal: Any) -> None:
        def on_turn(field: Seen) -> Seen:
            return (field * seen.on_turn).sum(axis=1, keepdims=True)

        count = legal.sum(axis=1, keepdims=True)
        seen.offered_share[:] = share = np.where(count > 1, np.arange(legal.shape[1]) / (count - 1).clip(1), 1)
        smallest, largest = unsquashed(on_turn(seen.smallest)), unsquashed(on_turn(seen.largest))
        seen.offered_size[:] = (smallest + share * (largest - smallest)) / 2
        low, middle, high = on_turn(seen.smallest_cost), on_turn(seen.middle_cost), on_turn(seen.largest_cost)
        seen.offered_cost[:] = low + share * (high - low) + 4 * share * (1 - share) * (middle - (low + high) / 2)
        wanted = (seen.task_shortfall * (seen.unit_number == seen.turn)).max(axis=1, keepdims=True)
        seen.offered_cover[:] = seen.offered_size / (2 * wanted + TINY)


GRAPH = SynthesisGraph
