"""`ppo` and `ppo-sampling`: one or many episodes of the shipped policy, which was trained behind the shield."""

from collections.abc import Iterator
from functools import partial

import batchgym
from batchgym import Budget, Result
from batchgym.plant.features import BASIC, require
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym_baselines.learning import playing, training
from batchgym_baselines.learning.policy import TrainedPolicy
from batchgym_baselines.scheduling.setting import NOMINAL

policy = TrainedPolicy.load(NOMINAL)
train = partial(training.train, NOMINAL)


@batchgym.deterministic
@batchgym.warmed_by(partial(playing.warm_up, policy))
def solve(instance: SchedulingInstance, budget: Budget) -> Result:
    require(instance, BASIC, "ppo")
    return playing.one_episode(policy, instance, budget)


@batchgym.warmed_by(partial(playing.warm_up_sampling, policy))
def sample(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    require(instance, BASIC, "ppo-sampling")
    return playing.many_episodes(policy, instance, budget)
