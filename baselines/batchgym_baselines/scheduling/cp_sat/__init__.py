"""`cp-sat`: OR-Tools' solver on a time grid, and on intervals and reservoirs where no grid is exact.

CP-SAT has only integers, so sizes are rounded, and an LP then gives the batches that it chose their best sizes and
times. Only a plant whose batches each have one possible size gets a bound. A job shop has a model of its own.
"""

import math
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import cast

import batchgym
from batchgym import Budget, InputError, Result, UnsupportedError
from batchgym.core.errors import OutOfTimeError, TooLargeError
from batchgym.milp import require_time
from batchgym.plant.features import BASIC, OPERATIONS
from batchgym.plant.pairs import pairs_of
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.lots import Shop, find_shop
from batchgym.problems.scheduling.models.base import grouped
from batchgym.problems.scheduling.models.retiming import Retiming
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.scaling import plant_baseline
from batchgym_baselines.scheduling.cp_sat.base import IntegerModel
from batchgym_baselines.scheduling.cp_sat.driver import (
    COMPLETE,
    DIVE,
    FIND,
    IMPROVE,
    PROVE,
    SHOP_IMPROVE,
    SHOP_SEARCH,
    SHOP_SEQUENCE,
    Driver,
    cp_model,
)
from batchgym_baselines.scheduling.cp_sat.grid import GridModel, exact_grid, rounded_grid
from batchgym_baselines.scheduling.cp_sat.intervals import IntervalModel
from batchgym_baselines.scheduling.cp_sat.shop import ShopModel
from batchgym_baselines.scheduling.dispatch import dispatched, is_basic

SIZES = (40, 400, 4000)
"""How many batch sizes a unit has at least. A model that is solved in time is followed by the next finer."""
SPARE = (1.3, 2.0, 4.0)
"""Likewise, the factor on the number of intervals."""
FEW_BATCHES = 50
"""Up to this many, intervals can beat a rounded grid."""
POLISH = 0.04
"""The share of the time that is kept for the last LP."""
MAKESPAN_TURNS = ((SHOP_SEARCH, 0.25), (SHOP_IMPROVE, 0.4), (SHOP_SEQUENCE, 0.5), (SHOP_IMPROVE, 1.0))
"""The settings that take turns on a shop, each with its share of the time that is left."""
PROFIT_TURNS = ((PROVE, 0.6), (IMPROVE, 1.0))


def _warm_up() -> None:
    with suppress(UnsupportedError):
        cp_model()
        batchgym.solve("three-stage-fixed", solve, 1)


@batchgym.warmed_by(_warm_up)
@plant_baseline((*BASIC, *OPERATIONS))
def solve(instance: SchedulingInstance, budget: Budget) -> Iterator[Result]:
    run = _Run(instance, budget)
    if run.may_idle:
        yield run.best.result()
    if run.best.is_settled:
        return
    if not run.starts_idle and run.dispatch():
        yield run.best.result()
    if shop := find_shop(instance.plant):
        yield from run.as_shop(shop)
    elif step := exact_grid(instance.plant):
        yield from run.on_exact_grid(step)
    else:
        yield from run.without_exact_grid()
    yield run.best.result("" if run.best.solution or run.best.is_settled else "the rounded models gave no schedule")


