"""Observations are Markov: two histories that look the same have the same future, on every id."""

from functools import partial

import gymnasium
import numpy as np
import pytest
import yaml

import batchgym
from tests.plants import random_plant
from tests.problems.campaign.cases import plant as campaign_plant
from tests.problems.synthesis.plants import line as synthesis_line

AMOUNTS = (-1.0, 0.5, 1.0)
"""Continuous actions keep to a few amounts, so that different histories meet."""


class FuturesDifferError(AssertionError):
    pass


def twin_stages():
    """The first three stages are alike and have a flat price, so different purchases can come to the same."""
    stages = {name: {"size": [50, 100, 200], "max_units": 2, "cost": 100} for name in "abc"}
    stages["d"] = {"size": {"min": 20, "max": 200}, "max_units": 2, "cost": {"coefficient": 10}}
    product = {"margin": 50, "demand": {"mean": 60, "std": 6}, "size_factors": [10] * 4, "times": [10] * 4}
    fields = {"problem": "sizing", "name": "twins", "objective": "profit", "horizon": 100}
    return fields | {"stages": stages, "products": {"only": product}}


def twin_products():
    task = {"a": (2, 1), "b": (3, 1)}
    return campaign_plant(dict.fromkeys("pqr", (500, task)), {"a": ([20, 40], 2), "b": ([20], 2)})


def starter(problem):
    return yaml.safe_load(batchgym.starter(problem))


SCHEDULES = [partial(random_plant, seed) for seed in range(12)]
DESIGNS = [synthesis_line, partial(starter, "synthesis")]
CASES = {
    "Scheduling-v0": (SCHEDULES, {"levels": 2}),
    "SchedulingContinuous-v0": (SCHEDULES, {}),
    # Luck belongs to the unit and the period, so with one seed it is the same for all histories.
    "OnlineScheduling-v0": (SCHEDULES, {"levels": 2, "luck": 3, "disturbances": {"delay": 0.3, "breakdowns": 1}}),
    "OnlineSchedulingContinuous-v0": (SCHEDULES, {"luck": 3, "disturbances": {"delay": 0.3, "breakdowns": 1}}),
    "Synthesis-v0": (DESIGNS, {"levels": 2, "sizes": 1}),
    "SynthesisContinuous-v0": (DESIGNS, {}),
    "Periodic-v0": ([partial(starter, "periodic")], {}),
    "PeriodicContinuous-v0": ([partial(starter, "periodic")], {}),
    "Sizing-v0": ([twin_stages], {"levels": 3}),
    "SizingContinuous-v0": ([twin_stages], {}),
    "Campaign-v0": ([twin_products], {}),
}
EPISODES = 600


def coarse_action(env, mask, rng):
    legal = np.flatnonzero(mask)
    choice = int(legal[rng.integers(len(legal))])
    if isinstance(env.action_space, gymnasium.spaces.Discrete):
        return choice
    amounts = [AMOUNTS[index] for index in rng.integers(3, size=env.action_space.shape[0] - len(mask))]
    return (*(1.0 if index == choice else -1.0 for index in range(len(mask))), *amounts)


def play(env, script, rng, hidden):
    """Follow a script, and go on at random. Gives the actions, what was seen before each, and what each paid."""
    (seen, info), actions, sights, paid, ended = env.reset(seed=0), [], [], [], False
    while not ended:
        seen[hidden] = 0
        sights.append((seen, info["action_mask"]))
        step = len(actions)
        actions.append(script[step] if step < len(script) else coarse_action(env, info["action_mask"], rng))
        seen, reward, ended, _, info = env.step(actions[-1])
        # The last reward of an infeasible episode takes back the earlier ones, so there the return is compared.
        paid.append(reward + sum(paid) if ended and not info["feasible"] else reward)
    return actions, sights, paid


def future(env, episode, step):
    """All that follows a step. A delay that ends after the horizon is clipped, and only its later sight differs."""
    _, sights, paid = episode
    compared = np.ones(env.observation_space.shape, bool)
    if (delays := layout_of(env).get("delay")) is not None:
        compared[delays] = sights[step][0][delays] < 1
    return np.concatenate([paid[step:], *(part for seen, mask in sights[step:] for part in (seen[compared], mask))])


def layout_of(env):
    if env.simulator.problem.name in ("scheduling", "synthesis"):
        return env.simulator.tables.observation.slices
    return getattr(env.simulator, "fields", {})


def count_meetings(env, episodes, hidden):
    """Where a random episode meets another history, play the rest of it after that history too."""
    rng, histories, count = np.random.default_rng(0), {}, 0
    for _ in range(episodes):
        actions, sights, _ = episode = play(env, [], rng, hidden)
        met = []
        for step, (seen, mask) in enumerate(sights):
            # Online, only the mask tells a batch that is late from one that is held.
            key = (seen.round(6) + 0.0).tobytes(), mask.tobytes() * env.simulator.is_random
            if (other := histories.setdefault(key, actions[:step])) != actions[:step]:
                met.append((step, other))
        for step, other in met[:1] + met[1:][-1:]:
            second = play(env, other + actions[step:], rng, hidden)
            ours, theirs = future(env, episode, step), future(env, second, len(other))
            if ours.shape != theirs.shape or not np.allclose(ours, theirs, 1e-5, 1e-4):
                raise FuturesDifferError(f"{actions[:step]} and {other} look the same, but differ on {actions[step:]}")
            count += 1
    return count


def meetings(name, hide=lambda env: slice(0)):
    plants, arguments = CASES[name]
    envs = (gymnasium.make(f"batchgym/{name}", instance=plant(), **arguments).unwrapped for plant in plants)
    return sum(count_meetings(env, EPISODES // len(plants), hide(env)) for env in envs)


@pytest.mark.parametrize("env_id", batchgym.environments())
def test_histories_that_look_the_same_have_the_same_future(env_id):
    assert meetings(env_id.removeprefix("batchgym/")) > 50


MUTATIONS = {
    "Scheduling-v0": "running",
    "SchedulingContinuous-v0": "time_to_end",
    "OnlineScheduling-v0": "stock",
    "OnlineSchedulingContinuous-v0": "delay",
    "Synthesis-v0": "aligning",
    "SynthesisContinuous-v0": "offer",
    "Periodic-v0": slice(20, 36),  # Batches of the first scenario.
    "PeriodicContinuous-v0": slice(36, 48),  # Batches of the second.
    "Sizing-v0": slice(7, 8),  # The units of the first stage.
    "SizingContinuous-v0": slice(1, 2),  # The progress.
    "Campaign-v0": "size",
}


@pytest.mark.parametrize(("name", "part"), MUTATIONS.items())
def test_hiding_a_part_of_the_observation_is_noticed(name, part):
    with pytest.raises(FuturesDifferError):
        meetings(name, lambda env: part if isinstance(part, slice) else layout_of(env).get(part, slice(0)))
