import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import batchgym
from batchgym.cli.app import app
from batchgym_baselines.campaign.setting import SETTING as CAMPAIGN
from batchgym_baselines.learning import training
from batchgym_baselines.learning.choosing import log_chances
from batchgym_baselines.learning.imitation import lessons_from
from batchgym_baselines.learning.layers import Layers, Route
from batchgym_baselines.learning.policy import TrainedPolicy
from batchgym_baselines.scheduling.setting import NOMINAL, ONLINE
from batchgym_baselines.sizing.setting import SETTING as SIZING

pytestmark = pytest.mark.rl


@pytest.mark.parametrize("setting", [NOMINAL, CAMPAIGN, ONLINE, SIZING], ids=lambda setting: setting.name)
def test_numpy_and_pytorch_give_the_same_logits(setting):
    from batchgym_baselines.learning.learner import Learner

    learner = Learner(setting, 16, 0)
    features = learner.rollouts.example()
    for own, other in zip(setting.network(Layers(learner.weights), features), learner.outputs(features), strict=True):
        np.testing.assert_allclose(own, other.detach().numpy(), atol=1e-5)


def test_sending_has_the_gradient_of_pytorchs_own_scatter():
    import torch

    rng = np.random.default_rng(0)
    arrays = [torch.randn(rows, 3, requires_grad=True) for rows in (4, 6)]
    routes = [
        Route(rng.integers(len(array), size=9), rng.integers(5, size=9), rng.random(9, np.float32), 3 * number)
        for number, array in enumerate(arrays)
    ]
    theirs = [
        torch.zeros(5, 3).index_add(0, torch.tensor(receivers), array[senders] * torch.tensor(weights)[:, None])
        for array, (senders, receivers, weights, _) in zip(arrays, routes, strict=True)
    ]
    outputs = Layers({}, torch).sent((5, 6), arrays, routes), torch.cat(theirs, dim=1)
    torch.testing.assert_close(*outputs)
    torch.testing.assert_close(*(torch.autograd.grad(output.square().sum(), arrays) for output in outputs))


def test_imitation_makes_the_shown_actions_likelier():
    from batchgym_baselines.learning.learner import Learner

    plants = [batchgym.generate("campaign", "small", seed) for seed in (1001, 1002)]
    (lesson,) = lessons_from(CAMPAIGN, [(plant, batchgym.solve(plant, "greedy").solution) for plant in plants])
    learner = Learner(CAMPAIGN, 16, 0)

    def mean_chance():
        logs = log_chances(learner.outputs(lesson.features)[0].detach().numpy(), lesson.masks)
        return np.exp(logs[np.arange(len(logs)), lesson.actions]).mean()

    before = mean_chance()
    learner.imitate([lesson], epochs=150)
    assert mean_chance() > 1.5 * before


def test_a_run_of_the_first_release_resumes_with_its_own_network(tmp_path, monkeypatch):
    monkeypatch.setattr(training, "POOL", 16)
    monkeypatch.setattr(training, "Validation", partial(training.Validation, plants=4))
    shutil.copy(
        Path(__file__).parents[2] / "released/360135d/stored/scheduling-weights.npz", tmp_path / "scheduling.npz"
    )
    (tmp_path / "scheduling.csv").write_text("steps,seconds,policy,greedy,ahead,behind\n999000,1,1,1,0,0\n")
    curve = list(batchgym.train("scheduling", tmp_path, steps=1_000_000))
    assert curve[-1]["steps"] > 1_000_000
    assert curve[-1]["policy"] == pytest.approx(curve[1]["policy"], rel=0.1)
    assert TrainedPolicy.load(NOMINAL, tmp_path / "scheduling.npz").setting is NOMINAL.flat


@pytest.mark.parametrize("name", ["scheduling", "sizing"])
def test_training_learns_resumes_and_leaves_a_policy_to_play(name, tmp_path, monkeypatch):
    monkeypatch.setattr(training, "POOL", 256)
    interrupted = batchgym.train(name, tmp_path, steps=160_000)
    before = [next(interrupted), next(interrupted)]

    run = CliRunner().invoke(app, ["train", name, "--steps", "160000", "--out", str(tmp_path), "--json"])
    curve = json.loads(run.stdout)
    assert curve[:2] == before
    assert curve[-1]["steps"] >= 160_000
    assert curve[-1]["policy"] > max(curve[0]["policy"], 0.8 * curve[-1]["greedy"])
    assert list(batchgym.train(name, tmp_path, steps=160_000)) == curve
    assert (tmp_path / f"{name}.png").exists()
    plant = batchgym.generate(name, "small", 1001)
    assert batchgym.solve(plant, "ppo", weights=tmp_path / f"{name}.npz").status == "feasible"
