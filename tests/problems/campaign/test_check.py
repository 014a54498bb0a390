import json
from functools import reduce
from operator import getitem

import pytest

import batchgym
from tests.problems.campaign.cases import plant, price

PLANT = plant(
    {"a": (6000, {"X": (2, 1)}, {"Y": (4, 2), "X": (1, 1)}, {"Y": (1, 1), "X": (1, 1)}), "b": (1000, {"X": (5, 1)})},
    {"X": ([100, 200], 3), "Y": ([200], 5)},
)
A, B = ("campaigns", 0, "lines", "a"), ("campaigns", 1, "lines", "b")


def tight():
    """a: 30 batches of 200, one every 2 hours. b: 5 batches of 200, one every 5 hours."""
    stages = [{"equipment": "X"}, {"equipment": "Y", "in_phase": 2, "out_of_phase": 2}, {"equipment": "Y"}]
    return {
        "format": 1,
        "problem": "campaign",
        "instance": "on-paper",
        "design": {"X": {"size": 200}, "Y": {"size": 200, "units": 5}},
        "campaigns": [
            {"length": 60, "lines": {"a": {"batch_size": 200, "batches": 30, "stages": stages}}},
            {"length": 40, "lines": {"b": {"batch_size": 200, "batches": 5, "stages": [{"equipment": "X"}]}}},
        ],
    }


def verdict(*changes):
    solution = tight()
    for *path, field, value in changes:
        reduce(getitem, path, solution)[field] = value
    return batchgym.check(PLANT, solution)


def test_a_plan_at_every_limit_costs_its_equipment():
    assert verdict().objective == pytest.approx(price(6, 200))
    assert verdict().details == {"time": 100}


@pytest.mark.parametrize(
    ("rules", "changes"),
    [
        ("equipment", [("design", "Z", {"size": 200})]),
        ("equipment-size", [("design", "X", "size", 250)]),
        ("equipment-units", [("design", "X", "units", 4)]),
        ("units", [("design", "Y", "units", 4)]),
        ("units", [("design", {"Y": {"size": 200, "units": 5}})]),
        ("units", [("campaigns", 0, "lines", "b", tight()["campaigns"][1]["lines"]["b"])]),
        ("capacity", [(*B, "batch_size", 200.001)]),
        ("capacity", [(*A, "stages", 1, "in_phase", 1)]),
        ("time", [(*A, "batches", 30.001)]),
        ("time", [(*A, "stages", 1, "out_of_phase", 1)]),
        ("horizon", [("campaigns", 1, "length", 40.001)]),
        ("demand", [(*B, "batches", 4.9999)]),
        ("campaign-count", [("campaigns", [*tight()["campaigns"], {"length": 0, "lines": {}}])]),
        ("no-return", [("design", "X", "units", 2), (*A, "stages", 2, "equipment", "X")]),
        ("suitability", [(*B, "stages", 0, "equipment", "Y")]),
        ("stages", [(*B, "stages", [])]),
        ("in-phase", [("design", "X", "units", 3), (*B, "stages", 0, "in_phase", 3)]),
        ("out-of-phase", [("design", "X", "units", 3), (*B, "stages", 0, "out_of_phase", 3)]),
        ("out-of-phase", [(*B, "stages", 0, "out_of_phase", 0)]),
        ("negative", [(*B, "batches", -5), (*B, "batch_size", -200)]),
        ("negative demand", [("campaigns", 1, {"length": -1, "lines": {}})]),
        ("product", [("campaigns", 1, "lines", "c", {"batch_size": 0, "batches": 0, "stages": []})]),
    ],
)
def test_a_breach_of_one_rule_is_rejected_by_that_rule(rules, changes):
    found = verdict(*changes)
    assert found.objective is None
    assert {violation.rule for violation in found.violations} == set(rules.split())


@pytest.mark.parametrize(
    "change",
    [
        (*B, "batch_size", 200.0001),
        (*A, "batches", 30.00004),
        ("campaigns", 1, "length", 40.00009),
        (*B, "batches", 4.999996),
    ],
)
def test_rounding_within_the_tolerance_is_accepted(change):
    assert verdict(change).feasible


def test_a_violation_says_where_when_and_by_how_much():
    (violation,) = verdict((*B, "batches", 9)).violations
    assert (violation.where, violation.time, violation.amount) == ("campaign 2, b, task 1", 60, 5)


def test_a_rejected_plan_can_still_be_drawn():
    solution = tight()
    solution["design"] = {"Z": {"size": 1, "units": 0}}
    solution["campaigns"][1]["lines"]["b"]["stages"] = [{"equipment": "Z", "out_of_phase": 0}]
    figure = batchgym.plot(PLANT, solution)
    figure.canvas.draw()
    assert "infeasible" in figure.get_suptitle()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("equipment", "X", "size", {"min": 1, "max": 2}), "equipment.X.size: must be a list"),
        (("equipment", "X", "cost", -1), "equipment.X.cost: falls to -1"),
        (("products", "b", "tasks", [{"XX": {"time": 1, "size_factor": 1}}]), r"b.tasks\[0\].XX: .* did you mean 'X'"),
        (("products", "b", "tasks", [{}]), r"b.tasks\[0\]: is empty"),
        (("products", "b", "tasks", 0, "X", "time", 0), r"X.time: must be greater than 0"),
        (
            ("products", {"b": {"demand": 0, "tasks": [{"X": {"time": 1, "size_factor": 1}}]}}),
            "no product has a demand",
        ),
        (("max_campaigns", 0), "max_campaigns: must be greater than or equal to 1"),
    ],
)
def test_a_fault_in_an_instance_names_its_field(change, words):
    data, (*path, field, value) = PLANT.to_dict(), change
    reduce(getitem, path, data)[field] = value
    with pytest.raises(batchgym.InputError, match=words):
        batchgym.load(data)


@pytest.mark.parametrize(("written", "meant"), [('"E3": {', "E3"), ('"equipment": "E3"', "E3"), ('"B": {', "B")])
def test_a_wrong_name_in_a_solution_gets_a_suggestion(written, meant):
    text = json.dumps(batchgym.reference("rhee-cho-2").solution.to_dict()).replace(written, written.lower())
    violations = batchgym.check("rhee-cho-2", json.loads(text)).violations
    assert any(f"{meant.lower()!r}; did you mean {meant!r}?" in violation.message for violation in violations)
