"""Copying fields into the arrays of a graph observation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.kernels import Seen, Table, inlined, kernel, record

ENTRY = record(
    source=np.uint32,  # The node that an edge leaves.
    target=np.uint32,  # The node of an action, or the one that an edge reaches, if the pointed value is 1.
    pointer=np.uint32,  # The position of a value: whether a node exists, or else the target's number from 1.
    scale=np.float32,  # What that number is multiplied by.
    first_row=np.uint32,  # The rows of its type begin here,
    end_row=np.uint32,  # and end before this one.
    first_column=np.uint32,
    columns=np.uint32,
    first_position=np.uint32,  # Where the positions of its features begin.
)
"""A node, an action, or an edge that may exist."""
Entries = tuple[Table, NDArray[np.uint32]]
"""Entries, and the positions of their features among the fields."""
_OUTPUTS = ("node_features", "node_mask", "edge_index", "edge_features", "edge_mask")
_OUTPUTS += ("action_nodes", "action_features", "action_mask")  # type: ignore[assignment]


def fill(values: Seen, nodes: Entries, edges: Entries, actions: Entries, graph: dict[str, NDArray[Any]]) -> None:
    """Write `values[field, copy]` into a graph that is all zeros but for its action mask."""
    if not _fill(values, *nodes, *edges, *actions, *(graph[name] for name in _OUTPUTS)):  # type: ignore[call-arg]
        raise ValueError("a plant has more edges of a type than its graph declares with `most`")


@inlined
def _write(entry: Table, positions: Table, values: Seen, copy: int, features: Seen, row: int) -> None:
    for offset in range(entry.columns):
        value = values[positions[entry.first_position + offset], copy]
        features[copy, row, entry.first_column + offset] = min(max(value, np.float32(-1)), np.float32(1))


@inlined
def _number(entry: Table, values: Seen, copy: int) -> int:
    return int(values[entry.pointer, copy] * entry.scale + 0.5)


@kernel
def _fill(
    values: Seen,
    nodes: Table,
    node_positions: Table,
    edges: Table,
    edge_positions: Table,
    actions: Table,
    action_positions: Table,
    node_features: Seen,
    node_mask: Table,
    edge_index: Table,
    edge_features: Seen,
    edge_mask: Table,
    action_nodes: Table,
    action_features: Seen,
    action_mask: Table,
) -> bool:
    """The edges that exist come first within the rows of their type. Returns whether they all fit."""
    for copy in range(len(node_mask)):
        for node in range(len(nodes)):
            if values[nodes[node].pointer, copy] != 0:
                node_mask[copy, node] = True
                _write(nodes[node], node_positions, values, copy, node_features, node)
        row = 0
        for index in range(len(edges)):
            edge, shows = edges[index], False
            for offset in range(edge.columns):
                shows |= values[edge_positions[edge.first_position + offset], copy] != 0
            number = _number(edge, values, copy) if shows else 0
            if number > 0 and node_mask[copy, edge.source] and node_mask[copy, edge.target + number - 1]:
                row = max(row, edge.first_row)
                if row == edge.end_row:
                    return False
                edge_index[copy, 0, row], edge_index[copy, 1, row] = edge.source, edge.target + number - 1
                edge_mask[copy, row] = True
                _write(edge, edge_positions, values, copy, edge_features, row)
                row += 1
        for action in range(len(actions)):
            number = _number(actions[action], values, copy)
            action_nodes[copy, action] = actions[action].target + number - 1 if number > 0 else 0
            if action_mask[copy, action]:
                _write(actions[action], action_positions, values, copy, action_features, action)
    return True
