"""`greedy` and `search` with the makespan, orders, deliveries, utilities and downtime."""

import numpy as np
import pytest

import batchgym
from batchgym import Budget, Status
from batchgym.plant import features
from batchgym.plant.pairs import exact_step, pairs_of
from batchgym_baselines.scheduling.dispatch import dispatched
from batchgym_baselines.scheduling.elastic.annealing import anneal, batches_of
from batchgym_baselines.scheduling.elastic.grid import grid_for
from batchgym_baselines.scheduling.elastic.prices import Prices, Scales, Style
from batchgym_baselines.scheduling.routes import coarse_exact_step
from tests.plant.random_operations import random_plant
from tests.plants import line

AMPLE = 600
FOR_PROFIT = [feature for feature in features.OPERATIONS if feature is not features.MAKESPAN]
WITH_A_PRICE = {"shortage", "overflow", "demand", "utility"}


def on_a_grid(seeds, **options):
    plants = (random_plant(seed, **options) for seed in seeds)
    return [pytest.param(plant, id=plant.name) for plant in plants if coarse_exact_step(plant.plant)]


@pytest.mark.parametrize("instance", on_a_grid(range(30), allowed=FOR_PROFIT, chance=0.6))
def test_the_annealers_books_agree_with_the_checker(instance):
    plant, pairs = instance.plant, pairs_of(instance.plant)
    grid, named = grid_for(plant, exact_step(plant)), {(pair.task, pair.unit): pair for pair in pairs}
    anneal(Prices(grid, Scales(plant, AMPLE), Style(remembers=True)), 2000, Budget(AMPLE), is_timed=False, begin=0.9)

    def verdict_on(slots):
        booked = batches_of(grid, pairs, slots)
        batches = [named[b.task, b.unit].batch(b.start, b.size, b.duration, plant.allow_hold) for b in booked]
        return batchgym.check(instance, {"batches": batches})

    plan, verdict = grid.plan[0], verdict_on(grid.slots)
    assert {violation.rule for violation in verdict.violations} <= WITH_A_PRICE
    if (broken := np.abs(grid.cells["excess"]).max()) == 0:
        assert verdict.objective == pytest.approx(plan["worth"] - plan["charges"], abs=1e-6)
    elif broken > 1e-3:
        assert not verdict.feasible
    if plan["best"] > -np.inf:
        assert verdict_on(grid.best_slots).objective == pytest.approx(plan["best"], abs=1e-6)


@pytest.mark.parametrize(
    "instance",
    [*on_a_grid(range(8)), *(pytest.param(*p.values, marks=pytest.mark.slow) for p in on_a_grid(range(8, 60)))],
)
def test_search_meets_the_textbook_model_on_tiny_plants(instance):
    model = batchgym.model(instance, "discrete")
    outcome, result = model.optimize(), batchgym.solve(instance, "search", AMPLE, iterations=3)
    if outcome.status == Status.INFEASIBLE:
        assert result.solution is None
    else:
        assert result.objective == pytest.approx(outcome.objective, abs=1e-4)
        assert instance.sign * result.bound >= instance.sign * outcome.objective - 1e-4


@pytest.mark.parametrize("seed", range(30))
def test_greedy_breaks_no_rule_of_units_or_utilities_even_where_it_fails(seed):
    instance = random_plant(seed, "any", chance=0.6)
    verdict = batchgym.check(instance, dispatched(instance, Budget(AMPLE)))
    assert {violation.rule for violation in verdict.violations} <= WITH_A_PRICE - {"utility"}


@pytest.mark.parametrize("family", ["orders", "makespan"])
def test_greedy_is_feasible_on_the_generated_families(family):
    for seed in range(2000, 2008):
        instance = batchgym.generate("scheduling", "small", seed, family=family)
        assert batchgym.solve(instance, "greedy", AMPLE).status == Status.FEASIBLE


def one_unit(orders, **fields):
    """Each product takes an hour for up to 10."""
    return batchgym.load(
        {
            "problem": "scheduling",
            "name": "one-unit",
            "horizon": 8,
            "materials": {"feed": {"initial": "unlimited"}} | orders,
            "tasks": {name: {"inputs": {"feed": 1}, "outputs": {name: 1}} for name in orders},
            "units": {
                "u": {"capacity": 10, "tasks": {name: {"duration": 1} | fields.pop("run", {}) for name in orders}}
            },
        }
        | fields
    )


def starts(instance):
    return [(batch.task, batch.start) for batch in batchgym.solve(instance, "greedy", AMPLE).solution.batches]


def test_greedy_serves_the_earlier_due_date_first_and_makes_only_what_is_short():
    orders = {"a": {"initial": 10, "orders": [{"due": 2, "amount": 20}]}, "b": {"orders": [{"due": 1, "amount": 10}]}}
    assert starts(one_unit(orders)) == [("b", 0), ("a", 1)]


def test_greedy_puts_a_batch_off_to_save_holding_or_a_dear_tariff():
    order = {"orders": [{"due": 7, "amount": 10}]}
    assert starts(one_unit({"a": order | {"holding_cost": 1}})) == [("a", 6)]
    prices = [{"from": 0, "value": 5}, {"from": 3, "value": 1}, {"from": 4, "value": 5}]
    assert starts(one_unit({"a": order}, run={"utilities": {"power": 1}}, utilities={"power": {"price": prices}})) == [
        ("a", 3)
    ]


def test_greedy_does_not_wait_for_a_recycle_in_ever_smaller_batches():
    data = line(12, product={"demand": 7}, objective="makespan").to_dict()
    last = list(data["tasks"])[-1]
    data["tasks"][last]["outputs"] = {"product": 0.7, "middle": 0.3}
    instance = batchgym.load(data)
    assert batchgym.solve(instance, "greedy", AMPLE).objective == batchgym.solve(instance, "exact", AMPLE).objective


def test_search_finds_the_least_makespan_with_sized_durations():
    instance = line(
        20, first={"duration": {"fixed": 1, "coefficient": 0.1}}, product={"demand": 15}, objective="makespan"
    )
    found = batchgym.solve(instance, "search", AMPLE, iterations=4).objective
    assert found == pytest.approx(batchgym.solve(instance, "exact", AMPLE).objective)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["makespan", "orders", "utilities", "maintenance"])
def test_search_comes_within_two_percent_of_the_shipped_cases(name):
    found = batchgym.solve(f"kondili-{name}", "search", AMPLE, iterations=6).objective
    assert found == pytest.approx(batchgym.reference(f"kondili-{name}").objective, rel=0.02)
