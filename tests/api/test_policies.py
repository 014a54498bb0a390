"""Batched policies, sampling, and the count of what an environment did in a policy's place."""

import json

import gymnasium
import numpy as np
import pytest
from typer.testing import CliRunner

import batchgym
from batchgym import Budget, Status
from batchgym.bench.report.exports import to_markdown
from batchgym.cli.app import app
from batchgym.envs.kernels import RETURN
from batchgym.problems import PROBLEMS
from batchgym.problems.scheduling.online.control import play_policy

SMALL = {problem: f"{problem}-small-0" for problem in PROBLEMS}


def last(observation, info):
    return int(np.flatnonzero(info["action_mask"])[-1])


@batchgym.batched
def last_of_each(observations, infos):
    assert observations.ndim == infos["action_mask"].ndim == infos["illegal_actions"].ndim + 1 == 2
    return infos["action_mask"].cumsum(axis=1).argmax(axis=1)


def unmasked(observation, info):
    return len(info["action_mask"])


def shielded(observation, info):
    return last(observation, info)


shielded.env_kwargs = {"shield": True}


def uniform():
    rng = np.random.default_rng(0)
    return batchgym.batched(lambda _, infos: (rng.random(infos["action_mask"].shape) * infos["action_mask"]).argmax(1))


class Steps(Budget):
    """A clock that ticks when it is read, so that a test does the same on any machine."""

    @property
    def elapsed(self):
        vars(self)["readings"] = vars(self).get("readings", 0) + 1
        return self.readings


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_batched_policy_plays_the_episode_of_its_single_twin(problem):
    assert batchgym.play(SMALL[problem], last_of_each) == batchgym.play(SMALL[problem], last)


def test_a_batched_policy_plays_online():
    plant = batchgym.load("kondili-1993")
    assert play_policy(plant, last_of_each, 3) == play_policy(plant, last, 3)


def test_a_batched_policy_must_answer_for_each_row():
    with pytest.raises(batchgym.InputError, match="an action for each of 1 rows"):
        batchgym.play("kondili-1993", batchgym.batched(lambda observations, infos: 0))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_sampling_keeps_the_best_feasible_episode_that_was_played(problem, monkeypatch):
    instance, returns, widths = batchgym.load(SMALL[problem]), [], set()
    vector = type(gymnasium.make_vec(PROBLEMS[problem].environment_id))
    step = vector.step

    def watched(envs, actions):
        outcome = step(envs, actions)
        widths.add(envs.num_envs)
        returns.extend(envs.states[outcome[4]["feasible"], RETURN])
        return outcome

    monkeypatch.setattr(vector, "step", watched)
    *better, final = batchgym.sampling(uniform(), copies=16)(instance, Steps(2500))
    objectives = [instance.sign * batchgym.check(instance, each.solution).objective for each in better]
    assert objectives == sorted(set(objectives))
    assert len(returns) == final.details["feasible_episodes"] <= final.details["episodes"]
    assert widths == {1, 4, 16}
    if returns:
        assert final.solution == better[-1].solution
        assert objectives[-1] == pytest.approx(max(returns))
    else:
        assert (problem, final.status) == ("synthesis", Status.UNKNOWN)


def test_sampling_passes_options_on_and_takes_a_single_policy():
    *_, final = batchgym.sampling(last, shield=True)(batchgym.load("kondili-1993"), Steps(600))
    assert (final.solution, final.aids) == (batchgym.play("kondili-1993", shielded), ("shield",))
    assert final.details["feasible_episodes"] == final.details["episodes"] > 1


def test_sampling_plays_graphs():
    @batchgym.batched
    def act(observations, infos):
        assert {len(part) for part in observations.values()} == {len(infos["action_mask"])}
        return infos["action_mask"].argmax(axis=1)

    act.env_kwargs = {"observation": "graph"}
    *_, final = batchgym.sampling(act)(batchgym.load("petkov-small"), Steps(300))
    assert final.solution == batchgym.play("petkov-small", act)


def test_sampling_says_when_no_episode_had_time_to_end():
    *_, final = batchgym.sampling(uniform())(batchgym.load("kondili-1993"), Steps(8))
    assert (final.status, final.message) == (Status.UNKNOWN, "the time ran out before an episode ended")


