"""The online suite, its runs and its table."""

import json
import os
import shutil
from dataclasses import replace

import pytest
import typer

import batchgym
from batchgym import InputError
from batchgym.bench.catalogue.online_suite import freeze_suite, open_suite
from batchgym.bench.execution.entrants import Entrant, find_entrant
from batchgym.bench.online_runner import play_suite
from batchgym.bench.records.episodes import RUNS, read_runs
from batchgym.bench.scoring.online_table import standings
from batchgym.cli.benchmarking import leaderboard
from batchgym.cli.online import online
from batchgym.problems.scheduling.online.models import perfect_information_bound
from tests.bench.contenders import plan
from tests.bench.controllers import dawdles, faulty, largest, one_batch, shaped, threaded, unlucky
from tests.bench.plants import kettle, store_answers
from tests.problems.scheduling.online.cases import CALM, line

ONE = Entrant("one", one_batch)


def two_plants(folder):
    """Nothing goes wrong, and the two plants have time for two batches and for three, each worth 90."""
    return freeze_suite(folder / "suite", [line(5), line(7, name="long")], 3, CALM)


@pytest.fixture
def suite(tmp_path):
    return two_plants(tmp_path)


@pytest.fixture
def without_fork(monkeypatch):
    """As on Windows, where episodes are played in the command's own process. It is quicker, too."""
    monkeypatch.delattr(os, "fork")


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    suite = two_plants(folder := tmp_path_factory.mktemp("online"))
    entrants = [ONE, Entrant("largest", largest, is_policy=True)]
    entrants += [Entrant(each.__name__, each) for each in (faulty, unlucky, threaded)]
    assert len(list(play_suite(suite, entrants, folder, jobs=1))) == 30
    return suite, folder


def errors(played, entrant):
    return [run.error for run in read_runs(played[1], played[0]).values() if run.entrant == entrant]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_score_is_the_share_of_the_bound(played):
    table = {standing.entrant: standing for standing in batchgym.load_results(played[1]).online.standings}
    one = table["one"]
    assert (one.objective, one.feasible, one.episodes, one.time_limit) == (90, 6, 6, 120)
    assert (one.score, one.low, one.high, one.mean_score) == pytest.approx([(1 / 2 + 1 / 3) / 2] * 4)
    assert one.plant_scores == pytest.approx((1 / 2, 1 / 3))
    assert table["largest"].score > one.score > table["faulty"].score == 0
    assert 0 < one.decision_seconds <= one.slowest_seconds


def test_entrants_are_ranked_by_their_mean_and_compared_luck_by_luck(played):
    results = batchgym.load_results(played[1])
    lines = results.online.standings
    assert [line.mean_score for line in lines] == sorted((line.mean_score for line in lines), reverse=True)
    assert all(line.mean_low <= line.mean_score <= line.mean_high for line in lines)
    (found,) = results.compare("one", "faulty")
    assert (found.difference, found.wins, found.better) == (pytest.approx(5 / 12), 2, None)


def test_an_exception_or_a_crash_costs_only_its_own_episodes(played):
    assert [error.partition(" (")[0] for error in errors(played, "faulty")] == ["ZeroDivisionError: no luck"] * 6
    assert errors(played, "unlucky") == [""] * 3 + ["exited with code 7"] * 3


def test_a_controller_keeps_its_threads(played):
    assert errors(played, "threaded") == ["", "exited with code 7", ""] * 2


@pytest.mark.slow
def test_only_crashed_and_changed_entrants_play_again_and_nothing_is_rewritten(played, tmp_path):
    suite, folder = played[0], shutil.copytree(played[1], tmp_path / "copy")
    before = (folder / RUNS).read_text()
    entrants = [ONE, Entrant("unlucky", unlucky), Entrant("largest", one_batch)]
    playing = play_suite(suite, entrants, folder, jobs=1)
    assert [next(playing).entrant for _ in range(5)] == ["unlucky"] * 3 + ["largest"] * 2
    playing.close()
    assert (folder / RUNS).read_text().startswith(before)
    changed = next(each for each in standings(suite, read_runs(folder, suite)) if each.entrant == "largest")
    assert (changed.objective, changed.feasible, changed.missing) == (90, 2, 4)


@pytest.mark.slow
def test_the_limit_holds_for_preparing_and_playing_and_a_timeout_stands(tmp_path):
    suite = freeze_suite(tmp_path / "suite", [line(5), line(7, name="long")], 1, CALM)

    def play(seconds):
        runs = play_suite(suite, [Entrant("slow", dawdles)], tmp_path, time_limit=seconds, jobs=1)
        return [run.error for run in runs]

    first = play(1)
    assert first == ["killed after 1.55 s", "its preparation for the plant gave no answer in 1.55 s"]
    assert (play(1), len(play(0.5))) == (first[1:], 2)


def test_a_run_resumes_after_a_torn_line_and_missing_episodes_score_nothing(suite, tmp_path, without_fork):
    list(play_suite(suite, [ONE], tmp_path))
    (tmp_path / RUNS).write_text((tmp_path / RUNS).read_text()[:-20])
    assert standings(suite, read_runs(tmp_path, suite))[0].mean_score == pytest.approx((3 / 2 + 2 / 3) / 6)
    assert batchgym.verify(tmp_path).faults == ("online: 1 of the episodes of one are missing",)
    assert [len(list(play_suite(suite, [ONE], tmp_path, redo))) for redo in (False, False, True)] == [1, 0, 6]
    assert len((tmp_path / RUNS).read_text().splitlines()) == 6


