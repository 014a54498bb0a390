"""Real runs in real processes: what an algorithm can do wrong, and what it then costs."""

import pytest

import batchgym
from batchgym.milp import new_model, solver_versions
from tests.bench.contenders import plan
from tests.bench.plants import CONTENDERS, contenders, is_gone, kettle

ENDING_BY_THEMSELVES = (
    *("best", "by_seed", "climbs", "unseeded", "boasts", "prints", "gives_up", "declines", "detaches", "looks_around"),
    *("raises", "segfaults", "exits", "segfaults_late", "kills_its_host", "hoards", "stays_cold"),
    *("alters_instance", "alters_checker", "nonsense", "loads_cbc"),
)


def by_algorithm(results):
    return {name: [row.run for row in cells[0]] for name, cells in results.tables[0].cells.items()}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    size = 7
    algorithms = contenders(*ENDING_BY_THEMSELVES) | {"closure": lambda *_: plan(1, size)}
    algorithms |= {"unseeded again": algorithms["unseeded"], "random": "random", "relabelled": "random"}
    out, policy = tmp_path_factory.mktemp("results"), {"policy": f"{CONTENDERS}:last_legal"}
    return batchgym.benchmark(
        kettle(), algorithms, policy, time_limit=120, seeds=4, jobs=1, memory_limit=500, out=out, pictures=False
    )


@pytest.fixture(scope="module")
def runs(results):
    return by_algorithm(results)


@pytest.mark.parametrize(
    ("name", "status", "objective", "ending", "words"),
    [
        ("closure", "feasible", 7, "returned", ""),
        ("prints", "feasible", 10, "returned", ""),
        ("raises", "error", None, "error", "RuntimeError: no luck (contenders.py, line"),
        ("segfaults", "error", None, "error", "signal 11"),
        ("exits", "error", None, "error", "exited with code 7"),
        ("segfaults_late", "feasible", 20, "error", "signal 11"),
        ("alters_instance", "invalid", None, "returned", "horizon"),
        ("alters_checker", "invalid", None, "returned", "horizon"),
        ("nonsense", "invalid", None, "returned", ""),
        ("gives_up", "unknown", None, "returned", ""),
        ("declines", "unsupported", None, "returned", "kettles"),
        ("hoards", "feasible", 10, "error", "memory limit"),
        ("stays_cold", "error", None, "error", "warm-up failed with ZeroDivisionError"),
    ],
)
def test_each_way_of_ending_is_recorded_for_what_it_is(runs, name, status, objective, ending, words):
    assert [(run.status, run.objective, run.ending) for run in runs[name]] == [(status, objective, ending)] * 4
    assert all(words in run.message for run in runs[name])


def test_a_run_that_kills_its_host_costs_only_itself(runs):
    assert [run.status for run in runs["kills_its_host"]] == ["error", "feasible", "feasible", "feasible"]


def test_a_deterministic_algorithm_runs_once_and_the_others_once_for_each_seed(runs):
    assert [(run.status, run.objective, run.details) for run in runs["best"]] == [
        ("optimal", 40, {"nodes": 3, "gap": "NaN"})
    ]
    assert [run.objective for run in runs["by_seed"]] == [10, 20, 30, 40]


def test_the_trace_holds_only_valid_improvements(runs):
    assert [objective for _, objective in runs["climbs"][0].trace] == [10, 30]
    assert batchgym.check(kettle(), runs["climbs"][0].solution).objective == 30


def test_the_global_generators_are_seeded_by_the_run(runs):
    objectives = [run.objective for run in runs["unseeded"]]
    assert len(set(objectives)) == 4
    assert objectives == [run.objective for run in runs["unseeded again"]]


def test_a_run_gives_what_solve_and_play_give_in_this_process(runs):
    assert [run.objective for run in runs["random"]] == [
        batchgym.solve(kettle(), "random", seed=seed).objective for seed in range(4)
    ]
    played = batchgym.play(kettle(), f"{CONTENDERS}:last_legal")
    assert runs["policy"][0].solution == played.to_dict()


