"""The suites to report and their reference runs, in a scratch copy of `instances/` with a generator of kettles."""

import json
import zipfile
from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

import batchgym
from batchgym import InputError, Result, Status
from batchgym.api.referee import Referee
from batchgym.bench import references
from batchgym.bench.best_known import best_known
from batchgym.bench.catalogue import drawing, kinds
from batchgym.bench.catalogue.freezing import SIZES
from batchgym.bench.catalogue.suites import find_suite
from batchgym.bench.execution.jobs import Description
from batchgym.bench.execution.machines import Machines
from batchgym.bench.report.notes import notes
from batchgym.cli.app import app
from batchgym.core import library
from batchgym.core.parameters import SEEDS
from batchgym.problems.scheduling import generate
from tests.bench.contenders import plan
from tests.bench.plants import kettle, store_answers

SUITE = "scheduling-test"
EASY, SLOW, HARD = (f"{SUITE}-{number}" for number in range(3))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Of a frozen test suite of three kettles, with horizons 4, 5 and 6."""
    monkeypatch.setattr(library, "ROOT", tmp_path / "instances")
    monkeypatch.setitem(SIZES, "test", 3)
    monkeypatch.setattr(
        generate, "generate", lambda _, seed: kettle(4 + drawing.UNTUNED_SEEDS.index(seed)).replace(source="made")
    )
    library.shipped.cache_clear()
    batchgym.freeze(SUITE)
    yield library.ROOT / "test" / "scheduling"
    library.shipped.cache_clear()


@pytest.fixture
def made(monkeypatch):
    """The runs that were asked for. In 20 s `exact` proves one kettle, in 600 s a second, and the third never."""
    jobs = []

    def answer(job):
        jobs.append((job.entrant.name, job.limits.seconds, job.instance.name))
        hours, referee = int(job.instance.horizon), Referee(job.instance)
        if job.entrant.name == "search":
            referee.judge(plan(3))
        elif hours <= (4 if job.limits.seconds < 600 else 5):
            referee.judge(Result(Status.OPTIMAL, plan(hours)))
        else:
            referee.judge(Result(Status.FEASIBLE, plan(2), bound=10 * hours + 15))
        return job.record(referee.result(1.0), "returned", "")

    @contextmanager
    def machines(entrants, *_):
        yield Machines({(entrants[0].name, "scheduling"): Description("f", False, [])}, lambda jobs: map(answer, jobs))

    monkeypatch.setattr(references, "open_machines", machines)
    return jobs


def entry(folder, name):
    return json.loads((folder / "references.json").read_text())[name]


def test_a_suite_to_report_is_one_archive_that_reads_like_loose_files(folder):
    assert sorted(path.name for path in folder.iterdir()) == ["files.zip", "references.json"]
    assert (batchgym.load(SLOW).horizon, batchgym.reference(SLOW).objective) == (5, 0)
    before = (folder / "files.zip").read_bytes()
    assert batchgym.freeze(SUITE, renew=True)[SUITE].version == 1
    assert (folder / "files.zip").read_bytes() == before
    with zipfile.ZipFile(folder / "files.zip") as archive:
        archive.extractall(folder)
    assert batchgym.load(folder / f"{SLOW}.json") == find_suite(SUITE).instances[SLOW]


def test_a_damaged_archive_is_named(folder):
    (folder / "files.zip").write_bytes((folder / "files.zip").read_bytes()[:-40])
    with pytest.raises(InputError, match=r"files\.zip: is damaged"):
        batchgym.load(EASY)


def test_a_table_says_so_until_its_suite_has_references(folder, made, tmp_path):
    store_answers(tmp_path, list(find_suite(SUITE).instances.values()), {"weak": [[plan(1)]] * 3}, suite=SUITE)
    assert "no reference value for the 3 instances" in notes(batchgym.load_results(tmp_path).tables[0])[0]
    batchgym.run_references()
    (table,) = batchgym.load_results(tmp_path).tables
    assert (notes(table), [row.score for row in table.rows]) == ([], pytest.approx([1 / 4, 1 / 5, 1 / 3]))


def test_runs_stop_at_a_proof_and_what_stays_open_is_marked_with_its_runs(folder, made):
    done = batchgym.run_references()
    assert [(algorithm, seconds) for algorithm, seconds, name in made if name == EASY] == [("exact", 20)]
    assert (done.runs, done.unproven, done.faults) == (7, [(HARD, 30, 75, 0.6, 0)], [])
    assert [(best_known(name).objective, entry(folder, name).get("open")) for name in (EASY, SLOW, HARD)] == [
        (40, None),
        (50, None),
        (30, True),
    ]
    hard = entry(folder, HARD)
    assert [(run["algorithm"], run["limit"]) for run in hard["runs"]] == list(kinds.kind_of(SUITE).efforts)
    assert hard["found_by"].startswith("search, seed 1000, limit 20 s")
    assert sorted(path.name for path in folder.iterdir()) == ["files.zip", "references.json"]


def test_an_interrupted_call_resumes_and_a_finished_one_does_nothing(folder, made):
    def stop(line):
        if line.startswith("1/2"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        batchgym.run_references(report=stop)
    assert [each.seconds_left for each in batchgym.run_references(up_to=60).unproven] == [600, 600]
    assert "open" not in entry(folder, HARD)
    assert [batchgym.run_references().runs for _ in range(2)] == [2, 0]
    assert len(made) == len(set(made)) == 7
    assert (batchgym.run_references(again=True).runs, len(entry(folder, HARD)["runs"])) == (3, 3)


def test_a_bound_that_a_stored_plan_beats_is_a_fault_and_stays_off_the_record(folder, made, tmp_path, monkeypatch):
    batchgym.load_solution({"problem": "scheduling", "instance": HARD} | plan(6)).save(tmp_path / "plan.json")
    batchgym.improve(tmp_path / "plan.json", "on paper")
    monkeypatch.setattr(Referee, "result", lambda *_: Result(Status.UNKNOWN, bound=55))
    result = CliRunner().invoke(app, ["references", SUITE, "--up-to", "20"])
    assert (result.exit_code, "beats the bound 55" in result.stdout, "runs" in entry(folder, HARD)) == (1, True, False)


@pytest.mark.parametrize(
    ("arguments", "words"), [(["scheduling-tests"], "did you mean"), (["--up-to", "-1"], "from 0")]
)
def test_a_wrong_argument_is_refused(folder, arguments, words):
    result = CliRunner().invoke(app, ["references", *arguments])
    assert (result.exit_code, words in result.stderr) == (2, True)


@pytest.mark.slow
def test_the_real_solvers_prove_the_kettles(folder):
    assert batchgym.run_references(jobs=1) == (3, [], [])
    assert [batchgym.reference(name)[:2] for name in (EASY, SLOW, HARD)] == [(40, True), (50, True), (60, True)]


def test_no_environment_draws_the_seeds_of_a_suite_to_report():
    assert all(drawing.UNTUNED_SEEDS[-1] < SEEDS[split].start for split in ("train", "validation"))


def test_the_planted_plants_grow_and_each_is_proven():
    plants = find_suite("scheduling-planted").instances
    sizes = [len(plant.units) * plant.horizon for plant in plants.values()]
    assert (len(sizes), sorted(set(sizes))) == (20, sizes)
    entries = [entry(library.locate(name).parent, name) for name in plants]
    assert all(each["proven"] and each["objective"] == pytest.approx(each["bound"]) for each in entries)
