"""Solving a model so that nothing is lost when time runs out: every round's solution goes to the checker."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import batchgym
from batchgym import Budget, Status
from batchgym.core.errors import TooLargeError
from batchgym.milp import Outcome, optimize
from batchgym.plant.pairs import pairs_of
from batchgym.problems.synthesis.balance import required_tasks
from batchgym.problems.synthesis.fitting import equip
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym.problems.synthesis.models.base import DesignModel
from batchgym.problems.synthesis.models.resizing import Resizing
from batchgym.problems.synthesis.models.unit_events import UnitEventModel
from batchgym.problems.synthesis.solution import SynthesisSolution
from batchgym_baselines.incumbent import PROOF_GAP, Incumbent

REACHES = (0.25, 0.05, 0.01, 2e-3, 2e-4)
"""How far each round of polishing may move a size whose duration is curved, as a share of its range."""


def cutoff(best: Incumbent) -> float | None:
    """The cost below which a solution counts as better."""
    return None if best.objective is None else best.objective - 0.5 * PROOF_GAP * abs(best.objective)


def polish(instance: SynthesisInstance, solution: SynthesisSolution | None, best: Incumbent, budget: Budget) -> None:
    """Offer a solution, and then the same order of events with the best sizes and times."""
    best.offer(solution)
    if solution is None or not budget.remaining or best.is_settled:
        return
    around = None
    for reach in REACHES:
        model = Resizing(instance, solution, budget.backend, around, reach)
        if not optimize(model.mip, budget.remaining, gap=1e-5, nodes=50).found:
            return
        resized: Any = model.solution()
        best.offer(equip(instance, resized.batches))
        if batchgym.check(instance, resized).feasible:
            best.offer(resized)
            return
        around = model.sizes()


def solve_model(
    model: DesignModel, best: Incumbent, budget: Budget, below: float | None = None, **limits: Any
) -> Status:
    """Refine the model's curves until it is solved. With `below`, look only at solutions that cost no more."""
    instance: Any = model.as_given
    if below is not None:
        model.mip += model.cost <= below
    while True:
        outcome = optimize(model.mip, budget.remaining, **limits)
        if model.proves(outcome if below is None else Outcome(Status.FEASIBLE, below)):
            is_cut_off = below is not None and outcome.status == Status.INFEASIBLE
            bound = outcome.bound if below is None or outcome.bound is None else min(outcome.bound, below)
            best.learn_bound(
                Outcome(Status.OPTIMAL, bound=below) if is_cut_off else Outcome(outcome.status, bound=bound)
            )
        if not outcome.found:
            return outcome.status
        solution: Any = model.solution()
        chosen = {slot.runs: round(slot.runs.x) for slot in model.slots}
        chosen |= {bought: name in solution.design for name, bought in model.purchases.bought.items()}
        was_off = model.curves.refine()
        if batchgym.check(instance, solution).feasible:
            best.offer(solution)
            best.offer(equip(instance, solution.batches))
        else:
            with model.fixed(chosen):  # It is off on its curves, or its integers are not quite whole.
                if model.optimize(max(budget.remaining, 0.2), nodes=200).found:
                    best.offer(model.solution())
        if best.is_settled or outcome.status != Status.OPTIMAL or not was_off:
            return outcome.status


def first_event_count(instance: SynthesisInstance) -> int:
    """One more than the batches in the longest chain of required tasks, or than a task needs on each of its units."""
    plant = instance.superstructure
    pairs, totals = pairs_of(plant), required_tasks(plant)
    turns = [total / sum(pair.max_batch for pair in pairs if pair.task == task) for task, total in totals.items()]
    have = {name for name, material in plant.materials.items() if material.initial}
    waiting, chain = set(plant.tasks), 0
    while waiting & totals.keys() and (ready := {task for task in waiting if plant.tasks[task].inputs.keys() <= have}):
        have |= {name for task in ready for name in plant.tasks[task].outputs}
        waiting, chain = waiting - ready, chain + 1
    return 1 + max(1, chain, *(int(turn) for turn in turns))


def event_models(instance: SynthesisInstance, backend: str | None) -> Iterator[UnitEventModel]:
    """Models with ever more events, up to one for each batch that could run, or until they grow too large."""
    most = 1 + sum(instance.horizon / pair.shortest for pair in pairs_of(instance.superstructure))
    events = first_event_count(instance)
    with suppress(TooLargeError):
        while True:
            yield UnitEventModel(instance, backend, events)
            if events >= most:
                return
            events += 1 + events // 10
