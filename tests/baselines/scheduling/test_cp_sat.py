"""`cp-sat`. What loads ortools is marked `cp`, since CBC cannot be used in the same process afterwards."""

import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

import batchgym
from batchgym import Budget, InputError, Status
from batchgym.plant import features
from batchgym.problems.scheduling.job_shop import STORAGES, shop_plant
from batchgym.problems.scheduling.lots import find_shop
from batchgym.problems.scheduling.models.retiming import Retiming
from batchgym_baselines.scheduling.cp_sat import solve
from batchgym_baselines.scheduling.cp_sat.driver import COMPLETE, PROVE, Driver, cp_model
from batchgym_baselines.scheduling.cp_sat.grid import GridModel, exact_grid, rounded_grid
from batchgym_baselines.scheduling.cp_sat.intervals import IntervalModel
from tests.plant import random_operations
from tests.plants import line, random_plant
from tests.problems.scheduling.shops import least_makespan, random_routes


def whole_lots(instance):
    """The same plant with full batches only."""
    data = instance.to_dict()
    for unit in data["units"].values():
        unit["capacity"] = 4
        for operation in unit["tasks"].values():
            operation |= {"min_batch": 4, "max_batch": 4}
    return batchgym.load(data)


def schedules_of(model):
    for batch in model.candidates:
        model.cp.add_hint(batch.runs, False)
    return list(
        Driver(model, Budget(60)).solutions(
            PROVE + " cp_model_probing_level: 0 max_deterministic_time: 0.1", Budget(60)
        )
    )


def test_without_the_extra_it_gives_the_install_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "mip.cbc", raising=False)
    monkeypatch.setitem(sys.modules, "ortools.sat.python", None)
    solve.warm_up()
    result = batchgym.solve(line(), solve)
    assert (result.status, result.solution) == (Status.UNSUPPORTED, None)
    assert 'pip install "batchgym[cp]"' in result.message


@pytest.mark.skipif(sys.platform != "linux", reason="the libraries clash on Linux")
def test_after_cbc_it_says_why_it_cannot_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "mip.cbc", SimpleNamespace(has_cbc=True))
    result = batchgym.solve(line(), solve)
    assert result.status == Status.UNSUPPORTED
    assert "ortools and CBC cannot share a process" in result.message


@pytest.mark.cp
@pytest.mark.parametrize("seed", range(40))
def test_with_whole_lots_it_proves_what_the_textbook_model_proves(seed):
    instance = whole_lots(random_plant(seed))
    if exact_grid(instance.plant):
        ours, textbook = (batchgym.solve(instance, algorithm) for algorithm in (solve, "milp"))
        assert (ours.status, ours.objective) == (textbook.status, pytest.approx(textbook.objective, abs=1e-6))
    else:
        assert batchgym.solve(instance, solve, 1).bound is None


@pytest.mark.cp
@pytest.mark.parametrize("seed", range(30))
def test_intervals_reach_the_optimum_of_the_grid(seed):
    instance = whole_lots(random_plant(seed))
    found = schedules_of(IntervalModel(cp_model().CpModel(), instance, 1, spare=10))
    objective = batchgym.check(instance, found[-1]).objective if found else None
    assert objective == pytest.approx(batchgym.solve(instance, "exact").objective, abs=1e-6)


@pytest.mark.cp
@pytest.mark.parametrize("seed", range(40))
def test_every_schedule_of_an_unrounded_model_passes_the_checker(seed):
    instance = random_plant(seed, "any" if seed % 2 else "grid")
    models = [IntervalModel(cp_model().CpModel(), instance, 40, spare=1.3)]
    if step := exact_grid(instance.plant):
        models.append(GridModel(cp_model().CpModel(), instance, 40, step))
    for model in models:
        found = schedules_of(model)
        assert found or not batchgym.check(instance, {"batches": []}).feasible
        assert [each for schedule in found for each in batchgym.check(instance, schedule).violations] == []


@pytest.mark.cp
def test_a_schedule_on_a_rounded_grid_is_retimed_through_a_zero_tank():
    instance = line(7, first={"duration": {"fixed": 1, "coefficient": 0.093}}, middle={"capacity": 0})
    model = GridModel(cp_model().CpModel(), instance, 40, rounded_grid(instance.plant))
    retimed = Retiming(instance, schedules_of(model)[-1].batches)
    retimed.optimize()
    assert model.needs_retiming
    assert batchgym.check(instance, retimed.solution()).objective == pytest.approx(30)


@pytest.mark.cp
@pytest.mark.parametrize(("demand", "status"), [(20, Status.FEASIBLE), (25, Status.UNKNOWN)])
def test_rounded_sizes_prove_nothing(demand, status):
    last = list(solve(line(product={"demand": demand}), Budget(60)))[-1]
    assert (last.status, last.bound) == (status, None)


@pytest.mark.cp
def test_it_reports_as_it_goes_and_stops_when_it_is_left():
    instance, threads = batchgym.generate("scheduling", "medium", 1001, durations="fixed"), threading.active_count()
    runs = []
    for _ in range(2):
        results = solve(instance, Budget(3600, seed=1))
        runs.append([next(results).objective for _ in range(4)])
        results.close()
    assert runs[0] == runs[1] == sorted(set(runs[0]))
    for thread in threading.enumerate()[threads:]:
        thread.join(60)
    assert threading.active_count() == threads


