"""What both CP-SAT models share: masses in whole steps, candidate batches, demands and the objective."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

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


class IntegerModel:
    """Fills `cp`, a `CpModel`. Even the smallest unit has at least `sizes` batch sizes to choose from."""

    tick: float
    """The length of a time step."""
    is_exact = False
    """Whether the model's bound holds for the problem itself."""
    needs_retiming = False

    def __init__(self, cp: Any, instance: SchedulingInstance, sizes: int) -> None:
        self.cp, self.instance, self.plant = cp, instance, instance.plant
        self.pairs, self.timed = pairs_of(self.plant), timed_materials(self.plant)
        self.windows = Windows(self.plant, self.pairs)
        self.mass = self._mass_step(sizes)
        self.parts = self._parts()
        self.candidates: list[Candidate] = []
        self._dispensable = {pair for pair in self.pairs if is_dispensable(self.plant, pair)}
        self._worth: list[Any] = []

    def _mass_step(self, sizes: int) -> float:
        """It divides the batch limits and the demands if they allow, so that full batches lose nothing."""
        largest = [pair.max_batch for pair in self.pairs]
        limits = largest + [pair.min_batch for pair in self.pairs]
        demands = [abs(x or 0) for material in self.plant.materials.values() for x in dict(material.demand).values()]
        wanted = max(min(largest), max(largest) / 1000) / sizes
        for masses in (limits + demands, limits, largest):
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
        """Whether a batch could gain by ending later than it must, which is only for want of space in a tank."""
        return any(self.plant.storage[name] < math.inf for name in pair.recipe.outputs if name in self.timed)

    def new_batch(self, pair: Pair, low: int, high: int) -> tuple[Any, Any]:
        """Whether a batch runs, and its size. Its worth goes into the objective."""
        require_time()
        runs, cost = self.cp.new_bool_var(""), pair.operation.cost
        if low == high:
            self._worth.append((pair.margin * low * self.mass - cost(low * self.mass)) * runs)
            return runs, low * runs
        size = self.cp.new_int_var(0, high, "")
        self.cp.add(size <= high * runs)
        self.cp.add(size >= low * runs)
        self._worth.append(pair.margin * self.mass * size - cost(0) * runs)
        if not cost.is_linear:
            money = abs(cost(high * self.mass) - cost(0)) / 10**4
            self._worth.append(-money * self.growth(cost, size, low, high, money))
        elif not cost.is_constant:
            self._worth.append(-cost.coefficient * self.mass * size)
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

    def stock_limits(self, name: str) -> tuple[int, int]:
        """The least and the greatest gain in a material at any time."""
        initial = self.plant.materials[name].initial
        return self.in_parts(name, -initial, self.plant.storage[name] - initial)

    @cached_property
    def _most_moved(self) -> float:
        return sum(pair.most_batches(self.plant.horizon) * pair.max_batch for pair in self.pairs) / self.mass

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
        self.cp.maximize(sum(self._worth))

    def solution(self, solver: Any) -> SchedulingSolution:
        """The schedule that a solver or its callback holds."""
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
