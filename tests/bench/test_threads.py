"""Algorithms and policies that start threads or hold a device before their runs begin."""

from pathlib import Path
from textwrap import dedent

import pytest

import batchgym
from tests.bench.plants import is_gone, kettle


def bench(folder, algorithms=None, policies=None, **settings):
    settings = {"time_limit": 60, "seeds": 2, "jobs": 1, "out": folder / "out", "page": False} | settings
    results = batchgym.benchmark(kettle(), algorithms, policies, **settings)
    assert batchgym.verify(results.folder).ok
    return {name: [row.run for row in cells[0]] for name, cells in results.tables[0].cells.items()}


def threaded(*names):
    return {name: f"{Path(__file__).with_name('threaded.py')}:{name}" for name in names}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    names = "asks_its_thread", "crashes", "holds_a_device", "ended_its_thread"
    return bench(tmp_path_factory.mktemp("threads"), threaded(*names))


def test_each_run_has_its_threads_and_starts_warm_and_fresh(runs):
    own = runs["asks_its_thread"]
    assert [(run.objective, run.details["warmed_first"]) for run in own] == [(10, True), (20, True)]
    assert all(is_gone(run.details[process]) for run in own for process in ("pid", "child"))


def test_a_crash_is_seen_and_keeps_its_solution(runs):
    assert [(run.objective, run.ending, "signal 11" in run.message) for run in runs["crashes"]] == [
        (20, "error", True)
    ] * 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux")
def test_a_device_is_used_by_the_process_that_opened_it(runs):
    assert [run.objective for run in runs["holds_a_device"]] == [10, 10]


def test_runs_are_still_quick_copies_once_the_threads_have_ended(runs):
    assert [run.objective for run in runs["ended_its_thread"]] == [10, 10]


@pytest.mark.slow
def test_the_deadline_holds(tmp_path):
    (run,) = bench(tmp_path, threaded("hangs"), time_limit=1, seeds=1)["hangs"]
    assert (run.objective, run.ending, run.seconds) == (20, "timeout", 1.55)


JAX = """
    import jax
    WEIGHTS = None
    product = jax.jit(lambda weights: (weights @ weights).sum())
    def start():
        global WEIGHTS
        WEIGHTS = jax.random.uniform(jax.random.key(0), (256, 256))
        compute()
    def compute():
        return float(product(WEIGHTS))
"""
TORCH = """
    import torch
    torch.set_num_threads(4)
    def compute():
        weights = torch.rand(512, 512, requires_grad=True)
        (weights @ weights).exp2().sum().backward()
        return float(weights.detach().sum())
    start = compute
"""
NUMBA = """
    import numba
    @numba.njit(parallel=True)
    def compute():
        total = 0
        for number in numba.prange(1000):
            total += number
        return total
    start = lambda: compute()
"""
POLICY = """
import batchgym

def act(observation, info):
    return int(info["action_mask"].nonzero()[0][-1]) if compute() > 0 else 0
"""


@pytest.mark.parametrize("when", ["start()", "batchgym.warmed_by(start)(act)"], ids=["import", "warm-up"])
@pytest.mark.parametrize(
    "library",
    [
        pytest.param(JAX, id="jax", marks=pytest.mark.rl),
        pytest.param(TORCH, id="torch", marks=pytest.mark.rl),
        pytest.param(NUMBA, id="numba", marks=pytest.mark.slow),
    ],
)
def test_a_policy_on_a_real_library_finishes(library, when, tmp_path):
    (tmp_path / "policy.py").write_text(dedent(library) + POLICY + when)
    runs = bench(tmp_path, policies={"policy": f"{tmp_path}/policy.py:act"}, time_limit=20)["policy"]
    assert [(run.objective, run.ending) for run in runs] == [(40, "returned")] * 2
