"""One test for each trap of python-mip that the layer closes."""

import _thread
import subprocess
import sys
import threading

import mip
import numpy as np
import pytest

import batchgym
from batchgym.milp import BACKENDS, OutOfTimeError, building_within, new_model, optimize, value, write_model


def knapsack(backend, items=8, maximise=True):
    """The optimum with 8 items is 108: a constant of 100, and the best item that fits."""
    model = new_model(backend, maximise=maximise)
    take = [model.add_var(f"take item[{n}]", var_type=mip.BINARY) for n in range(items)]
    model += mip.xsum(2 * x for x in take) <= 3
    gain = 100 + mip.xsum((n + 1) * x for n, x in enumerate(take))
    model.objective = mip.maximize(gain) if maximise else mip.minimize(-1 * gain)
    return model, take


def hard(backend):
    """A market-split problem: branch and bound takes hours. Its optimum is 0, by a planted split."""
    rng = np.random.default_rng(0)
    model, weights, planted = new_model(backend), rng.integers(100, size=(6, 50)), rng.integers(2, size=50)
    chosen = [model.add_var(var_type=mip.BINARY) for _ in range(50)]
    for row in weights.tolist():
        miss = model.add_var(obj=1) - model.add_var(obj=1)
        model += mip.xsum(w * x for w, x in zip(row, chosen, strict=True)) + miss == int(planted @ row)
    return model


def test_a_misspelt_back_end_is_refused():
    with pytest.raises(batchgym.InputError, match="did you mean 'highs'"):
        new_model("high")


@pytest.mark.parametrize("sign", [1, -1])
def test_an_optimum_comes_with_its_bound_and_a_relaxation_with_its_value(backend, sign):
    model, take = knapsack(backend, maximise=sign > 0)
    relaxed = optimize(model, relax=True)
    assert (relaxed.objective, relaxed.bound) == pytest.approx((sign * 111.5,) * 2)
    outcome = optimize(model)
    assert (outcome.status, outcome.objective, outcome.bound) == ("optimal", *[pytest.approx(sign * 108)] * 2)
    assert [round(value(x, 0, 1)) for x in take] == [0] * 7 + [1]


@pytest.mark.parametrize("seconds", [0.002, 0.05, 0.3])
def test_a_time_out_gives_no_false_bound(backend, seconds):
    outcome = optimize(hard(backend), seconds)
    assert outcome.status in ("feasible", "unknown")
    assert outcome.bound is None or -1e20 < outcome.bound <= 1e-6


def test_a_wide_gap_widens_the_bound(backend):
    model = batchgym.model(batchgym.load("kondili-1993").replace(horizon=16), "discrete", backend)
    assert optimize(model.mip, gap=0.1).bound >= 5123.2


@pytest.mark.parametrize("limits", [{"seconds": 1e-3}, {"nodes": 1}])
def test_limits_do_not_stick(backend, limits):
    model = batchgym.model(batchgym.load("kondili-1993").replace(horizon=12), "discrete", backend).mip
    optimize(model, **limits)
    assert optimize(model).status == "optimal"


def test_time_spent_on_earlier_solves_does_not_count_against_an_lp(backend):
    model = hard(backend)
    optimize(model, 1.2)
    assert optimize(model, 1.0, relax=True).status == "optimal"


def test_an_infeasible_solve_does_not_pass_off_the_last_solution(backend):
    model = batchgym.model("three-stage-fixed", "discrete", backend)
    assert model.optimize().found
    model.mip += mip.xsum(slot.runs for slot in model.slots) >= 1000
    outcome = model.optimize()
    assert (outcome.status, outcome.found, outcome.bound) == ("infeasible", False, None)
    with pytest.raises(batchgym.BatchGymError, match="no solution"):
        model.solution()


