"""The online suite, its runs and its table."""

import json

import pytest
import typer

from batchgym import InputError
from batchgym.bench.catalogue.online_suite import freeze_suite, open_suite
from batchgym.bench.online_runner import RUNS, Entrant, find_entrant, play_suite, read_runs
from batchgym.bench.scoring.online_table import standings
from batchgym.cli.online import online
from batchgym.problems.scheduling.online.control import Orders
from batchgym.problems.scheduling.online.models import perfect_information_bound
from tests.problems.scheduling.online.cases import CALM, finish, line, make


def one_batch(instance, disturbances):
    return lambda situation: Orders({0: [make(0)], 2: [finish(2)]}.get(situation.clock, []))


def largest(observation, info):
    return info["action_mask"].nonzero()[0][-1]


def faulty(instance, disturbances):
    raise ZeroDivisionError("no luck")


ENTRANTS = [Entrant("one", one_batch), Entrant("largest", largest, is_policy=True)]


@pytest.fixture
def suite(tmp_path):
    """Nothing goes wrong, and the two plants have time for two batches and for three, each worth 90."""
    return freeze_suite(tmp_path / "suite", [line(5), line(7, name="long")], 3, CALM)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_score_is_the_share_of_the_bound(suite, tmp_path):
    assert len(list(play_suite(suite, ENTRANTS, tmp_path))) == 12
    best, one = standings(suite, read_runs(tmp_path, suite))
    assert (one.entrant, one.objective, one.feasible, one.episodes) == ("one", 90, 6, 6)
    assert (one.score, one.low, one.high, one.mean_score) == pytest.approx([(1 / 2 + 1 / 3) / 2] * 4)
    assert best.score > one.score
    assert 0 < one.decision_seconds <= one.slowest_seconds


def test_a_run_resumes_after_a_torn_line_and_missing_episodes_score_nothing(suite, tmp_path):
    list(play_suite(suite, ENTRANTS[:1], tmp_path))
    (tmp_path / RUNS).write_text((tmp_path / RUNS).read_text()[:-20])
    assert standings(suite, read_runs(tmp_path, suite))[0].mean_score == pytest.approx((3 / 2 + 2 / 3) / 6)
    assert [len(list(play_suite(suite, ENTRANTS[:1], tmp_path, redo))) for redo in (False, False, True)] == [1, 0, 6]
    assert len(read_runs(tmp_path, suite)) == 6


def test_the_table_judges_the_stored_record(suite, tmp_path):
    list(play_suite(suite, ENTRANTS[:1], tmp_path))
    edit(tmp_path / RUNS, '"size":10', '"size":11')
    assert standings(suite, read_runs(tmp_path, suite))[0].feasible == 5


def test_an_exception_costs_only_its_own_episodes_and_they_are_tried_again(suite, tmp_path):
    runs = list(play_suite(suite, [Entrant("faulty", faulty), ENTRANTS[0]], tmp_path))
    assert {(run.entrant, run.error) for run in runs} == {("faulty", "ZeroDivisionError: no luck"), ("one", "")}
    assert standings(suite, read_runs(tmp_path, suite))[-1].score == 0
    assert len(list(play_suite(suite, [Entrant("faulty", one_batch)], tmp_path))) == 6


def test_a_policy_gets_the_spaces_that_it_asks_for(tmp_path):
    def policy(observation, info):
        shapes.add((observation.shape, info["action_mask"].shape))
        return 0

    policy.env_kwargs, shapes = {"tier": "small"}, set()
    runs = list(play_suite(open_suite(), [Entrant("idle", policy, is_policy=True)], tmp_path))
    assert not any(run.error for run in runs)
    assert len(shapes) == 1


@pytest.mark.parametrize(
    ("file", "old", "new"), [("suite.json", '"bound": 1', '"bound": 2'), ("line.json", '"price": 10', '"price": 9')]
)
def test_a_changed_suite_is_refused(suite, tmp_path, file, old, new):
    edit(tmp_path / "suite" / file, old, new)
    with pytest.raises(InputError, match=f"{file}: differs from the frozen"):
        open_suite(tmp_path / "suite")


def test_mistakes_are_named(suite, tmp_path):
    with pytest.raises(InputError, match="did you mean 're-solve'"):
        find_entrant("resolve")
    with pytest.raises(InputError, match="two entrants have one name"):
        list(play_suite(suite, ENTRANTS * 2, tmp_path))
    list(play_suite(suite, ENTRANTS[:1], tmp_path))
    with pytest.raises(InputError, match="another suite"):
        read_runs(tmp_path, open_suite())


def test_the_command_prints_and_writes_the_table(suite, tmp_path, capsys):
    places = {"suite": str(tmp_path / "suite"), "out": str(tmp_path / "out")}
    online(["greedy"], **places, as_json=True)
    assert [(row["entrant"], row["score"]) for row in json.loads(capsys.readouterr().out)] == [("greedy", 1)]
    assert "| greedy | 1.000 | 1.000 to 1.000 |" in (tmp_path / "out" / "table.md").read_text()
    (tmp_path / "mine.py").write_text("def policy(observation, info):\n    return 1 / 0\n")
    with pytest.raises(typer.Exit):
        online(policy=[f"mine={tmp_path / 'mine.py'}:policy"], **places)
    assert "line, mine: ZeroDivisionError" in capsys.readouterr().err


def test_the_shipped_bounds_are_those_of_the_model():
    shipped = open_suite()
    assert [len(case.trials) for case in shipped.cases] == [20] * 10
    case = shipped.cases[0]
    bound = perfect_information_bound(shipped.instances[case.name], case.trials[0].luck, shipped.disturbances)
    assert bound == pytest.approx(case.trials[0].bound, rel=1e-5)
