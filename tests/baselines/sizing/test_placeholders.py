"""Huge, tiny and dear options that are of no use change no optimum and no verdict."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import batchgym
from batchgym.problems.sizing.blackbox import BlackBox
from batchgym.problems.sizing.narrowing import narrowed
from tests.baselines.sizing.test_solvers import best_by_enumeration
from tests.problems.sizing.plants import certain, one_stage, pot, random_points, varied

HUGE, TINY = st.sampled_from([None, 1e9, 1e12, 1e30]), st.sampled_from([None, 1e-4, 1e-9, 1e-30])


def widened(instance, smallest=None, largest=None, max_units=None, stages=None):
    data = instance.to_dict()
    for stage in list(data["stages"].values())[:stages]:
        if isinstance(size := stage["size"], dict):
            size.update(min=smallest or size["min"], max=largest or size["max"])
        else:
            size.extend(filter(None, (smallest, largest)))
        stage["max_units"] = max_units or stage.get("max_units", 1)
    return batchgym.load(data)


@cache
def catalogued(seed):
    instance = varied(seed, catalogue=1, stages=2)
    return instance, best_by_enumeration(instance)


@settings(max_examples=15)
@given(st.integers(0, 9), TINY, HUGE, st.sampled_from([1, None]))
def test_useless_catalogue_sizes_change_no_optimum(seed, smallest, largest, stages):
    instance, optimum = catalogued(seed)
    result = batchgym.solve(widened(instance, smallest, largest, stages=stages), "exact", iterations=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))


@given(st.integers(0, 9), TINY, st.sampled_from([None, 1e12, 1e30]), st.sampled_from([None, 1000]))
def test_useless_options_change_no_verdict(seed, smallest, largest, max_units):
    instance = catalogued(seed)[0]
    box, wide = BlackBox(instance), widened(instance, smallest, largest, max_units)
    for point in random_points(box, 3, seed):
        data = box.solution(point).to_dict()
        assert batchgym.check(wide, data) == batchgym.check(instance, data)
        data["design"]["stage_1"]["size"] += 7
        assert [violation.rule for violation in batchgym.check(wide, data).violations] == ["equipment-size"]


def test_a_placeholder_does_not_widen_the_tolerance():
    wide = widened(batchgym.load(one_stage()), largest=1e9)
    assert batchgym.check(wide, pot(50)).feasible
    assert not batchgym.check(wide, pot(49.99)).feasible


@pytest.mark.parametrize("seed", range(20))
def test_narrowing_keeps_the_best_of_all_designs(seed):
    data = widened(varied(seed, catalogue=1, stages=2), 1e-3, 1e9, max_units=6).to_dict()
    if seed % 2:
        data["products"]["product_1"] |= {"times": [0, 5], "size_factors": [0, 2]}
    if seed % 3 == 0:
        data["stages"]["stage_2"]["cost"] = 50_000
    wide = batchgym.load(data)
    assert narrowed(wide) != wide
    assert best_by_enumeration(narrowed(wide, excess=1)) == pytest.approx(best_by_enumeration(wide), rel=1e-12)


def test_narrowing_leaves_ordinary_plants_as_they_are():
    plants = [batchgym.load(name) for name in batchgym.instances("sizing")]
    assert all(narrowed(plant) is plant for plant in plants)


@pytest.mark.parametrize(
    ("algorithm", "within"),
    [
        ("exact", 2e-6),
        ("search", 2e-6),
        ("analytical", 1e-4),
        ("quadrature", 1e-4),
        ("differential-evolution", 1e-3),
        ("greedy", 0.05),
        ("ppo", 0.05),
    ],
)
def test_every_method_sees_through_placeholders(algorithm, within):
    wide = widened(batchgym.load("petkov-small"), 1e-9, 1e12, max_units=None if algorithm == "ppo" else 1000)
    result = batchgym.solve(wide, algorithm, iterations=3)
    assert result.objective == pytest.approx(batchgym.reference("petkov-small").objective, rel=within)
    assert result.status == ("optimal" if algorithm == "exact" else "feasible")


@pytest.mark.parametrize("seed", [4, 9])
def test_the_model_proves_the_same_optimum_beside_placeholders(seed, backend):
    instance, optimum = catalogued(seed)
    result = batchgym.solve(widened(instance, 1e-9, 1e12), "milp", backend=backend)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("algorithm", ["exact", "milp"])
def test_a_cost_that_dwarfs_the_rest_is_paid(algorithm, backend):
    data = certain("cost")
    data["stages"]["pot"] |= {"size": [50, 100, 200], "cost": {"fixed": 1e12, "coefficient": 10}}
    result = batchgym.solve(data, algorithm, backend=backend)
    assert (result.status, result.solution.design["pot"].units) == ("optimal", 1)


def test_where_a_tiny_size_is_of_use_the_proof_is_withheld_with_its_reason():
    """The plant cannot pay its way, so the best is to buy next to nothing."""
    data = one_stage(shortfall_penalty=0.1)
    data["stages"]["pot"] |= {"size": {"min": 1e-12, "max": 200}, "cost": {"coefficient": 1e4, "exponent": 0.6}}
    result = batchgym.solve(data, "exact")
    assert (result.status, result.bound) == ("feasible", None)
    assert np.isclose(result.objective, -0.1 * 3800, rtol=1e-4)
    assert "no proof is given: the time that dear takes in the smallest plant" in result.message
    assert "too wide a range" in batchgym.solve(data, "analytical").message
