import copy
import pickle
import re
import warnings
from itertools import pairwise
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import batchgym
from batchgym.envs.graph import Graph
from batchgym.envs.layout import Layout, fields
from batchgym.plant.pairs import pairs_of
from batchgym.problems.campaign.numbered import NumberedInstance
from batchgym.problems.periodic.network import Network

every_id = pytest.mark.parametrize("name", batchgym.environments())
DISCRETE = [name for name in batchgym.environments() if "Continuous" not in name]
OF_THE_TIER = ["plant.steps", "unit.age", "unit.duration", "prolong"]
"""A share of the tier's longest cycle, and what synthesis has only where durations can be free."""


def make(name, **arguments):
    return gymnasium.make(name, observation="graph", disable_env_checker=True, **arguments).unwrapped


def random_action(env, info, rng):
    scores = rng.random(len(info["action_mask"])) * info["action_mask"]
    if not env.simulator.amounts:
        return int(scores.argmax())
    return np.concatenate((scores, rng.uniform(-1, 1, env.simulator.amounts)))


def episode(env, seed=0):
    """Yield each graph with the action that is then played."""
    rng, (seen, info), ended = np.random.default_rng(seed), env.reset(seed=seed), False
    while not ended:
        action = random_action(env, info, rng)
        yield seen, action
        seen, _, ended, _, info = env.step(action)


def feature(env, seen, column):
    """A feature of all nodes of its type."""
    nodes = env.graph.nodes
    return seen["node_features"][nodes.types[column.split(".")[0]].rows, nodes.columns.index(column)]


def of_action(env, seen, action, column):
    return seen["action_features"][action, env.graph.actions.columns.index(column)]


def edges(env, seen, name):
    """The features of the edges of a type, by the numbers of their ends within their own types."""
    rows, columns, *ends = env.graph.edges.types[name]
    firsts = [env.graph.nodes.types[end].rows.start for end in ends]
    exists = seen["edge_mask"][rows]
    pairs = (seen["edge_index"][:, rows].T - firsts)[exists].tolist()
    return dict(zip(map(tuple, pairs), seen["edge_features"][rows, columns][exists].tolist(), strict=True))


def assert_same(one, other):
    assert one.keys() == other.keys()
    for name in one:
        np.testing.assert_allclose(one[name], other[name], atol=1e-5, err_msg=name)


@every_id
def test_check_env_passes_without_warnings(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(name, tier="small", pool=3), skip_render_check=True)


@every_id
@pytest.mark.parametrize("arguments", [{}, {"tier": "small", "pool": 4}], ids=["one plant", "tier"])
def test_graphs_are_well_formed(name, arguments):
    env = make(name, **arguments)
    for seen, _ in episode(env):
        assert seen in env.observation_space
        assert (seen["action_mask"] == env.action_masks()).all()
        assert seen["node_mask"][seen["edge_index"][:, seen["edge_mask"]]].all()
        assert seen["node_mask"][seen["action_nodes"][seen["action_mask"]]].all()
        for part in ("node", "edge", "action"):
            assert (seen[f"{part}_features"].any(axis=1) == seen[f"{part}_mask"]).all()
        to_plant = seen["edge_index"][0, seen["edge_mask"] & (seen["edge_index"][1] == 0)]
        assert to_plant.tolist() == np.flatnonzero(seen["node_mask"])[1:].tolist()


@every_id
def test_the_vector_environment_equals_the_single_one(name):
    envs = gymnasium.make_vec(name, 3, tier="small", pool=4, observation="graph")
    seen, info = envs.reset(seed=5)
    assert seen in envs.observation_space
    rng = np.random.default_rng(0)
    for own, action in episode(make(name, tier="small", pool=4), seed=6):
        assert_same(own, {key: array[1] for key, array in seen.items()})
        actions = [random_action(envs, {"action_mask": mask}, rng) for mask in info["action_mask"]]
        seen, _, _, _, info = envs.step(np.array([actions[0], action, actions[2]]))