def test_sampling_does_not_pick_the_luckiest_episode():
    result = batchgym.solve("petkov-small", batchgym.sampling(uniform(), sampled=True), time_limit=30)
    assert (result.status, "luckiest" in result.message) == (Status.UNSUPPORTED, True)


def test_solve_counts_illegal_actions_and_names_aids():
    def solved(policy, instance="kondili-1993"):
        result = batchgym.solve(instance, batchgym.as_algorithm(policy))
        return result.status, result.illegal_actions, result.aids

    def foreseeing(observation, info):
        return int(info["action_mask"].argmax())

    foreseeing.env_kwargs = {"tier": "small"}
    assert solved(unmasked) == (Status.FEASIBLE, 1, ())
    assert solved(last) == (Status.INVALID, 0, ())
    assert solved(shielded) == (Status.FEASIBLE, 0, ("shield",))
    assert solved(foreseeing, "sizing-small-0")[1:] == (0, ("foresight",))
    assert batchgym.solve("kondili-1993", "greedy").illegal_actions is None
    with pytest.warns(UserWarning, match="1 illegal actions"):
        batchgym.play("kondili-1993", unmasked)


@pytest.mark.parametrize(("problem", "aids"), [("scheduling", ("shield", "foresight")), ("sizing", ("foresight",))])
def test_the_shipped_policies_name_their_aids(problem, aids):
    result = batchgym.solve(f"{problem}-small-0", "ppo")
    assert (result.illegal_actions, result.aids) == (0, aids)


def test_the_command_shows_both(tmp_path):
    (tmp_path / "mine.py").write_text("def act(observation, info):\n    return -1\nact.env_kwargs = {'shield': True}\n")
    command = ["solve", "kondili-1993", "--policy", f"{tmp_path / 'mine.py'}:act"]
    lines = [line.split() for line in CliRunner().invoke(app, command).stdout.splitlines()]
    assert ["illegal", "actions", "1"] in lines
    assert ["aids", "shield"] in lines
    printed = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert (printed["illegal_actions"], printed["aids"]) == (1, ["shield"])


def test_records_and_tables_show_both(tmp_path):
    def careless(observation, info):
        return -1

    careless.env_kwargs = {"shield": True}
    algorithms = {"idle": lambda instance, budget: {"batches": []}}
    batchgym.benchmark("kondili-1993", algorithms, {"careless": careless}, seeds=2, jobs=1, out=tmp_path)
    results = batchgym.load_results(tmp_path)
    runs = {(run.algorithm, run.illegal_actions, run.aids) for run in results.tables[0].runs.values()}
    assert runs == {("idle", None, ()), ("careless", 1, ("shield",))}
    assert results.ranking().set_index("algorithm").loc["careless", ["illegal_actions", "aids"]].tolist() == [
        2,
        "shield",
    ]
    assert results.to_frame().illegal_actions.sum() == 2
    assert "| 2 | shield |" in to_markdown(results.tables)
    assert "2 illegal actions" in (tmp_path / "index.html").read_text()


def test_a_policy_as_an_algorithm_still_returns_its_plan_when_called_directly():
    instance, algorithm = batchgym.load("three-stage-fixed"), batchgym.as_algorithm(lambda observation, info: 0)
    assert algorithm(instance, batchgym.Budget()).batches == ()
    assert batchgym.solve(instance, algorithm).illegal_actions == 0


def _plays_once(policy):
    batchgym.play("kondili-fixed", policy)


def _samples(policy):
    batchgym.solve("kondili-fixed", batchgym.sampling(policy))


@pytest.mark.parametrize("run", [_plays_once, _samples])
def test_a_policy_that_lacks_a_mark_is_told_which(run):
    with pytest.raises(np.exceptions.AxisError, match=r"given one observation, as an array .* `@batchgym.batched`"):
        run(lambda _, infos: infos["action_mask"].argmax(axis=1))
    with pytest.raises(IndexError, match=r"a batch of observations, as an array of shape \(1, .* `env_kwargs`"):
        run(batchgym.batched(lambda graphs, _: graphs["nodes"]))
