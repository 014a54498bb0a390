"""A cause of infeasibility names what to change, and is never given for a plant that has a plan."""

from pathlib import Path

import pytest

import batchgym
from tests.plants import for_sale, line, random_plant, schedule, shared_unit

SHORT = batchgym.load(Path(__file__).parents[1] / "faults/short-of-additive.yaml")
WASTEFUL = line(
    materials={"feed": {"initial": "unlimited"}, "middle": {}, "waste": {"capacity": 3}, "product": {"demand": 8}},
    tasks=line().tasks | {"finish": {"inputs": {"middle": 1}, "outputs": {"product": 0.5, "waste": 0.5}}},
)
BUSY = shared_unit(2, {}, demand=15)
CAUSES = {
    "they need 20 of additive, and 5 are in stock": SHORT,
    "they leave 8 of waste, and its tank holds 3": WASTEFUL,
    "least batch of make on A is 8, but its supplies, tanks and demands allow at most 6": line(
        first={"min_batch": 8}, second={"max_batch": 4}, middle={"capacity": 2}, product={"demand": 1}
    ),
    "least batch of finish on B is 9": line(second={"min_batch": 9}, product={"demand": {"min": 5, "max": 6}}),
    "U would work for 3, and has 2": BUSY.replace(materials=BUSY.materials | {"a": {"demand": 15}}),
}


@pytest.mark.parametrize("convert", [lambda plant: plant, for_sale], ids=["scheduling", "synthesis"])
@pytest.mark.parametrize(("words", "plant"), CAUSES.items(), ids=CAUSES)
def test_infeasibility_names_the_material_or_the_unit(words, plant, convert):
    result = batchgym.solve(convert(plant), "milp")
    assert result.status == "infeasible"
    assert words in result.message


def test_a_cause_is_given_only_where_the_exact_model_finds_no_plan():
    named = 0
    for seed in range(60):
        plant = random_plant(seed)
        plant = plant.replace(materials=plant.materials | {"product": {"price": 5, "demand": 4 + seed % 12}})
        if batchgym.diagnose(plant):
            named += 1
            assert batchgym.model(plant).optimize().status == "infeasible", seed
    assert named >= 10


@pytest.mark.parametrize(
    ("batch", "words"),
    [(("MAKE", "A"), "did you mean 'make'"), (("make", "a"), "did you mean 'A'"), (("finish", "A"), "use B")],
)
def test_a_wrong_name_in_a_schedule_gets_a_suggestion(batch, words):
    assert words in batchgym.check(line(), schedule((*batch, 0, 2, 5))).violations[0].message
