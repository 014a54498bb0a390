"""The random numbers with which the copies of a vector environment draw their plants."""

from collections.abc import Sequence

import numpy as np
from gymnasium.utils import seeding
from numpy.typing import NDArray


class RandomStreams:
    """One random stream per copy, equal to that of a single environment, but drawn in bulk."""

    CHUNK = 256

    def __init__(self, seeds: Sequence[int | None]) -> None:
        self.generators = [seeding.np_random(None if seed is None else int(seed))[0] for seed in seeds]
        self.drawn = np.empty((len(seeds), self.CHUNK))
        self.used = np.full(len(seeds), self.CHUNK)

    def reseed(self, copies: NDArray[np.intp], seeds: Sequence[int | None]) -> None:
        for copy in (copy for copy in copies if seeds[copy] is not None):
            self.generators[copy], self.used[copy] = seeding.np_random(seeds[copy])[0], self.CHUNK

    def next(self, copies: NDArray[np.intp]) -> NDArray[np.float64]:
        for copy in copies[self.used[copies] == self.CHUNK]:
            self.drawn[copy], self.used[copy] = self.generators[copy].random(self.CHUNK), 0
        self.used[copies] += 1
        return self.drawn[copies, self.used[copies] - 1]
