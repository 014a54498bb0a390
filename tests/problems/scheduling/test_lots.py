from functools import reduce
from itertools import pairwise, product

import pytest

import batchgym
from batchgym.problems.scheduling.job_shop import STORAGES, shop_plant
from batchgym.problems.scheduling.lots import Choice, Wait, find_shop
from tests.plants import line

ROUTES = [[{0: 2}, {1: 1, 0: 2}], [{1: 2}, {0: 1}]]


def changed(changes, storage="unlimited"):
    """The small shop with the fields at some dotted paths set."""
    data = shop_plant(ROUTES, storage).to_dict()
    for path, value in changes.items():
        *way, last = path.split(".")
        reduce(dict.__getitem__, way, data)[last] = value
    return batchgym.load(data)


def obeys(shop, starts, choices):
    """The rules of `Shop`, written out."""
    spans, index = [], 0
    for job in shop.jobs:
        ready = job.release
        for operation in job.operations:
            unit, duration, _ = operation.choices[choices[index]]
            start, end = starts[index], starts[index] + duration
            if start < ready or end > job.deadline or (operation.wait is Wait.NONE and starts[index + 1] != end):
                return False
            spans.append((unit, start, starts[index + 1] if operation.wait is Wait.IN_UNIT else end))
            ready, index = end, index + 1
    return not any(a[0] == b[0] and b[1] < a[2] for a, b in pairwise(sorted(spans)))


WINDOWS = {
    "objective": "profit",
    "materials.job1_feed": {"deliveries": [{"time": 0.5, "amount": 0.5}, {"time": 1, "amount": 0.5}]},
    "materials.job2_product": {"orders": [{"due": 4, "amount": 1}], "price": 20},
    "units.machine1.tasks.job1_op2.cost": 7,
}


@pytest.mark.parametrize(("changes", "storage"), [*(({}, storage) for storage in STORAGES), (WINDOWS, "none")])
def test_a_plan_obeys_the_shop_exactly_when_the_checker_accepts_it(changes, storage):
    instance = changed(changes | {"horizon": 5}, storage)
    shop, accepted = find_shop(instance.plant), 0
    for starts, second in product(product(range(3), range(1, 5), range(3), range(2, 5)), range(2)):
        choices = [0, second, 0, 0]
        verdict = batchgym.check(instance, {"batches": (batches := shop.batches(starts, choices))})
        assert verdict.feasible == obeys(shop, starts, choices)
        if verdict.feasible:
            accepted += 1
            worth = shop.value - shop.operations[1].choices[second].cost
            assert verdict.objective == (max(batch.end for batch in batches) if shop.minimises_makespan else worth)
    assert accepted


def test_the_shop_has_the_jobs_with_their_choices_waits_and_windows():
    shop = find_shop(changed(WINDOWS, "zero-wait").plant)
    assert [(job.release, job.deadline) for job in shop.jobs] == [(1, 7), (0, 4)]
    assert [operation.wait for operation in shop.operations] == [Wait.NONE, Wait.FREE] * 2
    assert shop.operations[1].choices == (Choice("machine0", 2, 0), Choice("machine1", 1, 7))
    assert (shop.value, shop.step, shop.minimises_makespan) == (20, 1, False)


SHARED_FEED = {"materials.job1_feed.initial": "unlimited", "tasks.job2_op1.inputs": {"job1_feed": 1}}
FIRST = "units.machine0.tasks.job1_op1"


@pytest.mark.parametrize(
    "changes",
    [
        SHARED_FEED,
        SHARED_FEED | {"objective": "profit"},
        {"materials.job1_op1_done": {"capacity": 1, "holding_cost": 3, "price": 2}},
        {"materials.idle": {"initial": 4}},
        {f"{FIRST}.duration": {"min": 2, "max": 3}},
        {"materials.job1_product.demand": {"min": 0.5, "max": 1}},
    ],
)
def test_what_changes_no_optimum_leaves_the_shop_as_it_is(changes):
    assert find_shop(changed(changes).plant).jobs == find_shop(changed({}).plant).jobs


@pytest.mark.parametrize(
    "changes",
    [
        {f"{FIRST}.min_batch": 0.5},
        {f"{FIRST}.cleaning": 1},
        {f"{FIRST}.duration": {"min": 2, "max": 3}, "materials.job1_op1_done.capacity": 0},
        {f"{FIRST}.min_batch": 0.5, f"{FIRST}.max_batch": 0.5},
        {f"{FIRST}.utilities": {"steam": 1}, "utilities": {"steam": {"limit": 1}}},
        {"units.machine0.changeovers": {"job1_op1": {"job2_op2": 1}}},
        {"units.machine0.downtime": [{"from": 1, "to": 2}]},
        {"tasks.job1_op1.release": {"job1_op1_done": 0.5}},
        {"tasks.job1_op1.outputs": {"job1_op1_done": 2}, "tasks.job1_op1.balanced": False},
        {"tasks.job1_op1.inputs": {}, "tasks.job1_op1.balanced": False},
        {"tasks.job1_op2.inputs": {"job1_op1_done": 0.5, "job2_op1_done": 0.5}},
        {"tasks.job1_op2.inputs": {"job2_op1_done": 1}},
        {"tasks.job1_op2.outputs": {"job1_feed": 1}},
        {"tasks.job2_op1.inputs": {"job1_feed": 1}},
        {"materials.job1_feed.initial": 0.5},
        {"materials.job1_feed.demand": 0},
        {"materials.job1_feed.orders": [{"due": 3, "amount": 1}]},
        {"materials.job1_feed": {"initial": 1, "capacity": 1, "deliveries": [{"time": 1, "amount": 1}]}},
        {"materials.job1_op1_done.initial": 1},
        {"materials.job1_op1_done.demand": 1},
        {"materials.job1_op1_done.deliveries": [{"time": 1, "amount": 1}]},
        {"materials.job1_product": {}},
        {"materials.job1_product.demand": 2},
        {"materials.job1_product.capacity": 0.5},
        {"materials.job1_product": {"initial": 1, "orders": [{"due": 3, "amount": 1}]}},
        {"materials.idle": {"demand": 1}},
        {"objective": "profit", "materials.job1_op1_done.holding_cost": 1},
        {"objective": "profit", "materials.job1_product": {"orders": [{"due": 3, "amount": 1}], "backlog_cost": 0}},
        SHARED_FEED | {"objective": "profit", "materials.job1_product.price": 1},
    ],
    ids=str,
)
def test_a_plant_with_a_rule_that_the_view_would_lose_is_no_shop(changes):
    assert find_shop(changed(changes).plant) is None


def test_an_ordinary_plant_is_no_shop():
    assert find_shop(line().plant) is None
