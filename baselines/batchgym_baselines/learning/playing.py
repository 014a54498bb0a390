"""A trained policy as an algorithm."""

from contextlib import suppress
from typing import Any

import gymnasium

import batchgym
from batchgym import Budget, InputError, Result, Status, UnsupportedError
from batchgym.core.problem import TIERS
from batchgym.core.records import Instance
from batchgym_baselines.learning.policy import TrainedPolicy


def one_episode(shipped: TrainedPolicy, instance: Instance, budget: Budget) -> Result:
    """Play in the smallest tier that holds the instance. The option `weights` names another policy's file."""
    path = budget.options.get("weights")
    policy = shipped if path is None else TrainedPolicy.load(shipped.setting, str(path))
    for tier in TIERS:
        policy = policy.in_tier(tier)
        with suppress(InputError):
            env: Any = gymnasium.make(policy.env_id, instance=instance, **policy.env_kwargs)
            break
    else:
        raise UnsupportedError("a plant larger than those of the large tier")
    (observation, info), ended = env.reset(seed=budget.seed), False
    while not ended and budget.remaining:
        observation, _, ended, _, info = env.step(policy(observation, info))
    solution = env.unwrapped.solution()
    played: dict[str, Any] = {"illegal_actions": info["illegal_actions"], "aids": env.unwrapped.aids}
    if violations := batchgym.check(instance, solution).violations:
        return Result(Status.UNKNOWN, message=f"the episode is infeasible ({violations[0]})", **played)
    return Result(Status.FEASIBLE, solution, **played)


def warm_up(policy: TrainedPolicy) -> None:
    gymnasium.make(policy.env_id, pool=1, **policy.env_kwargs).reset(seed=0)


def greedy_return(env: Any) -> float:
    instance = env.unwrapped.instance
    return instance.sign * (batchgym.solve(instance, "greedy").objective or 0.0)
