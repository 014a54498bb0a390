"""A bound for any number of batches: buy equipment for the mass balance and the hours of work, whenever they fall."""

import mip
from mip import xsum

from batchgym.milp import CurveTerms
from batchgym.problems.scheduling.models.workload import Workload
from batchgym.problems.synthesis.balance import required_tasks
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym.problems.synthesis.models.purchases import Purchases


class RoughDesign(Workload):
    """The rough-cut plan with the choice of equipment. Every feasible solution is a point of it, at no more `cost`."""

    tangents = tuple(sixths / 6 for sixths in range(1, 7))

    def __init__(self, instance: SynthesisInstance, backend: str | None = None) -> None:
        self.instance = instance
        super().__init__(instance.superstructure, backend)
        self.purchases.cover_required_tasks()
        self._batches_fit_their_units()
        for task in required_tasks(self.plant):
            if any(self.plant.materials[name].demand.low > 0 for name in self.plant.tasks[task].outputs):
                self._last_batch_is_fed(task)
        self.cost = self.purchases.cost - self.worth
        self.mip.objective = mip.minimize(self.cost)

    def _equip(self) -> None:
        self.curves = CurveTerms(self.mip)
        self.purchases = Purchases(self.instance, self.curves)
        self.bought = self.purchases.bought
        self.storage = {name: self.purchases.storage(name) for name in self.plant.materials}

    def _batches_fit_their_units(self) -> None:
        """amount <= count * size, made linear through the binary digits of the count."""
        for pair, load in self.loads.items():
            bought, size = self.purchases.bought[pair.unit], self.purchases.size[pair.unit]
            digits, parts = [], []
            for power in range(self._most_batches(pair, self.plant.horizon).bit_length()):
                digit, part = self.mip.add_var(var_type=mip.BINARY), self.mip.add_var()
                self.mip += digit <= bought
                self.mip += part <= size
                self.mip += part <= pair.max_batch * digit
                self.mip += size >= pair.min_batch * digit
                digits.append(2**power * digit)
                parts.append(2**power * part)
            self.mip += load.count == xsum(digits)
            self.mip += load.amount <= xsum(parts)

    def _last_batch_is_fed(self, task: str) -> None:
        """When a task last starts, all that it ever takes has been made, by batches that have released by then."""
        last_start = self.plant.horizon - min(pair.shortest for pair in self.pairs if pair.task == task)
        in_time = {pair for pair in self.pairs if self.windows.earliest[pair] < last_start}
        early = self._loads({pair: self.plant.horizon if pair in in_time else 0.0 for pair in self.pairs})
        for pair, load in self.loads.items():
            self.mip += early[pair].count <= load.count
            self._within_batch_limits(pair, load.count - early[pair].count, load.amount - early[pair].amount)
        self._unit_hours(early, dict.fromkeys(self.pairs, last_start), whole=False)
        for name, material in self.plant.materials.items():
            users = [pair for pair in self.pairs if name in pair.recipe.inputs]
            if users and not material.is_unlimited:
                made = xsum(pair.recipe.outputs.get(name, 0) * early[pair].amount for pair in self.pairs)
                used = xsum(p.recipe.inputs[name] * (self.loads if p.task == task else early)[p].amount for p in users)
                self.mip += used <= material.initial + made