@pytest.mark.parametrize("name", DISCRETE)
def test_a_graph_is_the_same_in_any_padding(name):
    plant, graphs = make(name, tier="small", pool=1).instance, []
    for tier in ("small", "medium"):
        env = make(name, tier=tier, instance=plant)
        seen, _ = env.reset(seed=0)
        nodes, actions = (~np.isin(part.columns, OF_THE_TIER) for part in (env.graph.nodes, env.graph.actions))
        graphs.append(
            {
                "nodes": seen["node_features"][seen["node_mask"]][:, nodes],
                "edges": seen["edge_features"][seen["edge_mask"]],
                "ends": (seen["node_mask"].cumsum() - 1)[seen["edge_index"][:, seen["edge_mask"]]],
                "actions": seen["action_features"][seen["action_mask"]][:, actions],
            }
        )
    assert_same(*graphs)


@pytest.mark.parametrize("name", DISCRETE)
def test_every_field_of_the_flat_observation_shows_in_the_graph(name):
    env = make(name, tier="small", pool=1)
    flat = gymnasium.make(name, tier="small", pool=1).unwrapped
    states = [(seen, flat.action_masks()) for seen, _ in episode(flat)]
    observations, masks = map(np.array, zip(*states, strict=True))
    graphs = env.graph(observations, masks)
    for field, at in flat.fields.items():
        if field in ("steps", "time_unit"):  # The graph divides by them.
            continue
        changed = observations.copy()
        changed[:, at] = 0 if observations[:, at].any() else 0.3
        others = env.graph(changed, masks)
        assert any((others[key] != graphs[key]).any() for key in graphs), field


@pytest.mark.parametrize(
    ("family", "columns"),
    [
        ("orders", ["material.backlog", "material.transfer[0]", "unit.time_to_downtime", "utility.tariff"]),
        ("makespan", ["plant.makespan", "plant.minimises_makespan", "material.missing", "utility.unused"]),
    ],
)
def test_operating_rules_show_in_the_graph(family, columns):
    env = make("batchgym/Scheduling-v0", tier="small", generator={"family": family}, pool=2)
    graphs = [seen for seed in range(3) for seen, _ in episode(env, seed)]
    assert all(seen in env.observation_space for seen in graphs)
    for column in columns:
        assert any(feature(env, seen, column).any() for seen in graphs), column
    utilities, pairs = list(env.instance.utilities), pairs_of(env.instance.plant)
    drawn = {(at, utilities.index(name)) for at, pair in enumerate(pairs) for name in pair.operation.utilities}
    assert edges(env, graphs[-1], "pair_utility").keys() == drawn


@pytest.mark.parametrize("spaces", [{}, {"tier": "small", "generator": {"family": "orders"}}], ids=["own", "tier"])
def test_a_hidden_order_does_not_show_until_it_is_known(spaces):
    plant = batchgym.generate("scheduling", "small", 1001, family="orders").to_dict()
    other = copy.deepcopy(plant)
    product, known_from = other["materials"]["product_1"], 5.5
    product["orders"].append({"due": 13.5, "amount": 70, "known_from": known_from})
    product["demand"]["max"] += 70
    envs = [make("batchgym/OnlineScheduling-v0", instance=own, luck=0, **spaces) for own in (plant, other)]
    steps = 0
    for (one, _), (two, _) in zip(*map(episode, envs), strict=False):
        if feature(envs[1], two, "plant.clock") * plant["horizon"] > known_from - 1e-3:
            break
        assert all(np.array_equal(one[key], two[key]) for key in one)
        steps += 1
    assert steps > 5
    assert (feature(envs[0], one, "material.scheduled") != feature(envs[1], two, "material.scheduled")).any()


def test_listed_plants_share_one_shape():
    env = make("batchgym/Scheduling-v0", instances=["kondili-fixed", "scheduling-small-1"])
    graphs = [env.reset(options={"instance": number})[0] for number in (0, 1)]
    assert all(seen in env.observation_space for seen in graphs)
    assert [seen["node_mask"][env.graph.nodes.types["material"].rows].sum() for seen in graphs] == [9, 8]


