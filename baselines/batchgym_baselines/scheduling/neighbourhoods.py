"""Large-neighbourhood search on the time grid: free part of a schedule, keep the rest, and solve."""

import numpy as np

from batchgym import Budget, Status
from batchgym.milp import is_on, tune
from batchgym.problems.scheduling.models.discrete import GridSlot
from batchgym.problems.scheduling.models.tight import TightDiscreteModel
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent

NODES, GAP = 20, 2e-4
FIRST_SIZE, SIZE_PER_PAIR = 60, 5
"""How many slots a neighbourhood frees at first, at least. It grows while the solver finishes without a gain."""
SWEEP_PATIENCE = 4
"""A large plant gains most from windows over all units, spread evenly in time, until this many in a row fail."""
GOLDEN = 0.618
NO_HEURISTICS = {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
"""HiGHS's own ways to a first solution, which only cost time when it is given a good one."""


class Neighbourhoods:
    """All batch sizes stay free in every step. Equally good schedules are accepted, to cross plateaus."""

    def __init__(self, model: TightDiscreteModel, seed: int) -> None:
        self.model, self.rng = model, np.random.default_rng(seed)
        self.size = self._first_size = float(max(FIRST_SIZE, SIZE_PER_PAIR * len(model.pairs)))
        self._sweeps_left = SWEEP_PATIENCE if self.size > FIRST_SIZE else 0
        self._place = self.rng.random() if self._sweeps_left else 0.0
        self._chosen: set[GridSlot] = set()
        self._followed: object = None
        self._nodes = 5 * NODES
        tune(model.mip, mip_allow_restart=False, mip_allow_cut_separation_at_nodes=False, mip_pscost_minreliable=0)
        tune(model.mip, **NO_HEURISTICS)

    def step(self, best: Incumbent, budget: Budget, longest: float) -> None:
        """A step that keeps nothing takes at most `longest` seconds."""
        model = self.model
        if not isinstance(best.solution, SchedulingSolution) or self.size >= len(model.slots):
            # Nothing is kept: the whole model, with ever more nodes, which may end in a proof.
            start = (
                model.start_with(model.slots_of(best.solution))
                if isinstance(best.solution, SchedulingSolution)
                else None
            )
            self._nodes = min(2 * self._nodes, 10**9)
            best.learn(model, model.optimize(min(budget.remaining, longest), nodes=self._nodes, start=start))
            self.size = self._first_size
            return
        if best.solution is not self._followed:
            self._chosen = model.slots_of(best.solution)
        chosen, free, before = self._chosen, self._free_slots(), best.score
        with model.fixed({slot.runs: slot in chosen for slot in model.slots if slot not in free}):
            outcome = model.optimize(budget.remaining, nodes=NODES, gap=GAP, start=model.start_with(chosen))
            if outcome.objective is not None and best.instance.sign * outcome.objective >= before - 1e-7 * abs(before):
                best.offer(model.solution())
                self._chosen = (chosen - free) | {slot for slot in free if is_on(slot.runs)}
        self._followed = best.solution
        gained = best.score > before + 1e-7 * abs(before)
        if self._sweeps_left:
            self._sweeps_left = SWEEP_PATIENCE if gained else self._sweeps_left - 1
        if outcome.status != Status.OPTIMAL:
            self.size *= 0.9
        elif not gained:
            self.size = min(1.08 * self.size, len(model.slots))

    def _free_slots(self) -> set[GridSlot]:
        """The slots nearest to a time: on all units, or on a few that pass material to each other."""
        model, rng = self.model, self.rng
        units = list(model.plant.units)
        if not self._sweeps_left and rng.random() < 0.7:
            linked = [model.pairs[rng.integers(len(model.pairs))]]
            for _ in range(rng.integers(2, 6)):
                touched = {name for pair in linked for name in pair.recipe.inputs | pair.recipe.outputs} & model.timed
                near = [p for p in model.pairs if p not in linked and touched & {*p.recipe.inputs, *p.recipe.outputs}]
                linked += [near[rng.integers(len(near))]] if near else []
            units = [pair.unit for pair in linked]
        self._place = (self._place + GOLDEN) % 1 if self._sweeps_left else rng.random()
        centre = self._place * model.steps
        slots = [slot for slot in model.slots if slot.unit in units]
        return set(sorted(slots, key=lambda slot: abs((slot.start + slot.end) / 2 - centre))[: int(self.size)])
