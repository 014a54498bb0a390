"""`milp`, the yardstick: the sampled model, with as many samples and sizes as there is time for.

A solver finds next to nothing in the whole model within seconds. So it first gets one sample and the largest sizes,
and then ever more samples and a finer grid of sizes around its own best design. The exact form scores each design.
"""

from collections.abc import Iterator

import numpy as np

from batchgym import Budget, Result
from batchgym.milp import OutOfTimeError, building_within
from batchgym.problems.sizing.instance import SizingInstance
from batchgym.problems.sizing.models.sampled import SAMPLES, SIZES, SampledModel, variables_per_sample
from batchgym.problems.sizing.narrowing import narrowed
from batchgym.problems.sizing.plant import Plant
from batchgym.problems.sizing.solution import SizingSolution
from batchgym_baselines.incumbent import Incumbent

FIRST_STEP, LAST_STEP = 1.5, 1.01
"""The ratio of one size of the grid to the next."""
SHARE = 0.4
"""Each solve after the first gets this share of the time that is left."""
FIRST_GAP, GAP = 0.03, 1e-3
WORKING_SHARE = 0.95
VARIABLES_PER_SECOND = 200
"""Given only `sizes`, the whole model gets as many samples as keep it this small."""


def solve(instance: SizingInstance, budget: Budget) -> Iterator[Result]:
    """Given the option `samples` or `sizes`, it solves that one model, on the whole range of sizes."""
    best, plant, budget = Incumbent(instance), Plant(narrowed(instance)), budget.share(WORKING_SHARE)
    is_exact = len(plant.catalogues) == plant.stages and not plant.std.any()
    is_given = bool({"samples", "sizes"} & budget.options.keys())
    try:
        if not is_given:
            yield from _coarse_to_fine(best, plant, budget.share(0.3) if is_exact else budget)
        if is_given or is_exact:
            yield _whole_model(best, plant, budget)
    except OutOfTimeError as error:
        if best.solution is None:
            yield best.result(str(error))


def _whole_model(best: Incumbent, plant: Plant, budget: Budget) -> Result:
    affordable = min(int(VARIABLES_PER_SECOND * budget.seconds / variables_per_sample(plant)) + 1, SAMPLES)
    samples, sizes = budget.option("samples", int, affordable), budget.option("sizes", int, SIZES)
    with building_within(budget):
        model = SampledModel(plant.instance, budget.backend, samples, sizes, budget.seed)
    best.withhold_proof(model.doubt)
    start = model.start_from(best.solution) if isinstance(best.solution, SizingSolution) else None
    best.learn(model, model.optimize(budget.remaining, start=start))
    return best.result(samples=samples if plant.std.any() else 1, variables=model.mip.num_cols)


def _coarse_to_fine(best: Incumbent, plant: Plant, budget: Budget) -> Iterator[Result]:
    """The grid gets finer when a model brings no gain, and the samples double when one is solved quickly."""
    samples, step = 1, FIRST_STEP
    while step >= LAST_STEP and budget.remaining:
        allowed = budget.share(SHARE if best.solution and budget.remaining > 0.2 * budget.seconds else 1.0)
        design = best.solution if isinstance(best.solution, SizingSolution) else None
        with building_within(budget):
            model = SampledModel(_around(plant, design, step), budget.backend, samples, seed=budget.seed)
        limits = {"gap": FIRST_GAP} if design is None else {"gap": GAP, "start": model.start_from(design)}
        outcome = model.optimize(allowed.remaining, **limits)
        if not (outcome.found and best.offer(model.solution())):
            step **= 0.5
        yield best.result(samples=samples, variables=model.mip.num_cols)
        if best.solution is None:
            return
        if plant.std.any() and allowed.elapsed < 0.25 * allowed.seconds:
            samples = min(2 * samples, SAMPLES)


def _around(plant: Plant, design: SizingSolution | None, step: float) -> SizingInstance:
    """The plant, offering a design's sizes, a step to either side and one more unit; or only its largest sizes."""
    most_units, grid = plant.most_units, plant.largest[:, None]
    if design is not None:
        units, sizes = plant.design(design)
        most_units = np.minimum(units + 1, most_units)
        grid = np.clip(sizes[:, None] * [1 / step, 1, step], plant.smallest[:, None], plant.largest[:, None])
        for stage, catalogue in plant.catalogues.items():
            grid[stage] = catalogue.take(catalogue.searchsorted(sizes[stage]) + np.array([-1, 0, 1]), mode="clip")
    offers = zip(plant.instance.stages.items(), grid.tolist(), most_units.tolist(), strict=True)
    stages = {name: offer.replace(size=own, max_units=most) for (name, offer), own, most in offers}
    return plant.instance.model_copy(update={"stages": stages})
