"""Own plants, splits and named fields, for every registered id."""

import re
from itertools import combinations

import gymnasium
import numpy as np
import pytest

import batchgym
from batchgym.core import library
from batchgym.core.parameters import SEEDS
from tests.envs.ids import ONLINE, PROBLEM_OF, every_id, random_actions
from tests.episodes import random_action, random_episode

OVERRIDES = {
    "scheduling": {"units": 5, "products": 3},
    "synthesis": {"products": 3},
    "periodic": {"products": 3, "cycle": 7},
    "sizing": {"products": 6, "max_units": 5},
    "campaign": {"products": 5},
}


def unlike_plants(env_id):
    problem = PROBLEM_OF[env_id]
    drawn = [batchgym.generate(problem, "small", 1), batchgym.generate(problem, "small", 2, **OVERRIDES[problem])]
    return [gymnasium.make(env_id).unwrapped.instance, *drawn]


@every_id
def test_unlike_plants_share_one_vector_environment_which_knows_each_plan(env_id):
    plants, rng = unlike_plants(env_id), np.random.default_rng(0)
    envs = gymnasium.make_vec(env_id, 4, instances=plants, strict=True)
    single = gymnasium.make(env_id, instances=plants)
    observations, infos = envs.reset(seed=3, options={"instance": [2, 0, plants[1].name, 2]})
    assert infos["instance"].tolist() == [2, 0, 1, 2]
    assert [envs.instance(copy).name for copy in range(4)] == [plants[k].name for k in (2, 0, 1, 2)]
    assert np.array_equal(single.reset(seed=4, options={"instance": 0})[0], observations[1])
    totals, ended, played = np.zeros(4), np.zeros(4, bool), set()
    while len(played) < 7:
        actions, restarts = random_actions(envs, infos, rng), ended[1]
        observations, rewards, ended, _, infos = envs.step(actions)
        assert observations in envs.observation_space
        assert np.array_equal((single.reset() if restarts else single.step(actions[1]))[0], observations[1])
        totals += rewards
        for copy in np.flatnonzero(ended):
            plant, solution = plants[infos["instance"][copy]], envs.solution(copy)
            assert (envs.instance(copy), solution.instance) == (plant, plant.name)
            assert copy != 1 or solution == single.unwrapped.solution()
            if env_id not in ONLINE:
                verdict = batchgym.check(plant, solution)
                assert verdict.feasible == infos["feasible"][copy]
                assert not verdict.feasible or totals[copy] == pytest.approx(plant.sign * verdict.objective, abs=1e-5)
            totals[copy] = 0
            played.add((copy, plant.name))


@every_id
def test_instances_may_be_a_suite_or_a_folder(env_id, tmp_path):
    problem = PROBLEM_OF[env_id]
    smoke = [name for name in batchgym.suites()["smoke"].instances if name in batchgym.instances(problem)]
    for name in batchgym.suites()["smoke"].instances:
        batchgym.load(name).save(tmp_path / f"{name}.json")
        batchgym.reference(name).solution.save(tmp_path / f"{name}.solution.json")
    for source in ("smoke", tmp_path, smoke):
        envs = gymnasium.make_vec(env_id, len(smoke), instances=source)
        envs.reset(options={"instance": np.arange(len(smoke))})
        assert [envs.instance(copy).name for copy in range(len(smoke))] == smoke


@every_id
def test_the_spaces_of_a_tier_or_a_list_serve_other_plants(env_id):
    plants = unlike_plants(env_id)
    for spaces, played in (
        ({"tier": "small"}, {"instances": plants[1:2]}),
        ({"instances": plants}, {"instance": plants[1]}),
    ):
        trained, tested = gymnasium.make(env_id, **spaces), gymnasium.make(env_id, **spaces, **played)
        assert (tested.observation_space, tested.action_space) == (trained.observation_space, trained.action_space)
        tested.reset()
        assert tested.unwrapped.instance == plants[1]


@every_id
def test_a_generator_overrides_the_tier_on_the_seeds_of_its_split(env_id):
    problem = PROBLEM_OF[env_id]
    for split in ("train", "validation"):
        env = gymnasium.make(env_id, tier="small", generator=OVERRIDES[problem], split=split, pool=3, strict=True)
        for number in range(3):
            env.reset(options={"instance": number})
            expected = batchgym.generate(problem, "small", SEEDS[split][number], **OVERRIDES[problem])
            assert env.unwrapped.instance == expected
        random_episode(env, np.random.default_rng(0), 0)


def test_a_generator_may_ask_for_planted_plants():
    env = gymnasium.make("batchgym/Scheduling-v0", tier="small", generator={"planted": True, "horizon": 8}, pool=4)
    for number in range(4):
        env.reset(options={"instance": number})
        assert env.unwrapped.instance.name.startswith("scheduling-planted-8x8-")


