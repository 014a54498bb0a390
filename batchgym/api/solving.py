"""Running one algorithm or policy on one instance, in this process."""

import inspect
import math
import warnings
from dataclasses import replace
from numbers import Real
from typing import Any, cast

import gymnasium

from batchgym.api.algorithms import find_algorithm, find_policy, require_function
from batchgym.api.documents import InstanceLike, diagnose, load
from batchgym.api.referee import Referee, proposals
from batchgym.core.any_problem import AnySolution
from batchgym.core.errors import InputError, UnsupportedError, require_name, require_seed, shown
from batchgym.core.records import Instance, Solution
from batchgym.core.result import ALL_BACKENDS, Algorithm, Budget, Policy, Result, Status
from batchgym.envs.policies import play_out
from batchgym.problems import find_problem


def solve(
    instance: InstanceLike,
    algorithm: str | Algorithm = "exact",
    time_limit: float = 60.0,
    seed: int = 0,
    backend: str | None = None,
    **options: Any,
) -> Result[AnySolution]:
    """Run an algorithm on an instance, in this process, and have the checker judge what it proposes.

    Args:
        instance: Anything that `load` takes.
        algorithm: A name from `algorithms(problem)`, `"file.py:function"`, `"module:function"`, or a function of
            `(instance, budget)`.
        time_limit: Wall-clock seconds, any compiling included. The algorithm must keep to it: one that yields is
            stopped at its first yield past the limit. Only `benchmark` enforces it from outside.
        seed: For the algorithm's random numbers; a whole number from 0.
        backend: The MILP solver: `"highs"` (the default), `"cbc"` or `"gurobi"`.
        **options: The algorithm's own, such as `iterations=5`. They reach it as `budget.options`.

    Returns:
        The best solution that the checker accepts, with its objective, a status and any bound. If there is none,
        `solution` is None, and `status` and `message` say why.

    Raises:
        InputError: If the instance cannot be loaded, the algorithm is not found, or an argument is wrong. The
            algorithm's own errors pass through, except that an `UnsupportedError` becomes a status.
    """
    loaded = load(instance)
    require_limits(time_limit, seed, backend)
    require_function("algorithm", algorithm)
    function = find_algorithm(loaded.problem, algorithm) if isinstance(algorithm, str) else algorithm
    refuse_policy(function)
    referee = Referee(loaded)
    budget = Budget(float(time_limit), int(seed), options | ({"backend": backend} if backend else {}))
    try:
        for proposal in proposals(counting(function)(loaded.model_copy(deep=True), budget)):
            referee.judge(proposal)
            if not budget.remaining:
                break
    except UnsupportedError as error:
        referee.judge(Result(Status.UNSUPPORTED, message=str(error)))
    except Exception as error:
        if getattr(function, "batched", False):
            error.add_note("This is marked as a policy: pass `batchgym.sampling(policy)` or `as_algorithm(policy)`.")
        raise
    result = cast(Result[AnySolution], referee.result(budget.elapsed))
    if result.status in (Status.INFEASIBLE, Status.UNKNOWN) and (causes := diagnose(loaded)):
        return replace(result, status=Status.INFEASIBLE, bound=None, message="\n".join(causes))
    if result.status == Status.INFEASIBLE and not result.message:
        return replace(result, message=_without_cause(loaded))
    return result


def _without_cause(instance: Instance) -> str:
    """What to try on an instance that an algorithm calls infeasible, where `diagnose` cannot say why."""
    ways_to_ease = find_problem(instance.problem).optional_part("diagnose:ways_to_ease")
    ways = ways_to_ease(instance) if ways_to_ease else ()
    advice = "; or ".join(ways) or "lower the demands, or allow more time or equipment"
    return f"the algorithm finds that no plan keeps all the rules, though no simple cause shows it; {advice}"


