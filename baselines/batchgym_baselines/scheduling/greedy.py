"""`greedy`, the yardstick: one pass of a dispatching rule. A basic plant's plan is played in the environment."""

from typing import Any

import gymnasium

import batchgym
from batchgym import Budget, Result, Status
from batchgym.plant.features import BASIC, OPERATIONS
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling.dispatch import dispatched, is_basic


@batchgym.deterministic
@plant_baseline((*BASIC, *OPERATIONS))
def solve(instance: SchedulingInstance, budget: Budget) -> Result:
    schedule = dispatched(instance, budget)
    if violations := batchgym.check(instance, schedule).violations:
        return Result(Status.UNKNOWN, message=f"the rule found no feasible schedule ({violations[0]})")
    if not is_basic(instance.plant) or budget.remaining < budget.elapsed:  # Playing it could take as long again.
        return Result(Status.FEASIBLE, schedule)
    env: Any = gymnasium.make("batchgym/SchedulingContinuous-v0", instance=instance, strict=True)
    env.reset()
    for action in env.unwrapped.actions_for(schedule):
        env.step(action)
    return Result(Status.FEASIBLE, env.unwrapped.solution())
