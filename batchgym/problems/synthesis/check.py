"""The referee of synthesis."""

from batchgym.core.errors import unknown
from batchgym.core.offers import design_cost, design_violations
from batchgym.core.verdict import Verdict
from batchgym.plant.schedule import check_schedule
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym.problems.synthesis.solution import SynthesisSolution


def check(instance: SynthesisInstance, solution: SynthesisSolution) -> Verdict:
    plant, offers = instance.plant(solution.design), instance.offers
    violations = list(design_violations(offers, solution.design, plant.tolerances.mass))
    batches = []
    for batch in solution.batches:
        if batch.unit in instance.units and batch.unit not in plant.units:
            violations.append(batch.violation("unit", "the design does not buy this unit"))
        elif batch.unit not in instance.units:
            violations.append(batch.violation("unit", unknown("unit", batch.unit, instance.units)))
        else:
            batches.append(batch)
    schedule = check_schedule(plant, batches)
    cost = design_cost(offers, solution.design)
    objective = cost - (schedule.objective or 0.0)
    return Verdict.of(objective, [*violations, *schedule.violations], equipment_cost=cost, **schedule.details)
