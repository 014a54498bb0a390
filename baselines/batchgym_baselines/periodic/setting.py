"""How `ppo` is trained for periodic design."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from batchgym_baselines.learning.playing import greedy_return
from batchgym_baselines.learning.setting import Setting


def _scaled(env: Any, reward: NDArray[np.float64], info: dict[str, Any]) -> NDArray[np.float64]:
    """A good plan earns a tenth to a half of the plant's scale of money."""
    return 8 * reward / env.simulator.tables.plants["money"][info["instance"]]


SETTING = Setting.on_graph("periodic", "batchgym/Periodic-v0", _scaled, greedy_return, 1_500_000)
