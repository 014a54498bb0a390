"""The elastic annealer against the checker and against proofs, and how the solvers report."""

import gc
import threading

import numpy as np
import pytest

import batchgym
from batchgym import Budget, Status
from batchgym.api.algorithms import find_algorithm
from batchgym.bench.best_known import published
from batchgym.plant.pairs import exact_step, pairs_of
from batchgym.problems.scheduling.planted import planted
from batchgym_baselines.scheduling.elastic.annealing import anneal, batches_of, load
from batchgym_baselines.scheduling.elastic.grid import grid_for
from batchgym_baselines.scheduling.elastic.prices import Prices, Scales
from batchgym_baselines.scheduling.routes import coarse_exact_step
from tests.plants import line, random_plant, shared_unit

AMPLE = 600
ON_A_GRID = [plant for plant in map(random_plant, range(40)) if coarse_exact_step(plant.plant)]


@pytest.mark.parametrize("instance", ON_A_GRID, ids=lambda instance: instance.name)
def test_the_annealers_books_agree_with_the_checker(instance):
    """After a short run some plans are feasible and some are not. None may break a rule that has no price."""
    plant, pairs = instance.plant, pairs_of(instance.plant)
    grid = grid_for(plant, exact_step(plant))
    anneal(Prices(grid, Scales(plant, AMPLE)), 2000, Budget(AMPLE), is_timed=False, begin=0.9)
    named = {(pair.task, pair.unit): pair for pair in pairs}
    batches = [
        named[b.task, b.unit].batch(b.start, b.size, b.duration, plant.allow_hold) for b in batches_of(grid, pairs)
    ]
    verdict = batchgym.check(instance, {"batches": batches})
    assert {violation.rule for violation in verdict.violations} <= {"shortage", "overflow", "demand"}
    assert grid.plan[0]["worth"] == pytest.approx(
        verdict.details["stock_value"] - verdict.details["batch_costs"], abs=1e-6
    )
    if (broken := np.abs(grid.cells["excess"]).max()) == 0 or broken > 1e-3:
        assert verdict.feasible == (broken == 0)


def test_a_schedule_comes_back_from_its_exact_grid_as_it_was():
    instance = batchgym.load("kondili-1993")
    grid, pairs, stored = grid_for(instance.plant, 1.0), pairs_of(instance.plant), batchgym.reference("kondili-1993")
    load(grid, pairs, stored.solution.batches, 0.0)
    assert set(batches_of(grid, pairs)) == set(stored.solution.batches)
    assert grid.plan[0]["worth"] == pytest.approx(stored.objective)


def test_the_annealer_keeps_a_batch_that_is_a_short_cut():
    instance = shared_unit(4, {"make_a": {"make_b": 9}, "make_b": {"make_a": 9}})
    assert batchgym.solve(instance, "search", AMPLE, iterations=2).objective == pytest.approx(70)


def test_search_repeats_from_its_seed():
    instance = batchgym.generate("scheduling", "small", 1000, durations="sized")
    first, again = (batchgym.solve(instance, "search", AMPLE, seed=3, iterations=3) for _ in range(2))
    assert first.solution == again.solution


def test_one_quick_round_comes_near_a_planted_optimum_that_greedy_misses():
    instance, _, bound = planted(8, 48, 1000)
    assert batchgym.solve(instance, "search", AMPLE, iterations=1).objective > 0.9 * bound
    assert batchgym.solve(instance, "greedy", AMPLE).objective < 0.75 * bound


def test_search_copes_with_sized_durations_and_no_tanks():
    """Release 360135d gave up at 213, and one episode of its policy reached 2,321."""
    assert batchgym.solve("scheduling-medium-9", "search", AMPLE, iterations=2).objective > 2321


def test_search_ends_by_itself_only_on_meeting_a_bound():
    assert batchgym.solve(line(), "search", 10**6).status == Status.OPTIMAL
    assert batchgym.solve("three-stage-sized", "search", 1.5).seconds >= 1.5


@pytest.mark.parametrize(("algorithm", "name"), [("milp", "kondili-1993"), ("milp", "three-stage-sized")])
def test_a_solver_reports_schedules_before_its_model_is_solved(algorithm, name):
    results = list(find_algorithm("scheduling", algorithm)(batchgym.load(name), Budget(AMPLE, options={"points": 5})))
    values = [result.objective for result in results]
    assert len(set(values)) > 1
    assert values == sorted(values)
    assert values[-1] == pytest.approx(batchgym.reference(name).objective)


def test_no_old_model_is_collected_while_a_solver_reports():
    """Destroying one in the solver's thread crashes HiGHS."""
    model, threads = batchgym.model("kondili-1993", "discrete"), set()
    thresholds = gc.get_threshold()
    gc.callbacks.append(lambda *_: threads.add(threading.current_thread()))
    gc.set_threshold(1)
    try:
        assert len(list(model.improvements(AMPLE))) > 1
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.pop()
    assert gc.isenabled()
    assert "batchgym-milp" not in {thread.name for thread in threads}


def test_a_solve_that_is_left_early_stops_its_solver():
    model = batchgym.model(batchgym.load("kondili-1993").replace(horizon=48), "discrete")
    solving = model.improvements(10**6)
    assert batchgym.check(model.instance, next(solving)).feasible
    solving.close()  # The proof would take hours.
    assert model.optimize(AMPLE, relax=True).found


@pytest.mark.parametrize("name", ["kondili-sized", "three-stage-sized-48h"])
def test_the_rolling_horizon_takes_sized_durations(name):
    assert batchgym.solve(name, "rolling-horizon", AMPLE).objective > 0.8 * batchgym.reference(name).objective


@pytest.mark.parametrize("first", [{}, {"duration": {"fixed": 1, "coefficient": 0.1}}])
def test_the_rolling_horizon_meets_a_demand_that_no_window_can(first):
    instance = line(24, first=first, product={"price": -1, "demand": 100})
    assert batchgym.solve(instance, "rolling-horizon", AMPLE).objective == pytest.approx(-100)


def test_the_stored_schedules_at_long_horizons_come_near_the_published_values():
    names = batchgym.suites()["scheduling-horizons"].instances
    shares = sorted(batchgym.reference(name).objective / published(name) for name in names)
    assert (len(shares), shares[0] > 0.98, shares[1] > 0.995) == (14, True, True)
