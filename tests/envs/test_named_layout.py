"""The flat vectors and their named fields are views of one layout."""

import gymnasium
import numpy as np
import pytest

import batchgym
from batchgym.envs.layout import Layout, fields
from batchgym.plant import features
from batchgym.problems.scheduling import env as scheduling_env
from batchgym_baselines.scheduling import ppo
from batchgym_baselines.scheduling.elastic.annealer import Annealer
from batchgym_baselines.scheduling.graph_network import Encoder
from batchgym_baselines.scheduling.online import greedy, resolve, right_shift
from tests.plants import line

PLANT_IDS = [name for name in batchgym.environments() if "Scheduling" in name or "Synthesis" in name]


def test_a_view_has_the_axes_of_its_field_and_writes_through():
    layout = Layout(unit=2, level=3)
    assert layout.add(fields(clock="The time")) == range(1)
    assert layout.add(fields(start="When", size="How much"), "unit") == range(1, 5, 2)
    assert not layout.add(fields(absent="Not needed"), "unit", present=False)
    layout.add(fields(legal="Whether"), "unit", "level")
    vectors = np.arange(22).reshape(2, 11)
    view = layout.view(vectors)
    assert list(vars(view)) == ["clock", "start", "size", "legal"]
    assert (view.clock.tolist(), view.size.tolist()) == ([[0], [11]], [[2, 4], [13, 15]])
    view.legal[1, 1, 0] = -1
    assert vectors[1, 8] == -1
    with pytest.raises(ValueError, match="already has size"):
        layout.add(fields(size="Again"))


@pytest.mark.parametrize("env_id", PLANT_IDS)
@pytest.mark.parametrize("tier", [None, "small"])
def test_each_entry_of_each_vector_has_one_name(env_id, tier):
    env = gymnasium.make(env_id, tier=tier, pool=1).unwrapped
    (observation, info), tables = env.reset(seed=0), env.simulator.tables
    for vector, (first, *rest) in (
        (env.state, [tables.state]),
        (info["action_mask"], [tables.choices]),
        (observation, [tables.observation, tables.description] if tier else [tables.observation]),
    ):
        named = vars(first.view(np.arange(len(vector)), *rest)).values()
        assert sorted(np.concatenate(list(named), axis=None)) == list(range(len(vector)))


def test_the_names_mean_what_they_say():
    instance = line(8, first={"cleaning": 1, "min_batch": 2}, middle={"capacity": 30})
    env = gymnasium.make("batchgym/Scheduling-v0", instance=instance, tier="small").unwrapped
    env.reset()
    env.step(env.simulator.start_action(0, 4))
    observation, _, _, _, info = env.step(1)
    tables = env.simulator.tables
    now, seen = tables.state.view(env.state), tables.observation.view(observation, tables.description)
    assert (now.clock, now.size[0], now.end[0], now.ready[0], now.stock[0]) == (1, 6, 2, 3, -6)
    times = [seen.time_to_end[0], seen.age[0], seen.duration[0], seen.delay[0], seen.cleaning[0]]
    assert np.array(times) * seen.time_unit * 8 == pytest.approx([1, 1, 2, 2, 1])
    assert [seen.clock[0], seen.running[0], seen.min_batch[0], seen.storage[1]] == pytest.approx(
        [1 / 8, 0.6, 0.2, 0.75]
    )
    assert seen.net_gain[:2, :3].tolist() == [[-1, 1, 0], [0, -1, 1]]
    assert not tables.choices.view(info["action_mask"]).start.any()


def test_a_plant_has_no_fields_for_features_that_it_does_not_use():
    def names(instance):
        env = gymnasium.make("batchgym/Scheduling-v0", instance=instance)
        return set(env.unwrapped.simulator.tables.observation.slices)

    assert names(line(first={"cleaning": 1})) - names(line()) == {"delay"}
    assert names(line(allow_hold=True)) - names(line()) == {"age", "duration"}


def test_a_new_field_changes_nothing_for_the_network():
    observations, infos = gymnasium.make_vec("batchgym/Scheduling-v0", 4, tier="small", pool=4).reset(seed=0)
    encoder = Encoder("small")
    before = encoder(observations, infos["action_mask"])
    added = encoder.tables.observation.add(fields(steam="The unit's use of steam"), "unit")
    after = encoder(np.insert(observations, [added.start] * len(added), 0.5, axis=1), infos["action_mask"])
    assert all(np.array_equal(before[name], after[name]) for name in before)


@pytest.mark.parametrize(
    ("consumer", "use"),
    [
        ("the shield", lambda plant: gymnasium.make("batchgym/Scheduling-v0", instance=plant, shield=True)),
        ("the annealer", lambda plant: Annealer(plant, batchgym.Budget())),
        ("ppo", lambda plant: ppo.solve(plant, batchgym.Budget())),
        ("this environment", lambda plant: gymnasium.make("batchgym/OnlineScheduling-v0", instance=plant)),
        *(
            ("", lambda plant, module=module: module.controller(plant, None))
            for module in (greedy, resolve, right_shift)
        ),
    ],
)
def test_what_builds_on_the_simulator_does_not_inherit_its_features(consumer, use, monkeypatch):
    plant, new = line(), features.Feature("night shifts", lambda _: ["shifts"])
    monkeypatch.setattr(features, "FEATURES", [*features.FEATURES, new])
    monkeypatch.setattr(scheduling_env.DiscreteSimulator, "features", features.FEATURES)
    gymnasium.make("batchgym/Scheduling-v0", instance=plant)
    with pytest.raises(batchgym.UnsupportedError, match=f"{consumer} does not support night shifts"):
        use(plant)
