"""Finding suites, freezing them, and improving their best known values, in a scratch copy of `instances/`."""

import json
import shutil

import pytest

import batchgym
from batchgym import Result, Status
from batchgym.bench.best_known import best_known
from batchgym.bench.catalogue import floors
from batchgym.bench.catalogue.floors import find_floor
from batchgym.bench.catalogue.freezing import SMOKE
from batchgym.bench.catalogue.suites import find_suite
from batchgym.bench.catalogue.ties import beats
from batchgym.bench.report.hardness import hardness
from batchgym.core import library
from batchgym.problems.scheduling import generate
from tests.bench.contenders import plan
from tests.bench.plants import kettle, store_answers

SUITE, FIRST = "scheduling-large", "scheduling-large-0"


@pytest.fixture
def root(tmp_path, monkeypatch):
    """An empty library, and a generator that makes kettles."""
    monkeypatch.setattr(library, "ROOT", tmp_path / "instances")
    monkeypatch.setattr(generate, "generate", lambda tier, seed: kettle(4 + seed, f"scheduling-{tier}-{seed}"))
    monkeypatch.setattr(generate, "planted", lambda *_: solution(1), raising=False)
    library.shipped.cache_clear()
    yield library.ROOT
    library.shipped.cache_clear()


def solution(batches, size=10, name=FIRST):
    return batchgym.load_solution({"problem": "scheduling", "instance": name} | plan(batches, size))


def improve_by_file(folder, plan):
    plan.save(folder / "plan.yaml")
    return [change[1:4] for change in batchgym.improve(folder / "plan.yaml", "on paper")]


def store_on_suite(folder, answers, baselines=()):
    """These answers on the first instance, and none on the others."""
    instances = list(find_suite(SUITE).instances.values())
    rows = {name: [[answer]] + [[None]] * 4 for name, answer in answers.items()}
    return store_answers(folder, instances, rows, suite=SUITE, baselines=baselines).folder


@pytest.mark.parametrize("name", batchgym.suites())
def test_each_frozen_suite_has_its_checksums_and_no_floor_above_the_best_known(name):
    suite = find_suite(name)
    assert list(suite.instances) == list(batchgym.suites()[name].instances)
    files = {library.locate(member).with_name("references.json") for member in suite.instances}
    stored = {member: entry["objective"] for file in files for member, entry in json.loads(file.read_text()).items()}
    for case in suite.frozen.values():
        assert case.floor is None or not beats(case.floor, stored[case.name], suite.instances[case.name].sign)


def test_the_frozen_smoke_suite_is_the_listed_one():
    assert batchgym.suites()["smoke"].instances == SMOKE


def test_a_folder_gives_its_instances_with_the_solutions_beside_them(tmp_path):
    kettle().save(tmp_path / "a.yaml")
    solution(2, name="kettle").save(tmp_path / "a.solution.yaml")
    shutil.copy(library.locate("kondili-1993"), tmp_path)
    batchgym.load("kondili-fixed").replace(horizon=9).save(tmp_path / "deeper" / "changed.json")
    (tmp_path / "references.json").write_text("{}")
    store_answers(tmp_path / "results", [kettle()], {"a": [[None]]})
    suite = find_suite(tmp_path)
    assert sorted(suite.instances) == ["kettle", "kondili-1993", "kondili-fixed"]
    assert (list(suite.frozen), suite.known) == (["kondili-1993"], {"kettle": solution(2, name="kettle")})


def test_an_empty_folder_and_a_faulty_file_are_refused(tmp_path):
    with pytest.raises(batchgym.InputError, match="holds no instance"):
        find_suite(tmp_path)
    (tmp_path / "a.json").write_text(json.dumps(kettle().to_dict() | {"horizon": -1}))
    with pytest.raises(batchgym.InputError, match=r"a\.json: horizon"):
        find_suite(tmp_path)


def test_the_floor_is_doing_nothing_or_else_a_median_random_plan():
    assert find_floor(kettle())[::2] == (0, "doing nothing")
    needy = kettle(8, demand=1)
    floor = find_floor(needy)
    drawn = sorted(batchgym.solve(needy, "random", seed=seed).objective for seed in range(41))
    assert floor.method == "median random plan"
    assert drawn[12] <= floor.objective <= drawn[28]
    assert find_floor(kettle(1, demand=11), solution(1)) is None


def test_where_random_play_fails_the_floor_is_the_planted_plan_or_else_greedys(monkeypatch):
    monkeypatch.setattr(floors, "MOST_EPISODES", 0)
    assert find_floor(kettle(demand=1), solution(1, 3))[::2] == (3, "planted plan")
    assert find_floor(kettle(demand=1))[::2] == (40, "greedy plan")