class _Run:
    """The models of one solve, and the best schedule that they have given."""

    def __init__(self, instance: SchedulingInstance, budget: Budget) -> None:
        self.instance, self.budget, self.best = instance, budget, Incumbent(instance)
        self.searching = replace(budget, seconds=(1 - POLISH) * budget.seconds)
        self.threads = budget.option("threads", int, 1)
        if not 1 <= self.threads <= 1000:
            raise InputError(f"option threads: give a number from 1 to 1000, not {self.threads}")
        self.new_cp = cp_model().CpModel
        self.may_idle = self.best.offer(SchedulingSolution(instance=instance.name, batches=()))
        self.starts_idle = self.may_idle and is_basic(instance.plant)
        if self.may_idle and instance.objective == "makespan":
            self.best.limit(0.0)
        self._next_retiming = 0.0

    def as_shop(self, shop: Shop) -> Iterator[Result]:
        model = ShopModel(self.new_cp(), self.instance, shop)
        if start := self.best.solution:
            model.hint(cast(SchedulingSolution, start).batches)
        driver = Driver(model, self.budget, self.threads)
        turns = MAKESPAN_TURNS if shop.minimises_makespan else PROFIT_TURNS
        for settings, share in turns if self.threads == 1 else [("", 1.0)]:
            is_first = settings in (IMPROVE, SHOP_IMPROVE) and not driver.latest
            yield from self._take_turn(driver, SHOP_SEARCH if is_first else settings, self.budget.share(share))

    def dispatch(self) -> bool:
        """Try the rule of `greedy`. With demands or orders to meet, CP-SAT alone often finds no schedule of use."""
        with suppress(OutOfTimeError):
            return self.best.offer(dispatched(self.instance, self.searching.share(0.25)))
        return False

    def on_exact_grid(self, step: float) -> Iterator[Result]:
        plant = self.instance.plant
        for sizes in SIZES:
            ends_by = self.best.objective if plant.minimises_makespan else None
            driver = self._driver(model := GridModel(self.new_cp(), self.instance, sizes, step, ends_by or math.inf))
            if (start := self.best.solution) and not self.starts_idle:
                model.hint(cast(SchedulingSolution, start).batches)
                yield from self._follow(driver, COMPLETE, self.searching.share(0.25))
                if self.may_idle and driver.is_stopped and not driver.latest:
                    model.hint(())
            if plant.minimises_makespan:  # Few neighbourhoods shorten it, but the whole tree is often small.
                yield from self._take_turn(driver, PROVE, self.searching.share(0.65))
            elif model.is_exact:
                yield from self._take_turn(driver, PROVE, self.searching.share(0.4))
            elif not is_basic(plant):
                yield from self._search(driver, self.searching.share(0.35))
                yield from self._take_turn(driver, PROVE, self.searching.share(0.5))
            yield from self._search(driver, self.searching)
            if not driver.is_solved or not model.rounds_sizes:
                return

    def without_exact_grid(self) -> Iterator[Result]:
        """A rounded grid has half of the time, and on a large plant the other half too if it has served."""
        plant, before = self.instance.plant, self.best.score
        grid = self._driver(GridModel(self.new_cp(), self.instance, SIZES[0], rounded_grid(plant)))
        by_unit = grouped(pairs_of(plant), lambda pair: pair.unit).values()
        is_large = sum(len(own) * plant.horizon / sum(pair.shortest for pair in own) for own in by_unit) > FEW_BATCHES
        if plant.minimises_makespan:
            yield from self._take_turn(grid, PROVE, self.searching.share(0.35))
        yield from self._search(grid, self.searching.share(0.5 if is_large else 0.25))
        if (is_large or plant.time_costs_money) and self.best.score > before:
            yield from self._search(grid, self.searching)
        if plant.time_costs_money and self.best.score > before and not grid.is_solved:
            return  # Intervals would leave those costs out.
        try:
            for sizes, spare in zip(SIZES, SPARE, strict=True):
                if self._has_time(self.searching):
                    model = IntervalModel(self.new_cp(), self.instance, sizes, spare)
                    yield from self._search(self._driver(model), self.searching)
        except TooLargeError:
            yield from self._search(grid, self.searching)

    def _driver(self, model: IntegerModel) -> Driver:
        for batch in model.candidates if self.may_idle else ():
            require_time()
            model.cp.add_hint(batch.runs, False)
        return Driver(model, self.budget, self.threads)

    def _has_time(self, budget: Budget) -> bool:
        return budget.remaining > POLISH * budget.seconds

    def _may_go_on(self, driver: Driver, budget: Budget) -> bool:
        return self._has_time(budget) and driver.is_stopped and not (driver.is_solved or self.best.is_settled)

    def _take_turn(self, driver: Driver, settings: str, budget: Budget) -> Iterator[Result]:
        if self._may_go_on(driver, budget):
            yield from self._follow(driver, settings, budget)

    def _search(self, driver: Driver, budget: Budget) -> Iterator[Result]:
        """Find a first schedule unless doing nothing is one, and improve on it."""
        if not self.may_idle and not driver.latest:
            yield from self._take_turn(driver, DIVE, budget.share(0.4))
        while self._may_go_on(driver, budget):
            yield from self._follow(driver, IMPROVE if self.may_idle or driver.latest else FIND, budget)
        if driver.latest and self._retime(driver.latest):
            yield self.best.result()

    def _follow(self, driver: Driver, settings: str, budget: Budget) -> Iterator[Result]:
        with closing(driver.solutions(settings, budget)) as solutions:
            for solution in solutions:
                is_due = driver.model.needs_retiming and time.monotonic() >= self._next_retiming
                if self._retime(solution) if is_due else self.best.offer(solution):
                    yield self.best.result()
                if self.best.is_settled:
                    return
        if driver.model.is_exact and driver.bound is not None:
            self.best.limit(driver.bound)
            yield self.best.result()

    def _retime(self, solution: SchedulingSolution) -> bool:
        """Offer the same batches at their best sizes and times. This takes at most a fifth of the time."""
        if not solution.batches or self.best.is_settled:
            return False
        began = time.monotonic()
        model = Retiming(self.instance, solution.batches)
        is_better = model.optimize(self.budget.remaining).found and self.best.offer(model.solution())
        self._next_retiming = began + 5 * (time.monotonic() - began)
        return is_better
