"""The network that all problems share. It reads only the graph observation, and its weights fit a plant of any size.

Each type of node has its own weights, and hears each feature of each type of edge apart, in both directions
(Schlichtkrull et al., "Modeling relational data with graph convolutional networks", 2018).
"""

from collections.abc import Mapping

import numpy as np

from batchgym_baselines.learning.layers import Array, Layers, Route

WIDTH, HIDDEN, ROUNDS = 32, 48, 3


def network(layers: Layers, features: Mapping[str, Array]) -> tuple[Array, Array]:
    """Score the legal actions and value the states.

    Args:
        layers: The weights, and the library to compute with.
        features: From a `Packer`.

    Returns:
        The logits as `[copy, action]`, which are 0 for illegal actions, and the values as `[copy, 1]`.
    """
    types = [name.split()[1] for name in features if name.startswith("nodes ")]
    nodes = {
        kind: layers.relu(f"embed {kind}", layers.standardised(kind, features[f"nodes {kind}"]), WIDTH)
        for kind in types
    }
    inboxes = {kind: _inbox(kind, len(nodes[kind]), features) for kind in types[1:]}
    for turn in range(ROUNDS):
        for kind, (senders, routes) in inboxes.items():  # A later type hears what the earlier ones have just learned.
            heard = layers.sent((len(nodes[kind]), WIDTH * len(routes)), [nodes[sender] for sender in senders], routes)
            thought = layers.relu(f"hear{turn} {kind}", heard, HIDDEN)
            nodes[kind] = nodes[kind] + layers.linear(f"update{turn} {kind}", thought, WIDTH, 0.5)

    copies, width = features["shape"]
    means = [_route(features, f"copies {kind}", f"weights {kind}", WIDTH * at) for at, kind in enumerate(types[1:])]
    summary = layers.sent((copies, WIDTH * len(means)), [nodes[kind] for kind in types[1:]], means)
    plant = layers.relu("whole", layers.join(nodes["plant"], summary), 2 * HIDDEN)
    nodes["plant"] = plant
    value = layers.head("value", layers.relu("critic", plant, HIDDEN), 1)

    places = features["places"]
    owners = [kind for kind in types if f"owners {kind}" in features]
    every = np.arange(len(places))
    views = [layers.linear(f"own {kind}", nodes[kind], WIDTH) for kind in owners]
    views.append(layers.linear("context", plant, WIDTH, 0.5))
    routes = [_route(features, f"owners {kind}") for kind in owners] + [_plain(places // width, every)]
    actions = layers.linear("action", layers.standardised("action", features["actions"]), WIDTH, 0.5)
    scores = layers.head("score", layers.positive(actions + layers.sent((len(places), WIDTH), views, routes)), 1)
    logits = layers.sent((copies * width, 1), [2 * scores], [_plain(every, places)])
    return logits.reshape(copies, width), value


def _inbox(kind: str, count: int, features: Mapping[str, Array]) -> tuple[list[str], list[Route]]:
    """The types that a type of node hears, itself first, and by which routes."""
    senders, routes = [kind], [_plain(np.arange(count), np.arange(count))]
    for name in features:
        if name.startswith("ends "):
            _, source, target, _ = name.split()
            ends, weights = features[name], np.asarray(features[name.replace("ends", "weights", 1)])
            for sender, receiver, (leaves, reaches) in ((source, target, ends), (target, source, ends[::-1])):
                if receiver == kind:
                    senders.append(sender)
                    routes.append(Route(leaves, reaches, weights, WIDTH * len(routes)))
    return senders, routes


def _route(features: Mapping[str, Array], ends: str, weights: str | None = None, column: int = 0) -> Route:
    senders, receivers = features[ends]
    return (
        _plain(senders, receivers)
        if weights is None
        else Route(senders, receivers, np.asarray(features[weights]), column)
    )


def _plain(senders: Array, receivers: Array) -> Route:
    return Route(senders, receivers, np.ones(len(senders), np.float32))