def test_saved_copied_and_final_states_give_their_graphs():
    env = make("batchgym/Scheduling-v0")
    env.reset()
    saved, (first, *_) = env.get_state(), env.step(env.simulator.start_action(0))
    env.set_state(saved)
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env):
        assert_same(twin.step(env.simulator.start_action(0))[0], first)
    envs = gymnasium.make_vec("batchgym/Scheduling-v0", 2, observation="graph", autoreset_mode="same_step")
    envs.reset()
    seen, _, ended, _, info = envs.step([0, 1])
    assert ended.tolist() == [True, False]
    assert (feature(env, info["final_obs"][0], "plant.clock"), seen["node_features"][0, 0, 1]) == (1, 0)


@pytest.mark.parametrize("observation", ["grpah", None, ["graph"]])
def test_an_unknown_observation_is_refused(observation):
    with pytest.raises(batchgym.InputError, match="observation"):
        gymnasium.make("batchgym/Sizing-v0", observation=observation)


def test_scheduling_has_the_plants_recipe_units_and_changeovers():
    instance = batchgym.generate("scheduling", "small", 3, changeovers=1.0, recycle=0.0)
    env, pairs = make("batchgym/Scheduling-v0", instance=instance), pairs_of(instance.plant)
    (seen, _), materials = env.reset(), list(instance.materials)
    for name, side in (("takes", "inputs"), ("gives", "outputs")):
        flows = [getattr(pair.recipe, side) for pair in pairs]
        expected = {(at, materials.index(m)): part for at, own in enumerate(flows) for m, part in own.items()}
        assert {ends: part for ends, (part,) in edges(env, seen, name).items()} == pytest.approx(expected)
    assert list(edges(env, seen, "runs_on")) == [(at, list(instance.units).index(p.unit)) for at, p in enumerate(pairs)]
    hour = 1 / (feature(env, seen, "plant.time_unit").item() * instance.horizon)
    gaps = {
        (at, to): hour * gap
        for at, pair in enumerate(pairs)
        for to, other in enumerate(pairs)
        if pair.unit == other.unit and (gap := instance.units[pair.unit].gap(pair.task, other.task))
    }
    assert gaps
    assert {ends: gap for ends, (gap,) in edges(env, seen, "precedes").items()} == pytest.approx(gaps)


@pytest.mark.parametrize("name", ["batchgym/Scheduling-v0", "batchgym/Synthesis-v0"])
@pytest.mark.parametrize("seed", range(3))
def test_a_start_names_its_pair_and_its_size(name, seed):
    env = make(name, tier="small", pool=3)
    starts, first_pair = env.graph.actions.types["start"].rows, env.graph.nodes.types["pair"].rows.start
    told = [
        (seen["action_nodes"][action] - first_pair, 2 * of_action(env, seen, action, "start.size"))
        for seen, action in episode(env, seed)
        if starts.start <= action < starts.stop
    ]
    pairs, mass = pairs_of(env.instance.superstructure), env.simulator.tables.plants[int(env.state[0])]["mass_scale"]
    told = sorted((pairs[pair].unit, pairs[pair].task, size * mass) for pair, size in told)
    played = sorted((batch.unit, batch.task, batch.size) for batch in env.solution().batches)
    assert [own[:2] for own in told] == [own[:2] for own in played]
    assert [own[2] for own in told] == pytest.approx([own[2] for own in played], rel=1e-4)


def test_a_purchase_in_synthesis_names_its_offer_and_its_size():
    env = make("batchgym/Synthesis-v0", tier="small", pool=1)
    buys, first_offer = env.graph.actions.types["buy"].rows, env.graph.nodes.types["offer"].rows.start
    offers, mass = list(env.instance.offers), env.simulator.tables.plants[0]["mass_scale"]
    told = {
        offers[seen["action_nodes"][action] - first_offer]: 2 * mass * of_action(env, seen, action, "buy.offered_size")
        for seen, action in episode(env)
        if buys.start <= action < buys.stop
    }
    assert told == pytest.approx({name: bought.size for name, bought in env.solution().design.items()}, rel=0.02)


