"""Calling a policy on one observation or on a batch, whichever it was written for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchgym.core.errors import InputError
from batchgym.core.result import Policy, Result, Status


def part_of(batch: Any, which: Any) -> Any:
    """The entries of some copies, in an array or in each array of a dict."""
    return {name: part[which] for name, part in batch.items()} if isinstance(batch, Mapping) else batch[which]


def act_once(policy: Policy, observation: Any, info: dict[str, Any]) -> Any:
    """The action for one observation. A batched policy gets a batch of one."""
    if not getattr(policy, "batched", False):
        return _ask(policy, observation, info)
    infos = {name: np.asarray(value)[None] for name, value in info.items()}
    return act_on_batch(policy, part_of(observation, None), infos)[0]


def act_on_batch(policy: Policy, observations: Any, infos: dict[str, Any]) -> NDArray[Any]:
    """The actions for the copies of a vector environment. A policy that is not batched is called for each in turn."""
    infos, count = {name: own for name, own in infos.items() if name[0] != "_"}, len(infos["action_mask"])
    if not getattr(policy, "batched", False):
        return np.array([_ask(policy, part_of(observations, copy), part_of(infos, copy)) for copy in range(count)])
    actions = np.asarray(_ask(policy, observations, infos))
    if actions.shape[:1] != (count,):
        raise InputError(f"a batched policy returns an action for each of {count} rows, not the shape {actions.shape}")
    return actions


def _ask(policy: Policy, observation: Any, info: dict[str, Any]) -> Any:
    """A policy that lacks one of its marks fails on the shape of its input, so such an error says what it was given."""
    try:
        return policy(observation, info)
    except (AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
        error.add_note(_what_was_given(policy, observation))
        raise


def _what_was_given(policy: Policy, observation: Any) -> str:
    form = "a dict of arrays" if isinstance(observation, Mapping) else f"an array of shape {np.shape(observation)}"
    if getattr(policy, "batched", False):
        given = f"The policy was given a batch of observations, as {form}."
    else:
        given = f"The policy was given one observation, as {form}. If it takes batches, mark it `@batchgym.batched`."
    return f"{given} If it expects another observation, set its `env_kwargs` to the arguments that it was trained with."


def play_out(env: Any, policy: Policy, seed: int) -> Result:
    """One episode of a single environment: its plan, yet to be checked, and its illegal actions and aids."""
    (observation, info), ended = env.reset(seed=seed), False
    while not ended:
        observation, _, terminated, truncated, info = env.step(act_once(policy, observation, info))
        ended = terminated or truncated
    core = env.unwrapped
    return Result(Status.UNKNOWN, core.solution(), illegal_actions=info["illegal_actions"], aids=core.aids)
