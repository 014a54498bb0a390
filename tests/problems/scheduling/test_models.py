import pytest
from mip import xsum

import batchgym
from batchgym import UnsupportedError
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import common_step
from batchgym.problems.scheduling.models.refitting import Refitting
from tests.plants import line, shared_unit, with_release


def with_hold_and_return():
    """With no tanks, the batch goes from A to B and back to A, which is being cleaned until time 4."""
    data = line(5, first={"duration": 1}, middle={"capacity": 0}, allow_hold=True).to_dict()
    data["materials"] |= {"last": {"capacity": 0}}
    data["tasks"] |= {
        "finish": {"inputs": {"middle": 1}, "outputs": {"last": 1}},
        "pack": {"inputs": {"last": 1}, "outputs": {"product": 1}},
    }
    data["units"]["A"]["tasks"] = {"make": {"duration": 1, "cleaning": 3}, "pack": {"duration": 1}}
    return batchgym.load(data)


SLOW_FINISH = {"duration": 2, "max_batch": 5}
# Each value is worked out on paper.
ON_A_GRID = {
    "plain": (line(), 20),
    "horizon off the grid": (line(6.9), 20),
    "early release": (with_release(line()), 30),
    "cleaning": (line(5, first={"cleaning": 1}), 10),
    "cleaning past the horizon": (line(3, second={"cleaning": 7}), 10),
    "no tank": (line(6, second={"max_batch": 4}, middle={"capacity": 0}), 8),
    "small tank": (line(6, second={"max_batch": 4}, middle={"capacity": 2}), 12),
    "least batch": (line(first={"min_batch": 8}, second={"max_batch": 4}, middle={"capacity": 2}), 0),
    "costs": (line(first={"cost": {"fixed": 3, "coefficient": 0.5}}), 4),
    "convex cost": (line(3, first={"cost": {"coefficient": 0.1, "exponent": 2}}), 2.5),
    "greatest demand": (line(product={"demand": {"max": 13}}), 13),
    "least demand at a loss": (line(product={"price": -1, "demand": 13}), -13),
    "changeover": (
        shared_unit(
            4, {a: {b: 2 for b in ("make_a", "make_b", "make_c") if a != b} for a in ("make_a", "make_b", "make_c")}
        ),
        40,
    ),
    "detour by an empty batch": (shared_unit(4, {"make_a": {"make_b": 9}, "make_b": {"make_a": 9}}), 70),
    "free durations and no tank": (
        line(5, first={"duration": {"min": 1, "max": 2}}, second=SLOW_FINISH, middle={"capacity": 0}),
        10,
    ),
}
OFF_THE_GRID = {
    "linear": (line(2.5, first={"duration": {"fixed": 1, "coefficient": 0.1}}), 5),
    "convex": (line(2.49, first={"duration": {"fixed": 1, "coefficient": 0.01, "exponent": 2}}), 7),
    "concave": (line(2.5, first={"duration": {"fixed": 1, "coefficient": 0.25, "exponent": 0.5}}), 4),
    "early release of a sized batch": (
        with_release(line(2, first={"duration": {"fixed": 1, "coefficient": 0.125}})),
        8,
    ),
    "early release of a free batch": (with_release(line(2, first={"duration": {"min": 2, "max": 3}})), 10),
}


def optimum(instance, name, backend, **options):
    model = batchgym.model(instance, name, backend, **options)
    assert model.optimize().status == "optimal"
    return batchgym.check(instance, model.solution()).objective


@pytest.mark.parametrize("name", ["discrete", "discrete-tight", "buckets"])
@pytest.mark.parametrize(("instance", "expected"), ON_A_GRID.values(), ids=ON_A_GRID)
def test_the_exact_models_find_the_value_on_paper(instance, expected, name, backend):
    assert optimum(instance, name, backend) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("instance", "expected"), ON_A_GRID.values(), ids=ON_A_GRID)
def test_enough_event_points_find_the_value_on_paper(instance, expected):
    assert optimum(instance, "events", None, points=7, reach=3) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("instance", "expected"), OFF_THE_GRID.values(), ids=OFF_THE_GRID)
