"""`batchgym train synthesis`. No policy is shipped."""

from functools import partial

from batchgym_baselines.learning import training
from batchgym_baselines.synthesis.setting import SETTING

train = partial(training.train, SETTING)
