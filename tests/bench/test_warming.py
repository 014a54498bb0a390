"""Nothing is left to compile once the clock runs."""

import subprocess
import sys

import pytest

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
