"""`actions_for` on the discrete ids."""

import gymnasium
import numpy as np
import pytest

import batchgym
from batchgym.problems import PROBLEMS
from tests.episodes import play


def followed(env, solution):
    """The return of the episode, which must be legal, whole and worth what the checker says."""
    env.reset(seed=0)
    actions, instance = env.unwrapped.actions_for(solution), env.unwrapped.instance
    assert all(action in env.action_space for action in actions)
    total, info = play(env, actions)
    assert (info["feasible"], info["illegal_actions"]) == (True, 0)
    assert total == pytest.approx(instance.sign * batchgym.check(instance, env.unwrapped.solution()).objective)
    return total


def shares(suite, **arguments):
    """How near each episode comes to the stored solution, from 0 to 1."""
    for name in batchgym.suites()[suite].instances:
        instance, best = batchgym.load(name), batchgym.reference(name)
        env = gymnasium.make(PROBLEMS[instance.problem].environment_id, instance=instance, **arguments)
        yield (abs(followed(env, best.solution)) / best.objective) ** instance.sign


@pytest.mark.parametrize(
    ("problem", "least"),
    [("scheduling", 0.9), ("synthesis", 0.9), ("periodic", 0.9999), ("sizing", 0.99), ("campaign", 0.9999)],
)
@pytest.mark.parametrize("spaces", [pytest.param({}, marks=pytest.mark.slow), {"tier": "small"}], ids=["own", "tier"])
def test_episodes_come_near_the_optima_of_the_small_suite(problem, least, spaces):
    assert least <= np.mean(list(shares(f"{problem}-small", **spaces))) <= 1 + 1e-5


@pytest.mark.slow
def test_episodes_behind_the_shield_come_near_them_too():
    assert np.mean(list(shares("scheduling-small", tier="small", shield=True))) >= 0.85


@pytest.mark.parametrize("case", ["orders", "makespan", "utilities", "maintenance"])
def test_episodes_follow_plants_in_operation(case):
    env, best = (
        gymnasium.make("batchgym/Scheduling-v0", instance=f"kondili-{case}"),
        batchgym.reference(f"kondili-{case}"),
    )
    assert abs(followed(env, best.solution)) == pytest.approx(best.objective, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("suite", ["scheduling-large", "synthesis-medium"])
def test_larger_plants_get_feasible_episodes(suite):
    assert min(shares(suite, tier=suite.partition("-")[2])) >= 0.5


def test_an_episode_behind_the_shield_is_legal_there():
    env = gymnasium.make("batchgym/Scheduling-v0", instance="kondili-fixed", shield=True)
    best = batchgym.reference("kondili-fixed")
    assert followed(env, best.solution) >= 0.85 * best.objective


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_same_solution_gives_the_same_actions_and_leaves_the_episode_alone(problem):
    env = gymnasium.make(PROBLEMS[problem].environment_id).unwrapped
    env.reset()
    solution, before = batchgym.reference(env.instance.name).solution, env.get_state()
    assert env.actions_for(solution) == env.actions_for(solution.to_dict())
    assert env.get_state() == before


def test_an_empty_schedule_is_followed_by_waiting():
    assert gymnasium.make("batchgym/Scheduling-v0").unwrapped.actions_for({"batches": []}) == [0]


def test_a_drawn_demand_does_not_change_the_design():
    arguments, solution = (
        {"instance": "sizing-small-1", "tier": "medium"},
        batchgym.reference("sizing-small-1").solution,
    )
    sampled, expected = (gymnasium.make("batchgym/Sizing-v0", sampled=flag, **arguments) for flag in (True, False))
    for env in (sampled, expected):
        play(env, env.unwrapped.actions_for(solution))
    assert sampled.unwrapped.solution() == expected.unwrapped.solution()
