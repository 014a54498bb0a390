"""Cheap proofs that a plant cannot meet its demands."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from batchgym.plant import features
from batchgym.plant.pairs import Pair, makers_and_users, pairs_of
from batchgym.plant.schedule import Plant
from batchgym.plant.windows import earliest_starts, largest_batches

SUPPORTS = features.BASIC
_FAR = 1e6
"""Limits beyond this many times the least demand are left out, which can only hide a cause."""


def causes(plant: Plant) -> list[str]:
    """Each sentence proves the plant infeasible, and names the material or the unit. None proves nothing."""
    is_demanded = any(each.demand.low > 0 or each.demand.high < 0 for each in plant.materials.values())
    if not is_demanded or next(features.undeclared(plant, SUPPORTS), None):
        return []
    return _demand_causes(plant) or _least_batch_causes(plant) or _balance_causes(plant)


def _demand_causes(plant: Plant) -> list[str]:
    """One sentence for each demand that the tanks, the recipe, the horizon or the units rule out."""
    pairs, found = pairs_of(plant), []
    earliest, horizon = earliest_starts(plant, pairs), plant.horizon + plant.tolerances.time
    for name, material in plant.materials.items():
        needed = material.demand.low - plant.tolerances.mass
        if needed <= 0:
            continue
        makers = [pair for pair in pairs if name in pair.recipe.outputs and pair.recipe.net(name) > 0]
        first = min((earliest[pair] + pair.shortest for pair in makers), default=math.inf)
        by_unit = {pair.unit: 0.0 for pair in makers}
        for pair in makers:
            rate = pair.recipe.net(name) * pair.max_batch / pair.shortest
            by_unit[pair.unit] = max(by_unit[pair.unit], rate)
        since = {unit: min((earliest[p] for p in makers if p.unit == unit), default=math.inf) for unit in by_unit}
        most = sum(rate * max(horizon - since[unit], 0) for unit, rate in by_unit.items())
        demand = f"the demand of {material.demand.low:g} for {name}"
        if not material.is_unlimited and needed > plant.storage[name] - material.initial:
            found.append(f"{demand} does not fit in its tank of {plant.storage[name]:g}")
        elif not makers:
            found.append(f"{demand} cannot be met: no unit can make it")
        elif first == math.inf:
            found.append(f"{demand} cannot be met: its recipe needs a material that is neither in stock nor made")
        elif first > horizon:
            found.append(f"{demand} cannot be met: its recipe takes {first:g}, and the horizon is {plant.horizon:g}")
        elif needed > most:
            found.append(
                f"{demand} is beyond capacity: its units ({', '.join(by_unit)}) can make at most {most:.5g} in time"
            )
    return found


def _least_batch_causes(plant: Plant) -> list[str]:
    """Least batches that can never be fed or emptied, where a demand cannot do without them."""
    pairs = pairs_of(plant)
    largest, slack = largest_batches(plant, pairs), 10 * plant.tolerances.mass
    blocked = [pair for pair in pairs if pair.min_batch > 1.001 * largest[pair] + slack]
    earliest = earliest_starts(plant, [pair for pair in pairs if pair not in blocked])
    made = {name for pair, start in earliest.items() if start < math.inf for name in pair.recipe.outputs}
    makers, found = makers_and_users(pairs)[0], []
    for name in (name for name, each in plant.materials.items() if each.demand.low > slack and name not in made):
        missing = [name]
        for material in missing:
            inputs = {m for pair in makers[material] for m in pair.recipe.inputs if not plant.materials[m].initial}
            missing += sorted(inputs - made - set(missing))
        found += [
            f"the demand for {name} cannot be met: the least batch of {pair.task} on {pair.unit} "
            f"is {pair.min_batch:g}, but its supplies, tanks and demands allow at most {largest[pair]:g}"
            for pair in blocked
            if not pair.recipe.outputs.keys().isdisjoint(missing)
        ]
    return found


def _balance_causes(plant: Plant) -> list[str]:
    """The stocks, tanks and hours that the plan nearest to feasible oversteps, whenever its batches run."""
    import numpy as np
    from scipy.optimize import linprog
    from scipy.sparse import dok_array

    earliest = {pair: at for pair, at in earliest_starts(plant, pairs_of(plant)).items() if at < plant.horizon}
    scale = min(x for each in plant.materials.values() for x in (each.demand.low, -each.demand.high) if x > 0)
    limits = [*_stock_limits(plant, list(earliest), scale), *_hour_limits(plant, earliest, scale)]
    columns = {pair: column for column, pair in enumerate(earliest)}
    rows = dok_array((len(limits), len(earliest) + len(limits)))
    for row, limit in enumerate(limits):
        rows[row, len(columns) + row] = -1
        for pair, use in limit.uses.items():
            rows[row, columns[pair]] = use
    answer = linprog([0.0] * len(columns) + [limit.weight for limit in limits], rows, [limit.most for limit in limits])
    excesses = answer.x[len(earliest) :] if answer.success else np.zeros(len(limits))
    return [
        f"the demands cannot be met: {limit.words(excess)}"
        for limit, excess in zip(limits, excesses, strict=True)
        if excess > 1e-5 * (1 + abs(limit.most))
    ]


class _Limit(NamedTuple):
    """A row of that plan, in units of the least demand. The greater its `weight`, the later it gets the blame."""

    uses: dict[Pair, float]
    most: float
    weight: float
    words: Callable[[float], str]


def _stock_limits(plant: Plant, pairs: list[Pair], scale: float) -> Iterator[_Limit]:
    makers, users = makers_and_users(pairs)
    slack = plant.tolerances.mass
    for name, material in plant.materials.items():
        nets = {pair: pair.recipe.net(name) for pair in makers[name] | users[name]}
        low, high = plant.gain_limits(name)

        def too_little(excess: float, name: str = name, low: float = low) -> str:
            need = excess * scale + slack - low
            if low == -plant.materials[name].initial:
                return f"they need {need:.5g} of {name}, and {abs(low):g} are in stock" + (
                    "" if makers[name] else ", so a feed runs out"
                )
            return f"the gain of {name} comes to {-need:.5g}, and must be at least {low:g}"

        def too_much(excess: float, name: str = name, high: float = high) -> str:
            gain, material = excess * scale + slack + high, plant.materials[name]
            if high == material.demand.high:
                return f"the gain of {name} comes to {gain:.5g}, and may be at most {high:g}"
            return f"they leave {material.initial + gain:.5g} of {name}, and its tank holds {plant.storage[name]:g}"

        if low > -_FAR * scale:
            weight = 1e4 if material.demand.low > 0 else 1e2 if makers[name] else 1
            yield _Limit({pair: -net for pair, net in nets.items()}, (slack - low) / scale, weight, too_little)
        if high < _FAR * scale:
            yield _Limit(nets, (high + slack) / scale, 1e4 if high < 0 else 1, too_much)


def _hour_limits(plant: Plant, earliest: dict[Pair, float], scale: float) -> Iterator[_Limit]:
    """In shares of the horizon, with each batch as large and as short as it can be."""
    for name in plant.units:
        if own := [pair for pair in earliest if pair.unit == name]:
            span = plant.horizon - min(earliest[pair] for pair in own)

            def too_busy(excess: float, name: str = name, span: float = span) -> str:
                return f"{name} would work for {span + excess * plant.horizon:.3g}, and has {span:g} once it is fed"

            uses = {pair: min(scale / pair.max_batch * pair.shortest / plant.horizon, _FAR) for pair in own}
            yield _Limit(uses, span / plant.horizon + 1e-4, 3, too_busy)
