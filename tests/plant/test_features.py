"""Every feature against everything that takes a plant: it agrees with the checker, or refuses the feature by name."""

import gymnasium
import numpy as np
import pytest

import batchgym
from batchgym import InputError, Status, UnsupportedError
from batchgym.core.dimensions import rescaled
from batchgym.core.records import Positive
from batchgym.milp import optimize
from batchgym.plant import features
from batchgym.plant.features import CHANGEOVERS, CLEANING, EARLY_RELEASE, HOLDING, Feature
from batchgym.plant.pairs import pairs_of
from batchgym.plant.windows import Windows
from batchgym.problems import PROBLEMS
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.workload import Workload
from tests.episodes import random_episode
from tests.plants import for_sale, line, random_plant, with_release
from tests.problems.synthesis.plants import odd_plant

SLOW_SWITCH = {"make": {"make": 2}}
NEEDS = {"cp-sat": pytest.mark.cp}
NO_LUCK = {"delay": 0, "breakdowns": 0, "loss_chance": 0}


def uneven_branches(**fields):
    """A batch splits into a quick and a slow branch, which must end together since there are no tanks."""
    steps = {
        "split": ({"feed": 1}, {"a": 0.5, "b": 0.5}, 1),
        "quick": ({"a": 1}, {"c": 1}, 1),
        "slow": ({"b": 1}, {"d": 1}, 2),
        "join": ({"c": 0.5, "d": 0.5}, {"product": 1}, 1),
    }
    return line(
        4,
        materials={"feed": {"initial": "unlimited"}, "product": {"price": 1}} | {m: {"capacity": 0} for m in "abcd"},
        tasks={name: {"inputs": inputs, "outputs": outputs} for name, (inputs, outputs, _) in steps.items()},
        units={name: {"capacity": 10, "tasks": {name: {"duration": hours}}} for name, (*_, hours) in steps.items()},
        **fields,
    )


def line_with(horizon=6, *, feed=None, make=None, unit=None, **fields):
    """`line`, with further fields for its feed, its first task or its first unit."""
    data = line(horizon, **fields).to_dict()
    data["materials"]["feed"] |= feed or {}
    data["tasks"]["make"] |= make or {}
    data["units"]["A"] |= unit or {}
    return batchgym.load(data)


def with_steam(**utility):
    return line(first={"utilities": {"steam": {"coefficient": 1}}}, utilities={"steam": utility})


TARIFF = [{"from": 0, "value": 0.1}, {"from": 2, "value": 0.3}]
CASES = {
    HOLDING: (uneven_branches(allow_hold=True), 10, uneven_branches(), 0),
    CLEANING: (line(5, first={"cleaning": 1}), 10, line(5), 20),
    CHANGEOVERS: (
        line(5, units=line().units | {"A": line().units["A"].replace(changeovers=SLOW_SWITCH)}),
        10,
        line(5),
        20,
    ),
    EARLY_RELEASE: (with_release(line()), 30, line(), 20),
    features.MAKESPAN: (line(product={"demand": 15}, objective="makespan"), 5, line(product={"demand": 15}), 20),
    features.DELIVERIES: (
        line_with(feed={"initial": 4, "deliveries": [{"time": 3, "amount": 30}]}),
        14,
        line_with(feed={"initial": 4}),
        4,
    ),
    features.ORDERS: (
        line(product={"capacity": 3, "orders": [{"due": 4, "amount": 6}]}),
        9,
        line(product={"capacity": 3}),
        3,
    ),
    features.BACKLOG: (line(product={"orders": [{"due": 1, "amount": 4}], "backlog_cost": 0.5}), 16, line(), 20),
    features.HOLDING_COST: (line(product={"holding_cost": 0.1}), 19, line(), 20),
    features.UTILITIES: (with_steam(price=TARIFF), 12, line(), 20),
    features.UTILITY_LIMITS: (with_steam(limit=7), 14, line(), 20),
    features.DOWNTIME: (line_with(unit={"downtime": [{"from": 1, "to": 2}]}), 10, line(), 20),
    features.UNBALANCED: (line_with(make={"outputs": {"middle": 0.8}, "balanced": False}), 16, line(), 20),
}
"""A plant whose optimum, worked out on paper, turns on the feature, and the same plant without it."""


def by_model(name):
    def consume(instance):
        model = batchgym.model(instance, name)
        outcome = model.optimize()
        verdict = batchgym.check(instance, model.solution())
        if name.startswith("ssn") and {violation.rule for violation in verdict.violations} == {"overflow"}:
            assert not model.is_exact  # The source's model lets tanks overflow, as its page says.
            return -np.inf, np.inf
        worth = instance.sign * verdict.objective
        if name.startswith("discrete") or not instance.superstructure.time_costs_money:
            assert worth == pytest.approx(instance.sign * outcome.objective, abs=1e-5)
        return worth, instance.sign * outcome.objective if model.is_exact else np.inf

    return consume


