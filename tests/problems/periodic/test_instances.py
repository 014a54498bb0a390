"""The generator, the starter file, the diagnosis and the pictures."""

from importlib.resources import files

import pytest

import batchgym
from batchgym.core.problem import TIERS
from batchgym.problems.periodic.diagnose import causes
from batchgym.problems.periodic.generate import planted
from tests.problems.periodic.plants import odd_plant, offer, toy

OWED = {"scenarios.only.demand.product": 500}
WASTE = {
    "connections": ...,
    "materials.waste": {"capacity": 0},
    "tasks.purify.outputs": {"product": 0.8, "waste": 0.2},
    "vessels.pit": offer(100, material="waste"),
    "scenarios.only.demand.waste": {"min": 0},
}


@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"contract": 1, "budget_share": 0.01},
        {"connections": False, "cost_exponent": 0.6},
        {"units": 1, "scenarios": 1},
    ],
)
def test_the_planted_solution_is_feasible_and_ships_something(tier, overrides):
    for seed in range(1000, 1008):
        verdict = batchgym.check(
            batchgym.generate("periodic", tier, seed, **overrides), planted(tier, seed, **overrides)
        )
        assert verdict.violations == ()
        assert verdict.details["revenue"] > 0


def test_a_cycle_too_short_for_the_stages_is_refused():
    with pytest.raises(batchgym.InputError, match="lengthen the cycle"):
        batchgym.generate("periodic", cycle=1)


def test_the_starter_solves_as_it_is():
    result = batchgym.solve(str(files("batchgym.problems.periodic") / "starter.yaml"))
    assert (result.status, result.objective > 0) == ("optimal", True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scenarios.only.demand.crude": 10}, "only a vessel can ship it"),
        (OWED | {"vessels.tank.size.max": 40}, "holds at most 40"),
        (OWED | {"connections.in": ...}, "no unit can make it"),
        ({"scenarios.only.demand.product": 900}, "can make at most 80"),
        (OWED | {"budget": 200}, "cost at least 260"),
        (
            OWED | {"connections.in": ...},
            "purify on still gets no crude at still. react on reactor has no connection for feed.",
        ),
        (OWED | {"units.reactor.size.max": 5}, "purify is held back, as at most 20 of crude can be made"),
        (
            OWED | {"units.still.tasks.purify.min_batch": 35, "connections.out.size.max": 30},
            "purify on still has a least batch of 35, too large for out",
        ),
        (
            {"scenarios.only.demand.product": {"min": 100, "max": 200}, "units.still.tasks.purify.min_batch": 35},
            "purify on still has a least batch of 35, but at most 20 of product can be used or shipped",
        ),
        (
            OWED | WASTE | {"vessels.pit.size.max": 5},
            "purify is held back, as at most 5 of waste can be used or shipped",
        ),
        (
            OWED
            | WASTE
            | {"tasks.purify.outputs": {"product": 1}, "scenarios.only.demand.waste": 400}
            | {
                "tasks.burn": {"inputs": {"feed": 1}, "outputs": {"waste": 1}},
                "units.still.tasks.burn": {"duration": 2},
            },
            "needs still for 4.5 steps to make product and waste, but the cycle has 4",
        ),
    ],
)
def test_a_cause_of_infeasibility_is_named(changes, words):
    (cause,) = causes(toy(changes))
    assert words in cause
    assert batchgym.solve(toy(changes)).status == "infeasible"


@pytest.mark.parametrize("algorithm", ["exact", "milp"])
def test_infeasibility_that_only_a_solver_sees_still_names_the_material(algorithm):
    result = batchgym.solve(toy(OWED | {"budget": 900}), algorithm)
    assert result.status == "infeasible"
    assert result.message == "No plan ships the least demand for product within the budget of 900."


@pytest.mark.parametrize("seed", range(12))
def test_no_cause_is_given_for_a_contract_that_is_just_met(seed):
    """The contract is for all that the best plan ships."""
    plant = odd_plant(seed).replace(objective="revenue", budget=None)
    if (solution := batchgym.solve(plant).solution) is not None:
        data = plant.to_dict()
        for name, batches in solution.schedules.items():
            for material in data["scenarios"][name]["demand"]:
                shipped = plant.cycles * sum(plant.tasks[b.task].net(material) * b.size for b in batches)
                data["scenarios"][name]["demand"][material] = {"min": shipped, "max": abs(shipped)}
        assert batchgym.check(data, solution).feasible
        assert causes(batchgym.load(data)) == []


def test_no_cause_is_given_for_a_feasible_plant():
    solved = [plant for plant in map(odd_plant, range(60)) if batchgym.solve(plant, "greedy").solution]
    assert len(solved) > 40
    assert [cause for plant in [*solved, toy(OWED)] for cause in causes(plant)] == []


def test_pictures_say_that_the_costs_are_assumed_and_show_the_plant_bought():
    figure = batchgym.plot("pinto-nominal", batchgym.reference("pinto-nominal").solution)
    assert "assumed" in figure.get_supxlabel()
    captions = {text.get_text() for text in figure.axes[0].texts}
    assert {"R1\nT1, T2\nsize 67", "R2\nT1, T2\nnot bought", "S3 36"} <= captions


def test_a_plant_without_connections_is_drawn_with_the_flows_of_its_recipe():
    assert "crude" in {text.get_text() for text in batchgym.plot(toy({"connections": ...})).axes[0].texts}