def test_the_table_and_verify_judge_the_stored_record(suite, tmp_path, without_fork):
    list(play_suite(suite, [ONE], tmp_path))
    batchgym.leaderboard(tmp_path)
    assert (batchgym.verify(tmp_path).faults, batchgym.verify(tmp_path).episodes) == ((), 6)
    edit(tmp_path / RUNS, '"size":10', '"size":11')
    assert standings(suite, read_runs(tmp_path, suite))[0].feasible == 5
    assert ["differs from what the runs give" in fault for fault in batchgym.verify(tmp_path).faults] == [True] * 2
    edit(tmp_path / RUNS, '"size":11', '"size":')
    assert "line 1 is not JSON" in batchgym.verify(tmp_path).faults[0]


def test_the_table_counts_a_policys_illegal_actions(suite, tmp_path, without_fork):
    list(play_suite(suite, [ONE, Entrant("careless", lambda observation, info: -1, is_policy=True)], tmp_path))
    counts = {each.entrant: each.illegal_actions for each in standings(suite, read_runs(tmp_path, suite))}
    assert counts == {"one": None, "careless": 6}


def test_a_policy_gets_the_spaces_that_it_asks_for(tmp_path, without_fork):
    shipped = open_suite()
    short = replace(shipped, cases=tuple(case.replace(trials=case.trials[:1]) for case in shipped.cases))
    (error,) = {run.error for run in play_suite(short, [Entrant("shaped", shaped, is_policy=True)], tmp_path)}
    assert error.startswith("ValueError: ((")


def test_the_episodes_below_a_results_folder_stand_on_its_page(suite, tmp_path, without_fork):
    store_answers(results := tmp_path / "results", [kettle()], {"a": [[plan(1)]]})
    (tmp_path / "mine.py").write_text("def idle(observation, info):\n    return 0\n")
    online(policy=[f"<b>={tmp_path}/mine.py:idle"], suite=str(suite.folder), out=str(results / "online"))
    page = (results / "index.html").read_text()
    assert ('id="online"' in page, "&lt;b&gt;</span>" in page, 'href="online/table.md"' in page) == (True,) * 3
    shutil.rmtree(suite.folder)
    assert (batchgym.verify(results).faults, (results / "online" / "index.html").exists()) == ((), False)


@pytest.mark.parametrize(
    ("file", "old", "new"), [("suite.json", '"bound": 1', '"bound": 2'), ("line.json", '"price": 10', '"price": 9')]
)
def test_a_changed_suite_is_refused(suite, tmp_path, file, old, new):
    edit(tmp_path / "suite" / file, old, new)
    with pytest.raises(InputError, match=f"{file}: differs from the frozen"):
        open_suite(tmp_path / "suite")


def test_mistakes_are_named(suite, tmp_path, without_fork):
    with pytest.raises(InputError, match="did you mean 're-solve'"):
        find_entrant("resolve")
    with pytest.raises(InputError, match="two entrants have one name"):
        list(play_suite(suite, [ONE] * 2, tmp_path))
    list(play_suite(suite, [ONE], tmp_path))
    before = (tmp_path / RUNS).read_text()
    with pytest.raises(InputError, match="another suite"):
        list(play_suite(open_suite(), [ONE], tmp_path, redo=True))
    with pytest.raises(InputError, match="time limit"):
        list(play_suite(suite, [ONE], tmp_path, redo=True, time_limit=0))
    assert (tmp_path / RUNS).read_text() == before


def test_the_command_prints_and_writes_the_table(suite, tmp_path, capsys, without_fork):
    places = {"suite": str(tmp_path / "suite"), "out": str(tmp_path / "out")}
    online(["greedy"], **places, as_json=True)
    assert [(row["entrant"], row["score"]) for row in json.loads(capsys.readouterr().out)] == [("greedy", 1)]
    assert "| 1 | greedy | 1.000 | 0.316 to 1.000 | leader |" in (tmp_path / "out" / "table.md").read_text()
    assert 'id="online"' in (tmp_path / "out" / "index.html").read_text()
    (tmp_path / "mine.py").write_text("def policy(observation, info):\n    return 1 / 0\n")
    with pytest.raises(typer.Exit):
        online(policy=[f"mine={tmp_path / 'mine.py'}:policy"], **places)
    assert "line, mine: ZeroDivisionError" in capsys.readouterr().err


def test_leaderboard_prints_the_online_table(suite, tmp_path, capsys, without_fork):
    list(play_suite(suite, [ONE], tmp_path))
    leaderboard(str(tmp_path))
    printed = capsys.readouterr().out
    assert ("Online scheduling" in printed, "0.417" in printed) == (True, True)


def test_the_shipped_bounds_are_those_of_the_model():
    shipped = open_suite()
    assert [len(case.trials) for case in shipped.cases] == [20] * 10
    case = shipped.cases[0]
    bound = perfect_information_bound(shipped.instances[case.name], case.trials[0].luck, shipped.disturbances)
    assert bound == pytest.approx(case.trials[0].bound, rel=1e-5)
