"""The network of `ppo`: messages between the pairs of a plant, so that one set of weights serves any plant.

Everything is worked out from the observation and the mask, by the names in scheduling's `layout`. Masses are
in units of the largest vessel, and times in the observation's unit.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchgym.problems.scheduling.env import LEVELS
from batchgym.problems.scheduling.generate import TIERS
from batchgym.problems.scheduling.tables import Tables
from batchgym_baselines.learning.layers import Array, Layers
from batchgym_baselines.learning.setting import Features

WIDTH, ROUNDS = 48, 3
LONGEST_ROUTE = 4
TINY = 1e-6


class Encoder:
    """Gives each pair's facts, its links to other pairs, and the facts of its size levels."""

    def __init__(self, tier: str) -> None:
        self.tables = Tables(TIERS[tier].shape, 0, LEVELS)

    def __call__(self, observations: NDArray[np.float32], masks: NDArray[Any]) -> Features:
        tables, shape, count = self.tables, self.tables.shape, len(observations)
        seen, legal = tables.observation.view(observations, tables.description), tables.choices.view(masks)
        most, quickest, slowest, margin = seen.max_batch, seen.min_batch_time, seen.max_batch_time, seen.margin
        running, largest = seen.running * most, seen.possible * most
        exists, hosts = seen.unit > 0, np.rint(seen.unit * shape.units)[:, :, None] == np.arange(1, shape.units + 1)
        hosts, uses, makes = hosts.astype(np.float32), np.maximum(-seen.net_gain, 0), np.maximum(seen.net_gain, 0)
        tanks, limited = _tanks(seen, (running[:, None] @ makes)[:, 0])
        uses = uses * limited[:, None]

        levels, allowed = _levels(legal.start != 0, seen.min_batch, most, largest)
        feeds = makes @ uses.swapaxes(1, 2)
        left = (1 - seen.clock) / seen.time_unit
        spare = left - quickest - _time_to_product(feeds, quickest, margin > 0)
        best = abs(margin * most).max(axis=1, keepdims=True) + TINY
        own = [
            *(exists, running, running > 0, largest, allowed, allowed / (most + TINY), allowed > 0, seen.delay),
            *(margin * most / best, margin * allowed / best, 5 * seen.max_batch_cost / best, seen.gap.max(axis=2)),
            *(spare.clip(-1, 3), spare > -1e-4, (spare / (slowest + TINY)).clip(-1, 2), (left - slowest).clip(-1, 1)),
            *(seen.clock, (left / 4).clip(0, 1.5), seen.tick, legal.wait, legal.tick),
            *(seen.min_batch, most, quickest, slowest, seen.longest, seen.first_release, seen.cleaning, margin),
            *(seen.min_batch_cost, seen.max_batch_cost),
        ]
        timing = np.stack([seen.time_to_end, seen.time_to_release, seen.age, seen.duration], axis=2)
        pairs = [np.stack(np.broadcast_arrays(*own), axis=2), hosts @ timing, uses @ tanks]
        others = 1 - np.eye(shape.pairs, dtype=np.float32)
        rivals = hosts @ hosts.swapaxes(1, 2) * others, uses @ uses.swapaxes(1, 2) * others
        links = [feeds, feeds.swapaxes(1, 2), *rivals]
        features = {
            "pairs": np.concatenate([*pairs, makes @ tanks], axis=2) * exists[:, :, None],
            "links": np.stack(links, axis=2).reshape(count, -1, shape.pairs) / 2,
            "levels": levels,
            "hosts": hosts * (running > 0)[:, :, None],
            "shares": (exists / exists.sum(axis=1, keepdims=True))[:, None],
        }
        return {name: values.astype(np.float32) for name, values in features.items()}


def _tanks(seen: Any, incoming: Array) -> tuple[Array, Array]:
    """The facts of each material, and whether its stock can run out."""
    limited = seen.initial < 1
    capacity, reach = (squashed / np.maximum(1 - squashed, TINY) for squashed in (seen.storage, seen.reach))
    stock = seen.stock * reach * limited * (seen.price <= 0)
    space = capacity - stock
    facts = [limited, seen.price, stock, stock > 1e-4, capacity, capacity == 0]
    facts += [space, space < -1e-4, incoming, space - incoming]
    return np.stack(facts, axis=2).clip(-1.5, 1.5).astype(np.float32), limited


def _levels(legal: Array, least: Array, most: Array, largest: Array) -> tuple[Array, Array]:
    """The facts of each start, and each pair's largest size that the mask allows."""
    steps = np.arange(1, LEVELS + 1, dtype=np.float32) / LEVELS
    sizes = np.minimum(least[:, :, None] + steps * (most - least)[:, :, None], largest[:, :, None]) * legal
    allowed = sizes.max(axis=2)
    share = sizes / (allowed[:, :, None] + TINY)
    return np.stack([legal, 3 * share, 3 * share**2, 2 * (share > 0.999)], axis=3, dtype=np.float32), allowed


def _time_to_product(feeds: Array, durations: Array, sells: Array) -> Array:
    """The least time from the end of each pair's batch to a sale."""
    remaining = np.where(sells, 0, np.float32(LONGEST_ROUTE))
    for _ in range(LONGEST_ROUTE - 1):
        onward = np.where(feeds > 0, (durations + remaining)[:, None], LONGEST_ROUTE).min(axis=2)
        remaining = np.minimum(remaining, onward)
    return remaining


def network(layers: Layers, features: Mapping[str, Array]) -> tuple[Array, Array]:
    pairs, shares = layers.relu("embed", features["pairs"], WIDTH), features["shares"]
    count, size, _ = pairs.shape
    for turn in range(ROUNDS):
        heard = layers.join(pairs, (features["links"] @ pairs).reshape(count, size, -1))
        mixed = layers.linear(f"hear{turn}", heard, WIDTH) + layers.linear(f"plant{turn}", shares @ pairs, WIDTH, 0.5)
        pairs = pairs + layers.linear(f"update{turn}", layers.positive(mixed), WIDTH, 0.5)
    pairs = layers.relu("read", pairs, WIDTH)
    plant = layers.relu("whole", (shares @ pairs)[:, 0], 2 * WIDTH)
    starts = (features["levels"] * layers.head("start", pairs, features["levels"].shape[-1])[:, :, None]).sum(-1)
    prolongs = (features["hosts"] * layers.head("prolong", pairs, 1)).sum(1)
    logits = layers.join(layers.head("wait", plant, 2), starts.reshape(count, -1), prolongs)
    return logits, layers.head("value", plant, 1)
