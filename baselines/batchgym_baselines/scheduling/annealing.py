"""Simulated annealing over sequences of the discrete environment's actions, on its compiled dynamics.

A sequence is read loosely, so that any one is a plan: a start waits until it is possible and shrinks to
what is there, and an action that can never be taken is skipped.
"""

import math
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from batchgym import Budget
from batchgym.envs.copies import Copies, CopyArrays
from batchgym.envs.kernels import DONE, RETURN, Floats, Mask, Table, inlined, kernel, record
from batchgym.plant.features import BASIC, require
from batchgym.plant.pairs import pairs_of
from batchgym.problems.scheduling.dynamics import TICK, WAIT
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.layout import NEXT_EVENT, Bundle, in_slot
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym.problems.scheduling.stepping import advance_blocks

Actions = NDArray[np.int64]

COOLING = 20
"""The first temperature over the last. Both are shares of the value of the best single batch."""
VISITS = 500_000
"""The clock is read after about this many visits to a pair, which take some milliseconds."""

_RUN = record(
    **dict.fromkeys(("seed", "move", "moves", "length", "best_length"), np.int64),
    **dict.fromkeys(("heat", "value", "best_value"), np.float64),
)
"""How far a run has come: the length and the value of its current sequence, and those of its best episode."""


class Annealer:
    """Improves action sequences for one instance."""

    def __init__(self, instance: SchedulingInstance, seed: int, **arguments: Any) -> None:
        require(instance, BASIC, "the annealer")
        env: Any = gymnasium.make("batchgym/Scheduling-v0", instance=instance, **arguments)
        self.env = env.unwrapped
        self.tables = self.env.simulator.tables
        self.pairs = pairs_of(instance.plant)
        self.rng = np.random.default_rng(seed)
        batches = sum(instance.horizon / pair.shortest for pair in self.pairs)
        self.longest = int(min(2 * batches + 20, 5000))
        """The most actions in a sequence."""

    def actions_of(self, solution: SchedulingSolution | None) -> Actions:
        """A sequence that roughly repeats a schedule."""
        numbers = {(pair.task, pair.unit): number for number, pair in enumerate(self.pairs)}
        levels, actions = self.tables.levels, []
        for batch in sorted(solution.batches if solution else (), key=lambda batch: batch.start):
            pair = self.pairs[number := numbers[batch.task, batch.unit]]
            fill = (batch.size - pair.min_batch) / ((pair.max_batch - pair.min_batch) or 1)
            actions.append(self.env.simulator.start_action(number, min(max(round(fill * levels), 1), levels) - 1))
        return np.array(actions[: self.longest], np.int64)

    def anneal(self, actions: Actions, moves: int, heat: float = 0.02, budget: Budget | None = None) -> Actions:
        """The legal actions of the best episode met in so many moves, or before the budget ends."""
        copy = Copies(self.env.simulator, 1, 1).arrays
        genes, played = np.empty((3, self.longest), np.int64), np.empty((2, 16 * self.longest), np.int64)
        length = min(len(actions), self.longest)
        genes[0, :length] = actions[:length]
        run = np.array([(self.rng.integers(2**31), -1, moves, length, 0, heat, -math.inf, -math.inf)], _RUN)
        while True:
            _anneal(self.tables.bundle, copy, run, genes, played)
            if run["move"][0] >= moves or (budget is not None and not budget.remaining):
                return played[1, : run["best_length"][0]]

    def play(self, actions: Actions) -> SchedulingSolution:
        self.env.reset()
        for action in actions:
            self.env.step(action)
        return self.env.solution()


@inlined
def _step(bundle: Bundle, copy: CopyArrays, action: int) -> None:
    _, choices, _, _, _ = copy
    choices[0, 0] = action
    advance_blocks(bundle, *copy)


@inlined
def _worth_waiting(plant: Table, state: Floats, mask: Mask) -> bool:
    return mask[WAIT, 0] and not state[DONE, 0] and state[NEXT_EVENT, 0] < plant.horizon - plant.time_tolerance


