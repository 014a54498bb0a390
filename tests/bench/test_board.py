"""The script behind `tox -e leaderboard`, and what the published board must hold."""

from pathlib import Path

import pytest

import batchgym
from batchgym.bench.records.store import Store
from leaderboard import run
from tests.bench.contenders import plan
from tests.bench.plants import kettle, store_answers

BOARD = Path(run.__file__).parent


def test_a_suite_gets_every_baseline_that_serves_it_and_a_new_one_a_single_seed():
    assert run.baselines("sizing-test") == sorted(batchgym.algorithms("sizing"))
    assert {"cp-sat", "benders", "quadrature"} <= set(run.baselines("literature"))
    assert [run.seeds(suite) for suite in ("sizing-test", "scheduling-planted", "literature")] == [1, 1, 3]


def test_an_unknown_suite_is_refused_before_any_run(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        run.main(["smoke", "sizing-tests", "--out", str(tmp_path)])
    assert ("did you mean 'sizing-test'" in capsys.readouterr().err, list(tmp_path.iterdir())) == (True, [])


def test_withdrawing_drops_one_suites_runs_and_leaves_the_others_file_as_it_is(tmp_path):
    store_answers(tmp_path, [kettle()], {"a": [[plan(1)]], "b": [[plan(2)]]})
    store = store_answers(tmp_path, [kettle(5, "other")], {"a": [[plan(1)]]}, suite="others")
    batchgym.leaderboard(tmp_path, pictures=False, pack=True)
    (others,) = tmp_path.glob("packed/others-*")
    store.withdraw("kettles", ["a"])
    assert sorted((each.instance, each.algorithm) for each in store.runs().values()) == [
        ("kettle", "b"),
        ("other", "a"),
    ]
    assert others.exists()


@pytest.mark.slow
def test_one_suite_is_run_resumed_and_run_again(tmp_path, capsys):
    counts = []
    for extra in ([], [], ["--again"]):
        assert run.main(["campaign-small", "-a", "greedy", "--jobs", "1", "--out", str(tmp_path), *extra]) == 0
        counts.append(capsys.readouterr().out.count(", greedy, seed 0"))
    assert counts == [10, 0, 10]


def test_the_published_board_has_every_baseline_on_every_suite():
    entered = {(each.suite, name) for each in Store(BOARD).plans() for name in each.algorithms}
    assert {(suite, name) for suite in batchgym.suites() for name in run.baselines(suite)} - entered == set()


@pytest.mark.slow
def test_each_hard_suite_has_bounds_and_leaves_room_above_the_baselines():
    tables = [table for table in batchgym.load_results(BOARD).tables if table.plan.suite.endswith("-hard")]
    assert len(tables) == 5
    for table in tables:
        baselines = run.baselines(table.plan.suite)
        assert max(line.mean_score for line in table.standings if line.algorithm in baselines) <= 0.97
        assert [target.case.name for target in table.targets if target.bound is None] == []
