import json

import pytest
from typer.testing import CliRunner

import batchgym
from batchgym.cli.app import app
from batchgym.core.problem import TIERS
from batchgym.plant import features
from batchgym.problems.scheduling.families import draw

USES = {
    "orders": {"DELIVERIES", "ORDERS", "BACKLOG", "HOLDING_COST", "UTILITIES", "DOWNTIME"},
    "makespan": {"MAKESPAN", "UTILITIES", "UTILITY_LIMITS"},
}


@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.parametrize("family", USES)
def test_every_plant_has_its_family_s_features_and_a_feasible_schedule(family, tier):
    for seed in range(20 if tier == "small" else 3):
        instance, witness = draw(family, tier, seed)
        verdict = batchgym.check(instance, witness)
        assert verdict.violations == ()
        assert verdict.objective > 0
        used = {feature for feature in features.OPERATIONS if any(feature.used(instance))}
        assert used == {getattr(features, name) for name in USES[family]}


@pytest.mark.parametrize("family", USES)
@pytest.mark.parametrize(
    "overrides",
    [{"stages": 1, "horizon": 5}, {"units": 1, "horizon": 60}, {"units": 20}, {"recycle": 1, "branching": 1}],
)
def test_odd_parameters_keep_it_feasible(family, overrides):
    for seed in range(3):
        assert batchgym.check(*draw(family, "small", seed, changeovers=1, **overrides)).feasible


def test_only_what_is_ordered_can_be_sold():
    materials = batchgym.generate("scheduling", "medium", 0, family="orders").materials
    products = [material for name, material in materials.items() if name.startswith("product")]
    assert [each.demand.max for each in products] == [sum(order.amount for order in each.orders) for each in products]


@pytest.mark.parametrize("family", USES)
def test_the_command_draws_the_same_plant(family):
    printed = CliRunner().invoke(app, ["generate", "scheduling", "--family", family, "--seed", "3"]).stdout
    assert batchgym.load(json.loads(printed)) == batchgym.generate("scheduling", "small", 3, family=family)
    assert json.loads(printed)["name"] == f"scheduling-{family}-small-3"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"family": "order"}, "did you mean 'orders'"),
        ({"family": "orders", "planted": True}, "leave out one"),
        ({"family": "orders", "slack": 2}, "unknown field 'slack'"),
        ({"family": "makespan", "horizon": 2}, "raise horizon"),
    ],
)
def test_a_wrong_argument_is_named(arguments, words):
    with pytest.raises(batchgym.InputError, match=words):
        batchgym.generate("scheduling", **arguments)
