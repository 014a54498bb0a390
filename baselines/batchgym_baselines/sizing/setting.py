"""How `ppo` is trained for sizing: one scorer for all choices, given a summary of the stages.

Everything is worked out from the observation and the mask, by the names in sizing's `layout`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchgym.problems.sizing.env import LEVELS
from batchgym.problems.sizing.tables import Shape, Tables
from batchgym_baselines.learning.layers import Array, Layers
from batchgym_baselines.learning.playing import greedy_return
from batchgym_baselines.learning.setting import Features, Setting

WIDTH = 48
TINY = 1e-6


class Encoder:
    """Gives the facts of the whole plant, of each stage and of each choice."""

    def __init__(self, tier: str) -> None:
        self.tables = Tables(Shape.of_tier(tier), 0, LEVELS, foresight=True)
        self.stages, self.units = self.tables.shape.stages, self.tables.shape.units

    def __call__(self, observations: NDArray[np.float32], masks: NDArray[Any]) -> Features:
        seen, legal = self.tables.observation.view(observations, self.tables.description), masks != 0
        times, bulk, speed, batch, bought = seen.times, seen.bulk, seen.speed, seen.batch, seen.bought
        most_units, exists = seen.most_units * self.units, seen.most_units > 0

        # By product and stage: the units that keep up with the product, and the share of the largest size it fills.
        cycle = (times / np.maximum(most_units, 1)[:, None]).max(axis=2) / (speed + TINY)
        busy, full = times / (cycle[:, :, None] + TINY), bulk * batch[:, :, None]
        hours = _unsquashed(seen.least_load) / (speed * batch + TINY)
        weights = (hours / (hours.sum(axis=1, keepdims=True) + TINY))[:, :, None]
        units = np.where(bought > 0, bought * most_units, np.ceil(busy.max(axis=1) - 1e-4))
        fullest = full.max(axis=1)
        outlay = units * _unsquashed(seen.varying_cost) * fullest ** _unsquashed(seen.exponent)
        place = np.arange(self.stages) - np.rint(seen.progress * exists.sum(axis=1, keepdims=True))
        needs = [busy / np.maximum(units, 1)[:, None], full / (fullest[:, None] + TINY)]
        by_stage = [units / 4, fullest, outlay.clip(0, 4), bought > 0, busy.max(axis=1) / 4, needs[0].max(axis=1)]
        by_stage += [(weights * need**power).sum(axis=1) for need in needs for power in (1, 8)]
        by_stage += [(weights * (busy > (units[:, None] - 1)) * (busy / np.maximum(units - 1, 1)[:, None] - 1)).sum(1)]
        groups = np.stack([place == 0, (place < 0) / 3, (place > 0) / 3], axis=1) * exists[:, None]
        spread = (weights[:, :, 0] * seen.variation).sum(axis=1, keepdims=True)
        state = [seen.sizing, seen.progress, seen.load, seen.spent, seen.enough]
        offers = [seen.most_units, seen.smallest, seen.is_catalogue, seen.fixed_cost, seen.varying_cost, seen.exponent]
        features = {
            "plant": np.concatenate([*state, seen.sign, seen.penalty, seen.service_floor, spread], axis=1),
            "stages": np.stack(offers + by_stage, axis=2).clip(-4, 4),
            "groups": groups,
            "choices": self._choices(seen, legal),
            "shares": (legal / legal.sum(axis=1, keepdims=True))[:, None],
        }
        return {name: values.astype(np.float32) for name, values in features.items()}

    def _choices(self, seen: Any, legal: Array) -> Array:
        merit, trimmed, strain, outlay = seen.merit, seen.trimmed, seen.strain, seen.outlay
        edge, number = np.where(legal, _unsquashed(trimmed), -1 / TINY), np.arange(legal.shape[1])
        regrets = [1 / np.maximum(merit, TINY) - 1, edge.max(axis=1, keepdims=True) - edge]
        facts = [1 / (1 + sharpness * regret) for regret in regrets for sharpness in (0.2, 1, 20)]
        facts += [trimmed, strain, outlay, (number < self.units) * (number + 1) / 4]
        facts += [np.maximum(number - self.units, 0) / LEVELS, number == self.units]
        facts += [~np.roll(legal, -1, axis=1)]
        return np.stack(np.broadcast_arrays(*facts), axis=2) * legal[:, :, None]


def _unsquashed(values: Array) -> Array:
    return values / np.maximum(1 - abs(values), TINY)


def network(layers: Layers, features: Mapping[str, Array]) -> tuple[Array, Array]:
    stages = layers.relu("stage1", layers.relu("stage0", features["stages"], WIDTH), WIDTH)
    choices = layers.relu("choice", features["choices"], WIDTH)
    summary = (features["groups"] @ stages).reshape(len(stages), -1)
    plant = layers.relu(
        "plant", layers.join(features["plant"], summary, (features["shares"] @ choices)[:, 0]), 2 * WIDTH
    )
    mixed = layers.linear("mix", choices, WIDTH) + layers.linear("context", plant, WIDTH)[:, None]
    logits = 4 * layers.head("score", layers.positive(mixed), 1)[:, :, 0]
    return logits, layers.head("value", layers.relu("critic", plant, WIDTH), 1)


def _gain(env: Any, reward: NDArray[np.float64], info: dict[str, Any]) -> NDArray[np.float64]:
    return info["gain"] / 4


SETTING = Setting("sizing", "batchgym/Sizing-v0", Encoder, network, _gain, greedy_return, 2_000_000)
