"""What can really flow and pay in a plant. Some optimum lies within all these limits at once."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from batchgym.core.curves import Curve
from batchgym.plant import features
from batchgym.plant.instance import PlantInstance
from batchgym.plant.pairs import Pair, pairs_of
from batchgym.plant.windows import is_dispensable, is_paid_to_run, largest_batches

ROUNDS = 40
NEGLIGIBLE = 1e-7
"""A share of a flow or of the earnings that is lost within the gap of a proof."""


class Limits:
    """`size` of a batch and `total` of all batches, for each pair that can be of use, and what follows from them.

    `known` is the worth of some feasible solution: what loses more than the rest could make up is of no use.
    The tanks of the `unbounded` materials count as unlimited, which is right only if `overflowing` is then empty.
    """

    supports = (*features.BASIC, *features.OPERATIONS)

    def __init__(self, instance: PlantInstance, known: float | None, unbounded: Collection[str]) -> None:
        self.instance, self.known, self.unbounded = instance, known, unbounded
        plant = instance.superstructure
        self.plant = replace(plant, storage={**plant.storage, **dict.fromkeys(unbounded, math.inf)})
        self.count = {pair: pair.most_batches(plant.horizon) for pair in pairs_of(plant)}
        self.size = {pair: pair.largest_within(plant.horizon) for pair, count in self.count.items() if count}
        self.total = {pair: self.count[pair] * size for pair, size in self.size.items()}
        for _ in range(ROUNDS):
            before = dict(self.total)
            self._narrow()
            if all(self.total.get(pair, -1.0) >= 0.99 * total for pair, total in before.items()):
                break
        self._take_stock()
        for pair in [pair for pair in self.size if self._is_negligible(pair)]:
            self._drop(pair)

    @property
    def overflowing(self) -> list[str]:
        return [name for name in self.unbounded if self.most_stock(name) > self.instance.materials[name].capacity]

    def most_stock(self, name: str) -> float:
        return self.plant.materials[name].initial + self.plant.materials[name].delivered() + self.made[name]

    def affordable(self, cost: Curve, largest: float, earns: float = 0.0) -> float:
        """The largest size up to `largest` whose cost an optimum could bear. Negative if there is none."""
        spare = self.allowance + earns - min(cost.extremes(0.0, largest))
        if spare < 0:
            return -1.0
        if cost(largest) - cost(0.0) <= spare:
            return largest
        return (spare / cost.coefficient) ** (1 / cost.exponent)

    def _take_stock(self) -> None:
        self.made: dict[str, float] = defaultdict(float)
        self.used: dict[str, float] = defaultdict(float)
        for pair, total in self.total.items():
            for sums, fractions in ((self.made, pair.recipe.outputs), (self.used, pair.recipe.inputs)):
                for name, fraction in fractions.items():
                    sums[name] += fraction * total
        subsidies = (-min(*offer.cost.extremes(0.0, offer.largest), 0.0) for offer in self.instance.offers.values())
        self.earnings = sum(map(self._earnings, self.size)) + sum(subsidies)
        self.allowance = math.inf if self.known is None else 1.001 * max(self.earnings - self.known, 0.0)
        """The most that any one batch or purchase of an optimum can lose."""

    def _earnings(self, pair: Pair) -> float:
        cheapest = min(*pair.operation.cost.extremes(pair.min_batch, self.size[pair]), 0.0)
        for name in pair.operation.utilities:
            price = min(*self.plant.utilities[name].price.values, 0.0)
            cheapest += (
                price
                * pair.operation.utilities[name].extremes(0.0, self.size[pair])[1]
                * min(pair.longest, self.plant.horizon)
            )
        return max(pair.margin, 0.0) * self.total[pair] - self.count[pair] * cheapest

    def _narrow(self) -> None:
        self._take_stock()
        narrowed = {pair: replace(pair, max_batch=size) for pair, size in self.size.items()}
        at_once = largest_batches(self.plant, list(narrowed.values()))
        for pair, twin in narrowed.items():
            total, needed = min(self.total[pair], self._possible_total(pair)), self._needed_total(pair)
            size = min(at_once[twin], total, self._payable_size(pair))
            if size < pair.min_batch * (1 - 1e-6) or (not min(size, needed) and is_dispensable(self.plant, pair)):
                self._drop(pair)
            else:
                self.size[pair] = max(min(size, needed), pair.min_batch)
                self.total[pair] = min(
                    total, self.count[pair] * self.size[pair], needed + self.count[pair] * pair.min_batch
                )

    def _possible_total(self, pair: Pair) -> float:
        """All its inputs must come from somewhere, all its outputs go somewhere, and its losses be made up."""
        inputs = [(self.made[m] - self.plant.gain_limits(m)[0]) / part for m, part in pair.recipe.inputs.items()]
        outputs = [(self.used[m] + self.plant.gain_limits(m)[1]) / part for m, part in pair.recipe.outputs.items()]
        return max(min(*inputs, *outputs, self.allowance / -pair.margin if pair.margin < 0 else math.inf), 0.0)

    def _payable_size(self, pair: Pair) -> float:
        size = self.affordable(pair.operation.cost, self.size[pair], max(pair.margin, 0.0) * self.size[pair])
        if (offer := self.instance.offers.get(pair.unit)) is None:
            return size
        bought = self.affordable(offer.cost, offer.largest)
        return min(size, bought) if bought >= offer.smallest else -1.0

    def _needed_total(self, pair: Pair) -> float:
        """Where making more only loses, and unused inputs do no harm, it need not make more than can be used."""
        inputs = [(name, self.plant.materials[name]) for name in pair.recipe.inputs]
        may_remain = all(
            (m.capacity == math.inf or name in self.unbounded) and m.demand.max is None and not m.holding_cost
            for name, m in inputs
        )
        if is_paid_to_run(self.plant, pair) or any(rate.coefficient < 0 for rate in pair.operation.utilities.values()):
            return math.inf
        if pair.is_sized or pair.margin > 0 or pair.operation.cost.coefficient < 0 or not may_remain:
            return math.inf
        outputs = [(name, self.plant.materials[name], part) for name, part in pair.recipe.outputs.items()]
        return max(
            ((self.used[name] + max(m.demand.low, 0.0) + m.ordered()) / part for name, m, part in outputs), default=0.0
        )

    def _is_negligible(self, pair: Pair) -> bool:
        """Whether all that it moves and earns is lost beside what else happens to the same materials."""
        flows = [*pair.recipe.inputs.items(), *pair.recipe.outputs.items()]
        costs = [(self.plant.materials[name], part * self.total[pair] * self.plant.horizon) for name, part in flows]
        saved = sum((each.holding_cost + (each.backlog_cost or 0.0)) * most for each, most in costs)
        money = max(self.earnings, -(self.known or 0.0)) if saved else self.earnings
        if self._earnings(pair) + saved > 0.01 * NEGLIGIBLE * money or not is_dispensable(self.plant, pair):
            return False
        scales = [(self.least_flow(name, pair), part * self.total[pair]) for name, part in flows]
        is_beside_others = any(scale < math.inf for scale, _ in scales)
        return is_beside_others and all(moved <= NEGLIGIBLE * scale for scale, moved in scales)

    def least_flow(self, name: str, apart_from: Pair | None = None) -> float:
        """The smallest amount of a material that matters: any demand or order, or what a task's largest batch moves."""
        flows: dict[str, float] = defaultdict(float)
        for pair, size in self.size.items():
            if pair is not apart_from and (part := pair.recipe.inputs.get(name) or pair.recipe.outputs.get(name)):
                flows[pair.task] = max(flows[pair.task], part * size)
        demands = [x for each in self.plant.materials.values() for x in (each.demand.low, -each.demand.high)]
        demands += [abs(amount) for each in self.plant.materials.values() for _, amount in each.transfers]
        return min((flow for flow in (*flows.values(), *demands) if flow > 0), default=math.inf)

    def _drop(self, pair: Pair) -> None:
        del self.size[pair], self.total[pair]


def limits_of(instance: PlantInstance, known: float | None) -> Limits:
    """Takes as unlimited every tank that then proves too large to fill, giving up on the smallest first."""
    tanks = {name: each.capacity for name, each in instance.materials.items() if 0 < each.capacity < math.inf}
    while overflowing := (limits := Limits(instance, known, tanks)).overflowing:
        smallest = min(tanks[name] for name in overflowing)
        tanks = {name: tank for name, tank in tanks.items() if name not in overflowing or tank > 1000 * smallest}
    return limits
