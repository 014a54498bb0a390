"""Steps per second of the environments, as a ratio to CartPole-v1 in the same process, and the cost of saved states.

    python benchmarks/environments.py [ID=INSTANCE ...]

Random legal actions are recorded first and then replayed, for CartPole too, so the clock sees `step` and
`reset` alone. The two take turns, and each figure is the median of the rounds. Run nothing else meanwhile.
"""

import sys
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import gymnasium
import numpy as np

import batchgym

COPIES, ROUNDS = 1024, 9


def legal_actions(rng: np.random.Generator, info: dict[str, Any], shape: tuple[int, ...]) -> Any:
    mask = info.get("action_mask", np.ones((*shape, 2)))
    return (rng.random(mask.shape) * mask).argmax(axis=-1)


def single(env_id: str, steps: int = 20_000, **arguments: Any) -> Callable[[], float]:
    env, rng, actions = gymnasium.make(env_id, **arguments), np.random.default_rng(0), []
    _, info = env.reset(seed=0)
    for _ in range(steps):
        actions.append(int(legal_actions(rng, info, ())))
        _, _, terminated, truncated, info = env.step(actions[-1])
        if terminated or truncated:
            _, info = env.reset()

    def rate() -> float:
        env.reset(seed=0)
        started = time.perf_counter()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps / (time.perf_counter() - started)

    return rate


def vector(env_id: str, steps: int = 500, **arguments: Any) -> Callable[[], float]:
    env = gymnasium.make_vec(env_id, COPIES, "vector_entry_point", **arguments)
    rng, actions = np.random.default_rng(0), []
    _, info = env.reset(seed=0)
    for _ in range(steps):
        actions.append(legal_actions(rng, info, (COPIES,)))
        info = env.step(actions[-1])[-1]

    def rate() -> float:
        env.reset(seed=0)
        started = time.perf_counter()
        for action in actions:
            env.step(action)
        return COPIES * steps / (time.perf_counter() - started)

    return rate


def saving(env_id: str, copies: int, **arguments: Any) -> str:
    """The cost of `get_state` and of `set_state` in steps. Copies are set to a random choice of their states."""
    is_single, rng, laps = copies == 1, np.random.default_rng(0), []
    env: Any = gymnasium.make(env_id, **arguments) if is_single else gymnasium.make_vec(env_id, copies, **arguments)
    core, (_, info) = env.unwrapped, env.reset(seed=0)
    for _ in range(5000 if is_single else 300):
        action, picks = legal_actions(rng, info, ()), rng.integers(copies, size=copies)
        started = time.perf_counter()
        ended = env.step(action)[2]
        stepped = time.perf_counter()
        saved = core.get_state()
        got = time.perf_counter()
        _, info = core.set_state(saved if is_single else saved[picks])
        laps.append((stepped - started, got - stepped, time.perf_counter() - got))
        if is_single and ended:
            _, info = env.reset()
    step, getting, setting = np.median(laps, axis=0)
    return f"{getting / step:.2f} | {setting / step:.2f}"


def compare(ours: Callable[[], float], theirs: Callable[[], float]) -> str:
    rates = [(ours(), theirs()) for _ in range(ROUNDS)]
    ratio = median(a / b for a, b in rates)
    return f"{median(a for a, _ in rates):,.0f} | {median(b for _, b in rates):,.0f} | {ratio:.2f}"


def main() -> None:
    discrete = [name.removeprefix("batchgym/") for name in batchgym.environments() if "Continuous" not in name]
    print("| Environment | Copies | Steps/s | CartPole steps/s | Ratio | get_state, steps | set_state, steps |")
    print("|---|---|---|---|---|---|---|")
    for case in sys.argv[1:] or discrete:
        name, _, instance = case.partition("=")
        for copies, timer in ((1, single), (COPIES, vector)):
            ours = timer(f"batchgym/{name}", instance=instance or None)
            costs = saving(f"batchgym/{name}", copies, instance=instance or None)
            print(f"| {case} | {copies} | {compare(ours, timer('CartPole-v1'))} | {costs} |", flush=True)


if __name__ == "__main__":
    main()
