"""A compiled dual simplex method for the small LP that ends each episode.

A call to a solver costs milliseconds before it starts, which is a hundred times this LP. Every variable is
boxed, so the best corner of the box is a dual feasible start and no first phase is needed.
"""

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.kernels import Floats, allocating_kernel

OPTIMAL, INFEASIBLE, CUT_OFF, STALLED = range(4)
FEASIBILITY = 1e-10
SMALLEST_PIVOT = 1e-9
TIE = 1e-14

Indices = NDArray[np.int64]


@allocating_kernel
def maximise(
    gains: Floats, first: Indices, column: Indices, entry: Floats, low: Floats, high: Floats, cutoff: float, x: Floats
) -> int:
    """Maximise `gains @ x`, or stop once that is proven to be below `cutoff`. Rows should be scaled to about 1.

    Row i has the entries `first[i]` to `first[i + 1]` and lies from `low[i]` to `high[i]`. The first
    rows, one per variable, are the variables themselves.
    """
    n = len(gains)
    # n rows are held at a limit, on `side` 1 (high), -1 (low) or 0 (both). `response[i, j]` is the change in
    # x[i], and `price[j]` that in the objective, per unit of change in the j-th of them.
    response, price, side, effect = np.zeros((n, n)), np.zeros(n), np.zeros(n), np.zeros(n)
    scale, objective = 1e-300, 0.0
    for j in range(n):
        scale = max(scale, abs(gains[j]))
    for j in range(n):
        response[j, j] = 1.0
        price[j] = gains[j] / scale - 1e-12 * (1 + j * 0.6180339887 % 1)  # Unequal prices prevent cycling.
        side[j] = 0.0 if low[j] == high[j] else 1.0 if price[j] > 0 else -1.0
        x[j] = high[j] if side[j] > 0 else low[j]
        objective += gains[j] / scale * x[j]

    for _ in range(50 + 20 * len(low)):
        if objective * scale < cutoff:
            return CUT_OFF
        row, worst, change = -1, FEASIBILITY, 0.0
        for i in range(len(low)):
            level = 0.0
            for k in range(np.uint64(first[i]), np.uint64(first[i + 1])):
                level += entry[k] * x[np.uint64(column[k])]
            if level - high[i] > worst:
                row, worst, change = i, level - high[i], high[i] - level
            elif low[i] - level > worst:
                row, worst, change = i, low[i] - level, low[i] - level
        if row < 0:
            return OPTIMAL

        for j in range(n):
            effect[j] = 0.0
        for k in range(first[row], first[row + 1]):
            variable, weight = column[k], entry[k]
            for j in range(n):
                effect[j] += weight * response[variable, j]
        freed, ratio, pivot, direction = -1, np.inf, 0.0, 1.0 if change > 0 else -1.0
        for j in range(n):
            helps = -direction * side[j] * effect[j]
            if helps > SMALLEST_PIVOT:
                its = max(side[j] * price[j], 0.0) / helps
                if its < ratio - TIE or (its < ratio + TIE and helps > abs(pivot)):
                    freed, ratio, pivot = j, its, effect[j]
        if freed < 0:
            return INFEASIBLE

        for i in range(n):
            rate = response[i, freed] / pivot
            if abs(rate) > 1e-15:
                x[i] += rate * change
                for j in range(n):
                    response[i, j] -= rate * effect[j]
            response[i, freed] = rate
        rate = price[freed] / pivot
        objective += rate * change
        for j in range(n):
            price[j] -= rate * effect[j]
        price[freed] = rate
        side[freed] = 0.0 if low[row] == high[row] else -direction
    return STALLED
