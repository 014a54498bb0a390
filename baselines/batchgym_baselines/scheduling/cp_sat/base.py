"""What the CP-SAT models share: masses and rates in whole steps, candidate batches, demands and the objective."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from batchgym.core.curves import Curve
from batchgym.milp import require_time
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair, common_step, pairs_of, timed_materials
from batchgym.plant.windows import Windows, is_dispensable
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.solution import SchedulingSolution

MOST_PARTS = 10**8
"""Of a mass step. Fractions with no common denominator below this are rounded to it."""
CURVE_POINTS = 50
"""About how many sizes a batch can have if its cost or duration is nonlinear."""
_MOST_RATE_STEPS = 10**13


def down(number: float) -> int:
    return math.floor(number + 1e-6)


def up(number: float) -> int:
    return math.ceil(number - 1e-6)


@dataclass(eq=False)
class Candidate:
    """A batch that may run. `size` counts mass steps and is 0 if it does not; times count ticks."""

    pair: Pair
    runs: Any
    size: Any
    start: Any
    duration: Any
    end: Any


class Rates(NamedTuple):
    """What each pair draws of a utility, as whole multiples of `step`: for a batch, and for each of its mass steps."""

    step: float
    by_pair: dict[Pair, tuple[int, int]]

    def within(self, limit: float) -> int:
        """The limit in steps, which may be unlimited."""
        return down(min(limit / self.step, _MOST_RATE_STEPS))


class Model(ABC):
    """Fills `cp`, a `CpModel`, which maximises the profit or minimises the makespan in ticks."""

    cp: Any
    instance: SchedulingInstance
    tick: float
    """The length of a time step."""
    is_exact = False
    """Whether the model's bound holds for the problem itself."""
    needs_retiming = False

    @property
    @abstractmethod
    def batch_count(self) -> int:
        """How many batches the model can choose from."""

    @abstractmethod
    def solution(self, solver: Any) -> SchedulingSolution:
        """The schedule that a solver or its callback holds."""

    def in_plant_units(self, objective: float) -> float:
        """A value of the model's objective as a profit or a makespan."""
        return objective * self.tick if self.instance.objective == "makespan" else objective


