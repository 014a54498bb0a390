"""The simulators behind `Scheduling-v0` and `SchedulingContinuous-v0`."""

from collections.abc import Sequence
from copy import copy
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from batchgym.core.errors import InputError
from batchgym.envs.copies import Copies, Rehearsal
from batchgym.envs.kernels import PLANT, Floats
from batchgym.envs.plants import require_count, require_flag
from batchgym.envs.simulator import Move, Simulator
from batchgym.plant.pairs import pairs_of
from batchgym.problems.scheduling import PROBLEM, playback
from batchgym.problems.scheduling.generate import TIERS
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.shield import keep_safe
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym.problems.scheduling.stepping import advance_blocks, advance_lanes
from batchgym.problems.scheduling.tables import Shape, Tables

LEVELS = 10
FINE_LEVELS = 48
"""Where durations depend on size, the size also sets the timing and needs finer steps."""
MOST_LEVELS = 100


class _SchedulingSimulator(Simulator):
    problem = PROBLEM
    default_instance = "kondili-1993"

    def __init__(
        self, example: SchedulingInstance, tier: str | None, slots: int, levels: int, tick: float | None
    ) -> None:
        super().__init__()
        self.tables = Tables(Shape.of(example.plant) if tier is None else TIERS[tier].shape, slots, levels, tick)
        self.state_rows = self.tables.state_rows
        self.observation_rows = self.tables.observation_rows
        self.choices = self.tables.choices
        self._spare: Copies | None = None
        """Where a shield tries the choices."""

    def load(self, slot: int, instance: SchedulingInstance) -> None:
        self.tables.load(slot, instance.plant)

    def describe(self, slot: int) -> NDArray[np.floating]:
        return self.tables.describe(slot, self.instances[slot].plant)

    def advance(
        self,
        state: Floats,
        choices: NDArray[np.int64],
        amounts: Floats,
        observation: NDArray[np.float32],
        mask: NDArray[np.int8],
    ) -> None:
        t, step = self.tables, advance_blocks if state.shape[2] == 1 else advance_lanes
        step(t.plants, t.materials, t.pairs, t.flows, t.gaps, t.openings, state, choices, amounts, observation, mask)
        if spare := self._spare:
            arrays = t.plants, t.materials, t.pairs, t.flows, t.gaps, t.openings
            scratch = spare.state, spare.choices, spare.amounts, spare.observation, spare.mask
            keep_safe(arrays, scratch, np.empty(self.choices, np.int8), state, mask)

    def solution(self, state: Floats, moves: Sequence[Move]) -> SchedulingSolution:
        instance, unshielded = self.instance_of(state), copy(self)
        unshielded._spare = None  # A shield changes only the masks, and takes nearly all of the time.
        batches = playback.batches_of(Rehearsal(unshielded, int(state[PLANT])), moves, self.tables, instance.plant)
        return SchedulingSolution(instance=instance.name, batches=batches)

    def text(self, state: Floats) -> str:
        return playback.plant_text(state, self.tables, self.instance_of(state).plant)


class DiscreteSimulator(_SchedulingSimulator):
    """Wait, start a pair at one of `levels` sizes, or prolong a running batch by a `tick`."""

    def __init__(
        self,
        example: SchedulingInstance,
        tier: str | None,
        slots: int,
        levels: int | None = None,
        tick: float | None = None,
        shield: bool = False,
    ) -> None:
        if levels is None:
            levels = FINE_LEVELS if tier is None and any(pair.is_sized for pair in pairs_of(example.plant)) else LEVELS
        if require_count("levels", levels) > MOST_LEVELS:
            raise InputError(f"levels must be at most {MOST_LEVELS}; the continuous id offers every size")
        if tick is not None and not (isinstance(tick, Real) and tick > 0):
            raise InputError(f"tick must be a positive time, not {tick!r}")
        super().__init__(example, tier, slots, levels, tick)
        if require_flag("shield", shield):
            self._spare = Copies(self, 1, 1)

    def start_action(self, pair: int, level: int) -> int:
        """The action that starts a pair, numbered as in `pairs_of`, at a size level from 0."""
        return self.tables.first_start + pair * self.tables.levels + level


class ContinuousSimulator(_SchedulingSimulator):
    """Wait for any time, or start a pair with any size, duration and hold."""

    amounts = 3

    def __init__(self, example: SchedulingInstance, tier: str | None, slots: int) -> None:
        super().__init__(example, tier, slots, 0, None)

    def moves_for(self, slot: int, solution: SchedulingSolution) -> list[Move]:
        rehearsal = Rehearsal(self, slot)
        playback.replay(rehearsal, solution.batches, self.tables, self.instances[slot].plant)
        return rehearsal.moves