def refuse_policy(function: Any) -> None:
    """Both take two arguments, so only their names tell a policy from an algorithm."""
    if inspect.isfunction(function) and function.__code__.co_varnames[:1] in (("observation",), ("obs",)):
        raise InputError("this is a policy, not an algorithm; use --policy, or `batchgym.as_algorithm(policy)`")


def require_limits(time_limit: Any, seed: Any = 0, backend: str | None = None) -> None:
    if not isinstance(time_limit, Real) or not 0 < time_limit < math.inf:  # type: ignore[operator]
        raise InputError(f"the time limit must be a positive number of seconds, not {shown(time_limit)}")
    require_seed(seed)
    if backend is not None:
        require_name("back end", backend, ALL_BACKENDS)


def play(instance: InstanceLike, policy: str | Policy, seed: int = 0, **arguments: Any) -> AnySolution:
    """Play one episode of a policy on an instance.

    Args:
        instance: Anything that `load` takes.
        policy: A function `(observation, info) -> action`, or `"file.py:function"`. It may be `batched`. It plays the
            problem's discrete id, unless its attribute `env_id` names another, with the arguments in its attribute
            `env_kwargs`.
        seed: Of the environment's `reset`.
        **arguments: Of the environment, such as `strict=True`. They override `env_kwargs`.

    Returns:
        The episode's plan, which may be infeasible: pass it to `check`. An illegal action is replaced with a legal one,
        with a warning.

    Raises:
        InputError: If the instance or the policy cannot be loaded, an argument is wrong, or an action is illegal under
            `strict`.
        UnsupportedError: If the environment cannot play the instance.
    """
    if seed is not None:
        require_seed(seed)
    played = _episode(load(instance), policy, seed, **arguments)
    if played.illegal_actions:
        advice = "choose from info['action_mask'], or pass strict=True to find the first"
        warnings.warn(f"{played.illegal_actions} illegal actions were replaced with legal ones; {advice}", stacklevel=2)
    return cast(AnySolution, played.solution)


def environment_of(policy: Policy, instance: Instance, /, **arguments: Any) -> tuple[str, dict[str, Any]]:
    """The id and the arguments with which a policy plays an instance. `arguments` override its `env_kwargs`."""
    env_id = getattr(policy, "env_id", find_problem(instance.problem).environment_id)
    return env_id, {**getattr(policy, "env_kwargs", {}), **arguments, "instance": instance}


def _episode(instance: Instance, policy: str | Policy, seed: int, /, **arguments: Any) -> Result:
    act = find_policy(policy)
    env_id, arguments = environment_of(act, instance, **arguments)
    return play_out(gymnasium.make(env_id, **arguments), act, seed)


def as_algorithm(policy: str | Policy) -> Algorithm:
    """Make an algorithm that plays one episode of a policy, for `solve` and `benchmark`.

    Args:
        policy: As in `play`. The algorithm takes over a function's name and its marks `deterministic` and `warmed_by`.

    Returns:
        A function of `(instance, budget)`. Called directly, it returns the plan. `solve` and `benchmark` also report
        the episode's illegal actions and aids.

    Raises:
        InputError: If the policy is neither a function nor a name.
    """
    require_function("policy", policy)

    def algorithm(instance: Instance, budget: Budget) -> Solution:
        return play(instance, policy, budget.seed)

    def with_counts(instance: Instance, budget: Budget) -> Result:
        return _episode(load(instance), policy, budget.seed)

    vars(algorithm)["with_counts"] = with_counts
    for mark in ("__name__", "deterministic", "warm_up"):
        if hasattr(policy, mark):
            setattr(algorithm, mark, getattr(policy, mark))
    return algorithm


def counting(algorithm: Algorithm) -> Algorithm:
    """The form of an `as_algorithm` that returns a `Result`. Any other, or a wrapper of one, stays as it is."""
    return algorithm if hasattr(algorithm, "__wrapped__") else getattr(algorithm, "with_counts", algorithm)