@pytest.mark.cp
def test_threads_are_an_option():
    assert batchgym.solve(line(), solve, threads=2).objective == pytest.approx(20)
    with pytest.raises(InputError, match="threads"):
        batchgym.solve(line(), solve, threads=0)


@pytest.mark.cp
def test_a_benchmark_runs_it_beside_cbc(tmp_path):
    line().save(plant := tmp_path / "line.json")
    command = [sys.executable, "-m", "batchgym", "bench", plant, "--algorithm", "milp", "--algorithm", "cp-sat"]
    subprocess.run([*command, "--backend", "cbc", "--seeds", "1", "--jobs", "1", "--out", tmp_path / "out"], check=True)
    runs = {
        run.algorithm: (run.objective, "cbc" in run.versions) for run in batchgym.load_results(tmp_path / "out").runs
    }
    assert sorted(runs.values()) == [(pytest.approx(20), False), (pytest.approx(20), True)]


@pytest.mark.cp
@pytest.mark.parametrize("seed", range(80))
def test_with_any_mix_of_features_it_proves_what_the_textbook_model_proves(seed):
    instance = whole_lots(random_operations.random_plant(seed))
    if exact_grid(instance.plant):
        ours, textbook = (batchgym.solve(instance, algorithm) for algorithm in (solve, "milp"))
        assert ours.objective == pytest.approx(textbook.objective, abs=1e-6)
        assert ours.status == textbook.status


@pytest.mark.cp
@pytest.mark.parametrize("seed", range(50))
def test_with_any_mix_of_features_the_models_agree_with_the_checker(seed):
    instance = random_operations.random_plant(seed, "any" if seed % 2 else "grid")
    models = [IntervalModel(cp_model().CpModel(), instance, 40, spare=1.3)]
    if step := exact_grid(instance.plant):
        models.append(GridModel(cp_model().CpModel(), instance, 40, step))
    for model in models:
        found = schedules_of(model)
        assert found or not batchgym.check(instance, {"batches": []}).feasible
        assert [each for schedule in found for each in batchgym.check(instance, schedule).violations] == []


@pytest.mark.cp
@pytest.mark.parametrize("seed", range(40))
def test_intervals_reach_the_optimum_of_the_grid_where_time_costs_nothing(seed):
    allowed = set(features.OPERATIONS) - {features.HOLDING_COST, features.BACKLOG}
    data = whole_lots(random_operations.random_plant(seed, allowed=allowed, chance=0.5)).to_dict()
    for utility in data.get("utilities", {}).values():
        utility.pop("price", None)
    if exact_grid((instance := batchgym.load(data)).plant):
        found = schedules_of(IntervalModel(cp_model().CpModel(), instance, 1, spare=10))
        objective = batchgym.check(instance, found[-1]).objective if found else None
        assert objective == pytest.approx(batchgym.solve(instance, "milp").objective, abs=1e-6)


@pytest.mark.cp
@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("seed", range(6))
def test_it_proves_the_makespan_of_a_shop_that_brute_force_finds(seed, storage):
    routes = random_routes(seed, flexible=seed % 2)
    result = batchgym.solve(shop_plant(routes, storage), solve)
    assert (result.status, result.objective) == (Status.OPTIMAL, least_makespan(routes, storage))


@pytest.mark.cp
def test_a_shop_whose_times_have_no_common_step_gets_a_plan_and_no_bound():
    routes = [[{0: 2**0.5}, {1: 1}], [{0: 3**0.5}, {1: 5**0.5}]]
    result = batchgym.solve(shop_plant(routes, "zero-wait"), solve)
    assert (result.objective, result.bound) == (pytest.approx(least_makespan(routes, "unlimited"), abs=1e-5), None)


@pytest.mark.cp
@pytest.mark.parametrize("seed", range(8))
def test_a_shop_with_releases_deadlines_and_costs_has_the_optimum_of_the_textbook_model(seed):
    data = shop_plant(random_routes(seed, 3, 2, flexible=True, longest=3), list(STORAGES)[seed % 3]).to_dict()
    for job in (1, 2, 3):
        data["materials"][f"job{job}_feed"] = {"deliveries": [{"time": (seed + job) % 3, "amount": 1}]}
        data["materials"][f"job{job}_product"] = {"orders": [{"due": min(4 + 2 * job, data["horizon"]), "amount": 1}]}
    for unit in data["units"].values():
        for operation in unit["tasks"].values():
            operation["cost"] = 4.5 - operation["duration"]
    instance = batchgym.load(data | {"objective": "profit"})
    ours, textbook = (batchgym.solve(instance, algorithm) for algorithm in (solve, "milp"))
    assert find_shop(instance.plant)
    assert (ours.status, ours.objective) == (textbook.status, pytest.approx(textbook.objective))


@pytest.mark.cp
def test_a_hint_that_cannot_be_completed_proves_nothing():
    instance = whole_lots(line(product={"demand": 4}))
    model = GridModel(cp_model().CpModel(), instance, 1, 1.0)
    model.hint([])
    driver = Driver(model, Budget(60))
    assert (list(driver.solutions(COMPLETE, Budget(60))), driver.is_solved, driver.bound) == ([], False, None)
