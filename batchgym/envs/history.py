"""The moves of the running episodes of a vector environment, from which their solutions are read."""

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.copies import Copies
from batchgym.envs.kernels import DONE, Choices, Floats, kernel
from batchgym.envs.simulator import Simulator

FIRST_WIDTH = 40
"""Widths are no multiples of 64, or all copies would compete for the same cache sets."""


def choice_type(simulator: Simulator) -> np.dtype:
    """The smallest type that holds a simulator's choices, which keeps saved states small."""
    return np.min_scalar_type(simulator.choices - 1)


class History:
    """`choices[copy, step]` and `amounts[copy, step]`, of which the first `lengths[copy]` steps count."""

    def __init__(self, simulator: Simulator, copies: int) -> None:
        self.lengths = np.zeros(copies, np.int64)
        self.choices = np.zeros((copies, FIRST_WIDTH), choice_type(simulator))
        self.amounts = np.zeros((copies, FIRST_WIDTH, simulator.amounts))

    def note(self, copies: Copies) -> None:
        """Add the moves that are about to be played. A copy that is about to restart forgets its own."""
        if _note(copies.state, copies.choices, self.lengths, self.choices):
            self.widen(self.choices.shape[1])
        if self.amounts.shape[2]:
            amounts = copies.amounts.transpose(0, 2, 1).reshape(len(self.lengths), -1)
            self.amounts[np.arange(len(self.lengths)), self.lengths - 1] = amounts

    def widen(self, steps: int) -> None:
        """Make sure that episodes of this many steps can take one more."""
        if steps >= (width := self.choices.shape[1]):
            more = (2 * steps | 8) - width
            self.choices = np.pad(self.choices, ((0, 0), (0, more)))
            self.amounts = np.pad(self.amounts, ((0, 0), (0, more), (0, 0)))


@kernel
def _note(state: Floats, choices: Choices, lengths: NDArray[np.int64], noted: NDArray[np.unsignedinteger]) -> bool:
    """Returns whether a copy has filled its row."""
    lanes, longest = choices.shape[1], 0
    for block in range(len(choices)):
        first = np.uint32(block * lanes)
        for lane in range(np.uint32(lanes)):
            noted[first + lane, np.uint32(lengths[first + lane])] = choices[block, lane]
        for lane in range(np.uint32(lanes)):
            lengths[first + lane] = length = (lengths[first + lane] + 1) * (state[block, DONE, lane] == 0)
            longest = max(longest, length)
    return longest == noted.shape[1]
