"""Whether a plant's numbers lie too far apart for a solver."""

from batchgym.core.magnitudes import WIDEST_RANGE, too_wide, typical
from batchgym.plant.instance import PlantInstance
from batchgym.plant.pairs import Pair, pairs_of

WIDEST_MONEY = 10 * WIDEST_RANGE
LONGEST = 100
"""A time of more than this many horizons is a placeholder."""


def has_placeholders(instance: PlantInstance) -> bool:
    """Whether any option is huge, tiny, dear or endless. Other plants reach the solvers as they are."""
    plant = instance.superstructure
    pairs = pairs_of(plant)
    times = [max(pair.longest, pair.operation.cleaning) for pair in pairs]
    times += [time for unit in plant.units.values() for row in unit.changeovers.values() for time in row.values()]
    sizes = {_field(pair): pair.max_batch for pair in pairs} | {
        n: offer.largest for n, offer in instance.offers.items()
    }
    sizes |= {f"stock of {name}": each.initial for name, each in plant.materials.items()}
    sizes |= {f"tank of {name}": each.capacity for name, each in plant.materials.items()}
    sizes |= {f"demand for {name}": each.demand.high for name, each in plant.materials.items()}
    return max(times) > LONGEST * plant.horizon or bool(too_wide(sizes) or doubt(instance))


def doubt(instance: PlantInstance, objective: float | None = None, *, is_infeasible: bool = False) -> str | None:
    """Why a solver's proof for this plant cannot be trusted, or None.

    Sums of money do not matter beside a large objective, nor to a proof that no plan exists.
    """
    return _mass_doubt(instance) or (None if is_infeasible else _money_doubt(instance, abs(objective or 0.0)))


def money_terms(instance: PlantInstance) -> dict[str, float]:
    """The largest sum that each price and cost can come to in one batch or purchase, and the fixed part of a cost."""
    plant = instance.superstructure
    pairs = _fitting(instance)
    costs = [(f"the cost of {name}", offer.cost, offer.largest) for name, offer in instance.offers.items()]
    costs += [(f"{_field(pair)}.cost", pair.operation.cost, pair.max_batch) for pair in pairs]
    terms = {field: cost(largest) for field, cost, largest in costs}
    terms |= {f"the fixed part of {field}": cost.fixed for field, cost, _ in costs if not cost.is_constant}
    for pair in pairs:
        for name in pair.recipe.inputs | pair.recipe.outputs:
            field, worth = f"a batch of materials.{name}", plant.materials[name].price * pair.recipe.net(name)
            terms[field] = max(terms.get(field, 0.0), abs(worth) * pair.max_batch)
        for name in pair.operation.utilities:
            field = f"the bill of a batch for utilities.{name}"
            price = max(map(abs, plant.utilities[name].price.values))
            terms[field] = max(terms.get(field, 0.0), price * pair.rates(name)[1] * min(pair.longest, plant.horizon))
        for name in pair.recipe.inputs | pair.recipe.outputs:
            moved, material = (pair.recipe.inputs | pair.recipe.outputs)[name] * pair.max_batch, plant.materials[name]
            for part, cost in (("holding_cost", material.holding_cost), ("backlog_cost", material.backlog_cost or 0.0)):
                field = f"materials.{name}.{part} on a batch"
                terms[field] = max(terms.get(field, 0.0), cost * moved * pair.shortest)
    return {field: abs(term) for field, term in terms.items() if term}


def _mass_doubt(instance: PlantInstance) -> str | None:
    """A small unit beside a large one for the same task can only go unseen, so each task counts by its largest."""
    largest = {pair.task: pair for pair in sorted(_fitting(instance), key=lambda pair: pair.max_batch)}
    masses = {f"the largest batch of {_field(pair)}": pair.max_batch for pair in largest.values()}
    least = min(masses.values(), default=0.0)
    masses |= {f"the size of {name}": offer.largest for name, offer in instance.offers.items() if offer.largest > least}
    usual = typical(money_terms(instance).values())
    for pair in (pair for pair in _fitting(instance) if pair.max_batch < least):
        # A tiny unit does matter if its cost is so steep that the solver's rounding errors would show.
        if abs(pair.operation.cost.coefficient) * least > WIDEST_MONEY * usual > 0:
            masses[f"the largest batch of {_field(pair)}"] = pair.max_batch
    for name, material in instance.materials.items():
        if 0 < material.demand.low < least:
            masses[f"materials.{name}.demand"] = material.demand.low
        if 0 < (smallest := min((order.amount for order in material.orders if order.amount), default=0.0)) < least:
            masses[f"materials.{name}.orders"] = smallest
    return too_wide(masses)


def _money_doubt(instance: PlantInstance, objective: float) -> str | None:
    terms = money_terms(instance)
    return None if max(terms.values(), default=0.0) <= WIDEST_MONEY * objective else too_wide(terms, WIDEST_MONEY)


def _fitting(instance: PlantInstance) -> list[Pair]:
    return [pair for pair in pairs_of(instance.superstructure) if pair.most_batches(instance.horizon)]


def _field(pair: Pair) -> str:
    return f"units.{pair.unit}.tasks.{pair.task}"
