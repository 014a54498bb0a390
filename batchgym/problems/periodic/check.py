"""The referee of periodic design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from batchgym.core.errors import unknown
from batchgym.core.offers import Design, design_cost, design_violations
from batchgym.core.records import TOLERANCE
from batchgym.core.verdict import Verdict, Violation
from batchgym.plant import batches as rules
from batchgym.plant import stock
from batchgym.plant.batches import Batch
from batchgym.plant.recipe import Demand, Material
from batchgym.problems.periodic.flows import Piping, Place, opening_stock
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.solution import PeriodicSolution


def check(instance: PeriodicInstance, solution: PeriodicSolution) -> Verdict:
    """The details are expected `revenue`, `cost` and `profit`, and the `equipment_cost` within the cost."""
    design, piping = solution.design, Piping(instance)
    violations = [*design_violations(instance.offers, design, piping.tolerances.mass), *_loose_ends(instance, design)]
    for name in solution.schedules:
        if name not in instance.scenarios:
            violations.append(Violation("scenario", name, unknown("scenario", name, instance.scenarios)))

    revenue, cost = 0.0, (equipment := design_cost(instance.offers, design))
    for name, scenario in instance.scenarios.items():
        batches, found = rules.runnable(solution.schedules.get(name, ()), instance.units)
        profiles = piping.profiles(batches)
        for batch in batches:
            found += _timing_violations(piping, batch)
            found += _equipment_violations(piping, design, batch)
        found += _overlaps(piping, batches)
        found += _balance_violations(piping, design, profiles)
        found += _shipment_violations(piping, name, profiles)
        violations += [replace(v, where=f"{v.where} in scenario {name}") for v in found]

        weight = instance.cycles * scenario.probability
        cost += weight * rules.batch_costs(batches, instance.units)
        for place, profile in profiles.items():
            material = instance.materials[place.material]
            if material.is_unlimited:
                cost -= weight * material.price * stock.net_gain(profile)
            elif place.material in piping.vessel_of:
                revenue += weight * material.price * stock.net_gain(profile)

    if (over := cost - instance.most_cost) > TOLERANCE * instance.most_cost:
        violations.append(Violation("budget", "cost", f"{cost:.9g} is above {instance.budget:.9g}", amount=over))
    objective = revenue if instance.objective == "revenue" else revenue - cost
    return Verdict.of(
        objective, violations, revenue=revenue, cost=cost, profit=revenue - cost, equipment_cost=equipment
    )


def _loose_ends(instance: PeriodicInstance, design: Design) -> Iterator[Violation]:
    for name, pipe in (instance.connections or {}).items():
        for end in (pipe.origin, pipe.to) if name in design else ():
            if end not in design and (end in instance.units or end in instance.vessels):
                yield Violation("connection-end", name, f"its end {end} is not bought")


def _timing_violations(piping: Piping, batch: Batch) -> Iterator[Violation]:
    instance, within = piping.instance, piping.tolerances
    if (off := abs(batch.start - min(max(round(batch.start), 0), instance.cycle - 1))) > within.time:
        yield batch.violation("start", f"must start at a whole step from 0 to {instance.cycle - 1}", off)
    if abs(batch.hold) > within.time:
        yield batch.violation("hold", "a periodic plant does not allow holding", abs(batch.hold))


def _equipment_violations(piping: Piping, design: Design, batch: Batch) -> Iterator[Violation]:
    """The unit, the pipes and the vessels of a batch are bought, and the batch fits the first two."""
    unit, within = piping.instance.units[batch.unit], piping.tolerances
    if batch.unit not in design:
        yield batch.violation("unit", "the unit is not bought")
    capacity = design[batch.unit].size if batch.unit in design else unit.largest
    yield from rules.batch_violations(batch, unit, capacity, within)
    for leg in piping.legs(batch.task, batch.unit):
        material, amount = leg.place.material, leg.fraction * batch.size
        if leg.vessel is not None and leg.vessel not in design:
            yield batch.violation("vessel", f"{material} passes through {leg.vessel}, which is not bought")
        if leg.lacks_pipe:
            way = "out of" if leg.is_output else "into"
            yield batch.violation("connection", f"no connection on offer leads {material} {way} the unit")
        elif leg.pipe is not None and leg.pipe not in design:
            yield batch.violation("connection", f"{material} needs {leg.pipe}, which is not bought")
        elif leg.pipe is not None and (over := amount - design[leg.pipe].size) > within.mass:
            message = f"{amount:g} of {material} does not fit {leg.pipe} of size {design[leg.pipe].size:g}"
            yield batch.violation("connection-size", message, over)


def _overlaps(piping: Piping, batches: Sequence[Batch]) -> Iterator[Violation]:
    """Each unit's sequence, followed by its first batch of the next cycle."""
    instance = piping.instance
    first = {batch.unit: batch for batch in sorted(batches, key=lambda batch: -batch.start)}
    again = [batch.model_copy(update={"start": batch.start + instance.cycle}) for batch in first.values()]
    return rules.overlap_violations([*batches, *again], piping.tolerances)


def _balance_violations(piping: Piping, design: Design, profiles: Mapping[Place, stock.Gains]) -> Iterator[Violation]:
    """Stocks fit their vessels, and what cannot be stored is used in the step in which it is made."""
    tolerance = piping.tolerances.mass
    for place, profile in profiles.items():
        if (vessel := piping.vessel_of.get(place.material, "")) in design:
            opening = Material.model_construct(initial=opening_stock(profile))
            yield from stock.stock_violations(vessel, opening, design[vessel].size, profile, tolerance)
        elif piping.is_direct(place.material):
            for (step, after), (_, before) in zip(profile, [(0, 0.0), *profile], strict=False):
                if (off := abs(after - before)) > tolerance:
                    message = f"{off:g} {'more' if after > before else 'less'} is made than used; it cannot be stored"
                    yield Violation("balance", str(place), message, step % piping.instance.cycle, off)


def _shipment_violations(piping: Piping, scenario: str, profiles: Mapping[Place, stock.Gains]) -> Iterator[Violation]:
    """The net gain of a cycle is its shipment. Only a vessel ships."""
    instance = piping.instance
    for material in instance.vessel_of | dict.fromkeys(instance.scenarios[scenario].demand):
        shipped = stock.net_gain(profiles.get(Place(material))) if material in piping.vessel_of else 0.0
        low, high = instance.shipment_limits(scenario, material)
        limits = Demand.model_construct(min=low, max=high if high < float("inf") else None)
        yield from stock.demand_violations(f"{material} per cycle", limits, shipped, piping.tolerances.mass)
