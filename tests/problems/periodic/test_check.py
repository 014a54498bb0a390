"""The checker and the file format of periodic design."""

import pytest

import batchgym
from tests.problems.periodic.plants import TOY, edited, offer, pipe, toy


def batch(task, start, size=30):
    unit, duration = {"react": ("reactor", 1), "purify": ("still", 2)}[task]
    return {"task": task, "unit": unit, "start": start, "duration": duration, "size": size}


PLAN = {
    "design": {
        name: {"size": 60 if name == "tank" else 30} for name in ("reactor", "still", "tank", "in", "across", "out")
    },
    "schedules": {"only": [batch("react", 0), batch("purify", 1), batch("react", 2), batch("purify", 3)]},
}


def rules(plan_changes=None, plant_changes=None):
    return {v.rule for v in batchgym.check(toy(plant_changes), edited(PLAN, plan_changes or {})).violations}


def test_revenue_and_cost_are_those_worked_out_on_paper():
    verdict = batchgym.check(toy(), PLAN)
    assert verdict.objective == pytest.approx(4570)
    assert verdict.details == pytest.approx({"revenue": 6000, "cost": 1430, "profit": 4570, "equipment_cost": 590})
    assert batchgym.check(toy({"objective": "revenue"}), PLAN).objective == pytest.approx(6000)


def test_scenarios_share_the_equipment_and_an_unlisted_one_is_idle():
    plant = toy({"scenarios.only.probability": 0.25, "scenarios.none": {"probability": 0.75}})
    assert batchgym.check(plant, PLAN).objective == pytest.approx(0.25 * (6000 - 840) - 590)


@pytest.mark.parametrize(
    ("rule", "plan", "plant"),
    [
        ("equipment", {"design.mixer": {"size": 1}}, {}),
        ("equipment-size", {"design.still.size": 41}, {}),
        ("equipment-size", {}, {"units.still.size": [20, 40]}),
        ("equipment-units", {"design.still.units": 2}, {}),
        ("connection-end", {"design.tank": ..., "schedules.only": []}, {}),
        ("scenario", {"schedules.other": []}, {}),
        ("size", {"design.still.size": 29}, {}),
        ("size", {}, {"units.still.tasks.purify.min_batch": 31}),
        ("size", {}, {"units.still.tasks.purify.max_batch": 29}),
        ("start", {"schedules.only.0.start": 4}, {}),
        ("start", {"schedules.only.0.start": 0.25}, {}),
        ("duration", {"schedules.only.0.duration": 1.25}, {}),
        ("hold", {"schedules.only.0.hold": 0.25}, {}),
        ("connection", {"design.across": ...}, {}),
        ("connection", {"design.in": ...}, {"connections.in": ...}),
        ("connection-size", {"design.out.size": 29}, {}),
        ("balance", {"schedules.only.0.size": 29}, {}),
        ("balance", {"schedules.only.0.start": 1}, {}),
        ("overflow", {"design.tank.size": 59}, {}),
        ("demand", {}, {"scenarios.only.demand.product.max": 590}),
        ("demand", {}, {"scenarios.only.demand.product": 610}),
        ("demand", {}, {"scenarios.only.demand": {}}),
        ("demand", {}, {"scenarios.only.demand.crude": 10}),
        ("budget", {}, {"budget": 1429}),
    ],
)
def test_a_breach_of_one_rule_is_reported_alone(rule, plan, plant):
    assert rules(plan, plant) == {rule}


def test_a_batch_needs_a_bought_unit_that_can_run_it():
    assert "unit" in rules({"design.still": ...})
    assert "unit" in rules({"schedules.only.0.unit": "kettle"})
    assert "task" in rules({"schedules.only.0.unit": "still"})


def test_a_batch_that_wraps_round_blocks_the_first_steps():
    late, early = [batch("react", 2), batch("purify", 3)], [batch("react", 3), batch("purify", 0)]
    assert rules({"schedules.only": late}) == rules({"schedules.only": early}) == set()
    assert rules({"schedules.only": late + early}) == {"overlap"}


def test_without_connections_a_stored_material_still_needs_its_vessel():
    unpiped = {f"design.{name}": ... for name in ("in", "across", "out")}
    assert rules(unpiped, {"connections": ...}) == set()
    assert rules(unpiped | {"design.tank": ...}, {"connections": ...}) == {"vessel"}


def test_an_unstable_material_balances_at_the_unit_that_its_pipe_leads_to():
    plant = {"units.twin": TOY["units"]["still"], "connections.out.from": "twin"}
    plan = {"design.twin": {"size": 30}, "schedules.only.1.unit": "twin", "schedules.only.3.unit": "twin"}
    assert rules(plan, plant) == {"balance"}
    assert rules(plan, plant | {"connections.across.to": "twin"}) == set()


