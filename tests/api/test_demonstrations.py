"""Solver demonstrations as Minari datasets."""

import json
import os
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import batchgym
from batchgym.cli.app import app
from batchgym.problems import PROBLEMS


def replayed_returns(dataset):
    """Each stored episode is what the dataset's own environment does with its actions."""
    env, returns = dataset.recover_environment(), []
    for episode, start in zip(dataset, dataset.storage.get_episode_metadata(range(len(dataset))), strict=True):
        observation, info = env.reset(seed=int(start["seed"]), options=start["options"])
        steps = [env.step(action) for action in episode.actions]
        assert np.array_equal(episode.observations, [observation, *(step[0] for step in steps)])
        assert np.array_equal(
            episode.infos["action_mask"], [each["action_mask"] for each in (info, *(step[4] for step in steps))]
        )
        assert (steps[-1][2], steps[-1][4]["feasible"], steps[-1][4]["illegal_actions"]) == (True, True, 0)
        verdict = batchgym.check(env.unwrapped.instance, env.unwrapped.solution())
        assert episode.rewards.sum() == pytest.approx(env.unwrapped.instance.sign * verdict.objective)
        returns.append(verdict.objective)
    return returns


@pytest.mark.rl
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_command_writes_episodes_that_replay_and_resumes(problem, tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    command = ["demonstrate", problem, "--algorithm", "greedy", "--json", "--plants"]
    printed = [json.loads(CliRunner().invoke(app, [*command, count]).stdout) for count in ("2", "3", "3")]
    assert [[each["number"] for each in run] for run in printed] == [[0, 1], [2], []]
    dataset = minari.load_dataset(f"batchgym/{problem}/greedy-v0")
    assert replayed_returns(dataset) == pytest.approx([each["episode_objective"] for run in printed for each in run])

    other = CliRunner().invoke(app, [*command, "4", "--tier", "medium"])
    assert (other.exit_code, "other settings" in other.stderr) == (2, True)
    assert len(minari.load_dataset(f"batchgym/{problem}/greedy-v0")) == 3


@pytest.mark.rl
def test_own_plants_replay_exactly_on_the_continuous_id(tmp_path):
    import minari

    plants, before = [batchgym.load("kondili-1993"), "kondili-fixed"], dict(os.environ)
    done = list(batchgym.demonstrate("scheduling", "own-v1", None, "greedy", 2, True, tmp_path, instances=plants))
    assert os.environ.get("MINARI_DATASETS_PATH") == before.get("MINARI_DATASETS_PATH")
    dataset = minari.MinariDataset(tmp_path / "own-v1" / "data")
    assert replayed_returns(dataset) == pytest.approx([each.objective for each in done])
    assert len(dataset) == 2


@pytest.mark.rl
def test_a_plant_without_a_plan_is_left_out(tmp_path):
    (tmp_path / "mine.py").write_text("def solve(instance, budget):\n    return None\n")
    command = ["demonstrate", "sizing", "-a", f"{tmp_path / 'mine.py'}:solve", "--plants", "1", "--out", str(tmp_path)]
    for _ in range(2):
        outcome = CliRunner().invoke(app, command)
        assert (outcome.exit_code, "found no plan" in outcome.stderr) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dataset_id": "../mine"}, "no dataset id"),
        ({"plants": 0}, "plants must be"),
        ({"plants": 5, "pool": 4}, "only 4 plants"),
        ({"algorithm": "exat"}, "did you mean 'exact'"),
        ({"continuous": True}, "no continuous id"),
        ({"shield": True}, "unexpected keyword argument 'shield'"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(arguments, message, tmp_path):
    with pytest.raises(batchgym.InputError, match=message):
        batchgym.demonstrate("campaign", out=tmp_path, **arguments)
    assert not any(tmp_path.iterdir())


def test_a_missing_extra_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "minari", None)
    with pytest.raises(batchgym.BatchGymError, match="the extra rl"):
        batchgym.demonstrate("campaign", out=tmp_path)
