"""A policy beside `greedy`, on plants that are neither trained on nor in any frozen suite."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from batchgym_baselines.learning.policy import TrainedPolicy
from batchgym_baselines.learning.setting import TIER, Setting

PLANTS = 200
TIE = 1e-4
"""Returns that differ by less than this share of `greedy`'s count as equal."""


class Validation:
    """Some generated plants, with `greedy`'s return on each. Plant n of them has the luck of seed n.

    Args:
        setting: The environment, and how `greedy` plays it.
        pool: How many plants of the split come before these.
        plants: How many to play.
        split: With "train", these follow the training pool and leave the validation split for the final report.
    """

    def __init__(self, setting: Setting, pool: int, plants: int = PLANTS, split: str = "train") -> None:
        self._plants = list(range(pool, pool + plants))
        self._source: dict[str, Any] = {"pool": pool + plants, "split": split}
        self._envs: dict[str, Any] = {}
        env, greedy = gymnasium.make(setting.env_id, tier=TIER, **setting.arguments, **self._source), []
        for seed, plant in enumerate(self._plants):
            env.reset(seed=seed, options={"instance": plant})
            greedy.append(setting.greedy(env))
        self.greedy = np.array(greedy)
        """NaN where it finds no plan."""

    def play(self, policy: TrainedPolicy) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The return of one episode on each plant, and whether it is feasible."""
        if (key := repr(policy.env_kwargs)) not in self._envs:
            self._envs[key] = gymnasium.make_vec(policy.env_id, len(self._plants), **policy.env_kwargs, **self._source)
        seen, info = self._envs[key].reset(seed=0, options={"instance": self._plants})
        returns, running = np.zeros(len(self._plants)), np.ones(len(self._plants), np.bool_)
        feasible = ~running
        while running.any():
            actions = policy.actions(seen, info["action_mask"] * running[:, None])
            seen, rewards, ended, _, info = self._envs[key].step(actions)
            returns += rewards * running
            feasible |= running & ended & info["feasible"]
            running &= ~ended
        return returns, feasible

    def measure(self, policy: TrainedPolicy) -> dict[str, float]:
        """The mean returns where `greedy` finds a plan, and the shares of plants with the policy ahead and behind."""
        (returns, feasible), solved = self.play(policy), ~np.isnan(self.greedy)
        lead, tie = returns - self.greedy, TIE * abs(self.greedy)
        figures = {"policy": returns[solved], "greedy": self.greedy[solved]}
        figures |= {"ahead": (lead > tie) | (feasible & ~solved), "behind": lead < -tie}
        return {name: round(float(values.mean()), 3) for name, values in figures.items()}