@pytest.mark.parametrize(("react", "purify", "room"), [(0, 1, 10), (0, 2, 30), (3, 0, 10), (3, 1, 30), (1, 1, 30)])
def test_a_vessel_holds_the_swing_of_its_stock_with_each_step_netted(react, purify, room):
    """30 of crude arrive, 20 are drawn and 10 are shipped just after step 0."""
    buffer = {"vessels.buffer": offer(99, material="crude"), "scenarios.only.demand.crude": {"max": 100}}
    plant = toy(buffer | {"connections": ...})
    plan = {"schedules": {"only": [batch("react", react), batch("purify", purify, 20)]}}
    sizes = {name: {"size": 30} for name in ("reactor", "still", "tank")}
    assert batchgym.check(plant, plan | {"design": sizes | {"buffer": {"size": room}}}).feasible
    assert not batchgym.check(plant, plan | {"design": sizes | {"buffer": {"size": room - 0.01}}}).feasible


def test_tolerances_are_a_millionth_of_the_largest_unit_and_of_the_budget():
    assert rules({"design.still.size": 30 - 4e-5}, {"budget": 1430 * (1 - 9e-7)}) == set()
    assert rules({"design.still.size": 30 - 6e-5}, {"budget": 1430 * (1 - 2e-6)}) == {"size", "budget"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"allow_hold": True}, "allow_hold: unknown field"),
        ({"cycle": 4.5}, "cycle: must be a whole number"),
        ({"tasks.react.release": {"crude": 0.5}}, "tasks.react.release: is not allowed"),
        ({"units.still.tasks.purify.cleaning": 1}, "purify.cleaning: is not allowed"),
        ({"units.still.changeovers": {"purify": {"purify": 1}}}, "still.changeovers: are not allowed"),
        ({"units.still.tasks.purify.duration": 5}, "duration: is longer than the cycle"),
        ({"units.still.tasks.purify.duration": 1.5}, "duration: must be a whole number of steps"),
        ({"units.still.tasks.purify.duration": {"min": 1, "max": 2}}, "duration: must be a whole number of steps"),
        ({"units.still.size.max": 0}, "still.size: is at most 0"),
        ({"units.still.cost.coefficient": -1}, "still.cost: must not be negative"),
        ({"materials.crude.initial": 5}, "crude.initial: a cycle has no first stock"),
        ({"materials.crude.capacity": ...}, "crude.capacity: must be 0"),
        ({"materials.product.demand": 5}, "product.demand: is not allowed"),
        ({"vessels.second": offer(9, material="product")}, "second.material: already has the vessel 'tank'"),
        ({"vessels.second": offer(9, material="feed")}, "second.material: is a feed"),
        ({"vessels.still": offer(9, material="crude")}, "vessels.still: is also the name of a unit"),
        ({"vessels.tank.material": "produce"}, "did you mean 'product'"),
        ({"connections.in.to": "reacter"}, "connections.in.to: unknown end 'reacter'; did you mean 'reactor'"),
        ({"connections.out.to": "reactor"}, "connections.out: product is stored"),
        ({"connections.across.to": "tank"}, "connections.across: crude has no vessel"),
        ({"connections.in.from": "still"}, "connections.in: feed is a feed"),
        ({"connections.loop": pipe("crude", "reactor", "reactor")}, "'across' already leads crude out of reactor"),
        ({"connections.again": pipe("feed", "feed", "reactor")}, "'in' already leads feed into reactor"),
        ({"scenarios.only.probability": 0.9}, "scenarios: the probabilities sum to 0.9"),
        ({"scenarios.only.demand.feed": 1}, "demand.feed: is a feed"),
        ({"scenarios.only.demand.product.max": -1}, "product.max: is negative"),
    ],
)
def test_a_fault_in_a_file_is_named_with_its_field(changes, message):
    with pytest.raises(batchgym.InputError, match=message):
        toy(changes)


def test_a_name_in_the_wrong_case_gets_a_suggestion():
    batch = {"task": "react", "unit": "reactor", "start": 0, "duration": 1, "size": 0}
    schedules = {"ONLY": [], "only": [batch | {"task": "REACT"}, batch | {"unit": "REACTOR"}]}
    verdict = batchgym.check(toy(), {"design": {"TANK": {"size": 1}}, "schedules": schedules})
    suggested = [violation.message.partition("did you mean ")[2] for violation in verdict.violations]
    assert suggested == ["'tank'?", "'only'?", "'react'?", "'reactor'?"]
