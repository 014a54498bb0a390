"""Numbers given by name, and the field that says which order lists follow."""

import pytest

import batchgym

OFFER = {"size": [100], "cost": 1}
DEMAND = {"margin": 1, "demand": {"mean": 10, "std": 1}}


def plant(times=(1, 2, 3), size_factors=(4, 5, 6), **changes):
    products = {name: DEMAND | {"times": times, "size_factors": size_factors} for name in "zxy"}
    data = {"problem": "sizing", "name": "p", "objective": "profit", "horizon": 9, "products": products}
    return data | {"stages": dict.fromkeys(("mill", "dryer", "kiln"), OFFER)} | changes


def times_of(data):
    loaded = batchgym.load(data)
    return list(zip(loaded.stages, loaded.products["x"].times, strict=True))


def test_numbers_by_name_are_the_plant_of_the_lists():
    named = plant({"kiln": 3, "mill": 1}, {"mill": 4, "kiln": 6}, correlation={"y": {"z": 0.5}})
    listed = plant([1, 0, 3], [4, 0, 6], correlation=[[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]])
    assert batchgym.load(named).to_dict() == batchgym.load(listed).to_dict()


def test_a_matrix_follows_the_order_of_the_products():
    matrix = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    ordered = batchgym.load(plant(correlation=matrix, order={"products": ["x", "y"]}))
    assert ordered == batchgym.load(plant(correlation={"x": {"y": 0.5}}))
    assert ordered != batchgym.load(plant(correlation=matrix))


@pytest.mark.parametrize(
    ("listed", "expected"),
    [
        (["kiln", "mill", "dryer"], ["kiln", "mill", "dryer"]),
        (["kiln"], ["kiln", "mill", "dryer"]),
        (["dryer", "sold", "kiln", "mill"], ["dryer", "kiln", "mill"]),
        (["renamed", "dryer", "kiln"], ["mill", "dryer", "kiln"]),
    ],
)
def test_lists_follow_the_order_and_then_the_keys(listed, expected):
    assert times_of(plant(order={"stages": listed})) == list(zip(expected, (1, 2, 3), strict=True))


def test_a_misspelt_name_in_the_order_gets_a_warning():
    with pytest.warns(UserWarning, match="order.stages: unknown stage 'klin'; did you mean 'kiln'"):
        batchgym.load(plant(order={"stages": ["klin", "mill", "dryer"]}))


def test_replace_takes_lists_in_the_order_of_the_new_keys():
    stages = dict.fromkeys(("kiln", "mill", "dryer"), OFFER)
    assert times_of(batchgym.load(batchgym.load(plant()).to_dict()).replace(stages=stages))[0] == ("kiln", 1)


def test_replace_takes_numbers_by_name():
    loaded = batchgym.load(plant())
    changed = loaded.products["x"].replace(times={"kiln": 9, "dryer": 8, "mill": 7})
    assert loaded.replace(products=loaded.products | {"x": changed}).products["x"].times == (7, 8, 9)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (plant({"mil": 1, "dryer": 2, "kiln": 3}), "products.z.times.mil: unknown stage 'mil'; did you mean 'mill'"),
        (plant({"mill": 1, "dryer": 2}), "products.z.times.kiln: is missing"),
        (plant({"mill": 1}, {"mill": 1, "kiln": 1}), "products.z.times.kiln: is missing"),
        (plant({"mill": -1, "dryer": 2, "kiln": 3}), "products.z.times.mill: must be greater"),
        (plant({}, {}), "products.z.times: are all 0"),
        (plant(correlation={"x": {"yy": 0.1}}), "correlation.x.yy: unknown product 'yy'; did you mean 'y'"),
        (plant(correlation={"x": {"y": 0.1}, "y": {"x": 0.2}}), "correlation.x.y: is 0.1; make the matrix symmetric"),
        (plant(order={"stages": ["mill", "mill"]}), "order.stages: lists 'mill' twice"),
        (plant(order={"stage": ["mill"]}), "order.stage: unknown field 'stage'; did you mean 'stages'"),
    ],
)
def test_a_fault_is_named_with_its_place(data, words):
    with pytest.raises(batchgym.InputError, match=words):
        batchgym.load(data)
