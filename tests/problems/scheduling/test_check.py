from pathlib import Path

import pytest

import batchgym
from tests.plants import line, schedule, shared_unit

MAKE, FINISH = ("make", "A", 0, 2, 10), ("finish", "B", 2, 1, 10)

BREACHES = {
    "unknown unit": (line(), [("make", "C", 0, 2, 10)], "unit", None),
    "task on the wrong unit": (line(), [("make", "B", 0, 2, 10)], "task", None),
    "above capacity": (line(), [("make", "A", 0, 2, 11)], "size", 1),
    "above max_batch": (line(first={"max_batch": 8}), [MAKE], "size", 2),
    "below min_batch": (line(first={"min_batch": 4}), [("make", "A", 0, 2, 1)], "size", 3),
    "fixed duration": (line(), [("make", "A", 0, 2.5, 10)], "duration", 0.5),
    "sized duration": (line(first={"duration": {"fixed": 1, "coefficient": 0.2}}), [MAKE], "duration", 1),
    "too short": (line(first={"duration": {"min": 3, "max": 4}}), [MAKE], "duration", 1),
    "too long": (line(first={"duration": {"min": 1, "max": 1.5}}), [MAKE], "duration", 0.5),
    "before time 0": (line(), [("make", "A", -1, 2, 10)], "horizon", 1),
    "after the horizon": (line(), [("make", "A", 5, 2, 10)], "horizon", 1),
    "held past the horizon": (line(allow_hold=True), [(*MAKE, 5)], "horizon", 1),
    "hold not allowed": (line(), [(*MAKE, 1)], "hold", 1),
    "negative hold": (line(allow_hold=True), [(*MAKE, -1)], "hold", 1),
    "overlap": (line(), [MAKE, ("make", "A", 1.5, 2, 10)], "overlap", 0.5),
    "overlap with a hold": (line(allow_hold=True), [(*MAKE, 1), ("make", "A", 2, 2, 10)], "overlap", 1),
    "overlap with an empty batch": (line(), [("make", "A", 0, 2, 0), ("make", "A", 1, 2, 10)], "overlap", 1),
    "cleaning": (line(first={"cleaning": 1}), [MAKE, ("make", "A", 2.25, 2, 10)], "cleaning", 0.75),
    "changeover after cleaning": (
        shared_unit(9, {"make_a": {"make_b": 2}}, cleaning=1),
        [("make_a", "U", 0, 1, 10), ("make_b", "U", 3, 1, 10)],
        "changeover",
        1,
    ),
    "shortage": (line(), [MAKE, ("finish", "B", 1, 1, 4)], "shortage", 4),
    "shortage while held": (line(allow_hold=True), [(*MAKE, 1), FINISH], "shortage", 10),
    "overflow": (line(middle={"capacity": 6}), [MAKE, ("finish", "B", 3, 1, 10)], "overflow", 4),
    "overflow at the horizon": (line(middle={"capacity": 0}), [("make", "A", 4, 2, 10)], "overflow", 10),
    "least demand": (line(product={"demand": 12}), [MAKE, FINISH], "demand", 2),
    "greatest demand": (line(product={"demand": {"max": 7}}), [MAKE, FINISH], "demand", 3),
    "demand is on the gain": (line(product={"initial": 50, "demand": 12}), [MAKE, FINISH], "demand", 2),
}


@pytest.mark.parametrize(("instance", "batches", "rule", "amount"), BREACHES.values(), ids=BREACHES)
def test_each_breach_is_rejected_with_its_rule_and_amount(instance, batches, rule, amount):
    verdict = batchgym.check(instance, schedule(*batches))
    assert (verdict.feasible, verdict.objective) == (False, None)
    assert [(v.rule, v.amount) for v in verdict.violations] == [(rule, pytest.approx(amount))]


def test_the_objective_is_net_gain_less_batch_costs():
    cost = {"fixed": 1, "coefficient": 0.02, "exponent": 2}
    instance = line(first={"cost": cost}, middle={"initial": 3, "price": -2}, product={"price": 5})
    batches = schedule(MAKE, ("finish", "B", 2, 1, 8), ("make", "A", 2, 2, 0))
    assert batchgym.check(instance, batches).objective == pytest.approx(5 * 8 - 2 * 2 - 3 - 1)


def test_material_passes_from_unit_to_unit_without_a_tank():
    assert batchgym.check(line(middle={"capacity": 0}), schedule(MAKE, FINISH)).objective == 10


def test_cleaning_may_run_past_the_horizon():
    assert batchgym.check(line(3, second={"cleaning": 5}), schedule(MAKE, FINISH)).feasible


def test_an_early_output_leaves_on_time_even_from_a_held_batch():
    instance = line(allow_hold=True)
    early = instance.tasks | {"make": instance.tasks["make"].replace(release={"middle": 0.5})}
    batches = schedule((*MAKE, 3), ("finish", "B", 1, 1, 10))
    assert batchgym.check(instance.replace(tasks=early), batches).objective == 10
    assert not batchgym.check(instance, batches).feasible


def test_a_changeover_binds_consecutive_batches_only():
    instance = shared_unit(3, {"make_a": {"make_b": 9}})
    detour = schedule(("make_a", "U", 0, 1, 10), ("make_c", "U", 1, 1, 0), ("make_b", "U", 2, 1, 10))
    assert batchgym.check(instance, detour).objective == 40


@pytest.mark.parametrize(("lag", "feasible"), [(0.9, True), (-0.9, True), (1.1, False), (-1.1, False)])
def test_an_instant_is_a_millionth_of_the_horizon(lag, feasible):
    batches = schedule(MAKE, ("finish", "B", 2 + lag * 6e-6, 1, 10))
    assert batchgym.check(line(middle={"capacity": 0}), batches).feasible == feasible


def test_instants_do_not_chain():
    """The hand-over spans 0.6 tolerances, but an unrelated transfer has opened the instant before it."""
    instance = line(middle={"capacity": 0})
    instance = instance.replace(units=instance.units | {"C": instance.units["A"]})
    handover = [MAKE, ("finish", "B", 2 + 0.6 * 6e-6, 1, 10)]
    assert batchgym.check(instance, schedule(*handover)).feasible
    assert not batchgym.check(instance, schedule(*handover, ("make", "C", 2 - 0.6 * 6e-6, 2, 0))).feasible


def test_every_violation_is_reported_with_where_and_when():
    verdict = batchgym.check(line(), schedule(("make", "A", 5, 2, 12), ("finish", "B", 1, 1, 3)))
    found = {(v.rule, v.where, v.time) for v in verdict.violations}
    assert found == {("size", "make on A", 5), ("horizon", "make on A", 5), ("shortage", "middle", 1)}


def test_two_full_units_may_swap_their_contents_at_one_instant_only():
    plant = batchgym.load(Path(__file__).parents[2] / "faults/swap.json")
    first = [("a1", "U1", 0, 1, 100), ("b1", "U2", 0, 1, 100), ("b2", "U1", 1, 1, 100)]
    assert batchgym.check(plant, schedule(*first, ("a2", "U2", 1, 1, 100))).objective == 200
    result = batchgym.solve(plant, "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(200))

    late = schedule(*first, ("a2", "U2", 1.5, 1, 100))
    assert {each.rule for each in batchgym.check(plant.replace(horizon=3), late).violations} == {"overflow"}
