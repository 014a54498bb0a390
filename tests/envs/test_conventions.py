"""What other libraries expect of an environment, for every registered id."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import batchgym
from tests.envs.ids import every_id, every_source, random_actions


@every_id
@every_source
@pytest.mark.parametrize(
    ("mode", "limit"), [(AutoresetMode.SAME_STEP, None), (AutoresetMode.SAME_STEP, 5), (AutoresetMode.NEXT_STEP, 5)]
)
def test_autoreset_and_truncation_equal_gymnasiums_own(env_id, source, mode, limit):
    arguments, rng = source | {"max_episode_steps": limit}, np.random.default_rng(0)
    native = gymnasium.make_vec(env_id, 3, autoreset_mode=mode, **arguments)
    theirs = gymnasium.make_vec(env_id, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **arguments)
    assert native.metadata["autoreset_mode"] == mode
    (_, infos), _, endings = native.reset(seed=np.array([5, 2, 9])), theirs.reset(seed=[5, 2, 9]), 0
    while endings < 6:
        actions = random_actions(native, infos, rng)
        (*step, infos), (*expected, their_infos) = native.step(actions), theirs.step(actions)
        assert data_equivalence(step, expected, exact=True)
        assert infos.keys() == their_infos.keys()
        assert np.array_equal(infos["action_mask"], their_infos["action_mask"])
        for copy in np.flatnonzero(step[2] | step[3]):
            endings += 1
            if mode == AutoresetMode.SAME_STEP:
                assert np.array_equal(infos["final_obs"][copy], their_infos["final_obs"][copy])
                for name, values in their_infos["final_info"].items():
                    assert np.array_equal(infos["final_info"][name][copy], values[copy])


@every_id
def test_a_final_plan_outlives_same_step_autoreset(env_id):
    source, rng = {"tier": "small", "pool": 6}, np.random.default_rng(0)
    at_once = gymnasium.make_vec(env_id, 3, autoreset_mode="same_step", **source)
    by_hand = gymnasium.make_vec(env_id, 3, autoreset_mode="Disabled", **source)
    (_, infos), _, ended = at_once.reset(seed=0), by_hand.reset(seed=0), np.zeros(3, bool)
    with pytest.raises(batchgym.InputError, match="ended no episode"):
        at_once.solution(0, final=True)
    while not ended[2]:
        by_hand.reset(options={"reset_mask": ended})
        actions = random_actions(at_once, infos, rng)
        _, _, ended, _, infos = at_once.step(actions)
        by_hand.step(actions)
    assert at_once.solution(2, final=True) == by_hand.solution(2) == by_hand.solution(2, final=True)
    assert at_once.instance(2, final=True) == by_hand.instance(2)
    with pytest.raises(gymnasium.error.ResetNeeded, match="reset_mask"):
        by_hand.step(actions)


@every_id
@every_source
def test_row_major_arrays_hold_the_same_numbers(env_id, source):
    envs, plain = gymnasium.make_vec(env_id, 3, row_major=True, **source), gymnasium.make_vec(env_id, 3, **source)
    start, plain_start = envs.reset(seed=np.int64(1)), plain.reset(seed=1)
    actions = random_actions(envs, start[1], np.random.default_rng(0))
    for ours, theirs in ((start, plain_start), (envs.step(actions), plain.step(actions))):
        assert data_equivalence(ours, theirs, exact=True)
        assert all(array.flags.c_contiguous for array in (ours[0], ours[-1]["action_mask"], envs.action_masks()))


@every_id
def test_an_unknown_argument_raises_pythons_own_type_error(env_id):
    for make in (gymnasium.make, gymnasium.make_vec):
        with pytest.raises(TypeError, match="got an unexpected keyword argument 'frameskip'"):
            make(env_id, frameskip=1)


@pytest.mark.parametrize("seed", [-1, 1.5, [1, 2, 3], [0, -1], np.array([0.5, 1])])
def test_a_wrong_seed_is_named(seed):
    with pytest.raises(batchgym.InputError, match="seed"):
        gymnasium.make_vec("batchgym/Scheduling-v0", 2).reset(seed=seed)
