"""batchgym beside a user's other solvers. Libraries stay loaded, so each case has a process of its own."""

import os
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import pytest

import batchgym
from batchgym.milp import new_model, write_model
from tests.milp.test_solving import knapsack

KETTLES = Path(__file__).parents[1] / "faults" / "two-kettles.yaml"
SOLVE = f"""
import batchgym, batchgym.milp
result = batchgym.solve({str(KETTLES)!r}, "milp")
print(result.status, round(result.objective, 6), batchgym.milp.solver_versions())
"""
SOLVED = f"optimal -14.6 {{'highs': '{version('highsbox')}'}}\n"


def python(code, **environment):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)


def test_our_highs_is_loaded_whichever_python_mip_took():
    broken_highspy = """
import os, sys, types
sys.modules["highspy"] = highspy = types.ModuleType("highspy")
sys.modules["highspy._core"] = highspy._core = types.SimpleNamespace(__file__="no such library")
import mip.highs
assert not mip.highs.has_highs
"""
    done = python(broken_highspy + SOLVE + "assert 'PMIP_HIGHS_LIBRARY' not in os.environ")
    assert (done.stdout, done.returncode) == (SOLVED, 0)


def test_a_library_that_the_user_names_is_obeyed():
    done = python("import batchgym.milp as m; m.new_model()", PMIP_HIGHS_LIBRARY="mine.so")
    assert "InputError: HiGHS cannot be loaded from mine.so; correct or unset PMIP_HIGHS_LIBRARY" in done.stderr


def test_cbc_is_among_the_versions_once_it_is_loaded():
    new_model("cbc")
    assert batchgym.milp.solver_versions()["cbc"].strip()


@pytest.mark.skipif("GUROBI_HOME" in os.environ or bool(find_spec("gurobipy")), reason="Gurobi is installed")
def test_a_missing_gurobi_is_named():
    with pytest.raises(batchgym.InputError, match=r"Gurobi was not found.*GUROBI_HOME"):
        batchgym.solve(KETTLES, "milp", backend="gurobi")


@pytest.mark.other_tools
@pytest.mark.parametrize(
    "before",
    [
        "",
        "import mip; mip.Model(solver_name='HIGHS')",
        "import highspy; h = highspy.Highs(); h.silent(); h.setOptionValue('threads', 2); h.addVar(0, 1); h.run()",
    ],
)
def test_highspy_changes_nothing(before):
    assert version("highspy") == "1.14.0", "the version that proves a false optimum here"
    assert python(before + SOLVE).stdout == SOLVED


@pytest.mark.other_tools
@pytest.mark.parametrize("order", [1, -1])
def test_highs_works_beside_ortools(order):
    cp_sat = """
from ortools.sat.python import cp_model
model = cp_model.CpModel()
model.maximize(model.new_int_var(0, 3, "x"))
assert cp_model.CpSolver().solve(model) == cp_model.OPTIMAL
"""
    done = python("".join([cp_sat, SOLVE][::order]))
    assert (done.stdout, done.returncode) == (SOLVED, 0)


@pytest.mark.other_tools
@pytest.mark.parametrize("order", [1, -1])
def test_the_clash_of_ortools_and_cbc_is_named(order):
    lines = ["import ortools.sat.python.cp_model", "import batchgym.milp; batchgym.milp.new_model('cbc')"]
    assert "ortools and CBC cannot share a process" in python("\n".join(lines[::order])).stderr


@pytest.mark.other_tools
def test_the_free_licence_of_gurobipy_gets_a_clear_error():
    assert "InputError: Gurobi has no licence" in python("import batchgym.milp as m; m.new_model('gurobi')").stderr


@pytest.mark.other_tools
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_gurobi_reads_an_export_with_its_sense_and_constant(suffix, sign, tmp_path):
    import gurobipy

    write_model(knapsack("highs", maximise=sign > 0)[0], tmp_path / f"model.{suffix}")
    model = gurobipy.read(str(tmp_path / f"model.{suffix}"))
    model.optimize()
    assert model.ObjVal == pytest.approx(sign * 108)
