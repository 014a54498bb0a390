import numpy as np
import pytest

import batchgym

pytestmark = pytest.mark.rl


@pytest.mark.parametrize("env_id", batchgym.environments())
def test_torchrl_makes_checks_and_plays_every_id(env_id):
    from torchrl.envs import GymEnv, check_env_specs

    env = GymEnv(env_id, tier="small", pool=2, categorical_action_encoding=True)
    check_env_specs(env)
    env.set_seed(0)
    episode = env.rollout(10_000)
    assert episode["next", "terminated"][-1]
    assert np.isfinite(episode["next", "reward"].numpy()).all()
