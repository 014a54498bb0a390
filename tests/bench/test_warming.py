"""Nothing is left to compile once the clock runs."""

import subprocess
import sys

import pytest

import batchgym
from batchgym.problems import PROBLEMS

SCRIPT = """
import sys
from numba.core.event import install_recorder
import batchgym
from batchgym.api.algorithms import find_algorithm
from batchgym.bench.execution.warming import warm_problem

problem = sys.argv[1]
warm_problem(problem, None)
for name in ("random", "greedy", "milp", "exact", "search"):
    getattr(find_algorithm(problem, name), "warm_up", lambda: None)()
    with install_recorder("numba:compiler_lock") as recorder:  # Held to compile a kernel or to load it from the cache.
        batchgym.solve(batchgym.generate(problem, "small", 1000), name, time_limit=0.5)
    if recorder.buffer:
        print(name)
"""


@pytest.mark.slow
@pytest.mark.parametrize("problem", PROBLEMS)
def test_no_baseline_compiles_or_loads_a_kernel_on_the_clock(problem):
    late = subprocess.run([sys.executable, "-c", SCRIPT, problem], capture_output=True, text=True, check=True).stdout
    assert late.split() == []


CONTENDERS = """
import gymnasium
from numba.core.event import install_recorder
from batchgym import Result, Status

def counts_kernels(instance, budget):
    with install_recorder("numba:compiler_lock") as recorder:
        for shield in (False, True):
            env = gymnasium.make("batchgym/Scheduling-v0", instance=instance, shield=shield)
            env.step(env.reset(seed=0)[1]["action_mask"].argmax())
    return Result(Status.UNKNOWN, details={"late": len(recorder.buffer)})

def names_its_own(instance, budget):
    with install_recorder("numba:compiler_lock") as recorder:
        env = gymnasium.make(names_its_own.env_id, instance=instance)
        env.step(env.reset(seed=0)[1]["action_mask"].argmax())
    return Result(Status.UNKNOWN, details={"late": len(recorder.buffer)})

names_its_own.env_id, names_its_own.env_kwargs = "batchgym/OnlineScheduling-v0", {}
"""


@pytest.mark.parametrize("contender", ["counts_kernels", "names_its_own"])
def test_the_kernels_of_operating_rules_are_ready_after_a_plant_without_them(tmp_path, contender):
    (tmp_path / "late.py").write_text(CONTENDERS)
    plants = [batchgym.load(name) for name in ("kondili-1993", "kondili-maintenance")]
    entrant = f"{tmp_path / 'late.py'}:{contender}"
    results = batchgym.benchmark(plants, [entrant], time_limit=120, seeds=1, jobs=1, out=tmp_path / "out", page=False)
    assert {run.instance: run.details for run in results.runs}["kondili-maintenance"] == {"late": 0}
