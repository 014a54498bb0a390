"""The arrays of a set of running episodes."""

import numpy as np

from batchgym.envs.kernels import DONE, PLANT, SEED, Choices, Floats, Mask, Seen
from batchgym.envs.simulator import Move, Simulator

CopyArrays = tuple[Floats, Choices, Floats, Seen, Mask]


class Copies:
    """State, action and output arrays in the layout of `kernels`. All copies start as `DONE`."""

    def __init__(self, simulator: Simulator, blocks: int, lanes: int) -> None:
        self.simulator = simulator
        # Rows whose length is a large power of two would all compete for the same cache sets.
        self.state = np.zeros((blocks, simulator.state_rows, lanes + 8 * (lanes % 64 == 0)))
        self.state[:, DONE] = 1
        self.choices = np.zeros((blocks, lanes), np.int64)
        self.amounts = np.zeros((blocks, simulator.amounts, lanes))
        self.observation = np.zeros((blocks, simulator.observation_rows, lanes), np.float32)
        self.mask = np.ones((blocks, simulator.choices, lanes), np.int8)

    @property
    def arrays(self) -> CopyArrays:
        return self.state, self.choices, self.amounts, self.observation, self.mask

    def advance(self) -> None:
        self.simulator.advance(*self.arrays)


class Rehearsal:
    """A scratch episode, for a simulator that must play moves to find or to read a solution."""

    def __init__(self, simulator: Simulator, slot: int, seed: float = 0) -> None:
        self._copies = Copies(simulator, 1, 1)
        self.state: Floats = self._copies.state[0, :, 0]
        self.mask: Mask = self._copies.mask[0, :, 0]
        self.moves: list[Move] = []
        self.state[PLANT], self.state[SEED] = slot, seed
        self._copies.advance()

    def play(self, move: Move) -> None:
        self._copies.choices[0, 0] = move.choice
        self._copies.amounts[0, :, 0] = move.amounts
        self._copies.advance()
        self.moves.append(move)
