"""`random`, for every problem: uniformly random legal actions in the discrete environment."""

from typing import Any

import gymnasium
import numpy as np

from batchgym import Budget, Result, Status
from batchgym.core.records import Instance, Solution
from batchgym.envs.copies import Copies
from batchgym.envs.kernels import DONE, FEASIBLE
from batchgym.envs.simulator import Move, Simulator
from batchgym.problems import find_problem
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.tables import Shape

MOST_COPIES = 1024
MOST_EPISODES = 100_000
BEFORE_SHIELD = 5000
"""Orders and demands need long runs of batches, which hardly any episode gets through without an overflow."""


def solve(instance: Instance, budget: Budget) -> Any:
    """The first feasible episode of a fixed sequence, so that short episodes get no advantage.

    On a plant with operating rules, the later episodes of the sequence are played behind the shield.
    """
    if not (isinstance(instance, SchedulingInstance) and Shape.of(instance.plant).operations):
        return _play(instance, budget, MOST_EPISODES)
    if not isinstance(answer := _play(instance, budget.share(0.5), BEFORE_SHIELD), Result):
        return answer
    if isinstance(answer := _play(instance, budget, MOST_EPISODES, shield=True), Result):
        return answer
    return Result(Status.FEASIBLE, answer, message="no episode without the shield was feasible", aids=("shield",))


def _play(instance: Instance, budget: Budget, episodes: int, **arguments: bool) -> Solution | Result:
    env: Any = gymnasium.make(find_problem(instance.problem).environment_id, instance=instance, **arguments)
    simulator, rng = env.unwrapped.simulator, np.random.default_rng(budget.seed)
    Copies(simulator, 1, 2).advance()  # Many copies may have a kernel of their own. Any one run is then a warm-up.
    played, count = 0, 1
    while played < episodes and budget.remaining:
        if (solution := _first_feasible(simulator, count, rng, budget)) is not None:
            return solution
        played, count = played + count, min(4 * count, MOST_COPIES)
    return Result(Status.UNKNOWN, message=f"none of {played:,} random episodes was feasible")


def _first_feasible(simulator: Simulator, count: int, rng: np.random.Generator, budget: Budget) -> Solution | None:
    """One episode per copy. The plan of the feasible copy with the lowest number, if there is one."""
    copies = Copies(simulator, 1, count)
    copies.advance()
    state, running = copies.state[0, :, :count], np.ones(count, bool)
    history, winner, last_state, steps = [], count, None, 0
    while running[:winner].any() and budget.remaining:
        legal_before = copies.mask[0].cumsum(axis=0, dtype=np.int32)
        history.append((legal_before <= rng.integers(legal_before[-1])).sum(axis=0))
        copies.choices[0] = history[-1]
        copies.advance()
        if (feasible := running[:winner] & (state[FEASIBLE, :winner] != 0)).any():
            winner = int(feasible.argmax())
            last_state, steps = state[:, winner].copy(), len(history)
        running &= state[DONE] == 0
    if last_state is None:
        return None
    return simulator.solution(last_state, [Move(int(choices[winner])) for choices in history[:steps]])
