"""`search`: runs of elastic annealing, with large neighbourhoods of the best schedule between them.
A shop, whose lots stay whole, has searches of its own.

It ends when its time is up, when it meets a bound, or after the option `iterations` has counted its rounds.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count
from typing import cast

import batchgym
from batchgym import Budget, Result
from batchgym.core.records import Solution
from batchgym.plant.features import BASIC, OPERATIONS
from batchgym.plant.shortening import shortened
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.job_shop import shop_plant
from batchgym.problems.scheduling.lots import find_shop
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling.dispatch import dispatched, is_basic
from batchgym_baselines.scheduling.elastic.annealer import Annealer
from batchgym_baselines.scheduling.elastic.deadlines import DeadlineAnnealer
from batchgym_baselines.scheduling.neighbourhoods import Neighbourhoods
from batchgym_baselines.scheduling.routes import grid_model, rounded_up, step_of_optimum
from batchgym_baselines.scheduling.sequencing.search import shop_search
from batchgym_baselines.searching import Round, StopRule, improve, rounds_asked, search

QUICK = 1500
"""How many changes the first run tries for each batch."""
THOROUGH = 150
"""Later runs try up to this many for each two batches, so a plant of twice the size gets four times as many."""
LONGEST = 8
"""Runs grow while the search stalls, up to this factor."""
POLISHING, STEPS = 0.5, 8
"""Neighbourhoods get this share of the time that a run took, or this many steps if the search is to repeat exactly."""
SLOTS_PER_SECOND = 2000
"""Their model is built only with a second left for this many starts of a pair."""


def warm_up() -> None:
    instance = batchgym.generate("scheduling")
    best, budget = Incumbent(instance), Budget()
    best.offer(dispatched(instance, budget))
    Annealer(instance, budget).run(best, 1, budget, reheat=1)
    for storage in ("unlimited", "none"):
        shop = shop_plant([[{0: 1}, {1: 2}], [{1: 1}, {0: 2}]], storage)
        list(improve(Incumbent(shop), Search, budget, StopRule(1)))


@batchgym.warmed_by(warm_up)
@plant_baseline((*BASIC, *OPERATIONS))
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    return search(instance, dispatched(instance, budget), Search, budget, StopRule(rounds_asked(budget)))


class Search:
    """Called with a round's number, it plays that round of the search that suits the plant."""

    def __init__(self, best: Incumbent, budget: Budget) -> None:
        plant = cast(SchedulingInstance, best.instance).plant
        shop = None if is_basic(plant) else find_shop(plant)
        self._play: Round = (shop and shop_search(shop, best, budget)) or PlantSearch(best, budget)

    def __call__(self, number: int, stalled: int) -> Iterable[Solution | None]:
        return self._play(number, stalled)


class PlantSearch:
    """A round is one annealing run, and then some neighbourhoods."""

    def __init__(self, best: Incumbent, budget: Budget) -> None:
        self.best, self.budget, instance = best, budget, cast(SchedulingInstance, best.instance)
        if instance.plant.minimises_makespan:
            best.offer(SchedulingSolution(instance=instance.name, batches=()))
            self.annealer: Annealer = DeadlineAnnealer(instance, budget, best.objective)
        else:
            self.annealer = Annealer(instance, budget)
        best.learn_bound(self.annealer.bound(budget))
        if instance.plant.minimises_makespan and best.bound and (step := step_of_optimum(instance.plant)):
            best.limit(rounded_up(best.bound, step))

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods | None:
        annealer, budget, instance = self.annealer, self.budget, self.annealer.instance
        if annealer.plant.minimises_makespan and self.best.objective:
            instance = shortened(instance, self.best.objective)
        starts = len(annealer.pairs) * instance.horizon / annealer.step if annealer.step else math.inf
        if starts > SLOTS_PER_SECOND * budget.remaining:
            return None
        model = grid_model(instance, budget.backend)
        return None if model is None else Neighbourhoods(model, budget.seed)

    def __call__(self, number: int, stalled: int) -> Iterator[None]:
        annealer, best, budget, began = self.annealer, self.best, self.budget, self.budget.elapsed
        if number == 0:
            annealer.run(best, QUICK, budget, 0.1)
            yield
            return
        changes, reheat = max(THOROUGH * annealer.scales.batches, QUICK), None
        if number > 1:
            # On rounded grids, each run draws another, and many short runs do best.
            changes *= annealer.rng.uniform(0.3, 1) * (min(1 + stalled / 2, LONGEST) if annealer.step else 1)
            reheat = annealer.rng.uniform(0.4, 0.9) if annealer.rng.random() < 0.5 else None
        annealer.run(best, changes, budget, 0.8 if annealer.step else 0.95, reheat=reheat)
        yield
        turn = budget.share(1, POLISHING * (budget.elapsed - began) if annealer.is_timed else math.inf)
        for _ in count() if annealer.is_timed else range(STEPS):
            if not turn.remaining or best.is_settled or self.neighbourhoods is None:
                return
            self.neighbourhoods.step(best, budget, max(budget.elapsed / 8, turn.seconds))
            yield
