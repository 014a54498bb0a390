"""A trained policy as an algorithm."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import gymnasium

import batchgym
from batchgym import Budget, InputError, Result, Status, UnsupportedError
from batchgym.core.problem import TIERS
from batchgym.core.records import Instance
from batchgym_baselines.learning.network import network
from batchgym_baselines.learning.policy import SampledPolicy, TrainedPolicy
from batchgym_baselines.searching import rounds_asked

TEMPERATURE = 2.0


def one_episode(shipped: TrainedPolicy, instance: Instance, budget: Budget) -> Result:
    """Play the likeliest actions once. The option `weights` names another policy's file.

    Raises `UnsupportedError` if the plant exceeds every tier, unless the network is the shared one.
    """
    return _episode(*_fitted(shipped, instance, budget), budget)


def many_episodes(shipped: TrainedPolicy, instance: Instance, budget: Budget) -> Iterator[Result]:
    """Yield the result of `one_episode`, and then each better one that `batchgym.sampling` finds in the time left.

    The option `temperature` divides the logits, and `iterations` limits the steps that the sampled copies take.
    Raises `InputError` unless the temperature is a positive number.
    """
    policy, env = _fitted(shipped, instance, budget)
    sampled = _Limited(policy, budget.option("temperature", float, TEMPERATURE), budget.seed)
    sampled.steps_left = rounds_asked(budget)
    kept = _episode(policy, env, budget)
    best = _worth(instance, kept)
    yield kept
    with suppress(_NoStepsLeftError):
        for result in batchgym.sampling(sampled)(instance, budget):
            if (worth := _worth(instance, result)) >= best:
                kept, best = result, worth
            yield replace(kept, details=result.details)


def warm_up(policy: TrainedPolicy) -> None:
    """Compile what an episode needs."""
    env = gymnasium.make(policy.env_id, pool=1, **policy.env_kwargs)
    (observation, info), ended = env.reset(seed=0), False
    while not ended:
        observation, _, ended, _, info = env.step(policy(observation, info))


def warm_up_sampling(policy: TrainedPolicy) -> None:
    """Compile what `many_episodes` needs."""
    warm_up(policy)
    for copies in (1, 2):
        envs = gymnasium.make_vec(policy.env_id, copies, pool=1, **policy.env_kwargs)
        envs.step(envs.reset(seed=0)[1]["action_mask"].argmax(axis=1))


def greedy_return(env: Any) -> float:
    """The return of `greedy`'s plan for the environment's plant, or NaN if it finds none."""
    instance = env.unwrapped.instance
    objective = batchgym.solve(instance, "greedy").objective
    return math.nan if objective is None else instance.sign * objective


class _NoStepsLeftError(Exception):
    """Ends the sampling."""


class _Limited(SampledPolicy):
    steps_left = math.inf

    def __call__(self, observations: Any, infos: dict[str, Any]) -> Any:
        if self.steps_left < 1:
            raise _NoStepsLeftError
        self.steps_left -= 1
        return super().__call__(observations, infos)


def _fitted(shipped: TrainedPolicy, instance: Instance, budget: Budget) -> tuple[TrainedPolicy, Any]:
    """The policy and its environment in the smallest tier that holds the instance, or else in the plant's own shape."""
    path = budget.options.get("weights")
    policy = shipped if path is None else TrainedPolicy.load(shipped.asked_for, str(path))
    for tier in TIERS:
        policy = policy.in_tier(tier)
        with suppress(InputError):
            return policy, gymnasium.make(policy.env_id, instance=instance, **policy.env_kwargs)
    if policy.setting.network is not network:
        raise UnsupportedError("a plant larger than those of the large tier")
    env = gymnasium.make(policy.env_id, instance=instance, **policy.setting.arguments)
    return policy.in_graph(env.get_wrapper_attr("graph")), env


def _episode(policy: TrainedPolicy, env: Any, budget: Budget) -> Result:
    (observation, info), ended = env.reset(seed=budget.seed), False
    while not ended and budget.remaining:
        observation, _, ended, _, info = env.step(policy(observation, info))
    solution = env.unwrapped.solution()
    played: dict[str, Any] = {"illegal_actions": info["illegal_actions"], "aids": env.unwrapped.aids}
    if violations := batchgym.check(env.unwrapped.instance, solution).violations:
        return Result(Status.UNKNOWN, message=f"the episode is infeasible ({violations[0]})", **played)
    return Result(Status.FEASIBLE, solution, **played)


def _worth(instance: Instance, result: Result) -> float:
    objective = None if result.solution is None else batchgym.check(instance, result.solution).objective
    return -math.inf if objective is None else instance.sign * objective
