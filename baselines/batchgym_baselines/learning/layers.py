"""Network layers that run on numpy arrays and on PyTorch tensors, so that each network is written once."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.kernels import kernel

Array = Any
FIXED = "fixed "
"""Weights whose names begin so are not trained."""


class Route(NamedTuple):
    """Sends row `senders[i]` of an array to row `receivers[i]` of another, times `weights[i]`."""

    senders: NDArray[np.int64]
    receivers: NDArray[np.int64]
    weights: NDArray[np.float32]
    column: int = 0
    """Where they arrive."""


class Layers:
    """Weights by name. With a random generator, a layer that has none yet draws them on first use.

    Args:
        weights: Arrays or tensors.
        library: `numpy` or `torch`.
        rng: Draws missing weights, for `numpy` only.
    """

    def __init__(self, weights: Any, library: ModuleType = np, rng: np.random.Generator | None = None) -> None:
        self.weights, self._library, self._rng = weights, library, rng

    def linear(self, name: str, inputs: Array, width: int, gain: float = 1.0) -> Array:
        """An affine map of the last axis to `width` outputs. `gain` scales its first weights."""
        count = inputs.shape[-1]
        if self._rng is not None and name not in self.weights:
            self.weights[name] = self._rng.normal(0, gain / count**0.5, (count, width)).astype(np.float32)
            self.weights[f"{name}_bias"] = np.zeros(width, np.float32)
        outputs = inputs @ self.weights[name]
        outputs += self.weights[f"{name}_bias"]
        return outputs

    def relu(self, name: str, inputs: Array, width: int) -> Array:
        """`linear`, with negative outputs set to 0."""
        outputs = self.linear(name, inputs, width, gain=2**0.5)
        return np.maximum(outputs, 0, out=outputs) if self._library is np else outputs.relu_()

    def positive(self, inputs: Array) -> Array:
        """The inputs, with negative ones set to 0."""
        return np.maximum(inputs, 0) if self._library is np else inputs.relu()

    def head(self, name: str, inputs: Array, width: int) -> Array:
        """An output that starts near zero."""
        return self.linear(name, inputs, width, gain=0.01)

    def join(self, *parts: Array) -> Array:
        """The parts side by side along the last axis."""
        return self._library.concatenate(parts, axis=-1)

    def standardised(self, name: str, inputs: Array) -> Array:
        """Columns that have mean 0 and deviation about 1 in the first batch seen, which fixes the shift and scale."""
        shift, scale = f"{FIXED}{name}_shift", f"{FIXED}{name}_scale"
        if self._rng is not None and shift not in self.weights:
            sample = inputs if len(inputs) else np.zeros((1, inputs.shape[1]), np.float32)
            self.weights[shift], deviation = sample.mean(axis=0), sample.std(axis=0)
            self.weights[scale] = 1 / np.where(deviation > 1e-4, np.maximum(deviation, 0.1), 1)
        return ((inputs - self.weights[shift]) * self.weights[scale]).clip(-5, 5)

    def sent(self, shape: tuple[int, int], arrays: Sequence[Array], routes: Sequence[Route]) -> Array:
        """An array of this shape with the sums of what arrives, when each array is sent along its route."""
        if self._library is np:
            return send(shape, arrays, routes)
        from batchgym_baselines.learning.gradients import Send

        return Send.apply(shape, routes, *arrays)


def send(shape: tuple[int, int], arrays: Sequence[NDArray[np.float32]], routes: Sequence[Route]) -> NDArray[np.float32]:
    """`Layers.sent` for numpy."""
    arrived = np.zeros(shape, np.float32)
    for array, route in zip(arrays, routes, strict=True):
        add_rows(array, route.senders, 0, arrived, route.receivers, route.column, route.weights, array.shape[1])
    return arrived


@kernel
def add_rows(
    source: Array, senders: Array, leave: int, target: Array, receivers: Array, arrive: int, weights: Array, width: int
) -> None:
    """Add `width` columns of rows of `source`, from `leave` on, to those of `target` from `arrive` on."""
    for index in range(len(weights)):
        sender, receiver, weight = source[senders[index]], target[receivers[index]], weights[index]
        for column in range(np.uint64(width)):
            receiver[np.uint64(arrive) + column] += weight * sender[np.uint64(leave) + column]
