import re
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import batchgym

pytestmark = pytest.mark.rl


@pytest.mark.parametrize("env_id", batchgym.environments())
def test_the_adapter_restarts_within_the_step_and_equals_the_single_environment(env_id):
    from batchgym.envs.sb3 import SB3VecEnv
    from tests.episodes import random_action

    envs, single = SB3VecEnv(env_id, 3, tier="small", pool=4), gymnasium.make(env_id, tier="small", pool=4)
    envs.seed(7)
    assert np.array_equal(envs.reset()[1], single.reset(seed=8)[0])
    rng, endings = np.random.default_rng(0), 0
    while endings < 3:
        actions = np.array([random_action(envs.action_space, mask, rng) for mask in envs.env_method("action_masks")])
        observations, rewards, done, infos = envs.step(actions)
        observation, reward, ended, _, info = single.step(actions[1])
        assert (rewards[1], done[1]) == (np.float32(reward), ended)
        if ended:
            assert np.array_equal(infos[1]["terminal_observation"], observation)
            assert infos[1]["feasible"] == info["feasible"]
            observation, endings = single.reset()[0], endings + 1
        assert np.array_equal(observations[1], observation)


@pytest.mark.parametrize("env_id", batchgym.environments())
def test_a_short_training_updates_the_policy(env_id):
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    from batchgym.envs.sb3 import SB3VecEnv

    envs = VecNormalize(SB3VecEnv(env_id, 8), norm_obs=False)
    learner = MaskablePPO if isinstance(envs.action_space, gymnasium.spaces.Discrete) else PPO
    model = learner("MlpPolicy", envs, n_steps=32, n_epochs=2, seed=0)
    before = model.policy.parameters_to_vector()
    after = model.learn(512).policy.parameters_to_vector()
    assert np.isfinite(after).all()
    assert not np.array_equal(before, after)


def test_indices_choose_the_copies():
    from batchgym.envs.sb3 import SB3VecEnv

    plants = ["kondili-1993", "kondili-fixed"]
    envs = SB3VecEnv("batchgym/Scheduling-v0", 3, instances=plants)
    envs.set_options([{"instance": 1}, {"instance": 0}, {"instance": 1}])
    first = envs.reset()
    assert [plant.name for plant in envs.get_attr("instance", [1, -1])] == plants
    assert envs.get_attr("observation_space", 0) == [envs.observation_space]

    envs.set_attr("label", "mine", 1)
    assert (envs.get_attr("label", [1]), envs.has_attr("label")) == (["mine"], False)
    with pytest.raises(batchgym.InputError, match="all copies share"):
        envs.set_attr("render_mode", "ansi", 0)
    envs.set_attr("strict", True, [2])
    assert envs.get_attr("strict") == [False, False, True]
    with pytest.raises(batchgym.InputError, match="copy 2 is illegal"):
        envs.step(np.array([-1, -1, -1]))

    starts = [mask[2:].argmax() + 2 for mask in envs.env_method("action_masks")]
    envs.step(np.array(starts))
    (saved,) = envs.env_method("get_state", indices=0)
    ((observation, info),) = envs.env_method("reset", indices=[0], seed=1, options={"instance": 1})
    assert (observation.tolist(), info["instance"]) == (first[0].tolist(), 1)
    assert [len(plan.batches) for plan in envs.env_method("solution")] == [0, 1, 1]
    envs.env_method("set_state", saved, indices=[1])
    assert [plan.instance for plan in envs.env_method("solution", indices=[1])] == ["kondili-fixed"]


def test_infos_are_those_of_stable_baselines_own_vector_environment():
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import DummyVecEnv

    from batchgym.envs.sb3 import SB3VecEnv
    from tests.episodes import random_action

    env_id, arguments = "batchgym/Scheduling-v0", {"tier": "small", "pool": 5, "max_episode_steps": 9}
    ours, theirs = (
        SB3VecEnv(env_id, 3, **arguments),
        DummyVecEnv([lambda: Monitor(gymnasium.make(env_id, **arguments))] * 3),
    )
    for envs in (ours, theirs):
        envs.seed(3)
        envs.set_options({"instance": 4})
        envs.reset()
    rng, truncations = np.random.default_rng(0), set()
    for _ in range(60):
        np.testing.assert_equal(ours.reset_infos, theirs.reset_infos)
        actions = np.array([random_action(ours.action_space, mask, rng) for mask in ours.action_masks()])
        (*step, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(step, expected)
        for copy in np.flatnonzero(step[2]):
            episode, their_episode = infos[copy].pop("episode"), their_infos[copy].pop("episode")
            assert (episode["r"], episode["l"]) == pytest.approx((their_episode["r"], their_episode["l"]), abs=1e-5)
            np.testing.assert_equal(infos[copy], their_infos[copy] | {"is_success": infos[copy]["feasible"]})
            truncations.add(infos[copy]["TimeLimit.truncated"])
    assert truncations == {True, False}


def test_the_manuals_example_logs_and_learns_to_beat_greedy(capsys):
    page = (Path(__file__).parents[2] / "docs" / "libraries.md").read_text(encoding="utf-8")
    (example,) = [code for code in re.findall(r"^```py\n(.*?)^```", page, re.DOTALL | re.MULTILINE) if "PPO" in code]
    exec(example, names := {})
    logged = [float(figure) for figure in re.findall(r"ep_rew_mean +\| (\S+)", capsys.readouterr().out)]
    assert logged[0] < 0 < 1000 < logged[-1]
    assert names["result"].illegal_actions == 0
    assert names["result"].objective > batchgym.solve("kondili-fixed", "greedy").objective
