"""`quadrature`: the expectation as a sum over a Gaussian grid of demands, the older method.

The method is built as Petkov and Maranas (1998) describe it, but without their variables for each grid point:
the best output at a point is known, so the grid only supplies cuts to the same tree that `exact` uses.
"""

import numpy as np

import batchgym
from batchgym import Budget, Result
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.narrowing import narrowed
from batchgym.problems.sizing.plant import Plant
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.sizing.demands import GridDemands
from batchgym_baselines.sizing.recourse import RecourseTree

GRID_POINTS, MOST_POINTS = 20_000, 40
"""By default the grid is as fine as the first allows, with at most the second for each demand."""


def on_grid(plant: Plant, points: int, rule: str, budget: Budget) -> RecourseTree:
    """The solved tree."""
    tree = RecourseTree(plant, GridDemands(plant, points, rule), budget.backend)
    tree.run(budget)
    return tree


@batchgym.deterministic
def solve(instance: SizingInstance, budget: Budget) -> Result:
    """Takes the options `points`, for each demand, and `rule`. A service floor is kept in closed form."""
    plant, best = Plant(narrowed(instance)), Incumbent(instance)
    affordable = int(GRID_POINTS ** (1 / max(int(np.count_nonzero(plant.std)), 1)))
    points = budget.option("points", int, min(max(affordable, 2), MOST_POINTS))
    tree = on_grid(plant, points, budget.option("rule", str, "hermite"), budget)
    if not best.offer(tree.solution()):
        return best.result("no feasible design was found", points=points)
    return best.result(points=points, estimate=tree.objective(tree.value), nodes=tree.nodes)