def test_nothing_is_printed(backend, capfd):
    model, _ = knapsack(backend)
    optimize(model, relax=True)
    optimize(model)
    print("still here")
    assert capfd.readouterr() == ("still here\n", "")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_export_keeps_sense_constant_and_integers(backend, suffix, sign, tmp_path):
    write_model(knapsack(backend, maximise=sign > 0)[0], tmp_path / f"model.{suffix}")
    assert [path.name for path in tmp_path.iterdir()] == [f"model.{suffix}"]
    for reader in BACKENDS:
        copy = new_model(reader)
        copy.read(str(tmp_path / f"model.{suffix}"))
        assert optimize(copy).objective == pytest.approx(sign * 108), reader


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_plant_has_its_optimum_in_every_reader(backend, suffix, tmp_path):
    """This model has binaries and general integers."""
    batchgym.export("kondili-1993", tmp_path / f"model.{suffix}", "discrete-tight")
    copy = new_model(backend)
    copy.read(str(tmp_path / f"model.{suffix}"))
    assert optimize(copy).objective == pytest.approx(2744.375)


def test_solves_with_other_numbers_of_threads_may_come_before_and_after():
    def solve_on_two_threads():
        theirs, _ = knapsack("highs")
        theirs.threads = 2
        return theirs.optimize()

    assert solve_on_two_threads() == mip.OptimizationStatus.OPTIMAL
    assert optimize(knapsack("highs")[0], relax=True).objective == pytest.approx(111.5)
    assert solve_on_two_threads() == mip.OptimizationStatus.OPTIMAL


def test_a_start_of_integers_alone_is_worth_what_its_schedule_is():
    model = batchgym.model("kondili-1993", "discrete", "highs")
    best = model.optimize().objective
    start = [(var, number) for var, number in model.integer_values() if number]
    model = batchgym.model("kondili-1993", "discrete", "highs")
    model.mip.solver._set_int_option_value("mip_max_improving_sols", 1)
    first = model.optimize(start=[(model.mip.vars[var.idx], number) for var, number in start])
    assert first.objective == pytest.approx(best)


def test_fixed_variables_are_set_free_again(backend):
    model = batchgym.model("kondili-1993", "discrete", backend)
    before = [(var.lb, var.ub) for var in model.mip.vars]
    idle = {slot.runs: 0 for slot in reversed(model.slots)}
    with model.fixed(idle):
        with model.fixed(idle | {model.slots[0].runs: 1}):
            assert model.slots[0].runs.lb == 1
        assert model.optimize().objective == pytest.approx(0)
    assert [(var.lb, var.ub) for var in model.mip.vars] == before


def test_building_stops_at_the_deadline(backend):
    model, take = knapsack(backend)
    with building_within(batchgym.Budget(0.0)):
        with building_within(batchgym.Budget(1e6)), pytest.raises(OutOfTimeError):
            batchgym.model("kondili-1993", "discrete", backend)
        with pytest.raises(OutOfTimeError):
            model += take[7] <= 0
        assert optimize(model).objective == pytest.approx(108)
    model += take[7] <= 0
    assert optimize(model).objective == pytest.approx(107)


def test_a_solver_that_overruns_is_left_behind_and_its_model_stays_usable(monkeypatch):
    model, take = knapsack("highs")
    for _ in range(2000):
        model += take[0] <= 1
    release, solve = threading.Event(), model.solver.optimize
    monkeypatch.setattr(model.solver, "optimize", lambda *arguments: release.wait(60) and solve(*arguments))
    assert optimize(model, 0.01).status == "unknown"
    threading.Timer(0.1, release.set).start()
    model += take[7] <= 0
    assert release.is_set()
    assert optimize(model).objective == pytest.approx(107)


@pytest.mark.usefixtures("ctrl_c")
def test_an_interrupt_ends_a_solve_that_has_no_limit():
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        optimize(hard("highs"))
    for thread in threading.enumerate():
        if thread.name == "batchgym-milp":
            thread.join(60)
            assert not thread.is_alive()


def test_the_solvers_stay_unloaded_until_needed():
    code = "import sys, batchgym.cli, batchgym; batchgym.reference('kondili-1993'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"mip", "numba", "matplotlib", "pandas", "scipy"} & set(loaded)
