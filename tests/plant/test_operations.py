"""The file fields and the checker's rules for makespan, orders, deliveries, utilities and downtime."""

import re

import jsonschema
import numpy as np
import pytest
import yaml

import batchgym
from batchgym import InputError
from batchgym.plant.features import OPERATIONS
from batchgym.plant.pairs import pairs_of
from tests.plant.random_operations import random_plant
from tests.plant.test_features import line_with
from tests.plants import for_sale, line, schedule

CASES = {"makespan": 15, "orders": 2820.266667, "utilities": 2617.65, "maintenance": 2488.166667}
TWO_BATCHES = [("make", "A", 0, 2, 10), ("finish", "B", 2, 1, 10)]


def rules(plant, *batches):
    return [violation.rule for violation in batchgym.check(plant, schedule(*batches)).violations]


def steamed(rate, second=None, **utility):
    return {"first": {"utilities": {"steam": rate}}, "second": second, "utilities": {"steam": utility}}


@pytest.mark.parametrize(("name", "optimum"), CASES.items())
def test_the_shipped_schedules_have_their_published_values(name, optimum):
    assert batchgym.check(f"kondili-{name}", batchgym.reference(f"kondili-{name}").solution).objective == pytest.approx(
        optimum
    )


def test_a_firm_order_must_be_there_when_it_is_due():
    assert rules(line(product={"orders": [{"due": 3, "amount": 10}]}), *TWO_BATCHES) == []
    assert rules(line(product={"orders": [{"due": 2.9, "amount": 10}]}), *TWO_BATCHES) == ["shortage"]


def test_a_delivery_cannot_be_turned_away_but_is_netted_with_a_start():
    plant = line_with(feed={"initial": 0, "capacity": 0, "deliveries": [{"time": 1, "amount": 10}]})
    assert rules(plant) == ["overflow"]
    assert rules(plant, ("make", "A", 1, 2, 10)) == []
    assert rules(plant, ("make", "A", 0, 2, 10)) == ["shortage"]


def test_prices_and_demands_apply_to_the_gain_alone():
    transfers = {"deliveries": [{"time": 0, "amount": 7}], "orders": [{"due": 5, "amount": 4}]}
    verdict = batchgym.check(line(product=transfers | {"demand": {"min": 10, "max": 10}}), schedule(*TWO_BATCHES))
    assert verdict.objective == 10


def test_free_lateness_is_not_a_firm_order():
    plant = line(product={"orders": [{"due": 1, "amount": 50}], "backlog_cost": 0})
    assert batchgym.check(plant, schedule()).objective == 0


def test_a_held_batch_draws_nothing_but_keeps_its_unit_from_downtime():
    plant = line_with(allow_hold=True, **steamed(3, {"utilities": {"steam": 3}}, limit=3, price=1))
    held = [*TWO_BATCHES[:1], ("finish", "B", 2, 1, 10, 2), ("make", "A", 3, 2, 0)]
    assert batchgym.check(plant, schedule(*held)).details["utility_bills"] == 3 * (2 + 1 + 2)
    assert rules(plant, *held) == []
    assert rules(plant, *TWO_BATCHES, ("make", "A", 2, 2, 0)) == ["utility"]
    down = line_with(allow_hold=True, unit={"downtime": [{"from": 3, "to": 4}]}, first={"cleaning": 2})
    assert (rules(down, ("make", "A", 1, 2, 5)), rules(down, ("make", "A", 1, 2, 5, 0.5))) == ([], ["downtime"])


def test_a_limit_may_be_passed_for_less_than_the_time_tolerance():
    plant = line(**steamed(3, limit=[{"from": 0, "value": "unlimited"}, {"from": 2, "value": 0}]))
    assert (rules(plant, ("make", "A", 1e-6, 2, 1)), rules(plant, ("make", "A", 1e-4, 2, 1))) == ([], ["utility"])


def test_the_makespan_counts_a_hold_but_no_cleaning_and_no_money():
    plant = line(objective="makespan", allow_hold=True, second={"cleaning": 2, "cost": 9})
    assert batchgym.check(plant, schedule(TWO_BATCHES[0], ("finish", "B", 2, 1, 10, 0.5))).objective == 3.5
    assert (batchgym.check(plant, schedule()).objective, plant.sign) == (0, -1)


