"""A real dask scheduler and workers, on loopback."""

import json
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

import batchgym
from batchgym.api.referee import Referee
from batchgym.bench.catalogue.online_suite import freeze_suite
from batchgym.bench.execution.entrants import find_entrant
from batchgym.bench.execution.jobs import Description
from batchgym.bench.execution.workers import Worker
from batchgym.bench.online_runner import play_suite
from batchgym.bench.records.store import Store
from tests.bench.contenders import plan
from tests.bench.plants import CONTENDERS, is_gone, kettle, wait_until
from tests.problems.scheduling.online.cases import CALM, line

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's file, and two workers that live in a folder of their own, and prefer any batchgym there."""
    (home := tmp_path / "elsewhere").mkdir(exist_ok=True)
    file = home / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    with ExitStack() as stack:

        def start(role, *flags):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *shared, *flags]
            process = stack.enter_context(subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield file, [start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", home) for _ in range(2)]


@pytest.mark.slow
def test_a_users_files_reach_the_workers_and_a_killed_workers_run_is_made_again(cluster, tmp_path):
    file, workers = cluster
    (mine := tmp_path / "mine").mkdir()
    (mine / "my_helper.py").write_bytes(CONTENDERS.read_bytes())
    (mine / "solver.py").write_text("from my_helper import waits_at_gate as solve\n")

    def take_the_files_away(done, planned, run):
        if run is None:
            mine.rename(tmp_path / "moved")

    with ThreadPoolExecutor() as thread:
        running = thread.submit(
            batchgym.benchmark,
            kettle(),
            f"{mine}/solver.py:solve",
            time_limit=200,
            seeds=4,
            options={"gate": str(tmp_path)},
            cluster=json.loads(file.read_text())["address"],
            out=tmp_path / "out",
            pictures=False,
            progress=take_the_files_away,
        )
        wait_until(lambda: (tmp_path / "pids").exists() or (running.done() and running.result()))
        pids = [int(pid) for pid in (tmp_path / "pids").read_text().split()]
        ancestors = [process.pid for process in psutil.Process(pids[0]).parents()]
        (tmp_path / "open").touch()
        next(worker for worker in workers if worker.pid in ancestors).kill()
        results = running.result()

    assert [(run.seed, run.objective) for run in results.runs] == [(0, 10), (1, 20), (2, 30), (3, 40)]
    assert len((tmp_path / "out" / "runs.jsonl").read_text().splitlines()) == 4
    assert batchgym.verify(tmp_path / "out").ok
    wait_until(lambda: all(map(is_gone, pids)))
    assert not [child for each in workers if each.poll() is None for child in psutil.Process(each.pid).children()]


@pytest.mark.slow
def test_a_scheduler_file_serves_as_the_address_and_baselines_give_what_they_give_here(cluster, tmp_path):
    results = batchgym.benchmark(kettle(), "random", time_limit=60, cluster=cluster[0], out=tmp_path / "o", page=False)
    expected = [batchgym.solve(kettle(), "random", seed=seed).solution.to_dict() for seed in range(3)]
    assert [run.solution for run in results.runs] == expected


@pytest.fixture
def doubling_checker(tmp_path):
    """A copy of batchgym for the workers, which doubles every objective."""
    copy, package = tmp_path / "elsewhere" / "batchgym", Path(batchgym.__file__).parent
    shutil.copytree(package, copy, ignore=shutil.ignore_patterns("*.nbc"))
    with (copy / "core" / "verdict.py").open("a") as file:
        file.write("\n_of = Verdict.of\nVerdict.of = lambda value, *a, **k: _of(2 * value, *a, **k)\n")


@pytest.mark.slow
def test_a_worker_with_other_code_is_refused_by_name(doubling_checker, cluster, tmp_path):
    with pytest.raises(batchgym.BatchGymError, match=r"worker tcp://127.0.0.1:\d+ is refused: its batchgym is other"):
        batchgym.benchmark(kettle(), f"{CONTENDERS}:best", cluster=cluster[0], out=tmp_path / "out")
    assert not Store(tmp_path / "out").runs()


@pytest.mark.slow
def test_a_package_and_a_file_behind_an_option_reach_the_workers(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("weights.txt").write_text("3")
    Path("owned/inner").mkdir(parents=True)
    Path("owned/__init__.py").write_bytes(CONTENDERS.read_bytes())
    Path("owned/inner/__init__.py").touch()
    Path("owned/inner/solver.py").write_text(
        "from owned import reads_weights\ndef solve(*given): return reads_weights(*given)"
    )
    settings = {"options": {"weights": "weights.txt"}, "time_limit": 60, "cluster": cluster[0], "page": False}
    assert [
        run.objective for run in batchgym.benchmark(kettle(), "owned/inner/solver.py:solve", seeds=1, **settings).runs
    ] == [30]


@pytest.mark.slow
def test_online_episodes_are_played_on_the_workers(cluster, tmp_path):
    suite = freeze_suite(tmp_path / "suite", [line(5), line(7, name="long")], 2, CALM)
    assert len(list(play_suite(suite, [find_entrant("greedy")], tmp_path / "out", cluster=cluster[0]))) == 4
    (standing,) = batchgym.load_results(tmp_path / "out").online.standings
    assert (standing.score, standing.feasible) == (pytest.approx(1), 4)


@pytest.fixture(scope="module")
def client():
    """A worker in this process, whose answers a test can alter."""
    with distributed.Client(
        processes=False,
        protocol="tcp",
        n_workers=1,
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",
        host="127.0.0.1",
        set_as_default=False,
    ) as client:
        yield client


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"objective": 80}, "stored as 80, but the checker gives 40"),
        ({"solution": plan(5)}, "the checker rejects"),
        ({"seed": 1}, "not the run that was asked for"),
    ],
)
def test_a_returned_run_is_checked_on_the_client(changes, words, client, tmp_path, monkeypatch):
    def answer(worker, job):
        referee = Referee(job.instance)
        referee.judge(plan(4))
        return job.record(referee.result(1), "returned", "", [(1, 40)]).replace(**changes)

    monkeypatch.setattr(Worker, "run", answer)
    monkeypatch.setattr(Worker, "describe", lambda *_: Description("f", True, []))
    with pytest.raises(batchgym.BatchGymError, match=f"is refused.*{words}"):
        batchgym.benchmark(kettle(), "greedy", cluster=client, out=tmp_path)
    assert not Store(tmp_path).runs()


def test_the_slurm_script_asks_for_free_ports():
    manual = (Path(__file__).parents[2] / "docs" / "algorithms.md").read_text()
    (command,) = re.findall(r"^dask scheduler .*", manual, re.MULTILINE)
    assert "--port 0" in command


def test_a_missing_scheduler_file_is_bad_input(tmp_path):
    from batchgym.bench.execution.cluster import connect

    with pytest.raises(batchgym.InputError, match="no such scheduler file"), connect(tmp_path / "scheduler.json"):
        pass