def test_each_run_starts_warm_and_fresh_in_its_own_pinned_process(runs):
    seen = [run.details for run in runs["looks_around"]]
    assert all(each["warmed_first"] and each["threads"] == ["1"] * 3 for each in seen)
    assert [each["budget"] for each in seen] == [[120, seed, {}] for seed in range(4)]
    assert len({each["pid"] for each in seen}) == 4


def test_a_detached_process_does_not_outlive_its_run(runs):
    assert all(is_gone(run.details["pid"]) for run in runs["detaches"])


def test_an_outsiders_proof_is_claimed_and_a_false_one_refuted(results):
    standings = {standing.algorithm: standing for standing in results.tables[0].standings}
    assert (standings["best"].rank, standings["best"].proven, standings["best"].claimed) == (1, 1, True)
    assert (standings["boasts"].score, standings["boasts"].proven, standings["boasts"].refuted) == (0.25, 0, 4)


def test_runs_carry_versions_and_machine_and_pass_verification(results):
    assert all(run.versions["batchgym"] == batchgym.__version__ and run.machine["cores"] for run in results.runs)
    report = batchgym.verify(results.folder)
    assert (report.faults, report.runs) == ((), len(results.to_frame()))


def test_a_run_records_the_solvers_that_its_own_process_loaded(runs):
    new_model("cbc")
    loaded = solver_versions()
    assert runs["loads_cbc"][0].versions.items() >= {("highs", loaded["highs"]), ("cbc", loaded["cbc"])}
    assert (runs["random"][0].versions["highs"], "cbc" in runs["random"][0].versions) == (loaded["highs"], False)


@pytest.mark.slow
def test_cbc_is_kept_from_an_algorithm_that_imports_ortools(tmp_path):
    (tmp_path / "cp.py").write_text("def solve(instance, budget):\n    if budget.seed > 0:\n        import ortools\n")
    algorithms = {"milp": "milp", "cp": f"{tmp_path}/cp.py:solve"}
    results = batchgym.benchmark(kettle(), algorithms, backend="cbc", seeds=1, jobs=1, out=tmp_path, page=False)
    assert [(run.ending, "cbc" in run.versions) for run in results.runs] == [("returned", True), ("returned", False)]


def test_the_deadline_ends_a_run_and_keeps_its_last_solution(tmp_path):
    algorithms = contenders("hangs", "hangs_late", "never_stops")
    runs = by_algorithm(
        batchgym.benchmark(kettle(), algorithms, time_limit=1, seeds=1, jobs=1, out=tmp_path, page=False)
    )
    assert [(run.status, run.objective) for (run,) in runs.values()] == [
        ("timeout", None),
        ("feasible", 20),
        ("feasible", 10),
    ]
    assert [(run.ending, run.seconds) for run in runs["hangs"] + runs["hangs_late"]] == [("timeout", 1.55)] * 2
    assert batchgym.verify(tmp_path).ok


@pytest.mark.slow
def test_the_memory_limit_covers_a_runs_children_together(tmp_path):
    algorithms = contenders("hoards_in_children")
    results = batchgym.benchmark(
        kettle(), algorithms, time_limit=60, seeds=1, memory_limit=150, out=tmp_path, page=False
    )
    assert [(run.status, run.message) for run in results.runs] == [("error", "it reached the memory limit")]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"suite": "smoek"}, "did you mean 'smoke'"),
        ({"algorithms": "gredy"}, "did you mean 'greedy'"),
        ({"algorithms": [3]}, "a name or a function"),
        ({"algorithms": [lambda *_: 1, lambda *_: 2]}, "two algorithms are called"),
        ({"policies": "greedy"}, "names no function"),
        ({"algorithms": f"{CONTENDERS}:last_legal"}, "this is a policy"),
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"seeds": 0}, "seeds"),
        ({"jobs": -1}, "jobs"),
        ({"backend": "cplex"}, "back end"),
        ({"suite": [kettle(), kettle(5)]}, "two instances are called"),
        ({"algorithms": f"{CONTENDERS}:bets"}, "did you mean 'best'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, words, tmp_path):
    with pytest.raises(batchgym.InputError, match=words):
        batchgym.benchmark(**{"suite": kettle()} | arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
