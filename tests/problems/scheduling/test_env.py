import json
from pathlib import Path

import gymnasium
import pytest

import batchgym
from tests.episodes import play
from tests.plants import line, schedule

WAIT, TICK = 0, 1


def start(pair, level=10):
    return 2 + 10 * pair + level - 1


def make(instance, **arguments):
    return gymnasium.make("batchgym/Scheduling-v0", instance=instance, strict=True, **arguments)


def test_each_step_pays_the_change_in_stock_value_less_costs():
    env = make(line(3, first={"cost": 1}, middle={"price": 0.5}, product={"price": 2}))
    env.reset()
    assert [env.step(action)[1] for action in (start(0), WAIT, start(1, 6), WAIT)] == pytest.approx([-1, 5, -3, 12])


def test_a_start_shrinks_to_the_stock_and_levels_above_that_are_masked():
    env = make(line(middle={"initial": 3.5}))
    _, info = env.reset()
    assert info["action_mask"][start(1, 1) : start(1, 10) + 1].tolist() == [1] * 4 + [0] * 6
    env.step(start(1, 4))
    assert env.unwrapped.solution().batches[0].size == 3.5


def test_a_batch_that_would_end_late_is_masked_or_shrunk():
    env = make(line(1.5, second={"duration": {"fixed": 1, "coefficient": 0.1}}, middle={"initial": 10}), levels=10)
    mask = env.reset()[1]["action_mask"]
    assert not mask[start(0, 1) : start(0, 10) + 1].any()
    assert mask[start(1, 1) :].sum() == 5


def test_waiting_is_masked_while_a_start_could_still_empty_a_full_tank():
    env = make(line(middle={"capacity": 0}))
    env.reset()
    env.step(start(0))
    assert not env.step(WAIT)[4]["action_mask"][[WAIT, TICK]].any()
    assert env.step(start(1))[4]["action_mask"][WAIT]


def test_a_product_stops_at_its_greatest_demand():
    instance = line(3, product={"demand": {"min": 7.3, "max": 7.3}})
    assert play(make(instance), [start(0), WAIT, start(1, 8), WAIT])[0] == pytest.approx(7.3)


def test_the_further_from_feasible_the_lower_the_return():
    overflows = [
        play(make(line(2, middle={"capacity": 3})), [start(0, level), WAIT, WAIT][:2])[0] for level in (3, 4, 9)
    ]
    assert overflows[0] == 0 > overflows[1] > overflows[2]
    demand = make(line(3, product={"demand": 9}))
    shortfalls = [play(demand, [start(0), WAIT, start(1, level), WAIT])[0] for level in (9, 8, 2)]
    assert shortfalls[0] == 9 > 0 > shortfalls[1] > shortfalls[2]


def test_prolonging_uses_up_a_free_duration_and_then_holds():
    env = make(line(first={"duration": {"min": 1, "max": 2}}, allow_hold=True))
    env.reset()
    for action in (start(0), 22, 22, 22):
        env.step(action)
    (batch,) = env.unwrapped.solution().batches
    assert (batch.duration, batch.hold) == (2, 2)


def test_replay_keeps_waits_holds_and_empty_batches():
    instance = line(9, first={"duration": {"min": 1, "max": 3}}, middle={"capacity": 0}, allow_hold=True)
    batches = schedule(("make", "A", 0.3, 1.7, 6.1, 0.9), ("finish", "B", 2.9, 1, 6.1), ("make", "A", 5.5, 2.2, 0))
    env = gymnasium.make("batchgym/SchedulingContinuous-v0", instance=instance, strict=True)
    assert play(env, env.unwrapped.actions_for(batches))[0] == pytest.approx(6.1)
    for played, given in zip(env.unwrapped.solution().batches, batches["batches"], strict=True):
        assert played.to_dict() == pytest.approx(given)


def test_only_a_feasible_schedule_replays():
    env = gymnasium.make("batchgym/SchedulingContinuous-v0", instance=line())
    with pytest.raises(batchgym.InputError, match="shortage"):
        env.unwrapped.actions_for(schedule(("finish", "B", 0, 1, 5)))


def test_a_plant_too_large_for_a_tier_is_refused():
    with pytest.raises(batchgym.InputError, match="use a larger tier"):
        make(batchgym.generate("scheduling", "large"), tier="small")


@pytest.mark.parametrize(("name", "actions"), json.loads(Path(__file__).with_name("episodes.json").read_text()).items())
def test_discrete_actions_come_within_one_percent_of_the_optimum(name, actions):
    best = batchgym.load(name).sign * batchgym.reference(name).objective
    assert play(make(name), actions)[0] >= best - 0.01 * abs(best)
