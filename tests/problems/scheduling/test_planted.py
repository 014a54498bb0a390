"""Planted optima: the schedule meets the bound, and a solver that knows nothing of the planting agrees."""

import json

import pytest
from typer.testing import CliRunner

import batchgym
from batchgym import InputError, Status
from batchgym.cli.app import app
from batchgym.problems.scheduling.planted import TIERS, planted


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("units", "horizon"), [(1, 1), (2, 7), (3, 6)])
def test_the_textbook_model_proves_the_same_optimum(units, horizon, seed):
    instance, _, bound = planted(units, horizon, seed, stages=3)
    model = batchgym.model(instance, "discrete")
    outcome = model.optimize()
    assert (outcome.status, outcome.objective) == (Status.OPTIMAL, pytest.approx(bound))


@pytest.mark.parametrize("tier", TIERS)
def test_each_tier_has_its_size_and_a_schedule_that_meets_the_bound(tier):
    instance, solution, bound = planted(seed=5, **TIERS[tier])
    assert {"units": len(instance.units), "horizon": instance.horizon} == TIERS[tier]
    assert batchgym.check(instance, solution).objective == pytest.approx(bound)
    assert instance == batchgym.generate("scheduling", tier, 5, planted=True)


def test_money_does_not_tell_the_planted_batches_from_the_others():
    instance, solution, bound = planted(8, 6, 0)
    rates = [
        {
            round((unit.capacity * instance.tasks[task].margin(instance.materials) - run.cost(0)) / run.duration(0), 6)
            for task, run in unit.tasks.items()
        }
        for unit in instance.units.values()
    ]
    assert len({(b.task, b.unit) for b in solution.batches}) < sum(len(u.tasks) for u in instance.units.values())
    assert sum(rate for (rate,) in rates) * instance.horizon == pytest.approx(bound)
    assert all(run.cost(0) > 0 for unit in instance.units.values() for run in unit.tasks.values())


def test_other_arguments_give_another_plant_with_another_name():
    plants = [planted(4, 12, 0), planted(4, 12, 1), planted(4, 13, 0), planted(4, 12, 0, recycle=1)]
    assert len({plant.instance.name for plant in plants}) == len({plant.solution.batches for plant in plants}) == 4


def test_the_command_line_makes_one():
    options = ["--option", "planted=true", "--option", "units=5", "--option", "horizon=10"]
    output = CliRunner().invoke(app, ["generate", "scheduling", "--seed", "3", *options]).output
    assert json.loads(output) == planted(5, 10, 3).instance.to_dict()


@pytest.mark.parametrize("wrong", [{"horizon": 7.5}, {"units": 0}, {"zero_tanks": 0.5}, {"planted": "yes"}])
def test_a_wrong_parameter_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        batchgym.generate("scheduling", **{"planted": True} | wrong)
