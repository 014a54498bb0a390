import subprocess
import sys

import gymnasium
import numpy as np
import pytest

import batchgym
from batchgym.bench.execution.entrants import find_entrant
from batchgym.core.parameters import TRAINING_SEEDS
from batchgym.problems.scheduling.online.check import check
from batchgym.problems.scheduling.online.control import play_policy
from batchgym_baselines.learning import curves
from batchgym_baselines.learning.layers import Layers
from batchgym_baselines.learning.policy import SHIPPED, TrainedPolicy
from batchgym_baselines.learning.training import POOL
from batchgym_baselines.learning.validation import Validation
from batchgym_baselines.scheduling.setting import NOMINAL, ONLINE
from batchgym_baselines.sizing.setting import SETTING as SIZING

SETTINGS = pytest.mark.parametrize("setting", [NOMINAL, ONLINE, SIZING], ids=lambda setting: setting.name)


@pytest.mark.parametrize("problem", ["scheduling", "sizing"])
def test_ppo_beats_greedy_on_the_small_suite(problem, tmp_path):
    results = batchgym.benchmark(f"{problem}-small", ["ppo", "greedy"], time_limit=60, jobs=1, out=tmp_path, page=False)
    scores = results.to_frame().groupby("algorithm")["score"].mean()
    assert scores["ppo"] > scores["greedy"]


@pytest.mark.slow
@SETTINGS
def test_a_shipped_curve_ends_where_the_shipped_policy_stands(setting):
    last = curves.read(SHIPPED / f"{setting.name}.csv")[-1]
    measured = Validation(setting, POOL).measure(TrainedPolicy.load(setting))
    assert measured == pytest.approx({name: last[name] for name in measured}, rel=0.01, abs=0.02)


def test_validation_plants_lie_beyond_the_pool_and_returns_are_the_checkers():
    validation = Validation(SIZING, pool=7, plants=3)
    plants = [batchgym.generate("sizing", "small", TRAINING_SEEDS + number) for number in (7, 8, 9)]
    measured = validation.measure(TrainedPolicy.load(SIZING))
    for column, algorithm in (("policy", "ppo"), ("greedy", "greedy")):
        assert measured[column] == pytest.approx(np.mean([batchgym.solve(one, algorithm).objective for one in plants]))


def test_the_policies_play_without_pytorch():
    code = "import sys, batchgym; sys.modules['torch'] = None; print(batchgym.solve('petkov-small', 'ppo').status)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "feasible"


@pytest.mark.parametrize("name", ["kondili-1993", "three-stage-sized", "petkov-medium", "kocis-batch"])
def test_a_larger_plant_is_played_in_a_larger_tier(name):
    assert batchgym.solve(name, "ppo", time_limit=60).status == "feasible"


def test_a_plant_beyond_every_tier_is_unsupported():
    result = batchgym.solve(batchgym.generate("scheduling", "large", 0, units=13), "ppo")
    assert (result.status, "large tier" in result.message) == ("unsupported", True)


def test_the_network_does_not_depend_on_the_order_of_units_or_on_the_tiers_padding():
    plant = batchgym.generate("scheduling", "small", 1001, durations="fixed").to_dict()
    turned = plant | {"units": dict(reversed(plant["units"].items()))}
    layers, outputs = Layers(TrainedPolicy.load(NOMINAL).weights), []
    for instance, tier in ((plant, "small"), (turned, "small"), (plant, "large")):
        observation, info = gymnasium.make(NOMINAL.env_id, instance=instance, tier=tier).reset()
        mask = info["action_mask"][None]
        logits, value = NOMINAL.network(layers, NOMINAL.encoder(tier)(observation[None], mask))
        outputs.append([*sorted(logits[mask != 0]), value.item()])
    assert outputs[1] == pytest.approx(outputs[0], abs=1e-3)
    assert outputs[2] == pytest.approx(outputs[0], abs=1e-3)


def test_the_online_policy_earns_money_by_the_referees_account():
    plant, policy = batchgym.generate("scheduling", "small", 1001), find_entrant("ppo", is_policy=True).function
    assert np.mean([check(plant, play_policy(plant, policy, luck)).objective for luck in range(5)]) > 0


def test_the_option_weights_plays_another_policy(tmp_path):
    shipped = TrainedPolicy.load(NOMINAL)
    TrainedPolicy(NOMINAL, {name: 0 * values for name, values in shipped.weights.items()}).save(tmp_path / "idle.npz")
    assert batchgym.solve("kondili-fixed", "ppo", weights=tmp_path / "idle.npz").objective == 0
    assert batchgym.solve("kondili-fixed", "ppo").objective > 0


@pytest.mark.parametrize("content", [None, b"", b"not an archive"])
def test_an_unreadable_policy_is_refused_by_name(content, tmp_path):
    if content is not None:
        (tmp_path / "mine.npz").write_bytes(content)
    with pytest.raises(batchgym.InputError, match=r"mine\.npz.*batchgym train"):
        TrainedPolicy.load(SIZING, tmp_path / "mine.npz")


def test_another_problems_policy_is_refused():
    with pytest.raises(batchgym.InputError, match="for sizing, not scheduling"):
        TrainedPolicy.load(NOMINAL, SHIPPED / "sizing.npz")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "sizng"}, "sizing"),
        ({"name": "sizing", "steps": 0}, "steps"),
        ({"name": "online", "seed": -1}, "seed"),
    ],
)
def test_training_refuses_bad_arguments_at_once(arguments, message):
    with pytest.raises(batchgym.InputError, match=message):
        batchgym.train(**arguments)


def test_training_without_the_extra_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "sb3_contrib", None)
    with pytest.raises(batchgym.InputError, match=r"\.\[rl\]"):
        next(batchgym.train("sizing", tmp_path))