def test_only_continuous_time_takes_what_fits_no_grid(instance, expected, backend):
    assert optimum(instance, "buckets", backend) == pytest.approx(expected, abs=1e-4)
    assert optimum(instance, "events", backend, points=4) == pytest.approx(expected, abs=1e-4)
    with pytest.raises(UnsupportedError, match="no time grid"):
        batchgym.model(instance, "discrete")


@pytest.mark.parametrize("name", ["discrete", "discrete-tight", "buckets", "events"])
def test_holding_lets_a_batch_wait_for_its_next_unit(name):
    assert optimum(with_hold_and_return().replace(allow_hold=False), name, None) == pytest.approx(0)
    assert optimum(with_hold_and_return(), name, None) == pytest.approx(10)


@pytest.mark.parametrize(
    ("times", "step"), [([4.5, 3, 1.5], 1.5), ([2 / 3, 4 / 3, 8 / 3], 2 / 3), ([1.37, 2], 0.01), ([1, 2**0.5], None)]
)
@pytest.mark.parametrize("unit", [1, 1e-3, 3600])
def test_the_step_is_the_greatest_common_divisor_in_any_unit(times, step, unit):
    assert common_step([time * unit for time in times]) == (step and pytest.approx(step * unit))


@pytest.mark.parametrize(
    ("instance", "name", "options"),
    [
        (line(600, first={"duration": 1.371}), "discrete", {}),
        (line(1e5), "buckets", {}),
        (line(), "events", {"points": 500}),
        (line(), "ssn", {"points": 10**5}),
    ],
)
def test_a_huge_model_is_refused_before_it_is_built(instance, name, options):
    with pytest.raises(UnsupportedError, match="variables"):
        batchgym.model(instance, name, **options)


@pytest.mark.parametrize(
    ("instance", "feature"),
    [
        (with_release(line()), "early release"),
        (line(first={"cleaning": 1}), "cleaning"),
        (OFF_THE_GRID["convex"][0], "nonlinear"),
    ],
)
def test_the_state_sequence_network_names_what_it_cannot_express(instance, feature):
    result = batchgym.solve(instance, "ssn")
    assert (result.status, feature in result.message) == ("unsupported", True)


def test_the_printed_model_overlaps_reactions_to_reach_3315():
    model = batchgym.model("kondili-free", "ssn", points=6, as_printed=True)
    assert model.optimize().objective == pytest.approx(3315)
    assert "overlap" in {violation.rule for violation in batchgym.check("kondili-free", model.solution()).violations}


def test_aggregated_batches_are_split_back_by_capacity():
    model = batchgym.model("kondili-sized", "ssn-aggregated", points=5)
    assert (model.mip.num_int, model.optimize().status) == (25, "optimal")
    solution = model.solution()
    assert batchgym.check("kondili-sized", solution).objective == pytest.approx(1498.185118)
    small, large = ([b.size for b in solution.batches if b.unit == unit] for unit in ("reactor_1", "reactor_2"))
    assert small == pytest.approx([size * 50 / 80 for size in large])


def test_a_user_can_add_a_constraint(backend):
    model = batchgym.model(line(), "discrete", backend)
    model.mip += xsum(slot.runs for slot in model.slots if slot.task == "make") <= 1
    model.mip.optimize()
    assert batchgym.check(line(), model.solution()).objective == pytest.approx(10)


def test_refitting_sizes_a_held_batch_whose_early_release_leaves_on_time():
    """The batch of A runs for 2 h and is held for 2 more. Its output leaves at 1 h, straight into B."""
    instance = with_release(line(middle={"capacity": 0}, second={"max_batch": 7}, allow_hold=True))
    given = [
        Batch(task="make", unit="A", start=0, duration=4, size=10),
        Batch(task="finish", unit="B", start=1, duration=1, size=1),
    ]
    model = Refitting(instance, given)
    assert model.optimize().objective == pytest.approx(7)
    assert batchgym.check(instance, model.solution()).objective == pytest.approx(7)