def by_algorithm(name):
    def consume(instance):
        # Sampling uses all the time that it gets. The others end by themselves, but may first have to compile.
        limits = (0.2, 1, 5, 25, 125) if name.endswith("sampling") else (600,)
        results = (batchgym.solve(instance, name, limit, iterations=1) for limit in limits)
        result = next(result for result in results if result.status != Status.UNKNOWN)
        if result.status == Status.UNSUPPORTED:
            raise UnsupportedError(result.message)
        assert result.status in (Status.OPTIMAL, Status.FEASIBLE), result.message
        return instance.sign * result.objective, np.inf if result.bound is None else instance.sign * result.bound

    return consume


def by_environment(name):
    def consume(instance):
        env = gymnasium.make(
            f"batchgym/{name}", instance=instance, **{"disturbances": NO_LUCK} if "Online" in name else {}
        )
        rng, best = np.random.default_rng(0), -np.inf
        for _ in range(20):
            total, info = random_episode(env, rng)
            if "Online" in name:
                verdict = PROBLEMS["scheduling"].part("online.check:check")(instance, env.unwrapped.solution())
            else:
                verdict = batchgym.check(instance, env.unwrapped.solution())
            assert info["feasible"] == verdict.feasible
            if verdict.feasible:
                assert total == pytest.approx(instance.sign * verdict.objective, abs=1e-6)
                best = max(best, total)
        return best, np.inf

    return consume


def by_rough_cut(instance):
    return -np.inf, instance.sign * optimize(Workload(instance.superstructure).mip).bound


def by_windows(instance):
    Windows(instance.plant, pairs_of(instance.plant))


CONSUMERS = [
    pytest.param(problem, way(name), id=f"{problem}-{way.__name__}-{name}", marks=NEEDS.get(name, ()))
    for problem in ("scheduling", "synthesis")
    for way, names in (
        (by_model, PROBLEMS[problem].models),
        (by_algorithm, batchgym.algorithms(problem)),
        (by_environment, PROBLEMS[problem].environments),
    )
    for name in names
] + [pytest.param("scheduling", by_rough_cut, id="rough-cut")]


def test_every_feature_has_a_case_that_turns_on_it():
    assert list(CASES) == features.FEATURES
    for feature, (plant, optimum, without, other) in CASES.items():
        assert (bool(list(feature.used(plant))), list(feature.used(without))) == (True, [])
        assert batchgym.solve(without).objective == pytest.approx(other) != optimum


@pytest.mark.parametrize(("problem", "consume"), CONSUMERS)
@pytest.mark.parametrize("feature", features.FEATURES, ids=lambda feature: feature.name)
def test_a_feature_is_honoured_or_refused_by_name(feature, problem, consume):
    plant, optimum = CASES[feature][:2]
    try:
        reached, bound = consume(plant if problem == "scheduling" else for_sale(plant))
    except (UnsupportedError, InputError) as error:
        refusal = str(error)
    else:
        assert reached - 1e-5 <= plant.sign * optimum <= bound + 1e-5
        return
    assert feature.name in refusal or any(field in refusal for each in features.FEATURES for field in each.used(plant))


@pytest.mark.parametrize(("problem", "consume"), [*CONSUMERS, ("scheduling", by_windows)])
def test_a_new_feature_is_refused_until_it_is_declared(problem, consume, monkeypatch):
    monkeypatch.setattr(features, "FEATURES", [*features.FEATURES, Feature("night shifts", lambda _: ["shifts"])])
    with pytest.raises((UnsupportedError, InputError), match="shifts"):
        consume(line() if problem == "scheduling" else for_sale(line()))


@pytest.mark.parametrize(
    "instance", [*(random_plant(seed, "any") for seed in range(12)), odd_plant(0), odd_plant(1, True)]
)
def test_a_change_of_units_changes_a_verdict_by_the_money_factor_alone(instance):
    env = gymnasium.make(PROBLEMS[instance.problem].environment_id, instance=instance)
    random_episode(env, np.random.default_rng(0))
    for plan in (played := env.unwrapped.solution(), played.replace(batches=played.batches * 2)):
        before, after = (
            batchgym.check(instance, plan),
            batchgym.check(rescaled(instance, 4, 8, 32), rescaled(plan, 4, 8)),
        )
        assert [each.rule for each in after.violations] == [each.rule for each in before.violations]
        assert after.details == pytest.approx({part: 32 * money for part, money in before.details.items()})


def test_a_new_number_cannot_pass_a_change_of_units_without_a_dimension():
    class WithSteam(SchedulingInstance):
        steam: Positive

    with pytest.raises(TypeError, match=r"WithSteam\.steam has no dimension"):
        rescaled(WithSteam(**dict(line()), steam=5), mass=2)
