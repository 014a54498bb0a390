"""`Layers.sent` for PyTorch, whose own gathers and scatters take several times as long on a processor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from batchgym_baselines.learning.layers import Route, add_rows, send


class Send(torch.autograd.Function):
    """The gradient goes back along each route."""

    @staticmethod
    def forward(context: Any, shape: tuple[int, int], routes: Sequence[Route], *arrays: Any) -> Any:
        context.routes, context.shapes = routes, [tuple(array.shape) for array in arrays]
        return torch.from_numpy(send(shape, [array.detach().numpy() for array in arrays], routes))

    @staticmethod
    def backward(context: Any, arrived: Any) -> tuple[Any, ...]:
        gradients, arrived = [], arrived.contiguous().numpy()
        for shape, route in zip(context.shapes, context.routes, strict=True):
            gradient = np.zeros(shape, np.float32)
            add_rows(arrived, route.receivers, route.column, gradient, route.senders, 0, route.weights, shape[1])
            gradients.append(torch.from_numpy(gradient))
        return None, None, *gradients
