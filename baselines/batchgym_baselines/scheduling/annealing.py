"""Simulated annealing over sequences of the discrete environment's actions, on its compiled dynamics.

A sequence is read loosely, so that any one is a plan: a start waits until it is possible and shrinks to
what is there, and an action that can never be taken is skipped.
"""

import math
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from batchgym.envs.copies import Copies
from batchgym.envs.kernels import DONE, RETURN, Floats, Mask, Seen, Table, allocating_kernel, inlined, kernel, tile
from batchgym.plant.pairs import pairs_of
from batchgym.problems.scheduling import dynamics
from batchgym.problems.scheduling.dynamics import NEXT_EVENT, TICK, WAIT
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.observation import observe
from batchgym.problems.scheduling.solution import SchedulingSolution

Actions = NDArray[np.int64]

COOLING = 20
"""The first temperature over the last. Both are shares of the value of the best single batch."""


class Annealer:
    """Improves action sequences for one instance."""

    def __init__(self, instance: SchedulingInstance, seed: int, **arguments: Any) -> None:
        env: Any = gymnasium.make("batchgym/Scheduling-v0", instance=instance, **arguments)
        self.env = env.unwrapped
        self.tables = self.env.simulator.tables
        self.pairs = pairs_of(instance.plant)
        self.rng = np.random.default_rng(seed)
        batches = sum(instance.horizon / pair.shortest for pair in self.pairs)
        self.room = int(min(2 * batches + 20, 5000))
        self._copies = Copies(self.env.simulator, 1, 1)

    def actions_of(self, solution: SchedulingSolution | None) -> Actions:
        """A sequence that roughly repeats a schedule."""
        numbers = {(pair.task, pair.unit): number for number, pair in enumerate(self.pairs)}
        levels, actions = self.tables.levels, []
        for batch in sorted(solution.batches if solution else (), key=lambda batch: batch.start):
            pair = self.pairs[number := numbers[batch.task, batch.unit]]
            fill = (batch.size - pair.min_batch) / ((pair.max_batch - pair.min_batch) or 1)
            actions.append(self.env.simulator.start_action(number, min(max(round(fill * levels), 1), levels) - 1))
        return np.array(actions[: self.room], np.int64)

    def anneal(self, actions: Actions, moves: int, heat: float = 0.02) -> Actions:
        """The legal actions of the best episode met."""
        t, copies = self.tables, self._copies
        plant = (t.plants, t.materials[0], t.pairs[0], t.flows[0], t.gaps[0], t.openings[0])
        arrays = (copies.state[0], copies.amounts[0], copies.observation[0], copies.mask[0])
        return _anneal(plant, arrays, actions, self.room, moves, heat, int(self.rng.integers(2**31)))

    def play(self, actions: Actions) -> SchedulingSolution:
        self.env.reset()
        for action in actions:
            self.env.step(action)
        return self.env.solution()


@kernel
def _step(tables: Table, state: Floats, amounts: Floats, seen: Seen, mask: Mask, action: int) -> None:
    """Play an action, or restart if it is negative."""
    plants, materials, pairs, flows, gaps, opening = tables
    if action < 0:
        dynamics.restart(plants[0], materials, pairs, opening, state, 0)
    else:
        dynamics.act(plants[0], materials, pairs, flows, gaps, state, 0, action, amounts)
    observe(plants[0], materials, pairs, flows, state, seen, mask, tile(0, 1))


@inlined
def _worth_waiting(plant: Table, state: Floats, mask: Mask) -> bool:
    return mask[WAIT, 0] and not state[DONE, 0] and state[NEXT_EVENT, 0] < plant.horizon - plant.time_tolerance


@kernel
def _episode(tables: Table, arrays: Table, genes: Actions, played: Actions, kept: Actions) -> tuple[float, int, int]:
    """The return of a sequence, how many legal actions it gave in `played`, and how many genes acted, in `kept`."""
    state, amounts, seen, mask = arrays
    plant, count, used = tables[0][0], 0, 0
    _step(tables, state, amounts, seen, mask, -1)
    for gene in genes:
        action = gene
        if plant.first_start <= gene < plant.first_prolong:
            lowest = gene - (gene - plant.first_start) % plant.levels
            while not mask[lowest, 0] and _worth_waiting(plant, state, mask) and count < len(played) // 2:
                _step(tables, state, amounts, seen, mask, WAIT)
                played[count], count = WAIT, count + 1
            while action > lowest and not mask[action, 0]:
                action -= 1
        if state[DONE, 0] or count + 1 >= len(played) // 2:
            break
        if mask[action, 0]:
            _step(tables, state, amounts, seen, mask, action)
            played[count], count = action, count + 1
            kept[used], used = gene, used + 1
    while not state[DONE, 0]:
        if count == len(played):
            return -math.inf, 0, 0
        action = 0
        while not mask[action, 0]:
            action += 1
        _step(tables, state, amounts, seen, mask, action)
        played[count], count = action, count + 1
    return state[RETURN, 0], count, used


@allocating_kernel
def _mutate(plant: Table, genes: Actions, length: int, choices: int) -> int:
    """Change a sequence in place, and return its new length."""
    levels, kind, place = np.int64(plant.levels), np.random.random(), np.random.randint(max(length, 1))
    level = levels - 1 if np.random.random() < 0.5 else np.random.randint(levels)
    fresh = plant.first_start + np.random.randint(plant.pairs) * levels + level
    if np.random.random() < 0.15:
        other = np.random.randint(2 + choices - plant.first_prolong)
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


@allocating_kernel
def _anneal(tables: Table, arrays: Table, first: Actions, room: int, moves: int, heat: float, seed: int) -> Actions:
    np.random.seed(seed)
    plant = tables[0][0]
    played = np.empty(16 * room, np.int64)
    current, trial = np.empty(room, np.int64), np.empty(room, np.int64)
    kept = np.empty(room, np.int64)
    value, count, length = _episode(tables, arrays, first[:room], played, current)
    best_value, best = value, played[:count].copy()
    for move in range(moves):
        for index in range(length):
            trial[index] = current[index]
        size = _mutate(plant, trial, length, len(arrays[3]))
        while np.random.random() < 0.4:
            size = _mutate(plant, trial, size, len(arrays[3]))
        outcome, count, used = _episode(tables, arrays, trial[:size], played, kept)
        temperature = plant.money_scale * heat / COOLING ** (move / moves)
        if outcome >= value + temperature * math.log(1 - np.random.random()):
            current, kept, length, value = kept, current, used, outcome
            if value > best_value:
                best_value, best = value, played[:count].copy()
    return best