def test_freezing_writes_files_that_outlast_a_changed_generator(root, monkeypatch):
    frozen = batchgym.freeze(SUITE)[SUITE]
    assert (frozen.version, frozen.time_limit, len(frozen.instances)) == (1, 10, 5)
    assert (find_suite(SUITE).frozen[FIRST].floor, *best_known(FIRST)[::4]) == (0, 10, "planted plan")
    monkeypatch.setattr(generate, "generate", lambda tier, seed: kettle(9, f"scheduling-{tier}-{seed}"))
    assert batchgym.freeze(SUITE)[SUITE] == frozen
    assert batchgym.load(FIRST).horizon == 4


def test_an_interrupted_freeze_shows_no_suite_and_resumes(root):
    def stop(case):
        if case.name.endswith("2"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        batchgym.freeze(SUITE, report=stop)
    assert not batchgym.suites()
    written = library.locate(FIRST).stat().st_ino
    assert len(batchgym.freeze(SUITE)[SUITE].instances) == 5
    assert library.locate(FIRST).stat().st_ino == written


def test_renewing_raises_the_version_only_on_a_change_and_outdates_old_runs(root, tmp_path, monkeypatch):
    batchgym.freeze(SUITE)
    improve_by_file(tmp_path, solution(3))
    folder = store_on_suite(tmp_path / "results", {"a": plan(1)})
    assert batchgym.freeze(SUITE, renew=True)[SUITE].version == 1
    monkeypatch.setattr(generate, "generate", lambda tier, seed: kettle(4 + 2 * seed, f"scheduling-{tier}-{seed}"))
    assert batchgym.freeze(SUITE, renew=True)[SUITE].version == 2
    assert batchgym.reference(FIRST).objective == 30
    results = batchgym.leaderboard(folder)
    assert (results.tables, [plan.suite for plan in results.outdated]) == ([], [SUITE])


def test_an_edited_frozen_file_is_refused_but_a_reformatted_one_is_not(root):
    batchgym.freeze(SUITE)
    data = json.loads(library.locate(FIRST).read_text())
    library.locate(FIRST).write_text(json.dumps(data, indent=8), newline="\r\n")
    assert FIRST in find_suite(SUITE).instances
    library.locate(FIRST).write_text(json.dumps(data | {"horizon": 5}))
    with pytest.raises(batchgym.InputError, match="differs from the frozen instance"):
        find_suite(SUITE)


def test_only_a_checked_and_better_solution_becomes_the_best_known(root, tmp_path):
    batchgym.freeze(SUITE)
    assert improve_by_file(tmp_path, solution(3)) == [("objective", 10, 30)]
    assert improve_by_file(tmp_path, solution(2)) == improve_by_file(tmp_path, solution(3, 10.000001)) == []
    with pytest.raises(batchgym.BatchGymError, match="the checker rejects"):
        improve_by_file(tmp_path, solution(5))
    assert best_known(FIRST)[:5] == (30, solution(3), False, None, "on paper")


def test_bounds_and_proofs_are_taken_from_baselines_alone(root, tmp_path):
    batchgym.freeze(SUITE)
    answers = {"mine": Result(Status.OPTIMAL, plan(3)), "milp": Result(Status.FEASIBLE, plan(2), bound=45)}
    folder = store_on_suite(tmp_path / "results", answers, ["milp"])
    assert not batchgym.load_results(folder).tables[0].targets[0].has_reference
    assert [change[1:4] for change in batchgym.improve(folder)] == [("objective", 10, 30), ("bound", None, 45)]
    assert best_known(FIRST).found_by == f"mine, seed 0, limit 10 s, batchgym {batchgym.__version__}"
    assert not batchgym.reference(FIRST).proven
    store_on_suite(folder, {"exact": Result(Status.OPTIMAL, plan(4))}, ["exact"])
    assert batchgym.load_results(folder).tables[0].targets[0].is_new
    assert [change[1:4] for change in batchgym.improve(folder)] == [("objective", 30, 40), ("proof", 45, 40)]
    assert batchgym.reference(FIRST).proven
    assert batchgym.improve(folder) == []


def test_a_solution_that_beats_a_proof_is_an_alarm_and_not_an_update(root, tmp_path):
    batchgym.freeze(SUITE)
    batchgym.improve(store_on_suite(tmp_path / "results", {"exact": Result(Status.OPTIMAL, plan(3))}, ["exact"]))
    with pytest.raises(batchgym.BatchGymError, match="beats the bound 30"):
        improve_by_file(tmp_path, solution(4))
    assert batchgym.reference(FIRST).objective == 30


def test_the_hardness_table_counts_proofs_and_the_room_that_greedy_leaves(root, tmp_path):
    batchgym.freeze(SUITE)
    optima = [[Result(Status.OPTIMAL, plan(hours))] for hours in range(4, 9)]
    answers = {"exact": optima, "milp": optima[:2] + [[None]] * 3, "greedy": [[plan(4)]] * 5}
    store_answers(tmp_path, list(find_suite(SUITE).instances.values()), answers, suite=SUITE, baselines=answers)
    (line,) = hardness(batchgym.load_results(tmp_path).tables)
    assert list(line.values()) == [SUITE, "10", "100%", "1.00", "40%", "-", "0.400", "0.708", "4 of 5"]
