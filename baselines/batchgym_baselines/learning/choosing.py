"""From observations to a network's inputs, and from its logits to actions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.policies import part_of
from batchgym_baselines.learning.packing import Features, Packer
from batchgym_baselines.learning.setting import Encoder

ILLEGAL_LOGIT = -1e8


def encode_some(encoder: Encoder, observations: Any, masks: NDArray[Any], chosen: NDArray[np.bool_]) -> Features:
    """The network's inputs for the chosen copies of a batch, which is flat or a graph."""
    if isinstance(encoder, Packer) and isinstance(observations, dict):
        return encoder.pack(observations, chosen)  # Spares a copy of every array.
    return encoder(part_of(observations, chosen), masks[chosen])


def log_chances(logits: NDArray[np.float32], masks: NDArray[Any]) -> NDArray[np.float32]:
    """The logarithm of the softmax over each copy's legal actions, and -inf for the others."""
    shifted = np.where(masks, logits, -np.inf)
    shifted -= shifted.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


def sample(logs: NDArray[np.float32], rng: np.random.Generator) -> NDArray[np.int64]:
    """One action for each copy, from the logarithms of its chances. One without a chance is never drawn."""
    totals = np.exp(logs).cumsum(axis=1)
    return (totals >= (1 - rng.random((len(logs), 1))) * totals[:, -1:]).argmax(axis=1)
