"""The time-indexed model: a candidate batch for each pair, start and length."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from statistics import fmean, median_low
from typing import Any

from batchgym.milp import require_time
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair, early_outputs, exact_step, fixed_times, pairs_of, timed_materials
from batchgym.plant.schedule import Plant
from batchgym.plant.windows import is_paid_to_run
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.base import grouped
from batchgym_baselines.scheduling.cp_sat.base import Candidate, IntegerModel, down, up

MOST_STEPS_PER_BATCH = 20
OVERRUN = 0.02
"""By this share of a step, a size-dependent duration may pass its length. Re-timing makes the batch smaller."""
MOST_CANDIDATES = 30_000
"""Beyond this, a batch gets only some of the lengths that its duration or a hold allows."""


def exact_grid(plant: Plant) -> float | None:
    """The step of a grid that is exact, and coarse enough to be the better model."""
    pairs, timed, step = pairs_of(plant), timed_materials(plant), exact_step(plant)
    if step is None or any(pair.is_free and early_outputs(pair, timed) for pair in pairs):
        return None
    return step if fmean(pair.shortest for pair in pairs) <= MOST_STEPS_PER_BATCH * step else None


def rounded_grid(plant: Plant) -> float:
    """A step that loses little time when the durations of full batches are rounded up to it, and is not too fine."""
    durations = [pair.curve(pair.max_batch) for pair in pairs_of(plant)]
    usual = median_low(durations)

    def loss(step: float) -> float:
        stretch = fmean(math.ceil(duration / step - OVERRUN) * step / duration for duration in durations)
        missed = fmean([min(time % step, -time % step) / usual for time in fixed_times(plant)] or [0])
        return stretch + plant.horizon % step / plant.horizon + 0.1 * missed + 0.015 * usual / step

    return min((usual / parts for parts in range(2, 13)), key=loss)


class GridModel(IntegerModel):
    """On a step that is not exact, times are rounded up, and a schedule must be re-timed before it is feasible.

    No batch ends after `ends_by`, such as a makespan that is known to be possible.
    """

    def __init__(
        self, cp: Any, instance: SchedulingInstance, sizes: int, step: float, ends_by: float = math.inf
    ) -> None:
        super().__init__(cp, instance, sizes)
        self.tick, self.steps = step, down(min(instance.horizon, ends_by) / step)
        self.needs_retiming = step != exact_grid(self.plant)
        self.is_exact = not (self.rounds_sizes or self.needs_retiming)
        for pair in self.pairs:
            self._add_candidates(pair)
        for name, batches in grouped(self.candidates, lambda batch: batch.pair.unit).items():
            self._one_batch_at_a_time(batches)
            if self.plant.units[name].has_changeovers:
                self._changeovers(name, batches)
        self._stock_balance()
        for name, utility in self.plant.utilities.items():
            if utility.is_limited:
                self._utility_limit(name)
            if utility.is_priced:
                self._utility_bill(name)
        self.finish()

    def hint(self, batches: Iterable[Batch]) -> None:
        """Suggest that these batches run, and no others. Their sizes are left open."""
        spans = {(b.task, b.unit, *(round(x / self.tick) for x in (b.start, b.duration, b.end))) for b in batches}
        self.cp.clear_hints()
        for each in self.candidates:
            require_time()
            self.cp.add_hint(each.runs, (each.pair.task, each.pair.unit, each.start, each.duration, each.end) in spans)

    def _ticks(self, time: float) -> int:
        return up(time / self.tick)

    def _shapes(self, pair: Pair) -> list[tuple[int, int, float]]:
        """The duration, the hold and the greatest size of each way to run a batch."""
        shortest, longest = self._ticks(pair.shortest), self._ticks(pair.longest)
        most = max(MOST_CANDIDATES // (len(self.pairs) * self.steps + 1), 2)
        if pair.is_sized:
            longest = max(self._ticks(pair.longest - OVERRUN * self.tick), shortest)
            lengths = range(shortest if pair.curve.coefficient > 0 else longest, longest + 1)[-most:]
            shapes = [(length, 0, pair.largest_within((length + OVERRUN) * self.tick)) for length in lengths]
        else:
            may_last = self.may_wait(pair) or is_paid_to_run(self.plant, pair)
            longest = max(down(pair.longest / self.tick), shortest) if may_last else shortest
            shapes = [(length, 0, pair.max_batch) for length in range(shortest, min(longest, self.steps) + 1)]
        if self.plant.allow_hold and self.may_wait(pair):
            # A held batch draws no utilities, so a hold is not the same as a longer duration.
            if pair.is_sized or not pair.operation.utilities:
                held = [longest]
            elif is_paid_to_run(self.plant, pair):
                held = [length for length, _, _ in shapes]
            else:
                held, shapes = [shortest], shapes[:1]
            holds = range(1, min(self.steps, most + 1))
            shapes += [
                (length, hold, pair.max_batch) for hold in holds for length in held if length + hold <= self.steps
            ]
        self.is_exact &= len(shapes) <= most
        return shapes[:most]

    def _add_candidates(self, pair: Pair) -> None:
        first, last = self.windows.earliest[pair], self.windows.latest[pair]
        if first > last + self.plant.tolerances.time:
            return
        shapes, is_down, slight = self._shapes(pair), self.plant.units[pair.unit].is_down, 1e-6 * self.tick
        for start in range(up(first / self.tick), down(last / self.tick) + 1):
            supplied = self.windows.largest_at(pair, start * self.tick)
            for duration, hold, largest in shapes:
                low, high = self.size_limits(pair, min(supplied, largest))
                end = start + duration + hold
                if low <= high and end <= self.steps and not is_down(start * self.tick, end * self.tick, slight):
                    self.candidates.append(Candidate(pair, *self.new_batch(pair, low, high), start, duration, end))

    def _one_batch_at_a_time(self, batches: list[Candidate]) -> None:
        covering = defaultdict(list)
        for batch in batches:
            require_time()
            for step in range(batch.start, min(batch.end + self._ticks(batch.pair.operation.cleaning), self.steps)):
                covering[step].append(batch.runs)
        for literals in covering.values():
            require_time()
            self.cp.add_at_most_one(literals)

    def _changeovers(self, name: str, batches: list[Candidate]) -> None:
        """No batch starts too soon after another, unless a third lies between them."""
        unit, starting = self.plant.units[name], grouped(batches, lambda batch: batch.start)
        for (task, end), before in grouped(batches, lambda batch: (batch.pair.task, batch.end)).items():
            ready = {following: end + self._ticks(unit.gap(task, following)) for following in unit.tasks}
            begun: list[Candidate] = []
            for start in range(end + self._ticks(unit.tasks[task].cleaning), min(max(ready.values()), self.steps)):
                require_time()
                if too_soon := [batch for batch in starting[start] if start < ready[batch.pair.task]]:
                    between = sum(batch.runs for batch in begun if batch.end <= start)
                    self.cp.add(sum(batch.runs for batch in before + too_soon) <= 1 + between)
                begun += starting[start]

    def _stock_balance(self) -> None:
        moves: dict[str, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for batch in self.candidates:
            require_time()
            recipe = batch.pair.recipe
            for name, share in recipe.inputs.items():
                moves[name][batch.start].append(-self.flow(name, share) * batch.size)
            for name, share in recipe.outputs.items():
                step = batch.end if recipe.share(name) == 1 else batch.start + recipe.share(name) * batch.duration
                moves[name][up(step)].append(self.flow(name, share) * batch.size)
        for name in (name for name in self.plant.materials if name in self.timed):
            self._levels(name, moves[name])

    def _levels(self, name: str, moves: dict[int, list[Any]]) -> None:
        """A material's level after each step at which it moves. Off the grid, deliveries are late and orders early."""
        material, outside = self.plant.materials[name], defaultdict[int, float](float)
        for time, amount in material.transfers:
            outside[self._ticks(time) if amount > 0 else down(time / self.tick)] += amount
        gain, base = 0, material.initial
        steps = sorted({0, *moves, *outside})
        for step, following in zip(steps, [*steps[1:], math.inf], strict=True):
            require_time()
            base += outside[step]
            low, high = self.stock_limits(name, base)
            before, gain = gain, self.cp.new_int_var(low, max(low, high), "")
            self.cp.add(gain == before + sum(moves[step]))
            if low > high:  # No whole number of parts fits, and a variable cannot be without values.
                self.cp.add(gain <= high)
            span = min(following * self.tick, self.plant.horizon) - step * self.tick
            if material.costs_over_time and span > 0:
                self._level_costs(name, base, gain, span)

    def _level_costs(self, name: str, base: float, gain: Any, span: float) -> None:
        """The holding or backlog cost of the level `base` plus `gain` parts, for a span of time."""
        material, part = self.plant.materials[name], self.mass / self.parts[name]
        self.worth.append(-span * material.holding_cost * (base + part * gain))
        if material.may_be_late and base < 0:  # No task uses it, so its gain is never negative.
            cost, wanted = span * (material.holding_cost + (material.backlog_cost or 0)), up(-base / part)
            short = self.cp.new_int_var(0, wanted, "")
            self.cp.add(short >= wanted - gain)
            self.worth.append(-cost * part * short)
            self.is_exact &= wanted == down(-base / part)

    def _utility_limit(self, name: str) -> None:
        rates, drawn = self.rates(name), defaultdict(list)
        for batch in (batch for batch in self.candidates if batch.pair in rates.by_pair):
            require_time()
            fixed, slope = rates.by_pair[batch.pair]
            for step in range(batch.start, batch.start + batch.duration):
                drawn[step].append(fixed * batch.runs + slope * batch.size)
        for step, terms in drawn.items():
            require_time()
            limit = self.plant.utilities[name].limit.least((step + 1e-6) * self.tick, (step + 1 - 1e-6) * self.tick)
            if limit < math.inf:
                self.cp.add(sum(terms) <= rates.within(limit))

    def _utility_bill(self, name: str) -> None:
        price = self.plant.utilities[name].price
        so_far = [price.integral(0, step * self.tick) for step in range(self.steps + 1)]
        for batch in self.candidates:
            require_time()
            if (rate := batch.pair.operation.utilities.get(name)) is not None:
                drawn = rate(0) * batch.runs + (rate(self.mass) - rate(0)) * batch.size
                self.worth.append((so_far[batch.start] - so_far[batch.start + batch.duration]) * drawn)

    def makespan(self) -> Any:
        """The number of steps during which the plant is open. A unit holds a batch only in those."""
        is_open = [self.cp.new_bool_var("") for _ in range(self.steps)]
        for earlier, later in pairwise(is_open):
            self.cp.add_implication(later, earlier)
        covering = defaultdict(list)
        for batch in self.candidates:
            require_time()
            for step in range(batch.start, batch.end):
                covering[batch.pair.unit, step].append(batch.runs)
        for (_, step), literals in covering.items():
            self.cp.add_at_most_one([*literals, ~is_open[step]])
        return sum(is_open)
