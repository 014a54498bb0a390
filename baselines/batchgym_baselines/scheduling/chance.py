"""Random numbers for the searches' kernels. The generator's state is the field `random` of `arrays.plan[0]`."""

from typing import Any

import numpy as np

from batchgym.envs.kernels import STRIDE, inlined, mixed


@inlined
def uniform(arrays: Any) -> float:
    """From 0 to just below 1."""
    plan = arrays.plan[0]
    plan.random += STRIDE
    return (mixed(plan.random) >> np.uint64(11)) * 2.0**-53


@inlined
def pick(arrays: Any, count: int) -> int:
    """From 0 to `count` - 1."""
    return int(uniform(arrays) * count)
