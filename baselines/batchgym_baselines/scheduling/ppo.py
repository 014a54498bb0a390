"""`ppo`: one episode of the shipped policy, which was trained on the small tier behind the shield."""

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
