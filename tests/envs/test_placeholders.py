"""The contract holds on plants with a huge capacity, tank, stock or cost."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest

import batchgym
from batchgym.plant.pairs import pairs_of
from batchgym.problems.scheduling.reach import within_reach
from tests.envs.test_contract import assert_returns_are_the_checkers
from tests.episodes import play, random_action, random_episode
from tests.plants import line, random_plant, schedule

FAULTS = Path(__file__).parents[1] / "faults"
HUGE = (1e9, 1e12, 1e20)
SCHEDULING = ["Scheduling-v0", "SchedulingContinuous-v0", "OnlineScheduling-v0", "OnlineSchedulingContinuous-v0"]
SYNTHESIS = ["Synthesis-v0", "SynthesisContinuous-v0"]


def make(name, instance, **arguments):
    return gymnasium.make(f"batchgym/{name}", instance=instance, strict=True, **arguments)


def with_placeholder(instance, kind, huge):
    """A plant of `random_plant` that allows all that it did."""
    data = instance.to_dict()
    if kind == "unit":
        data["units"]["u1"]["capacity"] = huge
    elif kind == "tank":
        data["materials"]["m2"]["capacity"] = huge
    elif kind == "stock":
        data["materials"]["feed"] |= {"initial": huge, "demand": {"min": -100.3}}
    else:
        data["units"]["spare"] = {"capacity": 5, "tasks": {"t1": {"duration": 1, "cost": huge}}}
    return batchgym.load(data)


def design_with_placeholder(name, huge):
    data = batchgym.load(FAULTS / "huge-still.json").to_dict()
    data["units"]["still"]["size"]["max"] = 80
    if name == "cost":
        data["units"]["quick_reactor"]["cost"] = huge
    else:
        (data["units"] | data["vessels"])[name]["size"]["max"] = huge
    return batchgym.load(data)


def assert_contract(name, instance):
    assert_returns_are_the_checkers(make(name, instance), 12)
    env, rng = make(name, instance, tier="medium"), np.random.default_rng(0)
    (observation, info), ended = env.reset(seed=0), False
    while not ended:
        assert observation in env.observation_space
        observation, _, ended, _, info = env.step(random_action(env.action_space, info["action_mask"], rng))


@pytest.mark.parametrize("kind", ["unit", "tank", "stock", "cost"])
@pytest.mark.parametrize("huge", HUGE)
def test_scheduling_keeps_its_contract_and_replays_ordinary_plans(kind, huge):
    ordinary = random_plant(HUGE.index(huge))
    instance = with_placeholder(ordinary, kind, huge)
    for name in SCHEDULING:
        assert_contract(name, instance)
    source, env = make("SchedulingContinuous-v0", ordinary), make("SchedulingContinuous-v0", instance)
    rng, replayed = np.random.default_rng(0), 0
    while replayed < 5:
        total, info = random_episode(source, rng)
        if info["feasible"] and source.unwrapped.solution().batches:
            assert play(env, env.unwrapped.actions_for(source.unwrapped.solution()))[0] == pytest.approx(total)
            replayed += 1


@pytest.mark.parametrize("name", ["still", "reactor", "tank", "cost"])
@pytest.mark.parametrize("huge", HUGE)
def test_synthesis_keeps_its_contract_and_replays_the_optimum(name, huge, optimum):
    instance = design_with_placeholder(name, huge)
    for env_id in SYNTHESIS:
        assert_contract(env_id, instance)
    env = make("SynthesisContinuous-v0", instance)
    worth = batchgym.check(instance, optimum).objective
    assert play(env, env.unwrapped.actions_for(optimum))[0] == pytest.approx(-worth, rel=1e-9)


@pytest.fixture(scope="module")
def optimum():
    result = batchgym.solve(design_with_placeholder("still", 80))
    assert result.objective == pytest.approx(300.3213, abs=1e-3)
    return result.solution


def test_buying_and_making_nothing_misses_the_demand():
    env = make("Synthesis-v0", FAULTS / "huge-still.json").unwrapped
    env.strict = False
    (_, info), ended = env.reset(), False
    while not ended:
        _, _, ended, _, info = env.step(0)
    assert not info["feasible"]


@pytest.mark.parametrize("huge", HUGE)
def test_a_unit_that_nothing_limits_replays_small_and_huge_batches(huge):
    data = line(middle={"price": 0.25}).to_dict()
    data["units"]["A"]["capacity"], data["materials"]["product"]["capacity"] = huge, 50
    env = make("SchedulingContinuous-v0", data)
    for size in (7.123456, huge / 3):
        plan = schedule(("make", "A", 0, 2, size), ("finish", "B", 2, 1, 7.123456))
        assert play(env, env.unwrapped.actions_for(plan))[0] == pytest.approx(0.25 * size + 0.75 * 7.123456, rel=1e-7)


@pytest.mark.parametrize("huge", [*HUGE, 1e25])
def test_a_dear_option_leaves_infeasible_returns_in_order(huge):
    env = make("Scheduling-v0", line(2, second={"cost": huge}, middle={"capacity": 3}))
    slightly, far = (play(env, [2 + level, 0])[0] for level in (3, 8))
    assert -2 * huge > slightly > far


def test_size_levels_stop_at_what_a_huge_unit_can_hand_on():
    data = line(middle={"capacity": 5}).to_dict()
    data["units"]["A"]["capacity"] = 1e9
    instance = batchgym.load(data)
    assert [pair.max_batch for pair in pairs_of(within_reach(instance.plant))] == [15, 10]
    env = make("Scheduling-v0", instance)
    assert play(env, [11, 0, 21, 0, 16, 0, 0])[0] == pytest.approx(15)


@pytest.mark.parametrize("seed", range(10))
def test_an_ordinary_plant_is_within_reach_as_it_is(seed):
    plant = random_plant(seed, "any").plant
    assert within_reach(plant) is plant
