"""The best episode of discrete actions near a design, whose sizes the levels may not offer."""

from typing import Any

import numpy as np

from batchgym.envs.copies import Copies
from batchgym.envs.kernels import DONE, PLANT, RETURN
from batchgym.envs.simulator import Move
from batchgym.problems.sizing.plant import Plant
from batchgym.problems.sizing.solution import SizingSolution

TRIALS = 8192
"""About so many choices are tried at each step."""


def nearest_episode(simulator: Any, slot: int, solution: SizingSolution) -> list[Move]:
    """A beam search keeps the episodes whose counts and sizes are nearest to the design's. The best of them wins.

    Distance is the sum of the squared logarithms of the ratios.
    """
    wanted = np.concatenate(Plant(simulator.instances[slot]).design(solution))
    stages, width = len(wanted) // 2, max(TRIALS // simulator.choices, 16)
    beam = Copies(simulator, 1, 1)
    beam.state[0, PLANT] = slot
    beam.advance()
    paths, distances, kept = np.zeros((1, 0), np.int64), np.zeros(1), np.zeros(1, np.intp)
    for step, goal in enumerate(wanted):
        choices, parents = np.nonzero(beam.mask[0][:, kept])
        lanes = kept[parents]
        children = Copies(simulator, 1, len(lanes))
        children.state[0, :, : len(lanes)], children.choices[0] = beam.state[0][:, lanes], choices
        children.advance()
        bought = simulator.tables.state.view(children.state[0, :, : len(lanes)].T)
        chosen = (bought.units if step < stages else bought.size)[:, step % stages]
        distances = distances[lanes] + np.log(chosen / goal) ** 2
        beam, paths = children, np.column_stack((paths[lanes], choices))
        kept = distances.argsort(kind="stable")[:width]
    assert beam.state[0, DONE, 0]
    return [Move(choice) for choice in paths[beam.state[0, RETURN, : len(paths)].argmax()].tolist()]
