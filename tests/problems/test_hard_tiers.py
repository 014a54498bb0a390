"""The tier `hard`."""

import gymnasium
import numpy as np
import pytest

import batchgym
from batchgym import InputError
from batchgym.bench.catalogue.freezing import suite_names
from batchgym.problems import PROBLEMS

HARD = ("scheduling", "synthesis", "periodic", "sizing", "campaign")
every_hard_problem = pytest.mark.parametrize("problem", HARD)


def planted(problem, seed, **overrides):
    return PROBLEMS[problem].part("generate:planted")("hard", seed, **overrides)


def test_each_hard_tier_has_a_frozen_suite_of_twenty():
    names = [name for name in suite_names() if name.endswith("-hard")]
    assert sorted(names) == sorted(f"{problem}-hard" for problem in HARD)
    assert {(len(batchgym.suites()[name].instances), batchgym.suites()[name].time_limit) for name in names} == {
        (20, 10)
    }


@every_hard_problem
def test_a_seed_fixes_the_plant(problem):
    first, again, other = (batchgym.generate(problem, "hard", seed) for seed in (1000, 1000, 1001))
    assert first == again == batchgym.load(first.to_dict())
    assert first.replace(name="x") != other.replace(name="x")


@pytest.mark.parametrize("problem", ["synthesis", "periodic", "sizing", "campaign"])
def test_the_planted_plan_is_feasible(problem):
    for seed in range(1000, 1003):
        assert batchgym.check(batchgym.generate(problem, "hard", seed), planted(problem, seed)).feasible


@pytest.mark.parametrize(
    ("overrides", "campaigns"),
    [
        ({}, 5),
        ({"products": 4, "campaigns": 1, "types": 2}, 1),
        ({"products": 3, "campaigns": 7}, 7),
        ({"products": 7, "campaigns": 2, "types": 1, "min_load": 1, "max_load": 1}, 2),
    ],
)
def test_a_plan_in_few_campaigns_exists_whatever_their_number(overrides, campaigns):
    for seed in range(1000, 1005):
        instance = batchgym.generate("campaign", "hard", seed, **overrides)
        assert instance.max_campaigns == campaigns
        assert batchgym.check(instance, planted("campaign", seed, **overrides)).violations == ()


def test_too_few_campaigns_for_any_plan_are_refused():
    with pytest.raises(InputError, match="campaigns times max_units must reach products"):
        batchgym.generate("campaign", "hard", campaigns=4)


@pytest.mark.parametrize(
    ("problem", "options", "named"),
    [
        ("scheduling", {"planted": True}, "scheduling-planted"),
        ("scheduling", {"family": "orders"}, "scheduling-orders"),
    ],
)
def test_a_generator_without_a_hard_tier_names_those_that_it_has(problem, options, named):
    message = f"{named} has no tier 'hard'; use one of small, medium, large"
    with pytest.raises(InputError, match=message):
        batchgym.generate(problem, "hard", **options)
    with pytest.raises(InputError, match=message):
        gymnasium.make(PROBLEMS[problem].environment_id, tier="hard", generator=options)


@every_hard_problem
@pytest.mark.parametrize("observation", ["flat", pytest.param("graph", marks=pytest.mark.slow)])
def test_single_and_vector_environments_agree_on_the_tier(problem, observation):
    arguments = {"id": PROBLEMS[problem].environment_id, "tier": "hard", "pool": 2, "observation": observation}
    env, envs = gymnasium.make(**arguments), gymnasium.make_vec(num_envs=1, **arguments)
    rng, options = np.random.default_rng(0), {"instance": 1}
    (seen, info), (all_seen, _) = env.reset(options=options), envs.reset(options=options)
    for _ in range(20):
        assert seen in env.observation_space
        flat = [gymnasium.spaces.flatten(env.observation_space, each) for each in (seen, all_seen)]
        assert np.array_equal(*flat)
        action = rng.choice(np.flatnonzero(info["action_mask"]))
        seen, reward, ended, _, info = env.step(action)
        all_seen, rewards, *_ = envs.step(np.array([action]))
        assert rewards[0] == reward
        if ended:
            break


@pytest.mark.slow
@every_hard_problem
def test_the_tier_holds_its_suite(problem):
    for name in batchgym.suites()[f"{problem}-hard"].instances:
        env = gymnasium.make(PROBLEMS[problem].environment_id, tier="hard", instance=name)
        assert env.reset()[0] in env.observation_space


@pytest.mark.slow
@pytest.mark.parametrize("problem", [name for name in HARD if "ppo" in batchgym.algorithms(name)])
def test_ppo_plays_or_says_why_it_cannot(problem):
    result = batchgym.solve(batchgym.generate(problem, "hard", 1000), "ppo", 60)
    assert result.status == "feasible" or (result.status in ("unknown", "unsupported") and result.message)