def test_a_periodic_start_leads_to_its_route_and_steps():
    env = make("batchgym/Periodic-v0", instance="pinto-nominal")
    (seen, _), network = env.reset(), Network(env.instance)
    first = env.graph.nodes.types["start"].rows.start
    targets = [dict(edges(env, seen, name).keys()) for name in ("of_route", "begins", "ends")]
    for number, route in enumerate(network.routes):
        for step in range(network.steps):
            start = seen["action_nodes"][env.simulator.place_action(number, step)] - first
            assert [own[start] for own in targets] == [number, step, (step + route.steps) % network.steps]


def test_a_campaign_stage_tells_the_rate_that_its_line_gets():
    env = make("batchgym/Campaign-v0", tier="small", pool=1)
    numbered, checked = NumberedInstance(env.instance), 0
    for (before, action), (after, _) in pairwise(episode(env)):
        product = feature(env, before, "product.making")
        if product.any() and (rate := feature(env, after, "product.open_rate")[product.argmax()]):
            assert of_action(env, before, action, "stage.line_rate") == pytest.approx(rate, rel=1e-3)
            checked += 1
    assert checked
    assert feature(env, after, "task").sum() == sum(numbered.tasks)


def test_a_sizing_action_belongs_to_each_stage_in_turn():
    env = make("batchgym/Sizing-v0", instance="petkov-small")
    first = env.graph.nodes.types["stage"].rows.start
    assert [seen["action_nodes"][a] - first for seen, a in episode(env)] == 2 * [*range(len(env.instance.stages))]


def test_fields_that_a_graph_does_not_mention_come_along_by_their_axes():
    class Units(Graph):
        def derive(self, seen, legal):
            pass

    seen, described, choices = (Layout(unit=2, utility=2, change=2) for _ in range(3))
    seen.add(fields(size=""), "unit")
    seen.add(fields(down=""), "unit", "change")
    described.add(fields(limit=""), "utility")
    described.add(fields(rate=""), "unit", "utility")
    choices.add(fields(stop=""), "unit")
    graph = Units(seen, described, choices)
    graph.add_nodes("unit", "unit", exists="size")
    found = graph.one(np.array([1, 1, 0.1, 0.2, 0.3, 0.4, 0.5, 0, 0, 0, 0.6, 0], np.float32), np.ones(2))
    assert graph.nodes.columns == ["plant", "unit", "unit.down[0]", "unit.down[1]", "utility", "utility.limit"]
    assert found["node_mask"].tolist() == [True, True, True, True, False]
    np.testing.assert_allclose(found["node_features"][2:4], [[0, 1, 0.3, 0.4, 0, 0], [0, 0, 0, 0, 1, 0.5]])
    assert (found["edge_index"][:, 0].tolist(), found["edge_features"][0, 0]) == ([2, 3], pytest.approx(0.6))
    assert found["action_nodes"].tolist() == [1, 2]


@pytest.mark.rl
def test_the_manuals_conversion_feeds_pytorch_geometric():
    from torch_geometric.data import Batch
    from torch_geometric.nn import GATv2Conv
    from torch_geometric.transforms import ToUndirected

    manual, names = (Path(__file__).parents[2] / "docs/graphs.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```py\n(.*?)```", manual, re.DOTALL)[1], names)
    for name in DISCRETE:
        env = make(name, tier="small", pool=8)
        graphs = [env.reset(seed=seed)[0] for seed in range(3)]
        batch = Batch.from_data_list([ToUndirected()(names["to_data"](seen)) for seen in graphs])
        assert batch.validate()
        assert batch.num_edges >= sum(seen["edge_mask"].sum() for seen in graphs)
        legal = np.concatenate([seen["action_mask"] for seen in graphs])
        owners = np.concatenate([seen["node_features"][seen["action_nodes"]] for seen in graphs])
        np.testing.assert_array_equal(batch.x[batch.action_index][legal], owners[legal])
        layer = GATv2Conv(batch.num_features, 4, edge_dim=batch.num_edge_features)
        assert layer(batch.x, batch.edge_index, batch.edge_attr).shape == (batch.num_nodes, 4)
