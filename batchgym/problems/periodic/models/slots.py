"""Batches at the steps of a cycle that wraps round, as in Shah, Pantelides and Sargent (1993)."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import mip
from mip import xsum

from batchgym.milp import add_variable, is_on, value
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.models.base import DesignModel, Work
from batchgym.problems.periodic.network import Network, Placed, Route


class Slot(NamedTuple):
    """A batch that the model may run."""

    route: Route
    runs: mip.Var
    size: mip.Var


Slots = dict[Placed, Slot]


class SlotModel(DesignModel):
    """A design model that can hold a schedule for any of its scenarios."""

    def __init__(self, instance: PeriodicInstance | Network, backend: str | None) -> None:
        super().__init__(instance, backend)
        self.slots: Slots = {}

    def placement(self) -> list[tuple[Placed, float]]:
        """The batches that run in the last solution, with their sizes."""
        return [
            (placed, min(max(self.mass_unit * value(size), route.min_batch), route.max_batch))
            for placed, (route, runs, size) in self.slots.items()
            if is_on(runs)
        ]

    def _schedule(self, candidates: Iterable[Placed]) -> dict[tuple[int, Route], Work]:
        """Add all the slots of some scenarios, with their rules, and return the work that they do."""
        slots, work = self._batches(candidates)
        self._one_batch_at_a_time(slots)
        self._batches_fit_their_pipes(slots)
        self._balances(slots)
        self.slots |= slots
        return work

    def _batches(self, candidates: Iterable[Placed]) -> tuple[Slots, dict[tuple[int, Route], Work]]:
        """A batch that runs is within its route's limits; one that does not is empty."""
        slots: Slots = {}
        parts: dict[tuple[int, Route], list[Work]] = defaultdict(list)
        for placed in candidates:
            route = self.network.routes[placed.route]
            label = (self.network.scenarios[placed.scenario], route.task, route.unit, placed.start)
            runs = add_variable(self.mip, "runs", *label, var_type=mip.BINARY)
            size = add_variable(self.mip, "batch", *label, ub=route.max_batch / self.mass_unit)
            self.mip += size <= route.max_batch / self.mass_unit * runs
            if route.min_batch:
                self.mip += size >= route.min_batch / self.mass_unit * runs
            slots[placed] = Slot(route, runs, size)
            cost = self._priced(route.operation.cost, size, runs, route.min_batch, route.max_batch)
            parts[placed.scenario, route].append(Work(runs, size, cost))
        return slots, {key: Work(*map(xsum, zip(*its, strict=True))) for key, its in parts.items()}

    def _one_batch_at_a_time(self, slots: Slots) -> None:
        """In each step a bought unit holds at most one batch, which fits it."""
        running: dict[tuple[int, str, int], list[Slot]] = defaultdict(list)
        for (scenario, _, start), slot in slots.items():
            for step in range(start, start + slot.route.steps):
                running[scenario, slot.route.unit, step % self.network.steps].append(slot)
        for (_, unit, _), rivals in running.items():
            self.mip += xsum(slot.runs for slot in rivals) <= self.bought[unit]
            self.mip += xsum(slot.size for slot in rivals) <= self.size[unit]

    def _batches_fit_their_pipes(self, slots: Slots) -> None:
        """The pipes and vessels of a batch are bought, and each transfer fits its pipe."""
        for route, runs, size in slots.values():
            for name, fraction in route.needs.items():
                if name != route.unit and (fraction or self.instance.connections is None):
                    self.mip += runs <= self.bought[name]
                if name != route.unit and fraction:
                    self.mip += fraction * size <= self.size[name]

    def _balances(self, slots: Slots) -> None:
        """Stocks fit their vessels and come round, less the shipment. Other materials are used as they are made."""
        steps = self.network.steps
        moves: dict[Any, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for (scenario, _, start), (route, _, size) in slots.items():
            for place, fraction in route.inputs.items():
                moves[scenario, place][start or steps].append(-fraction * size)
            for place, fraction in route.outputs.items():
                moves[scenario, place][(start + route.steps - 1) % steps + 1].append(fraction * size)
        for (scenario, place), by_step in moves.items():
            if (vessel := self.network.vessel(place)) is None:
                for amounts in by_step.values():
                    self.require(xsum(amounts) == 0)
                continue
            name, largest = self.network.scenarios[scenario], self.network.sizes[vessel] / self.mass_unit
            level = add_variable(self.mip, "stock", name, place, 0, ub=largest)
            for step in sorted(by_step):
                before, level = level, add_variable(self.mip, "stock", name, place, step, ub=largest)
                self.mip += level == before + xsum(by_step[step])
                self.mip += level <= self.size[vessel]
