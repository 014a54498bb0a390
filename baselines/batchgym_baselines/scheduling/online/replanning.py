"""Following a plan for as long as nothing goes wrong."""

from collections.abc import Callable, Sequence

from batchgym.plant.batches import Batch
from batchgym.problems.scheduling.online.control import Orders, Situation


class Replanner:
    """Begins each episode with the same plan, and makes a new one at every disturbance and every new order."""

    def __init__(
        self, first: Sequence[Batch], replan: Callable[[Situation], Sequence[Batch]], tolerance: float
    ) -> None:
        self.first, self.replan, self.tolerance = first, replan, tolerance
        self._plan, self._surprises = first, 0

    def __call__(self, situation: Situation) -> Orders:
        if situation.clock == 0:
            self._plan, self._surprises = self.first, 0
        if situation.surprises > self._surprises:
            self._plan = self.replan(situation)
        self._surprises, now = situation.surprises, situation.clock + self.tolerance
        due = [batch for batch in self._plan if batch.start <= now]
        self._plan = [batch for batch in self._plan if batch.start > now]
        return Orders(due, min(batch.start for batch in self._plan)) if self._plan else Orders(due)
