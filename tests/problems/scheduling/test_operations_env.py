"""The environments on plants with makespan, orders, deliveries, utilities, downtime and unbalanced tasks."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import batchgym
from tests.envs.test_markov import FuturesDifferError, count_meetings
from tests.episodes import play, random_action, random_episode
from tests.plant.random_operations import random_plant
from tests.plants import line, schedule

DISCRETE, CONTINUOUS = IDS = "batchgym/Scheduling-v0", "batchgym/SchedulingContinuous-v0"
CASES = [f"kondili-{name}" for name in ("maintenance", "makespan", "orders", "utilities")]
WAIT, TICK = 0, 1


def make(instance, env_id=DISCRETE, **arguments):
    return gymnasium.make(env_id, instance=instance, strict=True, **arguments).unwrapped


def start(pair, level=10):
    return 2 + 10 * pair + level - 1


def now(env):
    return env.simulator.tables.state.view(env.state)


def clocks(env, *actions):
    env.reset()
    return [env.step(action) and now(env).clock.item() for action in actions]


def with_downtime(instance, unit, *stretches):
    downtime = [{"from": start, "to": end} for start, end in stretches]
    return instance.replace(units=instance.units | {unit: instance.units[unit].replace(downtime=downtime)})


def profile(*steps):
    return [{"from": time, "value": value} for time, value in steps]


def off_the_grid(instance, rng):
    """With each delivery, due date, downtime and change of a utility a little earlier, by any amount."""

    def shifted(data):
        if isinstance(data, list):
            return [shifted(each) for each in data]
        if not isinstance(data, dict):
            return data
        times = {key: data[key] - rng.uniform(0, 0.9) for key in ("time", "due", "from", "to") if data.get(key)}
        return {key: shifted(value) for key, value in data.items()} | times

    return batchgym.load(shifted(instance.to_dict()))


def lenient(instance):
    """With large tanks and small demands, so that random episodes are often feasible."""
    data = instance.to_dict()
    for material in data["materials"].values():
        material.pop("capacity", None)
        if "demand" in material:
            material["demand"] = {"min": 0.5 * instance.plant.minimises_makespan, "max": 12}
    return batchgym.load(data)


def plants(seeds):
    for seed in seeds:
        plant = random_plant(seed, "any" if seed % 2 else "grid", chance=0.5)
        plant = lenient(plant) if seed % 5 < 3 else plant
        yield off_the_grid(plant, np.random.default_rng(seed)) if seed % 3 == 0 else plant


SEEDS = [range(40), pytest.param(range(40, 600), marks=pytest.mark.slow)]


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_random_episodes_agree_with_the_checker_and_the_feasible_ones_replay(seeds):
    rng, replays, failures = np.random.default_rng(0), 0, 0
    for plant in plants(seeds):
        envs, returns = [make(plant, env_id) for env_id in IDS], {True: [], False: []}
        for env in envs * 5:
            total, info = random_episode(env, rng)
            verdict = batchgym.check(plant, solution := env.solution())
            assert info["feasible"] == verdict.feasible, plant.name
            assert {violation.rule for violation in verdict.violations} <= {"overflow", "shortage", "demand"}
            returns[verdict.feasible].append(total)
            if verdict.feasible:
                assert total == pytest.approx(plant.sign * verdict.objective, abs=1e-6), plant.name
                assert play(envs[1], envs[1].actions_for(solution))[0] >= total - 1e-6 * max(abs(total), 1)
        floor = envs[0].simulator.tables.plants["floor"][0]
        assert max(returns[False], default=-np.inf) < floor <= min(returns[True], default=np.inf)
        replays, failures = replays + len(returns[True]), failures + len(returns[False])
    assert min(replays, failures) > len(seeds)


@pytest.mark.parametrize("env_id", IDS)
def test_each_copy_of_a_vector_equals_a_single_environment(env_id):
    rng = np.random.default_rng(0)
    for plant in plants(range(15)):
        envs, singles = gymnasium.make_vec(env_id, 3, instance=plant), [make(plant, env_id) for _ in range(3)]
        (observations, infos), ended = envs.reset(seed=0), [False] * 3
        for env in singles:
            env.reset()
        for _ in range(30):
            actions = [random_action(envs.single_action_space, mask, rng) for mask in infos["action_mask"]]
            steps = [
                (*env.reset()[:1], 0.0, False) if is_over else env.step(action)
                for env, action, is_over in zip(singles, actions, ended, strict=True)
            ]
            observations, rewards, ended, _, infos = envs.step(np.array(actions))
            assert np.array_equal(observations, [step[0] for step in steps])
            assert (rewards.tolist(), ended.tolist()) == ([step[1] for step in steps], [step[2] for step in steps])
            assert np.array_equal(infos["action_mask"], [env.action_masks() for env in singles])
            assert observations in envs.observation_space


@pytest.mark.parametrize("name", CASES)
def test_the_proven_optimum_replays(name):
    env, best = make(name, CONTINUOUS), batchgym.reference(name)
    assert play(env, env.actions_for(best.solution))[0] == pytest.approx(env.instance.sign * best.objective, 1e-6)


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("name", CASES)
def test_gymnasium_accepts_the_environment(name, env_id):
    check_env(gymnasium.make(env_id, instance=name).unwrapped, skip_render_check=True)


def test_a_wait_stops_at_every_fixed_time():
    materials = {"middle": {"deliveries": [{"time": 0.7, "amount": 2}], "orders": [{"due": 1.3, "amount": 1}]}}
    utilities = {"steam": {"price": profile((0, 1), (2.9, 2)), "limit": profile((0, 5), (3.1, 4))}}
    env = make(with_downtime(line(5, **materials, utilities=utilities), "A", (3.3, 4.1)))
    assert clocks(env, *[WAIT] * 7) == [0.7, 1.3, 2.9, 3.1, 3.3, 4.1, 5]


def test_a_tick_stops_at_the_latest_start_that_meets_a_fixed_time():
    product = {"orders": [{"due": 3.37, "amount": 5}], "backlog_cost": 1}
    env = make(with_downtime(line(9, middle={"initial": 5}, product=product), "A", (3.11, 9)), tick=1)
    assert clocks(env, TICK, TICK, TICK, TICK, TICK) == pytest.approx([1, 1.11, 1.37, 2.11, 2.37])


def test_no_discrete_wait_passes_the_last_chance_for_a_firm_order():
    env = make(line(9, middle={"initial": 5}, product={"orders": [{"due": 3, "amount": 5}]}))
    assert env.reset()[1]["action_mask"][:2].tolist() == [0, 1]
    assert clocks(env, TICK, TICK) == [1, 2]
    assert not env.action_masks()[:2].any()
    assert env.step(start(1, 5))[4]["action_mask"][WAIT]


def test_time_costs_the_stocks_the_backlog_and_the_utilities():
    product = {"price": 0, "orders": [{"due": 1, "amount": 4}], "backlog_cost": 3, "holding_cost": 0.5}
    utilities = {"steam": {"price": profile((0, 1), (1.5, 10))}}
    second = {"utilities": {"steam": {"fixed": 1, "coefficient": 0.1}}}
    env = make(
        line(4, middle={"initial": 10, "holding_cost": 0.1}, product=product, second=second, utilities=utilities)
    )
    env.reset()
    rewards = [env.step(action)[1] for action in (WAIT, start(1), WAIT, WAIT, WAIT)]
    assert rewards == pytest.approx([-1, 0, -6 - 1, -6 - 10, -6])


def test_the_makespan_is_paid_as_it_grows_and_a_finished_plan_ends_the_episode():
    env = make(line(9, product={"demand": 10, "price": 7}, first={"cost": 3}, objective="makespan"))
    env.reset()
    steps = [env.step(action)[1:3] for action in (start(0), WAIT, TICK, start(1), WAIT)]
    assert steps == [(-2, False), (0, False), (0, False), (-2, False), (0, True)]


def test_a_batch_shrinks_to_a_limit_that_falls_while_it_runs():
    utilities = {"steam": {"limit": profile((0, 20), (1, 3.5))}}
    env = make(line(first={"utilities": {"steam": {"coefficient": 1}}}, utilities=utilities))
    assert env.reset()[1]["action_mask"][start(0, 1) : start(0, 10) + 1].sum() == 4
    env.step(start(0, 4))
    assert env.solution().batches[0].size == 3.5


def test_a_size_may_fit_below_and_above_but_not_between():
    """Up to size 2 the batch ends before the limit falls, and from size 8 it draws little enough."""
    first = {"duration": {"fixed": 1, "coefficient": 0.1}, "utilities": {"steam": {"fixed": 10, "coefficient": -1}}}
    env = make(line(first=first, utilities={"steam": {"limit": profile((0, 10), (1.2, 2))}}), levels=10)
    sizes = []
    for level in (1, 5, 9):
        clocks(env, start(0, level))
        sizes.append(env.solution().batches[0].size)
    assert sizes == pytest.approx([1, 2, 9])


def test_a_batch_is_prolonged_only_until_downtime_or_a_limit():
    first = {"duration": {"min": 1, "max": 5}, "utilities": {"steam": 2}}
    limited = line(9, first=first, utilities={"steam": {"limit": profile((0, 2), (2.5, 1))}})
    for plant, end in ((limited, 2.5), (with_downtime(limited, "A", (2.25, 3)), 2.25)):
        env = make(plant, tick=1)
        clocks(env, start(0), 22, 22)
        assert (env.solution().batches[0].duration, env.action_masks()[22]) == (end, False)


def test_replay_keeps_late_starts_long_durations_and_holds():
    first = {"duration": {"min": 1, "max": 3}, "utilities": {"power": 2}}
    utilities = {"power": {"price": profile((0, 5), (1.3, -1), (3.2, 5)), "limit": 2}}
    plant = line(9, first=first, middle={"holding_cost": 1}, utilities=utilities, allow_hold=True)
    plant = with_downtime(plant, "B", (0, 4.4))
    env = make(plant, CONTINUOUS)
    plan = schedule(("make", "A", 1.3, 1.9, 10, 1.2), ("finish", "B", 4.4, 1, 10))
    assert play(env, env.actions_for(plan))[0] == pytest.approx(10 + 2 * 1.9)


def test_the_more_of_the_firm_orders_is_missed_the_lower_the_return():
    orders = [{"due": 1, "amount": 4}, {"due": 3, "amount": 6}]
    env = make(line(3, middle={"initial": 10}, product={"orders": orders}), CONTINUOUS)

    def total(size):
        env.reset()
        steps = [env.step([-1, -1, 1, size / 5 - 1, -1, -1])]
        while not steps[-1][2]:
            steps.append(env.step([1, -1, -1, -1, -1, -1]))
        return sum(step[1] for step in steps)

    returns = [total(size) for size in (10, 9, 5, 3, 1)]
    assert returns[0] == 10 > 0 > returns[1]
    assert np.all(np.diff(returns) < 0)


def test_the_names_mean_what_they_say():
    product = {"orders": [{"due": 1, "amount": 10}, {"due": 6, "amount": 30}], "backlog_cost": 1, "demand": {"max": 40}}
    utilities = {"steam": {"limit": 8, "price": profile((0, 1), (4, -2))}}
    plant = line(8, first={"utilities": {"steam": {"coefficient": 0.4}}}, product=product, utilities=utilities)
    env = make(with_downtime(plant, "B", (3, 5)))
    env.reset()
    env.step(start(0, 5))
    seen = env.simulator.tables.observation.view(env.step(WAIT)[0])
    assert [seen.backlog[2], seen.allowed[2], seen.scheduled[2]] == pytest.approx([0.5, 0.8, -0.75])
    assert [*seen.time_to_transfer[2, :2], *seen.transfer[2, :2]] == pytest.approx([5 / 8, 0, -0.75, 0])
    assert [seen.time_to_downtime[1, 0], seen.time_to_restart[1, 0]] == [2 / 8, 4 / 8]
    assert [seen.rate[0, 0], seen.time_drawing[0], seen.limit[0], seen.unused[0]] == pytest.approx(
        [0.5, 0.5, 2 / 3, 0.6]
    )
    assert [seen.tariff[0], seen.time_to_change[0, 0], seen.next_tariff[0, 0]] == [0.5, 3 / 8, -1]


def meetings(env_id, seeds):
    envs = (make(plant, env_id, **{"levels": 2} if env_id == DISCRETE else {}) for plant in plants(seeds))
    return sum(count_meetings(env, 25, slice(0)) for env in envs)


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 200), marks=pytest.mark.slow)], ids=str)
def test_histories_that_look_the_same_have_the_same_future(env_id, seeds):
    assert meetings(env_id, seeds) > 3 * len(seeds)


def test_without_the_makespan_so_far_the_observation_is_not_markov():
    env = make(line(8, product={"demand": 20}, objective="makespan"), levels=1)
    assert count_meetings(env, 100, slice(0))
    with pytest.raises(FuturesDifferError):
        count_meetings(env, 100, env.fields["makespan"])


def test_the_text_shows_what_is_due_downtime_and_utilities():
    product, utilities = {"orders": [{"due": 5, "amount": 4}]}, {"steam": {"limit": 8, "price": 3}}
    plant = line(first={"utilities": {"steam": {"coefficient": 0.5}}}, product=product, utilities=utilities)
    env = make(with_downtime(plant, "B", (1, 2)), render_mode="ansi")
    clocks(env, start(0))
    lines = {" ".join(text.split()) for text in env.render().splitlines()}
    assert lines >= {"B idle; down 1 to 2", "product 0; 4 is due at 5", "steam 5 of 8 at 3"}


@pytest.mark.slow
def test_the_optimal_schedules_of_random_plants_replay():
    replays = 0
    for plant in plants(range(0, 120, 2)):
        if (best := batchgym.solve(plant, "milp", 2)).solution is not None:
            env, worth = make(plant, CONTINUOUS), plant.sign * best.objective
            assert play(env, env.actions_for(best.solution))[0] >= worth - 1e-6 * max(abs(worth), 1), plant.name
            replays += 1
    assert replays > 20


@pytest.mark.slow
def test_behind_the_shield_nothing_overflows_that_the_draining_rule_can_prevent():
    rng, overflows = np.random.default_rng(0), {True: 0, False: 0}
    for plant in plants(range(150)):
        if "overflow" in {violation.rule for violation in batchgym.check(plant, schedule()).violations}:
            continue  # Even an idle plant overflows, from its deliveries.
        for shield in overflows:
            total, info = random_episode(env := make(plant, shield=shield), rng)
            verdict = batchgym.check(plant, env.solution())
            assert not info["feasible"] or total == pytest.approx(plant.sign * verdict.objective, abs=1e-6)
            until = now(env).clock  # A firm order that is missed ends the episode while batches still run.
            overflows[shield] += any(each.rule == "overflow" and each.time <= until for each in verdict.violations)
    assert overflows[True] == 0 < overflows[False]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_random_finds_a_feasible_plan(name):
    assert batchgym.solve(batchgym.load(name), "random", 120).status == "feasible"


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(
    "arguments",
    [
        *(
            {"tier": tier, "generator": {"family": name}}
            for name in ("orders", "makespan")
            for tier in ("small", "large")
        ),
        {"instances": [*CASES, "kondili-1993", "three-stage-free"]},
    ],
    ids=str,
)
def test_many_plants_share_one_shape_and_each_is_described(env_id, arguments):
    env, rng, described = gymnasium.make(env_id, pool=6, **arguments).unwrapped, np.random.default_rng(0), set()
    for slot in range(6):
        observation, _ = env.reset(options={"instance": slot})
        assert observation in env.observation_space
        described.add(observation[env.simulator.tables.observation.size :].tobytes())
        total, info = random_episode(env, rng, slot)
        verdict = batchgym.check(env.instance, env.solution())
        assert info["feasible"] == verdict.feasible
        assert not verdict.feasible or total == pytest.approx(env.instance.sign * verdict.objective)
    assert len(described) == 6


def test_a_tier_without_operating_rules_says_how_to_get_them():
    with pytest.raises(batchgym.InputError, match="add generator="):
        make("kondili-orders", tier="large")


def test_a_job_shop_has_one_start_for_each_operation_and_replays(tmp_path):
    rng = np.random.default_rng(0)
    jobs = [" ".join(f"{machine} {rng.integers(1, 100)}" for machine in rng.permutation(10)) for _ in range(20)]
    (path := tmp_path / "shop.txt").write_text("\n".join(["20 10", *jobs]))
    env = make(shop := batchgym.from_job_shop(path))
    total, info = random_episode(env, rng)
    assert (env.action_space.n, info["feasible"]) == (2 + 200, True)
    assert total == pytest.approx(-batchgym.check(shop, env.solution()).objective)
    continuous = make(shop, CONTINUOUS)
    assert play(continuous, continuous.actions_for(env.solution()))[0] == pytest.approx(total)
