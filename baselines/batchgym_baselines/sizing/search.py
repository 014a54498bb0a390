"""`search`: rounds of compiled annealing, each finished by a local polish of the sizes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import batchgym
from batchgym import Budget, Result
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.narrowing import narrowed
from batchgym.problems.sizing.plant import Floats, Plant
from batchgym.problems.sizing.solution import SizingSolution
from batchgym.problems.sizing.tables import Shape, Tables
from batchgym_baselines.searching import Round, StopRule, rounds_asked, search
from batchgym_baselines.sizing import greedy
from batchgym_baselines.sizing.annealing import SIZES, UNITS, Workspace, anneal
from batchgym_baselines.sizing.polish import polished

MOVES_PER_STAGE = 1500
HOT, COLD = 0.2, 0.0005
"""Temperatures, as shares of the cost of an average stage."""
WARM = 0.05
"""A round starts at between this share of `HOT` and all of it."""
PATIENCE = 60
"""The search ends after this many rounds without progress."""
CHUNK, CHUNK_WORK = 2000, 10**7
"""The clock is read after this many moves, or fewer if they would handle more than this many numbers."""
GREEDY_SHARE = 0.5
"""The most of its time that a solver spends on `greedy`'s design."""


def warm_up() -> None:
    batchgym.solve(batchgym.generate("sizing"), solve, iterations=1)


@batchgym.warmed_by(warm_up)
def solve(instance: SizingInstance, budget: Budget) -> Iterator[Result]:
    first = greedy.design(instance, budget.share(GREEDY_SHARE))
    return search(instance, first, searcher, budget, StopRule(rounds_asked(budget), PATIENCE))


def searcher(best: Any, budget: Budget) -> Round:
    """One round in three starts from the best design, and the others afresh."""
    plant, rng = Plant(narrowed(best.instance)), np.random.default_rng(budget.seed)
    tables = Tables(Shape.of(plant), 1)
    tables.load(0, plant)
    moves = min(max(CHUNK_WORK // (plant.products * (plant.stages + plant.products)), 1), CHUNK)

    def play(number: int, stalled: int) -> Iterator[SizingSolution]:
        current = np.array(plant.design(best.solution) if best.solution else (plant.most_units, plant.largest))
        work = Workspace(current, current.copy(), current.copy(), np.zeros((tables.state.size, 1)))
        found, lowest = current, math.inf
        if number % 3 != 1:
            current[UNITS] = _balanced_units(plant, rng.uniform(1, plant.most_units.max() + 1))
            current[SIZES] = plant.fitted(current[UNITS])
        heat = float(plant.cost(*current)) / plant.stages
        hottest = HOT * WARM ** rng.random()  # Cool rounds keep to narrow valleys that hot ones leave.
        temperatures = heat * np.geomspace(hottest, COLD, MOVES_PER_STAGE * plant.stages)
        for first in range(0, len(temperatures), moves):
            chunk = temperatures[first : first + moves]
            energy = anneal(tables.bundle, work, plant.safety, chunk, rng.random((len(chunk), 8)))
            if energy < lowest:
                found, lowest = work.best.copy(), energy
            if not budget.remaining:
                break
        if lowest < math.inf:
            yield plant.solution(found[UNITS], polished(plant, found[UNITS], found[SIZES], budget))

    return play


def _balanced_units(plant: Plant, most: float) -> Floats:
    """Counts in proportion to how busy the stages are. Small moves seldom lead from one such plant to another."""
    busy = plant.mean / plant.batch_sizes(plant.largest) @ plant.times
    return (most * busy / busy.max()).round().clip(1, plant.most_units)