@pytest.mark.parametrize("seed", range(10))
def test_costs_over_time_equal_a_sum_over_fine_steps(seed):
    plant, rng = random_plant(seed, chance=0.9, allowed=OPERATIONS[1:]), np.random.default_rng(seed)
    batches = [pair.batch(rng.integers(32) / 8, rng.uniform(3, 5)) for pair in pairs_of(plant.plant)]
    costs = dict.fromkeys(("holding_costs", "backlog_costs", "utility_bills"), 0.0)
    for time in np.arange(1 / 32, plant.horizon, 1 / 16):
        for name, material in plant.materials.items():
            level = material.initial + sum(amount for at, amount in material.transfers if at <= time)
            for batch, task in ((batch, plant.tasks[batch.task]) for batch in batches):
                level -= batch.size * task.inputs.get(name, 0) * (batch.start <= time)
                level += batch.size * task.outputs.get(name, 0) * (task.release_time(batch, name) <= time)
            costs["holding_costs"] += material.holding_cost and material.holding_cost * max(level, 0) / 16
            costs["backlog_costs"] += (material.backlog_cost or 0) * max(-level, 0) / 16
        for batch in (batch for batch in batches if batch.start <= time < batch.end):
            for name, rate in plant.units[batch.unit].tasks[batch.task].utilities.items():
                costs["utility_bills"] += rate(batch.size) * plant.utilities[name].price.at(time) / 16
    details = batchgym.check(plant, {"batches": batches}).details
    assert {part: details.get(part, 0.0) for part in costs} == pytest.approx(costs)


ORDER = {"due": 3, "amount": 1}
FAULTS = {
    "objective: must be 'profit' or 'makespan'": {"objective": "time"},
    "product.backlog_cost: has no meaning": {"objective": "makespan", "product": {"backlog_cost": 1}},
    "middle.backlog_cost: is not allowed, since the task finish uses middle": {"middle": {"backlog_cost": 0}},
    "product.orders[0].due: is after the horizon": {"product": {"orders": [ORDER | {"due": 7}]}},
    "product.orders[1].known_from: is after": {"product": {"orders": [ORDER, ORDER | {"known_from": 4}]}},
    "product.orders[0].amount: must be greater": {"product": {"orders": [ORDER | {"amount": -1}]}},
    "product.orders: must be a list": {"product": {"orders": ORDER}},
    "feed.deliveries: cannot go with an unlimited stock": {"feed": {"deliveries": [{"time": 1, "amount": 1}]}},
    "feed.holding_cost: cannot go with an unlimited stock": {"feed": {"holding_cost": 1}},
    "make.outputs: the fractions sum to 2; make them sum to 1, or give the task `balanced: false`": {
        "make": {"outputs": {"middle": 2}}
    },
    "make.inputs: is missing or empty": {"make": {"inputs": {}}},
    "A.downtime[0]: to (1) must be after from (2)": {"unit": {"downtime": [{"from": 2, "to": 1}]}},
    "A.downtime[0].to: is after the horizon": {"unit": {"downtime": [{"from": 2, "to": 9}]}},
    "make.utilities: steam is unknown": {"first": {"utilities": {"steam": 1}}},
    "utilities.steam: falls to -1": steamed({"fixed": 1, "coefficient": -0.2}),
    "steam.exponent: is not allowed": steamed({"coefficient": 1, "exponent": 2}),
    "steam.limit: must be greater than or equal to 0": steamed(1, limit=-1),
    "steam.price: must be a number": steamed(1, price="cheap"),
    "steam.price: must begin at time 0": steamed(1, price=[{"from": 1, "value": 1}]),
    "steam.price: the times must rise": steamed(1, price=[{"from": 0, "value": 1}] * 2),
    "steam.price[1].from: is after the horizon": steamed(1, price=[{"from": 0, "value": 1}, {"from": 8, "value": 1}]),
    "steam.limit[0].valeu: unknown field 'valeu'; did you mean 'value'": steamed(1, limit=[{"from": 0, "valeu": 1}]),
}


@pytest.mark.parametrize(("words", "fields"), FAULTS.items(), ids=FAULTS)
def test_a_fault_names_its_field_and_its_fix(words, fields):
    with pytest.raises(InputError, match=re.escape(words)):
        line_with(**fields)


@pytest.mark.parametrize("name", CASES)
def test_synthesis_refuses_each_feature_by_its_field(name):
    with pytest.raises(InputError, match=r"(objective|orders|utilities): (is|are) not allowed in a synthesis plant"):
        for_sale(batchgym.load(f"kondili-{name}"))


@pytest.mark.parametrize("seed", range(8))
def test_a_plant_survives_its_file_and_fits_the_schema(seed, tmp_path):
    plant = random_plant(seed, chance=0.8)
    plant.save(path := tmp_path / "plant.yaml")
    assert batchgym.load(path) == plant == plant.replace()
    jsonschema.validate(plant.to_dict(), batchgym.schema())


def test_the_starter_solves_with_all_its_commented_fields():
    text = re.sub(r"(?m)^( *)# (?=\w+: |  steam|utilities:)", r"\1", batchgym.starter("scheduling"))
    plant = batchgym.load(yaml.safe_load(text))
    assert {"Deliveries", "Orders", "Utilities", "Utility rates", "Downtime"} <= plant.tables().keys()
    assert batchgym.model(plant).optimize().found
