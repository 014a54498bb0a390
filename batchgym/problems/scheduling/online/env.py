"""The simulators behind `OnlineScheduling-v0` and `OnlineSchedulingContinuous-v0`."""

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from batchgym.core.errors import InputError, UnsupportedError
from batchgym.core.problem import Problem
from batchgym.envs.copies import Rehearsal
from batchgym.envs.family import TierLike
from batchgym.envs.kernels import PLANT, SEED, Choices, Floats, Mask, Seen
from batchgym.envs.simulator import Move
from batchgym.plant.features import BASIC
from batchgym.plant.pairs import pairs_of
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling import PROBLEM, playback
from batchgym.problems.scheduling.env import PlantSimulator, discrete_levels, shape_of
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.layout import CLOCK
from batchgym.problems.scheduling.online import dynamics
from batchgym.problems.scheduling.online.episode import Episode
from batchgym.problems.scheduling.online.luck import Disturbances, Luck, period_length
from batchgym.problems.scheduling.reach import within_reach
from batchgym.problems.scheduling.tables import Tables, write

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _OnlineProblem(Problem):
    """Scheduling's instances and generator, with pictures of what really happened."""

    def plot(self, instance: Any, solution: Any = None) -> "Figure":
        return self.part("online.plot:plot")(instance, solution)


class _OnlineSimulator(PlantSimulator):
    """Scheduling's tables, spaces and descriptions, with more rows in the state."""

    problem = _OnlineProblem(**vars(PROBLEM))
    default_instance = "kondili-1993"
    features = BASIC
    is_random = True

    def __init__(self, tables: Tables, disturbances: Any, luck: Any) -> None:
        if luck is not None and (
            isinstance(luck, bool) or not isinstance(luck, Integral) or not 0 <= int(luck) < 2**53
        ):
            raise InputError(f"luck must be a whole number from 0 and below 2**53, not {luck!r}")
        self.disturbances, self.luck = Disturbances.of(disturbances), luck
        self._rows = {
            "surprise_row": tables.state.add(dynamics.SURPRISES).start,
            "mishap_row": tables.state.add(dynamics.MISHAPS, "unit").start,
        }
        super().__init__(tables)
        self.risks = np.zeros(len(tables.plants), dynamics.RISKS_RECORD)
        self.charges = np.zeros(tables.arrays.materials.shape)
        self._bundle = tables.bundle, self.risks, self.charges

    def load(self, slot: int, instance: SchedulingInstance) -> None:
        super().load(slot, instance)
        plant, rates = instance.plant, self.disturbances
        luck, charges = Luck(plant, rates, 0), rates.spill_charges(plant)
        for pair in pairs_of(plant) if rates.loss_chance else ():
            if min(pair.recipe.release.values(), default=1) * pair.shortest <= plant.tolerances.time:
                raise InputError(f"tasks.{pair.task}.release: falls in the instant of the start; make it later")
        risks, fixed_luck = self.risks[slot], -1 if self.luck is None else int(self.luck)
        write(risks, period=luck.period, failure_chance=luck.failure_chance, longest_repair=luck.longest_repair)
        write(risks, delay=rates.delay, loss_chance=rates.loss_chance, loss=rates.loss)
        write(risks, spills=rates.overflow == "spill", luck=fixed_luck, **self._rows)
        self.charges[slot, : len(charges)] = list(charges.values())
        if rates.delay or rates.breakdowns or rates.loss_chance or rates.overflow == "spill":
            self.tables.plants[slot]["floor"] = _worst_value(plant, charges)

    def advance(self, state: Floats, choices: Choices, amounts: Floats, observation: Seen, mask: Mask) -> None:
        dynamics.advance(self._bundle, state, choices, amounts, observation, mask)

    def solution(self, state: Floats, moves: Sequence[Move]) -> Episode:
        instance, rehearsal = self.instance_of(state), Rehearsal(self, int(state[PLANT]))
        rehearsal.state[SEED] = state[SEED]
        batches = playback.batches_of(rehearsal, moves, self.tables, instance.plant)
        return Episode(instance=instance.name, luck=int(state[SEED]), disturbances=self.disturbances, batches=batches)

    def text(self, state: Floats) -> str:
        repairs = zip(self.instance_of(state).units, self.repairs(state), strict=False)
        down = [f"  {unit} is down until {until:g}" for unit, until in repairs if until > state[CLOCK]]
        return "\n".join([super().text(state), *down])

    def repairs(self, state: Floats) -> Floats:
        """When each unit's latest repair ends."""
        return self.tables.state.view(state).repaired

    def moves_for(self, slot: int, solution: Any) -> list[Move]:
        raise UnsupportedError("no schedule can be replayed under disturbances; use SchedulingContinuous-v0")


class OnlineSimulator(_OnlineSimulator):
    """The actions and observations of `Scheduling-v0`."""

    def __init__(
        self,
        example: SchedulingInstance,
        tier: TierLike,
        slots: int,
        disturbances: Any = None,
        luck: int | None = None,
        levels: int | None = None,
        tick: float | None = None,
    ) -> None:
        levels = discrete_levels(example, tier, levels, tick)
        super().__init__(Tables(shape_of(example, tier), slots, levels, tick), disturbances, luck)


class OnlineContinuousSimulator(_OnlineSimulator):
    """The actions and observations of `SchedulingContinuous-v0`."""

    def __init__(
        self,
        example: SchedulingInstance,
        tier: TierLike,
        slots: int,
        disturbances: Any = None,
        luck: int | None = None,
    ) -> None:
        super().__init__(Tables(shape_of(example, tier), slots, 0), disturbances, luck)


def _worst_value(plant: Plant, charges: dict[str, float]) -> float:
    """No episode is worth less: every unit starts its dearest batch in every period, and spills all of it."""
    dearest = dict.fromkeys(plant.units, 0.0)
    for pair in pairs_of(within_reach(plant)):
        loss = sum(part * max(plant.materials[name].price, 0) for name, part in pair.recipe.inputs.items())
        loss += sum(part * (charges[name] - plant.materials[name].price) for name, part in pair.recipe.outputs.items())
        cost = pair.operation.cost.extremes(pair.min_batch, pair.max_batch)[1] + loss * pair.max_batch
        dearest[pair.unit] = max(dearest[pair.unit], cost)
    return -sum(dearest.values()) * (plant.horizon / period_length(plant) + 1)
