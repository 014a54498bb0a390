"""From a plant to checked schedules: choosing a grid, annealing on it, and finishing the plan exactly."""

import math

import numpy as np

from batchgym import Budget
from batchgym.milp import Outcome
from batchgym.plant import features
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import pairs_of
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.refitting import Refitting
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scheduling.dispatch import is_basic
from batchgym_baselines.scheduling.elastic.annealing import anneal, batches_of, load
from batchgym_baselines.scheduling.elastic.grid import grid_for
from batchgym_baselines.scheduling.elastic.prices import Prices, Scales, Style
from batchgym_baselines.scheduling.repair import retime
from batchgym_baselines.scheduling.routes import coarse_exact_step, rounded_step
from batchgym_baselines.searching import rounds_asked

FINISHING = 1.5e-3
"""About how many seconds it takes for each batch to finish a plan."""
COARSEST, FINEST, FINE_GRID = 4, 20, 900
"""A plant with no exact grid gets another at each run, with this many steps in a typical duration. The more batches
it has, the slower a fine grid is, so that number times its batches stays within `FINE_GRID`."""
IN_OPERATION = Style(hot=0.06, cold=0.001, first_spread=0.04, last_spread=0.18, compounding=0.1, remembers=True)
"""Orders and demands cap what pays, so small savings matter more, and a stock that stays broken has to be forced."""


class Annealer:
    """Independent runs on one plant whose objective is profit."""

    supports = (*features.BASIC, *features.OPERATIONS)

    def __init__(self, instance: SchedulingInstance, budget: Budget) -> None:
        features.require(instance, self.supports, "the annealer")
        self.instance, self.plant = instance, instance.plant
        self.pairs, self.rng = pairs_of(self.plant), np.random.default_rng(budget.seed)
        self.scales = self._scales(budget)
        self.style = Style() if is_basic(self.plant) else IN_OPERATION
        self.step = coarse_exact_step(self.plant, finest=32)
        self.is_timed = rounds_asked(budget) == math.inf

    def _scales(self, budget: Budget) -> Scales:
        return Scales(self.plant, budget.remaining / 4)

    def bound(self, budget: Budget) -> Outcome:
        """That of the rough-cut plan."""
        return self.scales.outcome

    def run(
        self, best: Incumbent, changes: float, budget: Budget, share: float = 1.0, *, reheat: float | None = None
    ) -> None:
        """Try so many `changes` for each batch, within a share of the budget, and offer what comes of it.

        With `reheat`, a run starts from the best schedule, and plays only that last part of its cooling.
        """
        step, squeeze = self._draw_step(self.plant)
        grid = grid_for(self.plant, step, squeeze)
        grid.plan["random"] = self.rng.integers(2**63)
        begin = 0.0
        if reheat is not None and isinstance(best.solution, SchedulingSolution):
            load(grid, self.pairs, best.solution.batches, squeeze)
            begin = 1 - reheat
        prices = Prices(grid, self.scales, self.style)
        anneal(prices, changes * self.scales.batches, self._cooling(budget, share), self.is_timed, begin)
        plan = grid.plan[0]
        if math.isfinite(plan["best"]):
            self._finish(batches_of(grid, self.pairs, grid.best_slots), squeeze * step, best, budget)
        if not math.isfinite(plan["best"]) or plan["worth"] - plan["charges"] > plan["best"] + plan["noise"]:
            self._finish(batches_of(grid, self.pairs), squeeze * step, best, budget)

    def _draw_step(self, plant: Plant) -> tuple[float, float]:
        """A run's step, and the share of it by which a duration may overrun."""
        finest = np.clip(FINE_GRID / self.scales.batches, 2 * COARSEST, FINEST)
        step = self.step or rounded_step(plant, self.rng.uniform(COARSEST, finest), self.rng)
        return step, 0.0 if self.step else self.rng.uniform(0, 0.6)

    def _cooling(self, budget: Budget, share: float) -> Budget:
        finishing = FINISHING * self.scales.batches * (1 if self.step else 2) * (2 if self.style.remembers else 1)
        return budget.share(share, max(budget.remaining - finishing, budget.remaining / 2))

    def _finish(self, batches: list[Batch], overrun: float, best: Incumbent, budget: Budget) -> None:
        """Sizes that break nothing, and then, off an exact grid, the true times."""
        for may_drop in (False, True):
            model = Refitting(self.instance, batches, budget.backend, overrun, may_drop)
            if (outcome := model.optimize(budget.remaining / 2, gap=2e-3, nodes=20)).found:
                break
        if self.step:
            best.learn(model, outcome)
        elif outcome.found or self.style.remembers:  # The true times may mend what no sizes could.
            retime(self.instance, model.sized() if outcome.found else model.given, best, budget)