@kernel
def _play(bundle: Bundle, copy: CopyArrays, genes: Actions, played: Actions, kept: Actions) -> tuple[float, int, int]:
    """The return of a sequence, how many legal actions it gave in `played`, and how many genes acted, in `kept`."""
    states, _, _, _, masks = copy
    plant, state, mask, count, used = in_slot(bundle, 0).plant, states[0], masks[0], 0, 0
    state[DONE, 0] = 1
    _step(bundle, copy, WAIT)  # An episode that has ended starts again.
    for gene in genes:
        action = gene
        if plant.first_start <= gene < plant.first_prolong:
            lowest = gene - (gene - plant.first_start) % plant.levels
            while not mask[lowest, 0] and _worth_waiting(plant, state, mask) and count < len(played) // 2:
                _step(bundle, copy, WAIT)
                played[count], count = WAIT, count + 1
            while action > lowest and not mask[action, 0]:
                action -= 1
        if state[DONE, 0] or count + 1 >= len(played) // 2:
            break
        if mask[action, 0]:
            _step(bundle, copy, action)
            played[count], count = action, count + 1
            kept[used], used = gene, used + 1
    while not state[DONE, 0]:
        if count == len(played):
            return -math.inf, 0, 0
        action = 0
        while not mask[action, 0]:
            action += 1
        _step(bundle, copy, action)
        played[count], count = action, count + 1
    return state[RETURN, 0], count, used


@kernel
def _mutate(plant: Table, genes: Actions, length: int) -> int:
    """Change a sequence in place, and return its new length."""
    levels, kind, place = np.int64(plant.levels), np.random.random(), np.random.randint(max(length, 1))
    level = levels - 1 if np.random.random() < 0.5 else np.random.randint(levels)
    fresh = plant.first_start + np.random.randint(plant.pairs) * levels + level
    if np.random.random() < 0.15:
        other = np.random.randint(2 + plant.units * plant.can_prolong)
        fresh = other if other <= TICK else plant.first_prolong + other - 2
    if (kind < 0.25 or length == 0) and length < len(genes):
        place = np.random.randint(length + 1)
        for index in range(length, place, -1):
            genes[index] = genes[index - 1]
        genes[place] = fresh
        return length + 1
    if kind < 0.4:
        for index in range(place, length - 1):
            genes[index] = genes[index + 1]
        return length - 1
    if kind < 0.5:
        genes[place] = fresh
    elif kind < 0.75 and plant.first_start <= genes[place] < plant.first_prolong:
        old = (genes[place] - plant.first_start) % levels
        near = min(max(old + np.random.randint(-2, 3), 0), levels - 1)
        genes[place] += (near if np.random.random() < 0.6 else level) - old
    else:
        target = min(max(place + np.random.randint(2 * plant.units + 3) - plant.units - 1, 0), length - 1)
        way = 1 if target > place else -1
        for index in range(place, target, way):
            genes[index], genes[index + way] = genes[index + way], genes[index]
    return length


@kernel
def _anneal(bundle: Bundle, copy: CopyArrays, runs: Table, genes: Actions, actions: Actions) -> None:
    """Go on with a run for about `VISITS` visits to a pair, or to its end. Its first move changes nothing."""
    plant, run = in_slot(bundle, 0).plant, runs[0]
    current, trial, kept, played, best = genes[0], genes[1], genes[2], actions[0], actions[1]
    visits = 0
    while run.move < run.moves and visits < VISITS:
        _assign(current, trial, run.length)
        size = run.length
        if run.move < 0:
            np.random.seed(run.seed)
        else:
            size = _mutate(plant, trial, size)
            while np.random.random() < 0.4:
                size = _mutate(plant, trial, size)
        value, count, used = _play(bundle, copy, trial[:size], played, kept)
        temperature = plant.money_scale * run.heat / COOLING ** (run.move / run.moves)
        if run.move < 0 or value >= run.value + temperature * math.log(1 - np.random.random()):
            _assign(kept, current, used)
            run.length, run.value = used, value
            if value > run.best_value:
                _assign(played, best, count)
                run.best_length, run.best_value = count, value
        run.move += 1
        visits += (count or len(played)) * plant.pairs


@inlined
def _assign(source: Actions, target: Actions, length: int) -> None:
    for index in range(length):
        target[index] = source[index]
