"""`greedy` and `search` on shops, against brute force and the checker."""

from itertools import cycle, permutations, product

import numpy as np
import pytest

import batchgym
from batchgym import Budget, Status
from batchgym.problems.scheduling.job_shop import shop_plant
from batchgym.problems.scheduling.lots import find_shop
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scheduling.sequencing.bound import shop_bound
from batchgym_baselines.scheduling.sequencing.search import Reinsertion, TabuSearch
from batchgym_baselines.scheduling.sequencing.tables import best_plan
from tests.problems.scheduling.shops import least_makespan, random_routes, random_shop

AMPLE = 600
STORAGES = ("unlimited", "none", "zero-wait")


def mixed_shop(seed, scale=1.0):
    """Jobs that come back to a machine, with a choice of machines, and a tank after some operations only."""
    rng = np.random.default_rng(seed)
    routes = [
        [{int(m): scale * int(rng.integers(1, 9)) for m in rng.integers(4, size=2)} for _ in range(5)] for _ in range(6)
    ]
    data = shop_plant(routes, STORAGES[1 + seed % 2]).to_dict()
    for material in data["materials"].values():
        if "capacity" in material and rng.random() < 0.4:
            del material["capacity"]
    return batchgym.load(data)


@pytest.mark.parametrize(("storage", "flexible"), list(product(STORAGES, (False, True))))
@pytest.mark.parametrize("seed", range(3))
def test_search_finds_the_optimum_of_brute_force_and_its_bound_is_valid(seed, storage, flexible):
    routes = random_routes(seed, flexible=flexible)
    instance, optimum = shop_plant(routes, storage), least_makespan(routes, storage)
    result = batchgym.solve(instance, "search", AMPLE, iterations=6)
    assert result.objective == pytest.approx(optimum)
    assert result.bound <= optimum <= batchgym.solve(instance, "greedy", AMPLE).objective


@pytest.mark.parametrize(("seed", "storage"), list(zip(range(6), cycle(STORAGES))))
def test_greedy_is_feasible_on_a_shop_with_any_storage(seed, storage):
    for instance in (random_shop(seed, storage, jobs=12, machines=6, flexible=seed > 2), mixed_shop(seed, 0.37)):
        assert batchgym.solve(instance, "greedy", AMPLE).status == Status.FEASIBLE


@pytest.mark.parametrize("seed", range(6))
def test_every_plan_of_a_run_is_feasible_and_worth_what_the_kernel_says(seed):
    blocked = mixed_shop(seed, 0.37)
    free = blocked.replace(materials={name: m.replace(capacity=np.inf) for name, m in blocked.materials.items()})
    for instance, kind in ((blocked, Reinsertion), (free, TabuSearch)):
        shop = find_shop(instance.plant)
        search = kind(shop, Incumbent(instance), Budget(AMPLE, seed))
        for number in range(4):
            list(search(number, 0))
            verdict = batchgym.check(instance, {"batches": shop.batches(*best_plan(search.arrays))})
            assert verdict.objective == pytest.approx(search.arrays.plan[0]["best"])
            assert verdict.objective >= shop_bound(shop) - 1e-9


def test_search_stops_on_the_bound_of_a_crowded_machine():
    result = batchgym.solve(random_shop(0, jobs=20, machines=4, longest=50), "search", 10**6)
    assert result.status == Status.OPTIMAL


def test_the_bound_counts_the_time_before_and_after_a_machine():
    routes = [[{0: 2}, {1: 5}, {2: 3}], [{3: 2}, {1: 5}, {4: 3}]]
    assert shop_bound(find_shop(shop_plant(routes, "unlimited").plant)) == 2 + 5 + 5 + 3


def orders_on_parallel_units(seed, objective):
    """Five lots with releases and due dates, on two units of which the slower is cheaper, and the best objective."""
    rng = np.random.default_rng(seed)
    releases, times, costs = (
        rng.integers(5, size=5),
        rng.integers(2, 6, size=(5, 1)) + np.array([0, 2]),
        rng.integers(1, 5, (5, 2)),
    )
    dues, costs = releases + rng.integers(7, 16, size=5), costs + np.array([4, 0])
    values = []
    for order, units in product(permutations(range(5)), product(range(2), repeat=5)):
        ends = [0, 0]
        for lot in order:
            ends[units[lot]] = max(ends[units[lot]], releases[lot]) + times[lot, units[lot]]
            if ends[units[lot]] > dues[lot]:
                break
        else:
            values.append(max(ends) if objective == "makespan" else costs[range(5), units].sum())
    materials, tasks = {}, {}
    for lot in range(5):
        materials[f"raw{lot}"] = {"deliveries": [{"time": int(releases[lot]), "amount": 1}]}
        materials[f"done{lot}"] = {"orders": [{"due": int(dues[lot]), "amount": 1}]}
        tasks[f"t{lot}"] = {"inputs": {f"raw{lot}": 1}, "outputs": {f"done{lot}": 1}}
    runs = [
        {f"t{n}": {"duration": int(times[n, u]), "min_batch": 1, "cost": int(costs[n, u])} for n in range(5)}
        for u in range(2)
    ]
    units = {f"u{unit}": {"capacity": 1, "tasks": runs[unit]} for unit in range(2)}
    data = {"problem": "scheduling", "name": "lots", "horizon": 20, "objective": objective}
    best = min(values) if values else None
    return batchgym.load(data | {"materials": materials, "tasks": tasks, "units": units}), best


@pytest.mark.parametrize("objective", ["profit", "makespan"])
@pytest.mark.parametrize("seed", range(6))
def test_search_meets_releases_and_due_dates_at_the_least_cost_or_makespan(seed, objective):
    instance, best = orders_on_parallel_units(seed, objective)
    assert find_shop(instance.plant)
    found = batchgym.solve(instance, "search", AMPLE, iterations=8).objective
    assert (found and abs(found)) == best


@pytest.mark.parametrize("storage", STORAGES[:2])
def test_search_repeats_on_a_shop_from_its_seed(storage):
    instance = random_shop(1, storage, jobs=8, machines=8, longest=99)
    first, again = (batchgym.solve(instance, "search", AMPLE, seed=3, iterations=3) for _ in range(2))
    assert first.solution == again.solution


def test_search_proves_a_horizon_too_short_that_is_below_its_bound():
    instance = shop_plant([[{0: 3}], [{0: 3}]], "unlimited")
    assert batchgym.solve(instance.replace(horizon=5), "search", AMPLE).status == Status.INFEASIBLE
    assert batchgym.solve(instance.replace(horizon=6), "search", AMPLE).objective == 6
