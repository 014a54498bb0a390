"""`milp`, the yardstick: the sampled model, solved as it is and scored by the exact form."""

import batchgym
from batchgym import Budget, Result
from batchgym.milp import MAX_VARIABLES, OutOfTimeError, building_within
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.models.sampled import SAMPLES, SIZES, variables_per_sample
from batchgym.problems.sizing.narrowing import narrowed
from batchgym.problems.sizing.plant import Plant
from batchgym_baselines.incumbent import Incumbent

VARIABLES_PER_SECOND = 3000
"""A model of this many variables per second of the limit takes about a quarter of the limit to build."""


def solve(instance: SizingInstance, budget: Budget) -> Result:
    """Takes the options `samples` and `sizes`. By default, a model too large for the limit gets fewer samples."""
    plant, sizes = Plant(narrowed(instance)), budget.option("sizes", int, SIZES)
    room = min(VARIABLES_PER_SECOND * budget.seconds, MAX_VARIABLES)
    affordable = max(int(room / variables_per_sample(plant)), 1)
    samples = budget.option("samples", int, min(SAMPLES, affordable)) if plant.std.any() else 1
    best = Incumbent(instance)
    try:
        with building_within(budget):
            model = batchgym.model(instance, "sampled", budget.backend, samples=samples, sizes=sizes, seed=budget.seed)
    except OutOfTimeError as error:
        return best.result(str(error))
    best.withhold_proof(model.doubt)
    best.learn(model, model.optimize(0.97 * budget.remaining))
    return best.result(samples=samples, variables=model.mip.num_cols)
