"""`ppo`: the shipped policy, which was trained on the small tier at the default rates of disturbance."""

from functools import partial

from batchgym.plant.features import BASIC
from batchgym_baselines.learning import training
from batchgym_baselines.learning.policy import TrainedPolicy
from batchgym_baselines.scheduling.setting import ONLINE

policy = TrainedPolicy.load(ONLINE)
vars(policy)["supports"] = BASIC
train = partial(training.train, ONLINE)
