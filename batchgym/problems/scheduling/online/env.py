"""The simulators behind `OnlineScheduling-v0` and `OnlineSchedulingContinuous-v0`."""

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from batchgym.core.errors import InputError, UnsupportedError
from batchgym.core.problem import Problem
from batchgym.envs.copies import Rehearsal
from batchgym.envs.kernels import PLANT, SEED, Floats
from batchgym.envs.simulator import Move, Simulator
from batchgym.plant.pairs import Pair, pairs_of
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling import PROBLEM, playback
from batchgym.problems.scheduling.dynamics import CLOCK
from batchgym.problems.scheduling.env import ContinuousSimulator, DiscreteSimulator
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.online import dynamics
from batchgym.problems.scheduling.online.episode import Episode
from batchgym.problems.scheduling.online.luck import Disturbances, Luck, period_length
from batchgym.problems.scheduling.reach import within_reach

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _OnlineProblem(Problem):
    """Scheduling's instances and generator, with pictures of what really happened."""

    def plot(self, instance: Any, solution: Any = None) -> "Figure":
        return self.part("online.plot:plot")(instance, solution)


class _OnlineSimulator(Simulator):
    """Takes its tables, spaces and descriptions from a nominal simulator, and adds rows to its state."""

    problem = _OnlineProblem(**vars(PROBLEM))
    default_instance = "kondili-1993"
    is_random = True

    def __init__(self, nominal: DiscreteSimulator | ContinuousSimulator, disturbances: Any, luck: Any) -> None:
        if luck is not None and (
            isinstance(luck, bool) or not isinstance(luck, Integral) or not 0 <= int(luck) < 2**53
        ):
            raise InputError(f"luck must be a whole number from 0 and below 2**53, not {luck!r}")
        self.nominal, self.tables, self.instances = nominal, nominal.tables, nominal.instances
        self.disturbances, self.luck = Disturbances.of(disturbances), luck
        self.observation_rows, self.choices, self.amounts = nominal.observation_rows, nominal.choices, nominal.amounts
        self.surprise_row, self.unit_row = nominal.state_rows, nominal.state_rows + 1
        self.state_rows = self.unit_row + self.tables.shape.units * dynamics.RISK_ROWS
        self.risks = np.zeros(len(self.tables.plants), dynamics.RISKS)
        self.charges = np.zeros(self.tables.materials.shape)

    def load(self, slot: int, instance: SchedulingInstance) -> None:
        plant, rates = instance.plant, self.disturbances
        self.nominal.load(slot, instance)
        pairs, luck, charges = pairs_of(plant), Luck(plant, rates, 0), rates.spill_charges(plant)
        for pair in pairs if rates.loss_chance else ():
            if min(pair.recipe.release.values(), default=1) * pair.shortest <= plant.tolerances.time:
                raise InputError(f"tasks.{pair.task}.release: falls in the instant of the start; make it later")
        self.risks[slot] = (
            *(luck.period, rates.delay, luck.failure_chance, luck.longest_repair, rates.loss_chance, rates.loss),
            -1 if self.luck is None else self.luck,
            *(rates.overflow == "spill", self.surprise_row, self.unit_row),
        )
        self.charges[slot, : len(charges)] = list(charges.values())
        if rates.delay or rates.breakdowns or rates.loss_chance or rates.overflow == "spill":
            self.tables.plants[slot]["floor"] = _worst_value(plant, pairs_of(within_reach(plant)), charges)

    def describe(self, slot: int) -> NDArray[np.floating]:
        return self.nominal.describe(slot)

    def advance(
        self,
        state: Floats,
        choices: NDArray[np.int64],
        amounts: Floats,
        observation: NDArray[np.float32],
        mask: NDArray[np.int8],
    ) -> None:
        t = self.tables
        tables = t.plants, t.materials, t.pairs, t.flows, t.gaps, t.openings, self.risks, self.charges
        dynamics.advance(*tables, state, choices, amounts, observation, mask)

    def solution(self, state: Floats, moves: Sequence[Move]) -> Episode:
        instance, rehearsal = self.instance_of(state), Rehearsal(self, int(state[PLANT]))
        rehearsal.state[SEED] = state[SEED]
        batches = playback.batches_of(rehearsal, moves, self.tables, instance.plant)
        return Episode(instance=instance.name, luck=int(state[SEED]), disturbances=self.disturbances, batches=batches)

    def text(self, state: Floats) -> str:
        repairs = zip(self.instance_of(state).units, self.repairs(state), strict=False)
        down = [f"  {unit} is down until {until:g}" for unit, until in repairs if until > state[CLOCK]]
        return "\n".join([self.nominal.text(state), *down])

    def repairs(self, state: Floats) -> Floats:
        """When each unit's latest repair ends."""
        return state[self.unit_row + dynamics.REPAIRED :: dynamics.RISK_ROWS]

    def moves_for(self, slot: int, solution: Any) -> list[Move]:
        raise UnsupportedError("no schedule can be replayed under disturbances; use SchedulingContinuous-v0")


class OnlineSimulator(_OnlineSimulator):
    """The actions and observations of `Scheduling-v0`."""

    def __init__(
        self,
        example: SchedulingInstance,
        tier: str | None,
        slots: int,
        disturbances: Any = None,
        luck: int | None = None,
        levels: int | None = None,
        tick: float | None = None,
    ) -> None:
        super().__init__(DiscreteSimulator(example, tier, slots, levels, tick), disturbances, luck)


class OnlineContinuousSimulator(_OnlineSimulator):
    """The actions and observations of `SchedulingContinuous-v0`."""

    def __init__(
        self,
        example: SchedulingInstance,
        tier: str | None,
        slots: int,
        disturbances: Any = None,
        luck: int | None = None,
    ) -> None:
        super().__init__(ContinuousSimulator(example, tier, slots), disturbances, luck)


def _worst_value(plant: Plant, pairs: list[Pair], charges: dict[str, float]) -> float:
    """No episode is worth less: every unit starts its dearest batch in every period, and spills all of it."""
    dearest = dict.fromkeys(plant.units, 0.0)
    for pair in pairs:
        loss = sum(part * max(plant.materials[name].price, 0) for name, part in pair.recipe.inputs.items())
        loss += sum(part * (charges[name] - plant.materials[name].price) for name, part in pair.recipe.outputs.items())
        cost = pair.operation.cost.extremes(pair.min_batch, pair.max_batch)[1] + loss * pair.max_batch
        dearest[pair.unit] = max(dearest[pair.unit], cost)
    return -sum(dearest.values()) * (plant.horizon / period_length(plant) + 1)
