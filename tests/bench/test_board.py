"""The script behind `tox -e leaderboard`."""

import pytest

import batchgym
from leaderboard import run
from tests.bench.contenders import plan
from tests.bench.plants import kettle, store_answers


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
