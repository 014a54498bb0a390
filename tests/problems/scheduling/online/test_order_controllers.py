"""The baseline controllers on plants whose orders arrive over time."""

import pytest

import batchgym
from batchgym import UnsupportedError
from batchgym.bench.execution.entrants import find_entrant
from batchgym.problems.scheduling.online.check import check
from batchgym.problems.scheduling.online.control import play_controller
from batchgym.problems.scheduling.online.models import perfect_information_bound
from tests.problems.scheduling.online.cases import CALM, line
from tests.problems.scheduling.online.test_online_orders import LATE, plants


@pytest.mark.parametrize("name", ["greedy", "re-solve"])
@pytest.mark.parametrize("seeds", [range(2, 5), pytest.param(range(5, 70), marks=pytest.mark.slow)], ids=str)
def test_controllers_break_no_rule_and_stay_below_the_bound(name, seeds):
    for luck, (plant, rates) in enumerate(plants(seeds)):
        try:
            decide = find_entrant(name).function(plant, rates)
        except UnsupportedError:
            assert name == "re-solve"
            continue
        verdict = check(plant, play_controller(plant, decide, luck, rates))
        assert {violation.rule for violation in verdict.violations} <= {"overflow", "shortage", "demand"}
        assert not verdict.feasible or verdict.objective <= perfect_information_bound(plant, luck, rates) + 1e-4


@pytest.mark.parametrize("name", ["greedy", "re-solve"])
def test_a_controller_makes_an_order_once_it_is_known_and_just_in_time(name):
    order = {"due": 7, "amount": 6, "known_from": 2}
    plant = line(8, tank=0, product=LATE | {"orders": [order], "demand": {"max": 6}})
    record = play_controller(plant, find_entrant(name).function(plant, CALM), 0, CALM)
    assert min(batch.start for batch in record.batches) >= 2
    assert check(plant, record).objective >= 6 * 9 - (1e-6 if name == "re-solve" else 6)


def test_right_shift_refuses_orders_by_name():
    with pytest.raises(UnsupportedError, match="does not support deliveries"):
        find_entrant("right-shift").function(batchgym.load("kondili-orders"), CALM)