def test_splits_and_suites_share_no_seed():
    for one, other in combinations(SEEDS.values(), 2):
        assert one.stop <= other.start or other.stop <= one.start
    generated = [
        document["name"]
        for path in library.ROOT.rglob("*.json")
        if not path.name.endswith(".solution.json") and "generated by batchgym" in path.read_text()
        for document in [library.read_document(path)]
    ]
    assert len(generated) >= 125
    for name in generated:
        # The seed ends the name, or stands before the checksum of any overrides.
        assert int(re.search(r"-(\d+)(-[0-9a-f]{8})?$", name)[1]) in SEEDS["suites"], name


@every_id
@pytest.mark.parametrize("source", [{}, {"tier": "small", "pool": 2}], ids=["default", "tier"])
def test_the_fields_name_every_entry_of_the_observation_once(env_id, source):
    env = gymnasium.make(env_id, **source).unwrapped
    entries = np.arange(env.observation_space.shape[0])
    assert sorted(np.concatenate([entries[at] for at in env.fields.values()])) == entries.tolist()
    assert gymnasium.make_vec(env_id, 2, **source).unwrapped.fields == env.fields


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        (
            "Scheduling",
            {"instances": ["kondili-1993", *(f"kondili-{case}" for case in ("orders", "makespan", "utilities"))]},
        ),
        ("Scheduling", {"tier": "small", "generator": {"family": "makespan"}, "pool": 3}),
        ("OnlineScheduling", {"instances": ["kondili-1993", "kondili-orders", "kondili-maintenance"]}),
        ("OnlineScheduling", {"tier": "small", "generator": {"family": "orders"}, "pool": 3}),
    ],
)
def test_plants_in_operation_have_named_fields_and_saved_states(name, arguments):
    envs, rng = gymnasium.make_vec(f"batchgym/{name}-v0", 3, **arguments), np.random.default_rng(0)
    entries = np.arange(envs.single_observation_space.shape[0])
    assert sorted(np.concatenate([entries[at] for at in envs.fields.values()])) == entries.tolist()
    _, infos = envs.reset(seed=0, options={"instance": [0, 1, 2]})
    for _ in range(5):
        actions, saved = random_actions(envs, infos, rng), envs.get_state()
        observations, rewards, ended, _, infos = envs.step(actions)
        plans, after = [envs.solution(copy) for copy in range(3)], envs.get_state()
        envs.set_state(saved[::-1])
        again = envs.step(actions[::-1])
        np.testing.assert_equal([part[::-1] for part in again[:3]], [observations, rewards, ended])
        assert [envs.solution(copy) for copy in (2, 1, 0)] == plans
        envs.set_state(after)
        if ended.any():
            break


def test_periodic_fields_show_a_placed_batch():
    env = gymnasium.make("batchgym/Periodic-v0").unwrapped
    _, info = env.reset()
    action = random_action(env.action_space, np.r_[0, info["action_mask"][1:]], np.random.default_rng(0))
    observation, *_ = env.step(action)
    assert np.flatnonzero(observation[env.fields["batches"]]).tolist() == [action - 1]
    assert observation[env.fields["scenario"]].tolist() == [1]
    assert observation[env.fields["busy"]].any()


@every_id
def test_an_unknown_option_warns(env_id):
    for env in (gymnasium.make(env_id), gymnasium.make_vec(env_id, 2)):
        with pytest.warns(UserWarning, match="option 'instanse'; did you mean 'instance'"):
            env.reset(options={"instanse": 0})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instances": "scheduling-smal"}, "did you mean 'scheduling-small'"),
        ({"instances": "sizing-small"}, "holds no scheduling instance"),
        ({"instances": []}, "holds no scheduling instance"),
        ({"instances": 3}, "a list, a suite's name or a folder"),
        ({"instances": ["kondili-fixed", "petkov-small"]}, "plays scheduling, not sizing"),
        ({"instances": ["scheduling-small-0", "industrial-fixed"], "tier": "small"}, "industrial-fixed: .* exceeds"),
        ({"generator": {"units": 3}}, "add one, such as tier="),
        ({"generator": {"unit": 3}, "tier": "small"}, "did you mean 'units'"),
        ({"generator": {"seed": 3}, "tier": "small"}, "seed is no parameter"),
        ({"generator": "units", "tier": "small"}, "must be a dict"),
        ({"split": "test", "tier": "small"}, "unknown split 'test'"),
        ({"split": "validation", "instances": "smoke"}, "divides generated plants"),
    ],
)
def test_a_wrong_source_of_plants_is_named(arguments, message):
    with pytest.raises(batchgym.InputError, match=message):
        gymnasium.make("batchgym/Scheduling-v0", **arguments)


@pytest.mark.parametrize("plant", [2, -1, 0.0, True, "kondili", [0, 1, 0]])
def test_a_wrong_pick_is_named(plant):
    arguments = {"instances": ["kondili-1993", "kondili-fixed"]}
    for env in (
        gymnasium.make("batchgym/Scheduling-v0", **arguments),
        gymnasium.make_vec("batchgym/Scheduling-v0", 2, **arguments),
    ):
        with pytest.raises(batchgym.InputError, match="option instance"):
            env.reset(options={"instance": plant})
