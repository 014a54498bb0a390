"""The vector environment for Stable-Baselines3, which refuses Gymnasium's. Needs the `rl` extra."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv

from batchgym.envs.vector import BatchVectorEnv


class SB3VecEnv(VecEnv):
    """`SB3VecEnv("batchgym/Scheduling-v0", 64, tier="small")`, with masks for MaskablePPO.

    A copy restarts within the step that ends its episode, as Stable-Baselines3 expects.
    """

    def __init__(self, env_id: str, num_envs: int, **arguments: Any) -> None:
        env = gymnasium.make_vec(env_id, num_envs, "vector_entry_point", **arguments)
        assert isinstance(env, BatchVectorEnv)
        self.env = env
        self._actions: Any = None
        super().__init__(num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> NDArray[np.float32]:
        observation, _ = self.env.reset(seed=None if self._seeds[0] is None else self._seeds)
        self._reset_seeds()
        return np.ascontiguousarray(observation)

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.bool_], list[dict[str, Any]]]:
        observation, reward, done, _, info = self.env.step(self._actions)
        reward = self.rewards(reward, info)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        if done.any():
            facts = [name for name in info if not name.startswith("_") and name != "action_mask"]
            for copy in np.flatnonzero(done):
                infos[copy] = {name: info[name][copy].item() for name in facts}
                infos[copy] |= {"terminal_observation": observation[copy].copy(), "TimeLimit.truncated": False}
            observation, _ = self.env.reset(options={"reset_mask": done})
        return np.ascontiguousarray(observation), reward.astype(np.float32), done, infos

    def rewards(self, reward: NDArray[np.float64], info: dict[str, Any]) -> NDArray[np.float64]:
        """What the learner is paid for a step. Override it to scale or shape the reward; no copy has restarted yet."""
        return reward

    def action_masks(self) -> NDArray[np.bool_]:
        return self.env.action_masks()

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        by_copy = getattr(self.env, method_name)(*args, **kwargs)
        return [by_copy[copy] for copy in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.env, attr_name, value)

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[Any]:
        return self.env.render() or []

    def close(self) -> None:
        self.env.close()
