"""What a release offered and stored keeps working. Each folder here is named after a released commit.

`facts.json` has the release's names, generated plants and seeded episodes, `paths.txt` the module paths that its manual
names, and `stored/` files that it wrote. None of them may be edited.
"""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import gymnasium
import numpy as np
import pytest

import batchgym

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/facts.json"))
NEED_THE_RL_EXTRA = ("batchgym.envs.sb3", "batchgym_baselines.learning.training")

every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def facts(release):
    return json.loads((release / "facts.json").read_text())


def recorded(kind):
    return [
        pytest.param(*row, id=f"{release.name}-{row[0]}-{row[1]}")
        for release in RELEASES
        for row in facts(release)[kind]
    ]


@every_release
def test_names_suites_and_algorithms_remain(release):
    known = facts(release)
    assert [name for name in known["names"] if not hasattr(batchgym, name)] == []
    assert set(known["suites"]) <= set(batchgym.suites())
    for problem, names in known["algorithms"].items():
        assert set(names) <= set(batchgym.algorithms(problem))


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, marks=[pytest.mark.rl] if path.startswith(NEED_THE_RL_EXTRA) else [])
        for release in RELEASES
        for path in (release / "paths.txt").read_text().split()
    ],
)
def test_a_documented_path_imports(path):
    assert resolve_name(path) is not None


@pytest.mark.parametrize(("problem", "tier", "digests"), recorded("generated"))
def test_a_seed_gives_the_same_plant(problem, tier, digests):
    plant = batchgym.generate(problem, tier=tier, seed=1000).to_dict()
    assert {key: hashlib.sha256(json.dumps(plant[key]).encode()).hexdigest()[:12] for key in digests} == digests


@pytest.mark.parametrize(("name", "arguments", "expected"), recorded("episodes"))
def test_a_seeded_episode_repeats(name, arguments, expected):
    """Each step has its reward, a weighted sum of the observation, and the number of legal actions."""
    env, draw, steps = gymnasium.make(name, **arguments), np.random.default_rng(0), []
    info, ended = env.reset(seed=0)[1], False
    while not ended and len(steps) < 40:
        if isinstance(env.action_space, gymnasium.spaces.Discrete):
            action = draw.choice(np.flatnonzero(info["action_mask"]))
        else:
            action = draw.uniform(-1, 1, env.action_space.shape).astype(np.float32)
        seen, reward, ended, _, info = env.step(action)
        steps.append([reward, seen @ np.cos(np.arange(len(seen))), info["action_mask"].sum()])
    np.testing.assert_allclose(steps, expected, rtol=1e-5, atol=1e-4)


@every_release
def test_stored_plans_keep_their_values(release):
    stored = release / "stored"
    for plan, (instance, value) in json.loads((stored / "values.json").read_text()).items():
        assert batchgym.check(stored / instance, stored / plan).objective == pytest.approx(value), plan


@every_release
def test_stored_results_load_whole_and_verify(release, tmp_path):
    folder = shutil.copytree(release / "stored/results", tmp_path / "results")
    assert len(batchgym.load_results(folder).to_frame()) == len((folder / "runs.jsonl").read_text().splitlines())
    batchgym.leaderboard(folder)
    assert batchgym.verify(folder).ok


@every_release
def test_stored_online_results_resume(release, tmp_path):
    folder = shutil.copytree(release / "stored/online", tmp_path / "online")
    before = (folder / "episodes.jsonl").read_text()
    subprocess.run([sys.executable, "-m", "batchgym", "online", "--controller", "greedy", "--out", folder], check=True)
    assert (folder / "episodes.jsonl").read_text().startswith(before)


@every_release
def test_stored_weights_play(release):
    stored = release / "stored"
    for weights, (instance, value) in json.loads((stored / "weights.json").read_text()).items():
        assert batchgym.solve(instance, "ppo", weights=str(stored / weights)).objective == pytest.approx(value)
