"""Playing a network on many copies of an environment, and working out the advantage of each decision."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from batchgym.envs.kernels import DONE
from batchgym_baselines.learning.choosing import encode_some, log_chances, sample
from batchgym_baselines.learning.setting import TIER, Features, Setting

STAGGER = 48
"""Copies begin their first episodes over so many steps, so that every batch has all stages of an episode."""


@dataclass
class Decisions:
    """One step of the copies that had more than one legal action."""

    copies: NDArray[np.bool_]
    features: Features
    masks: NDArray[np.bool_]
    actions: NDArray[np.int64]
    log_chances: NDArray[np.float32]
    values: NDArray[np.float32]
    scales: NDArray[np.float32]
    """1 plus the size of the episode's first value. Advantages over this make a poor plant count as a rich one."""
    advantages: NDArray[np.float32] = field(init=False)
    is_known: NDArray[np.bool_] = field(init=False)
    """False where the rollout stopped before the next decision, so that there is no advantage."""


class Rollouts:
    """Running copies of a setting's environment. A step with one legal action costs no pass of the network.

    Args:
        setting: What to play.
        copies: How many at once.
        seed: Of the plants drawn, their luck and the actions.
        pool: How many plants to draw from.
    """

    def __init__(self, setting: Setting, copies: int, seed: int, pool: int) -> None:
        self.setting, self._encoder, self._rng = setting, setting.encoder(TIER), np.random.default_rng(seed)
        envs: Any = gymnasium.make_vec(setting.env_id, copies, tier=TIER, pool=pool, **setting.arguments)
        self.envs = envs
        info = self.envs.reset(seed=int(self._rng.integers(2**32)))[1]
        for turn in range(STAGGER):
            self.envs.step((self._rng.random(info["action_mask"].shape) * info["action_mask"]).argmax(axis=1))
            self._seen, info = self.envs.reset(options={"reset_mask": np.arange(copies) % STAGGER == turn})
        self._masks = info["action_mask"] != 0
        self._ended = envs.states[:, DONE] != 0
        self._scales = np.zeros(copies, np.float32)
        self.steps = 0
        """Of the environment so far, without those that only restart a copy."""

    def example(self) -> Features:
        """The network's inputs for the copies as they stand."""
        return encode_some(self._encoder, self._seen, self._masks, self._deciding())

    def play(self, network: Callable[[Features], tuple[Any, Any]], steps: int, trace: float) -> list[Decisions]:
        """Sample so many steps of every copy. Advantages are undiscounted GAE over decisions, with λ = `trace`."""
        played = []
        for _ in range(steps):
            copies, actions, decisions = self._deciding(), self._masks.argmax(axis=1), None
            if copies.any():
                features, masks = encode_some(self._encoder, self._seen, self._masks, copies), self._masks[copies]
                logits, values = network(features)
                logs = log_chances(logits, masks)
                actions[copies] = chosen = sample(logs, self._rng)
                own, values = logs[np.arange(len(chosen)), chosen], values[:, 0]
                self._scales[copies] = scales = np.where(self._scales[copies], self._scales[copies], 1 + abs(values))
                decisions = Decisions(copies, features, masks, chosen, own, values, scales)
            live = ~self._ended
            self._seen, reward, self._ended, _, info = self.envs.step(actions)
            self._masks, self.steps = info["action_mask"] != 0, self.steps + int(live.sum())
            self._scales[self._ended] = 0
            played.append((decisions, self.setting.reward(self.envs, reward, info) * live, self._ended))

        count = self.envs.num_envs
        ahead, following, is_known = np.zeros(count), np.zeros(count), np.zeros(count, bool)
        for decisions, paid, ended in reversed(played):
            # `ahead` is what is paid until the next decision plus its value, and `following` is its advantage.
            ahead, following, is_known = paid + ahead * ~ended, following * ~ended, is_known | ended
            if decisions is not None:
                own = decisions.copies
                following[own] = (ahead[own] - decisions.values + trace * following[own]) * is_known[own]
                decisions.advantages, decisions.is_known = following[own].astype(np.float32), is_known[own]
                ahead[own], is_known[own] = decisions.values, True
        return [decisions for decisions, _, _ in played if decisions is not None and decisions.is_known.any()]

    def _deciding(self) -> NDArray[np.bool_]:
        return ~self._ended & (self._masks.sum(axis=1) > 1)
