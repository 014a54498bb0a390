"""Loading and compiling batchgym's own code before any clock starts.

A failure here is passed over: a run that needs the same code meets it again, and reports it.
"""

import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import gymnasium

from batchgym.api.documents import instances, reference
from batchgym.bench.execution.fingerprints import library_fingerprint
from batchgym.core.library import shipped
from batchgym.core.parameters import TRAINING_SEEDS
from batchgym.problems import find_problem

EPISODES = 3
WITH_OPERATING_RULES = "kondili-orders"


@cache
def import_problem(problem: str) -> None:
    """Done once here, reading and importing this code need not be repeated by every host."""
    library_fingerprint(problem)
    found = find_problem(problem)
    for name in (*found.environments.values(), *found.models.values()):
        with suppress(Exception):
            found.part(name)


@cache
def warm_problem(problem: str, backend: str | None = None, online: bool = False) -> None:
    """The checker, a solver's library and the kernels of the plain environments, or of all for an online entrant."""
    import_problem(problem)
    with suppress(Exception):
        loose = [name for name in instances(problem) if shipped()[name].exists()]
        reference(min(loose, key=lambda name: shipped()[name].stat().st_size))
    load_solver(backend)
    found = find_problem(problem)
    for name in list(found.environments)[: None if online else 2]:
        with suppress(Exception):
            warm_environment(f"batchgym/{name}", instance=found.generate("small", TRAINING_SEEDS))


@cache
def warm_operating_rules() -> None:
    """Plants with such rules have kernels of their own, which take longer to compile than a run may last."""
    for name in list(find_problem("scheduling").environments)[:2]:
        for shield in (False, True):
            with suppress(Exception):
                warm_environment(f"batchgym/{name}", instance=WITH_OPERATING_RULES, shield=shield)


def load_solver(backend: str | None) -> None:
    with suppress(Exception):
        import_module("batchgym.milp").new_model(backend)


def loaded_solvers() -> dict[str, str]:
    """The version of each solver library in this process."""
    return _solvers(len(sys.modules))


@cache
def _solvers(modules: int) -> dict[str, str]:
    """Loading a solver imports a module, so the answer holds for as long as their number does."""
    with suppress(Exception):
        return import_module("batchgym.milp").solver_versions()
    return {}


def warm_environment(env_id: str, **arguments: Any) -> None:
    """Whole episodes, since some kernels run only at the end of one."""
    env: Any = gymnasium.make(env_id, **arguments)
    env.action_space.seed(0)
    for seed in range(EPISODES):
        (_, info), ended = env.reset(seed=seed), False
        while not ended:
            mask = info["action_mask"] if isinstance(env.action_space, gymnasium.spaces.Discrete) else None
            _, _, ended, _, info = env.step(env.action_space.sample(mask))
        env.unwrapped.solution()
    envs = gymnasium.make_vec(env_id, 2, "vector_entry_point", **arguments)
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
