"""The continuous-time model: some optional intervals for each pair, and a reservoir for each tank.

It keeps every rule, but leaves holding costs, backlog costs and utility bills out of its objective: they are products
of sizes and times.
"""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise, permutations, product
from typing import Any

from batchgym.core.errors import TooLargeError
from batchgym.milp import require_time
from batchgym.plant.pairs import Pair, common_step, early_outputs, fixed_times
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.base import grouped
from batchgym_baselines.scheduling.cp_sat.base import Candidate, IntegerModel, down, up

MOST_ORDERS = 200_000
"""CP-SAT spells a reservoir out, with a Boolean for each two of its transfers."""


class IntervalModel(IntegerModel):
    """Each pair has `spare` times as many batches as fit if the tasks of its unit take turns."""

    def __init__(self, cp: Any, instance: SchedulingInstance, sizes: int, spare: float) -> None:
        super().__init__(cp, instance, sizes)
        exact = self._exact_tick()
        self.tick, self.rounds_times = exact or self._fine_tick(), exact is None
        self.steps = down(instance.horizon / self.tick)
        self._work: list[Any] = []
        """For each unit, the least time that its batches take."""
        for name, pairs in grouped(self.pairs, lambda pair: pair.unit).items():
            turns = up(spare * instance.horizon / sum(pair.shortest for pair in pairs))
            batches = [batch for pair in pairs for batch in self._new_candidates(pair, turns)]
            self._one_batch_at_a_time(batches)
            if self.plant.units[name].has_changeovers:
                self._changeovers(name, batches)
            self._downtime(name, batches)
            self.candidates += batches
        self._reservoirs()
        for name, utility in self.plant.utilities.items():
            if utility.is_limited:
                self._utility_limit(name)
        self.finish()

    def _fine_tick(self) -> float:
        """So short that rounding a duration to it stays well within the checker's tolerance."""
        most = max((pair.max_batch / self.mass for pair in self.pairs if pair.is_sized), default=1)
        return self.plant.tolerances.time / (4 * max(most, 10))

    def _exact_tick(self) -> float | None:
        """A time step that divides every fixed time, duration, release and gap at every size, if there is one."""
        times = [unit.gap(a, b) for unit in self.plant.units.values() for a in unit.tasks for b in unit.tasks]
        times += fixed_times(self.plant)
        for pair in self.pairs:
            if pair.is_sized and not pair.curve.is_linear:
                return None
            own = (
                (pair.curve(0), pair.curve.coefficient * self.mass) if pair.is_sized else (pair.shortest, pair.longest)
            )
            times += [abs(time) * share for time in own for share in (1, *early_outputs(pair, self.timed).values())]
            times.append(pair.operation.cleaning)
        step = common_step(times)
        return step if step and step > self._fine_tick() else None

    def _ticks(self, time: float) -> int:
        return round(time / self.tick)

    def _new_candidates(self, pair: Pair, turns: int) -> list[Candidate]:
        """They run in their order, and those that do not run come last."""
        first, last = self.windows.earliest[pair], self.windows.latest[pair]
        low, high = self.size_limits(pair, self.windows.largest[pair])
        if first > last + self.plant.tolerances.time or low > high:
            return []
        fitting = 1 + pair.most_batches(last - first)
        batches = []
        for _ in range(min(turns, fitting)):
            runs, size = self.new_batch(pair, low, high)
            start = self.cp.new_int_var(down(first / self.tick), up(max(first, last) / self.tick), "")
            duration, end = self._duration(pair, size, low, high), self.cp.new_int_var(0, self.steps, "")
            holds = self.plant.allow_hold and self.may_wait(pair)
            self.cp.add(end >= start + duration if holds else end == start + duration).only_enforce_if(runs)
            batches.append(Candidate(pair, runs, size, start, duration, end))
        for before, after in pairwise(batches):
            self.cp.add_implication(after.runs, before.runs)
            self.cp.add(after.start >= before.end).only_enforce_if(after.runs)
        return batches

    def _duration(self, pair: Pair, size: Any, low: int, high: int) -> Any:
        if pair.is_sized:
            return self._ticks(pair.curve(0)) + self.growth(pair.curve, size, low, high, self.tick)
        if pair.is_free and (self.may_wait(pair) or early_outputs(pair, self.timed)):
            return self.cp.new_int_var(
                self._ticks(pair.shortest), self._ticks(min(pair.longest, self.plant.horizon)), ""
            )
        return self._ticks(pair.shortest)

    def _one_batch_at_a_time(self, batches: list[Candidate]) -> None:
        intervals, work = [], []
        for batch in batches:
            require_time()
            cleaning, span = self._ticks(batch.pair.operation.cleaning), batch.duration
            if self.plant.allow_hold and self.may_wait(batch.pair):
                span = self.cp.new_int_var(max(self._ticks(batch.pair.shortest) - 1, 0), self.steps, "")
            intervals.append(
                self.cp.new_optional_interval_var(batch.start, span + cleaning, batch.end + cleaning, batch.runs, "")
            )
            curve = batch.pair.curve
            if batch.pair.is_sized and curve.is_linear:
                work.append(self._ticks(curve(0)) * batch.runs + self.growth(curve, batch.size, 0, 0, self.tick))
            else:
                work.append(self._ticks(batch.pair.shortest) * batch.runs)
        self.cp.add_no_overlap(intervals)
        self.cp.add(sum(work) <= self.steps)  # It follows from the intervals, and guides the linear relaxation.
        self._work.append(sum(work))

    def _changeovers(self, name: str, batches: list[Candidate]) -> None:
        """A tour through the batches that run, from and to node 0, with the gap on each of its arcs."""
        unit, new = self.plant.units[name], self.cp.new_bool_var
        nodes = list(enumerate(batches, 1))
        arcs = [(0, 0, new(""))]
        for node, batch in nodes:
            arcs += [(node, node, ~batch.runs), (0, node, new("")), (node, 0, new(""))]
            self.cp.add_implication(batch.runs, ~arcs[0][2])
        for (tail, before), (head, after) in permutations(nodes, 2):
            require_time()
            if before.pair is not after.pair or head == tail + 1:
                arcs.append((tail, head, follows := new("")))
                gap = self._ticks(unit.gap(before.pair.task, after.pair.task))
                self.cp.add(after.start >= before.end + gap).only_enforce_if(follows)
        self.cp.add_circuit(arcs)

    def _downtime(self, name: str, batches: list[Candidate]) -> None:
        for stop, batch in product(self.plant.units[name].downtime, batches):
            require_time()
            is_before = self.cp.new_bool_var("")
            self.cp.add(batch.end <= self._ticks(stop.start)).only_enforce_if(batch.runs, is_before)
            self.cp.add(batch.start >= self._ticks(stop.end)).only_enforce_if(batch.runs, ~is_before)

    def _utility_limit(self, name: str) -> None:
        """A resource as large as the highest limit. Fixed intervals take up what the lower ones lack."""
        cp, rates = self.cp, self.rates(name)
        intervals, demands, total = [], [], 0
        for batch in (batch for batch in self.candidates if batch.pair in rates.by_pair):
            require_time()
            fixed, slope = rates.by_pair[batch.pair]
            most = fixed + max(slope, 0) * down(batch.pair.max_batch / self.mass)
            demand, end = cp.new_int_var(0, most, ""), cp.new_int_var(0, self.steps, "")
            cp.add(demand == fixed * batch.runs + slope * batch.size)
            intervals.append(cp.new_optional_interval_var(batch.start, batch.duration, end, batch.runs, ""))
            demands.append(demand)
            total += most
        limits = self.plant.utilities[name].limit.stretches(0, self.plant.horizon)
        stretches = [(self._ticks(start), self._ticks(end), min(rates.within(x), total)) for start, end, x in limits]
        highest = max(limit for _, _, limit in stretches)
        for start, end, limit in stretches:
            intervals.append(cp.new_fixed_size_interval_var(start, end - start, ""))
            demands.append(highest - limit)
        cp.add_cumulative(intervals, demands, highest)

    def makespan(self) -> Any:
        latest = self.cp.new_int_var(0, self.steps, "")
        for batch in self.candidates:
            self.cp.add(latest >= batch.end).only_enforce_if(batch.runs)
        for work in self._work:
            self.cp.add(work <= latest)
        return latest

    def _release(self, batch: Candidate, name: str) -> Any:
        if (share := Fraction(batch.pair.recipe.share(name)).limit_denominator(10**4)) == 1:
            return batch.end
        time = self.cp.new_int_var(0, self.steps, "")
        early = share.numerator * batch.duration - share.denominator * (time - batch.start)
        slack = share.denominator - 1 if self.rounds_times else 0
        self.cp.add_linear_constraint(early, 0, slack).only_enforce_if(batch.runs)
        return time

    def _reservoirs(self) -> None:
        moves = defaultdict(list)
        for batch in self.candidates:
            require_time()
            recipe = batch.pair.recipe
            for name in (name for name in recipe.inputs if name in self.timed):
                moves[name].append((batch.start, -self.flow(name, recipe.inputs[name]) * batch.size, batch.runs))
            for name in (name for name in recipe.outputs if name in self.timed):
                amount = self.flow(name, recipe.outputs[name]) * batch.size
                moves[name].append((self._release(batch, name), amount, batch.runs))
        if (orders := sum(len(own) ** 2 for own in moves.values())) > MOST_ORDERS:
            raise TooLargeError(f"the reservoirs would need {orders:,} orders of two transfers; shorten the horizon")
        for name in (name for name in self.plant.materials if name in self.timed):
            self._reservoir(name, moves[name])

    def _reservoir(self, name: str, moves: list[tuple[Any, Any, Any]]) -> None:
        """Its level counts from the initial stock. Deliveries and orders are fixed changes, rounded to whole parts."""
        material, part = self.plant.materials[name], self.mass / self.parts[name]
        fixed = [(self._ticks(time), round(amount / part), True) for time, amount in material.transfers]
        if moves + fixed:
            reach = max(map(abs, self.in_parts(name, -math.inf, math.inf))) + sum(abs(x) for _, x, _ in fixed)
            least = -reach if material.may_be_late else up(max(-material.initial / part, -reach))
            most = down(min((self.plant.storage[name] - material.initial) / part, reach))
            self.cp.add_reservoir_constraint_with_active(*zip(*moves, *fixed, strict=True), least, most)
