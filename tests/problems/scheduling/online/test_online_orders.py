"""Online plants with orders, deliveries, utilities and downtime: the referee, what stays hidden, and the bound."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import batchgym
from batchgym import InputError, UnsupportedError
from batchgym.plant.features.orders import Order
from batchgym.problems.scheduling.online.check import check
from batchgym.problems.scheduling.online.control import CONTINUOUS_ID, DISCRETE_ID, Orders, play_controller
from batchgym.problems.scheduling.online.luck import Disturbances, Luck
from batchgym.problems.scheduling.online.models import perfect_information_bound
from batchgym.problems.scheduling.online.orders import FEATURES, with_orders, without_hidden_orders
from tests.episodes import random_action, random_episode
from tests.plant.random_operations import random_plant
from tests.problems.scheduling.online.cases import CALM, ROUGH, episode, find_luck, finish, line, make
from tests.problems.scheduling.online.test_online_bound import best_of_random_episodes
from tests.problems.scheduling.test_operations_env import lenient, off_the_grid, profile, with_downtime

IDS = DISCRETE_ID, CONTINUOUS_ID
LATE = {"backlog_cost": 2, "holding_cost": 0.5}


def plants(seeds):
    """Each with the rates to play it at. Most have orders that may be late, of which some are hidden or random."""
    for seed in seeds:
        rng = np.random.default_rng(seed)
        plant = random_plant(seed, "any" if seed % 4 == 1 else "grid", FEATURES, chance=0.5)
        plant = lenient(plant) if seed % 5 < 2 else plant
        rates = (ROUGH, CALM, Disturbances(overflow="fail"))[seed % 3]
        if seed % 7:
            product = plant.materials["product"].replace(backlog_cost=rng.choice([0.5, 3]))
            due = int(rng.integers(1, 7))
            order = Order(due=due, amount=3, known_from=int(rng.integers(1, due + 1)) - 0.95 * (seed % 8 == 3))
            plant = plant.replace(materials=plant.materials | {"product": product})
            plant = off_the_grid(plant, rng) if seed % 8 == 3 else plant
            plant, rates = with_orders(plant, {"product": [order]}), rates.replace(orders=seed % 2 * 2, order_size=0.4)
        yield plant, rates


def open_env(env_id, instance, disturbances=None, **arguments):
    return gymnasium.make(env_id, instance=instance, disturbances=disturbances, strict=True, **arguments).unwrapped


def clock_of(env):
    return env.simulator.tables.state.view(env.state).clock.item()


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)], ids=str)
def test_random_episodes_agree_with_the_referee(seeds):
    rng, feasible = np.random.default_rng(0), 0
    for plant, rates in plants(seeds):
        for env in [open_env(env_id, plant, rates) for env_id in IDS] * 3:
            total, info = random_episode(env, rng, int(rng.integers(10**6)))
            verdict = check(plant, env.solution())
            assert {violation.rule for violation in verdict.violations} <= {"overflow", "shortage", "demand"}
            assert info["feasible"] == verdict.feasible == (total >= env.simulator.tables.plants["floor"][0])
            assert not verdict.feasible or total == pytest.approx(verdict.objective, abs=1e-6), plant.name
            feasible += verdict.feasible
    assert 2 * len(seeds) < feasible < 5 * len(seeds)


def sights(env, rng, seed=0):
    """The clock, and all that a policy is given, after each step of a random episode."""
    (observation, info), reward, ended = env.reset(seed=seed), 0.0, False
    while True:
        yield clock_of(env), [observation, reward, ended, env.action_masks(), *info.values(), env.render()]
        if ended:
            return
        observation, reward, ended, _, info = env.step(random_action(env.action_space, info["action_mask"], rng))


def same(first, second):
    return all(np.array_equal(a, b) for a, b in zip(first, second, strict=True))


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("spaces", ["own", "list", "tier"])
def test_plants_that_differ_in_a_hidden_order_are_the_same_until_it_shows(env_id, spaces):
    """The order is off the time grid, and larger than any other mass."""
    if spaces == "tier":
        cases = [(batchgym.generate("scheduling", "small", seed, family="orders"), None) for seed in range(3)]
    else:
        cases = [(plant, rates) for plant, rates in plants(range(12)) if plant.materials["product"].may_be_late]
    shown = 0
    for seed, (plant, rates) in enumerate(cases):
        name, known_from = next(name for name, each in plant.materials.items() if each.may_be_late), 2.13 + seed % 3
        runs = []
        for each in (plant, with_orders(plant, {name: [Order(due=5.37, amount=16, known_from=known_from)]})):
            more = {
                "own": {},
                "list": {"instances": [each]},
                "tier": {"tier": "small", "generator": {"family": "orders"}},
            }
            env = open_env(env_id, each, rates, render_mode="ansi", **more[spaces])
            runs.append(sights(env, np.random.default_rng(seed), seed))
        for (_, without), (clock, within) in zip(*runs, strict=True):
            if clock >= known_from:
                assert clock == known_from
                assert not np.array_equal(without[0], within[0])
                shown += 1
                break
            assert same(without, within)
    assert shown > len(cases) / 2


@pytest.mark.parametrize("env_id", IDS)
def test_with_disturbances_off_and_no_hidden_order_all_is_as_in_the_nominal_id(env_id):
    for seed, (plant, _) in enumerate(plants(range(15))):
        plant = without_hidden_orders(plant)
        envs = open_env(env_id, plant, "off"), gymnasium.make(env_id.replace("Online", ""), instance=plant).unwrapped
        online, nominal = (list(sights(env, np.random.default_rng(seed))) for env in envs)
        assert all(same(a[1], b[1]) for a, b in zip(online, nominal, strict=True))


@pytest.mark.parametrize("env_id", IDS)
def test_a_vector_of_generated_plants_with_random_orders_equals_single_environments(env_id):
    arguments = {"tier": "small", "generator": {"family": "orders"}, "pool": 2, "disturbances": {"orders": 3}}
    envs, env = gymnasium.make_vec(env_id, 3, **arguments), gymnasium.make(env_id, **arguments)
    (observations, infos), (observation, _), ended = envs.reset(seed=5), env.reset(seed=7), False
    rng = np.random.default_rng(0)
    for _ in range(150):
        assert np.array_equal(observations[2], observation)
        actions = np.array([random_action(env.action_space, mask, rng) for mask in infos["action_mask"]])
        observations, rewards, _, _, infos = envs.step(actions)
        observation, reward, ended = (env.reset()[0], 0, False) if ended else env.step(actions[2])[:3]
        assert rewards[2] == reward
    check_env(env.unwrapped, skip_render_check=True)


def test_a_mask_follows_the_demand_that_is_known():
    orders = [{"due": 5, "amount": 3}, {"due": 6, "amount": 4, "known_from": 1.5}]
    plant = line(product=LATE | {"orders": orders, "demand": {"max": 7}})
    env = open_env(DISCRETE_ID, plant.replace(materials=plant.materials | {"mid": {"initial": 10}}), CALM)
    sizes = [env.reset()[1]["action_mask"][12:].sum(), env.step(0)[4]["action_mask"][12:].sum()]
    assert (sizes, clock_of(env)) == ([3, 7], 1.5)


def test_a_stream_has_the_rate_the_sizes_and_the_notice_that_were_asked_for():
    plant, rates = line(16, product=LATE | {"demand": {"max": 0}}).plant, CALM.replace(orders=3, order_size=0.8)
    lucks = [Luck(plant, rates, seed) for seed in range(400)]
    orders = [order for luck in lucks for order in luck.later_orders.get("product", ())]
    assert len(orders) / 400 == pytest.approx(3, abs=0.25)
    assert (round(min(each.amount for each in orders)), round(max(each.amount for each in orders))) == (4, 8)
    assert {each.due - each.known_from for each in orders if each.known_from} == {4, 5, 6, 7, 8}
    assert all(
        luck.plant.materials["product"].demand.max == luck.plant.materials["product"].ordered() for luck in lucks
    )


def test_a_controller_learns_of_each_order_when_it_is_placed():
    plant, rates, heard = line(16, product=LATE), CALM.replace(orders=4), {}

    def listen(situation):
        for order in situation.new_orders.get("product", ()):
            heard.setdefault(order, situation.clock)
        return Orders()

    play_controller(plant, listen, 1, rates)
    assert heard == {order: order.known_from for order in Luck(plant.plant, rates, 1).later_orders["product"]}
    assert len(set(heard.values())) > 1


def test_a_delivery_with_no_space_is_spilled():
    plant = line(3)
    plant = plant.replace(
        materials=plant.materials | {"mid": {"capacity": 4, "deliveries": [{"time": 1, "amount": 9}]}}
    )
    verdict = check(plant, episode(Luck(plant.plant, CALM, 0), finish(1, 3)))
    assert (verdict.details["spilled"], verdict.objective) == (2, 3 * 10 - 2 * 1)


def test_a_late_batch_pays_for_its_utilities_and_may_run_into_downtime():
    utilities = {"power": {"price": profile((0, 1), (2, 7))}}
    plant, rates = line(make={"utilities": {"power": 2}}, tank=10, utilities=utilities), CALM.replace(delay=0.3)
    plant = with_downtime(plant, "reactor", (2, 4))
    luck = find_luck(plant, rates, lambda luck: luck.is_late("reactor", 2) and not luck.is_late("reactor", 3))
    assert check(plant, episode(luck, make(0))).details["utility_bills"] == 2 * (1 + 1 + 7)
    assert [each.rule for each in check(plant, episode(luck, make(1))).violations] == ["downtime"]


@pytest.mark.parametrize(
    ("plant", "rates", "error", "words"),
    [
        ("kondili-makespan", None, UnsupportedError, "the makespan objective"),
        ("kondili-utilities", None, UnsupportedError, "utility limits"),
        (line(product={"orders": [{"due": 5, "amount": 1, "known_from": 1}]}), None, InputError, "give the material a"),
        (line(), {"orders": 1}, InputError, "give one a backlog_cost"),
        (line(product=LATE), {"orders": 7}, InputError, "each of 6 times"),
    ],
)
def test_what_cannot_be_played_is_refused_by_name(plant, rates, error, words):
    plant = batchgym.load(plant)
    for use in (lambda: open_env(DISCRETE_ID, plant, rates), lambda: perfect_information_bound(plant, 0, rates)):
        with pytest.raises(error, match=words):
            use()


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 120), marks=pytest.mark.slow)], ids=str)
def test_no_episode_beats_the_bound(seeds):
    gaps = []
    for luck, (plant, rates) in enumerate(plants(seeds)):
        best = max(best_of_random_episodes(env_id, plant, luck, 300, rates) for env_id in IDS)
        bound = perfect_information_bound(plant, luck, rates)
        assert best <= (-np.inf if bound is None else bound + 1e-4), plant.name
        gaps += [] if bound is None else [bound - best]
    assert min(gaps) < 0.5


def test_the_bound_allows_for_a_batch_that_ends_just_before_a_late_period():
    """It then has the luck of one period, and nearly the holding cost and the tariff of the next."""
    utilities = {"power": {"price": profile((0, 9), (1, 1))}}
    product = {"holding_cost": 1, "orders": [{"due": 2, "amount": 10}], "demand": {"max": 10}, "backlog_cost": 9}
    plant, rates = (
        line(3, finish={"utilities": {"power": 1}}, product=product, utilities=utilities),
        CALM.replace(delay=0.5),
    )
    plant = plant.replace(materials=plant.materials | {"mid": {"initial": 10}})
    luck = find_luck(plant, rates, lambda luck: luck.is_late("still", 2) and not luck.is_late("still", 1))
    worth = check(plant, episode(luck, finish(0.999))).objective
    assert 98.9 < worth <= perfect_information_bound(plant, luck.seed, rates) < 99.01


@pytest.mark.slow
def test_if_only_orders_are_unknown_the_bound_is_the_optimum_with_all_of_them():
    plant, rates = batchgym.load("kondili-orders"), Disturbances.of("off")
    assert perfect_information_bound(plant, 0, rates) == pytest.approx(
        batchgym.reference(plant.name).objective, rel=1e-6
    )
