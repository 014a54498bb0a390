"""Files, the generator, diagnosis and pictures."""

from pathlib import Path

import pytest

import batchgym
from batchgym.core.problem import TIERS
from batchgym.problems import sizing
from batchgym.problems.sizing.diagnose import causes
from batchgym.problems.sizing.generate import planted
from batchgym.problems.sizing.instance import NegativeDemandWarning
from tests.problems.sizing.plants import certain, one_stage, pot


def with_product(data, **changes):
    data["products"]["dear"] |= changes
    return data


def with_stage(**changes):
    data = one_stage()
    data["stages"]["pot"] |= changes
    return data


def three_opposed():
    data = one_stage(correlation=[[1, -0.9, -0.9], [-0.9, 1, -0.9], [-0.9, -0.9, 1]])
    data["products"]["third"] = data["products"]["dear"]
    return data


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (with_product(one_stage(), times=[1, 2]), "products.dear.times: has 2 entries; give 1"),
        (with_product(one_stage(), size_factors=[0]), "products.dear.size_factors: are all 0"),
        (with_product(one_stage(), margin=None), "products.dear.margin: is missing"),
        (with_product(one_stage(), demand=5), "products.dear.demand: must be a distribution"),
        (with_product(one_stage(), demand={"mean": 5, "std": -1}), "products.dear.demand.std: must be greater"),
        (with_product(certain("cost"), margin=3), "products.dear.margin: has no meaning"),
        (with_product(certain("cost"), demand={"mean": 5, "std": 1}), "products.dear.demand: must be a number"),
        (certain("cost", service_floor=0.9), "service_floor: has no meaning"),
        (one_stage(service_floor=1), "service_floor: must be less than 1"),
        (one_stage(service_floor=0.4), "service_floor: must be greater"),
        (one_stage(correlation=[[1]]), "correlation: must have 2 rows"),
        (one_stage(correlation=[[1, 0], [0, 2]]), r"correlation\[1\]\[1\]: is 2; the diagonal"),
        (one_stage(correlation=[[1, 2], [2, 1]]), "from -1 to 1"),
        (one_stage(correlation=[[1, 0.2], [0.3, 1]]), "symmetric"),
        (three_opposed(), "not positive semidefinite .* by 0.5555 or less"),
        (with_stage(size={"min": 0, "max": 9}), "stages.pot.size.min: is 0"),
        (with_stage(cost={"coefficient": -1}), "stages.pot.cost: has a negative term"),
        (with_stage(max_units=10**9), "stages.pot.max_units: is above"),
    ],
)
def test_a_fault_is_named_with_its_field(data, words):
    with pytest.raises(batchgym.InputError, match=words):
        batchgym.load(data)


def test_a_demand_that_is_likely_to_be_negative_gets_a_warning():
    with pytest.warns(NegativeDemandWarning, match="products.dear.demand: is negative with probability 2.28%"):
        batchgym.load(with_product(one_stage(), demand={"mean": 10, "std": 5}))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("overrides", [{}, {"floored": 1, "correlated": 1, "opposed": 0.5}, {"objective": "cost"}])
@pytest.mark.parametrize("tier", TIERS)
def test_the_planted_design_is_feasible_and_earns_money(tier, overrides):
    for seed in range(1000, 1015):
        instance = batchgym.generate("sizing", tier, seed, **overrides)
        assert batchgym.check(instance, planted(tier, seed, **overrides)).objective > 0
        assert causes(instance) == []


@pytest.mark.parametrize(
    ("data", "words"),
    [(certain("cost", horizon=24), "needs 25 to make the demand"), (one_stage(horizon=26, service_floor=0.9), "0.655")],
)
def test_an_impossible_instance_is_explained_by_its_largest_plant(data, words):
    (cause,) = causes(batchgym.load(data))
    assert words in cause
    assert batchgym.solve(data, "exact").status == "infeasible"
    for algorithm in ("greedy", "search", "analytical", "quadrature", "milp"):
        assert batchgym.solve(data, algorithm, 20).status in ("unknown", "infeasible")


def test_infeasibility_names_the_product_and_the_stages_that_hold_it_back():
    stages = {name: {"size": [100], "cost": 1} for name in ("mill", "kiln")}
    products = {"tile": {"demand": 1e4, "size_factors": {"mill": 9, "kiln": 1}, "times": {"mill": 1, "kiln": 9}}}
    message = batchgym.solve(certain("cost") | {"stages": stages, "products": products}).message
    assert "tile takes the most time, 8100, held back by the size of mill and the number of units of kiln" in message


def test_a_wrong_name_in_a_design_gets_a_suggestion():
    assert "did you mean 'pot'?" in batchgym.check(one_stage(), pot(100, name="POT")).violations[0].message


def test_the_starter_file_solves_as_it_is():
    assert batchgym.solve(Path(sizing.__file__).with_name("starter.yaml")).status == "optimal"


@pytest.mark.parametrize(("solution", "title"), [(pot(0, units=-1), "equipment-size"), (pot(60), "service-floor")])
def test_a_rejected_design_is_drawn_with_the_rule_that_it_breaks(solution, title):
    figure = batchgym.plot(one_stage(service_floor=0.9), solution)
    figure.canvas.draw()
    assert title in figure.get_suptitle()


def test_a_plant_of_many_stages_is_drawn_whole_with_few_labels():
    instance, design = batchgym.generate("sizing", "hard", 1000), planted("hard", 1000)
    sizes, _, counts = batchgym.plot(instance, design).axes
    assert [bar.get_height() for bar in sizes.containers[-1]] == [each.size for each in design.design.values()]
    assert list(counts.lines[0].get_ydata()) == [each.units for each in design.design.values()]
    assert (len(sizes.get_xticks()), len(sizes.texts)) == (15, 0)