class IntegerModel(Model):
    """A model of any plant. Even the smallest unit has at least `sizes` batch sizes to choose from."""

    def __init__(self, cp: Any, instance: SchedulingInstance, sizes: int) -> None:
        self.cp, self.instance, self.plant = cp, instance, instance.plant
        self.pairs, self.timed = pairs_of(self.plant), timed_materials(self.plant)
        self.windows = Windows(self.plant, self.pairs)
        self.mass = self._mass_step(sizes)
        self.parts = self._parts()
        self.candidates: list[Candidate] = []
        self._dispensable = {pair for pair in self.pairs if is_dispensable(self.plant, pair)}
        self.worth: list[Any] = []
        """The terms of the profit."""

    @property
    def batch_count(self) -> int:
        return len(self.candidates)

    def _mass_step(self, sizes: int) -> float:
        """If it can, it divides the batch limits, demands, deliveries and orders, so that full batches lose nothing."""
        largest = [pair.max_batch for pair in self.pairs]
        limits = largest + [pair.min_batch for pair in self.pairs]
        demands = [abs(x or 0) for material in self.plant.materials.values() for x in dict(material.demand).values()]
        transfers = [abs(amount) for material in self.plant.materials.values() for _, amount in material.transfers]
        wanted = max(min(largest), max(largest) / 1000) / sizes
        for masses in (limits + demands + transfers, limits + demands, limits, largest):
            if (step := common_step(masses)) and step > wanted / 100:
                return step / 10 ** max(up(math.log10(step / wanted)), 0)
        return 10.0 ** down(math.log10(wanted))

    def _parts(self) -> dict[str, int]:
        """Into how many parts each material's mass step is cut, so that every batch moves whole ones."""
        parts = dict.fromkeys(self.plant.materials, 1)
        for task in self.plant.tasks.values():
            for name, share in (*task.inputs.items(), *task.outputs.items()):
                ratio = Fraction(share).limit_denominator(10**6)
                denominator = ratio.denominator if math.isclose(ratio, share) else MOST_PARTS
                parts[name] = min(math.lcm(parts[name], denominator), MOST_PARTS)
        return parts

    @property
    def rounds_sizes(self) -> bool:
        """False only where each batch has one possible size, which is whole in the model's steps."""
        return MOST_PARTS in self.parts.values() or any(
            pair.min_batch < pair.max_batch or up(pair.min_batch / self.mass) > down(pair.max_batch / self.mass)
            for pair in self.pairs
        )

    def size_limits(self, pair: Pair, largest: float) -> tuple[int, int]:
        """In mass steps. An empty batch is left out unless it could be of use."""
        return max(up(pair.min_batch / self.mass), int(pair in self._dispensable)), down(largest / self.mass)

    def may_wait(self, pair: Pair) -> bool:
        """Whether a batch could gain by ending later than it must: a tank may be full, or cost money while in use."""
        storage, materials = self.plant.storage, self.plant.materials
        outputs = (name for name in pair.recipe.outputs if name in self.timed)
        return any(storage[name] < math.inf or materials[name].holding_cost for name in outputs)

    def rates(self, utility: str) -> Rates:
        """Where no step divides the rates, they are rounded up, and the model is not exact."""
        curves = {pair: pair.operation.utilities[utility] for pair in self.pairs if utility in pair.operation.utilities}
        terms = {
            pair: (curve(0), curve(self.mass) - curve(0))
            if pair.min_batch < pair.max_batch
            else (curve(pair.max_batch), 0.0)
            for pair, curve in curves.items()
        }
        sizes = [abs(term) for own in terms.values() for term in own if term]
        step = common_step(sizes) if sizes else 1.0
        if step is None:
            step, self.is_exact = 1e-7 * max(sizes), False
        return Rates(step, {pair: (up(fixed / step), up(slope / step)) for pair, (fixed, slope) in terms.items()})

    def new_batch(self, pair: Pair, low: int, high: int) -> tuple[Any, Any]:
        """Whether a batch runs, and its size. Its worth goes into the objective."""
        require_time()
        runs, cost = self.cp.new_bool_var(""), pair.operation.cost
        if low == high:
            self.worth.append((pair.margin * low * self.mass - cost(low * self.mass)) * runs)
            return runs, low * runs
        size = self.cp.new_int_var(0, high, "")
        self.cp.add(size <= high * runs)
        self.cp.add(size >= low * runs)
        self.worth.append(pair.margin * self.mass * size - cost(0) * runs)
        if not cost.is_linear:
            money = abs(cost(high * self.mass) - cost(0)) / 10**4
            self.worth.append(-money * self.growth(cost, size, low, high, money))
        elif not cost.is_constant:
            self.worth.append(-cost.coefficient * self.mass * size)
        return runs, size

    def growth(self, curve: Curve, size: Any, low: int, high: int, step: float) -> Any:
        """How many steps a curve is above its value at 0. A nonlinear one is a table of some of the sizes."""
        if curve.is_linear:
            return round((curve(self.mass) - curve(0)) / step) * size
        stride = 10 ** max(round(math.log10(max(high, 1) / CURVE_POINTS)), 0)
        sizes = sorted({0, low, high, *range(-(-low // stride) * stride, high, stride)})
        values = [round((curve(x * self.mass) - curve(0)) / step) for x in sizes]
        row, value = self.cp.new_int_var(0, len(sizes) - 1, ""), self.cp.new_int_var(min(values), max(values), "")
        self.cp.add_element(row, sizes, size)
        self.cp.add_element(row, values, value)
        return value

    def flow(self, name: str, share: float) -> int:
        """The parts of a material that move with each mass step of a batch."""
        return round(share * self.parts[name])

    def in_parts(self, name: str, low: float, high: float) -> tuple[int, int]:
        """Limits on the gain in a material, cut to what all batches together could move."""
        most = self._most_moved * self.parts[name]
        low, high = (min(max(mass / self.mass * self.parts[name], -most - 1), most + 1) for mass in (low, high))
        return up(low), down(high)

    def stock_limits(self, name: str, base: float) -> tuple[int, int]:
        """The least and the greatest gain in a material at a time when its level without any batch is `base`."""
        least = -math.inf if self.plant.materials[name].may_be_late else -base
        return self.in_parts(name, least, self.plant.storage[name] - base)

    @cached_property
    def _most_moved(self) -> float:
        def moved(pair: Pair) -> float:
            return pair.max_batch * max([1, *pair.recipe.inputs.values(), *pair.recipe.outputs.values()])

        return sum(pair.most_batches(self.plant.horizon) * moved(pair) for pair in self.pairs) / self.mass

    @abstractmethod
    def makespan(self) -> Any:
        """An expression that is at least the end of every batch that runs, in ticks."""

    def finish(self) -> None:
        """Demands, the stocks that only rise or only fall, and the objective."""
        gains = defaultdict(list)
        for batch in self.candidates:
            require_time()
            recipe = batch.pair.recipe
            for name in recipe.inputs | recipe.outputs:
                gains[name].append(self.flow(name, recipe.net(name)) * batch.size)
        for name in self.plant.materials:
            require_time()
            if (limits := self.plant.gain_limits(name)) != (-math.inf, math.inf):
                low, high = self.in_parts(name, *limits)
                self.cp.add(sum(gains[name]) >= low)
                self.cp.add(sum(gains[name]) <= high)
        if self.plant.minimises_makespan:
            self.cp.minimize(self.makespan())
        else:
            self.cp.maximize(sum(self.worth))

    def solution(self, solver: Any) -> SchedulingSolution:
        running = [batch for batch in self.candidates if solver.boolean_value(batch.runs)]
        batches = sorted((self._batch(batch, solver) for batch in running), key=lambda batch: batch.start)
        return SchedulingSolution(instance=self.instance.name, batches=tuple(batches))

    def _batch(self, batch: Candidate, solver: Any) -> Batch:
        start, duration, end = (solver.value(ticks) for ticks in (batch.start, batch.duration, batch.end))
        start, duration, hold = (float(f"{x * self.tick:.12g}") for x in (start, duration, end - start - duration))
        pair, size = batch.pair, float(f"{solver.value(batch.size) * self.mass:.12g}")
        if not self.needs_retiming:
            duration = pair.batch(start, size, duration).duration
        return Batch(task=pair.task, unit=pair.unit, start=start, duration=duration, size=size, hold=hold)
