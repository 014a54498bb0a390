"""The best episode of discrete actions near a schedule, whose sizes and times the actions may not offer.

The schedule is rounded into scripts in several ways, and an evolutionary search then varies them. Each is played in
the simulator itself, so the search serves whatever the simulator does, and the same schedule gives the same episode.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.copies import Rehearsal
from batchgym.envs.kernels import Table
from batchgym.envs.simulator import Move
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import pairs_of
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.following import LINE, Controls, Scripts, Shield, play


class Effort(NamedTuple):
    """How long a search goes on."""

    children: int
    """Scripts in one generation."""
    patience: int
    """It ends after so many generations without a gain,"""
    steps: int
    """or after so many steps of the simulator in all. Both are trebled while no episode is feasible."""


PLAIN = Effort(children=128, patience=40, steps=6_000_000)
SHIELDED = Effort(children=48, patience=12, steps=100_000)
"""A shield makes a step some tens of times dearer."""
RESTARTS, FAR = 3, 0.1
"""A quick search that ends further than this share from the solution begins again."""
RESCUERS, LOST = 12, 0.35
"""One that ends further still goes on from the best of so many scripts that a shield keeps from overflowing."""
FEASIBLE_PARENTS, INFEASIBLE_PARENTS = 16, 8


class Opening(NamedTuple):
    """A choice that comes before the plant runs, and the range in which it may vary."""

    choice: int
    lowest: int
    highest: int


class _Played(NamedTuple):
    scripts: Scripts
    outcomes: Table


def nearest_episode(
    simulator: Any,
    slot: int,
    solution: Any,
    openings: Sequence[Opening] = (),
    shield: Shield | None = None,
    is_shielded: bool = False,
) -> list[Move]:
    """The moves of the best legal episode found, which is feasible if any that was tried is.

    The search ends early if it equals the feasible solution itself. `simulator` has no shield. With `is_shielded`, the
    episode must be legal behind `shield`; otherwise that only helps a search that gets nowhere.
    """
    instance = simulator.instances[slot]
    target = instance.sign * simulator.problem.check(instance, solution).objective
    search = _Search(simulator, slot, instance.superstructure, openings)
    first = search.roundings(solution.batches)
    best = search.improve(first, target, PLAIN)
    for _ in range(RESTARTS):
        if search.steps > PLAIN.steps / 2 or _reaches(best.outcomes[0], target - FAR * abs(target)):
            break
        best = _survivors(_together(best, search.improve(search.roundings(solution.batches), target, PLAIN)))
    if is_shielded:
        target = best.outcomes["total"][0] if best.outcomes["is_feasible"][0] else target
        return search.moves(search.improve(_joined(best.scripts, first), target, SHIELDED, shield), shield)
    if shield is None or _reaches(best.outcomes[0], target - LOST * abs(target)):
        return search.moves(best)

    safe = search.improve(first.take(range(RESCUERS)), target, SHIELDED._replace(steps=0), shield)
    plan = simulator.solution(Rehearsal(simulator, slot).state, search.moves(safe, shield))
    tried = (best, None), (search.improve(search.roundings(plan.batches), target, PLAIN), None), (safe, shield)
    return search.moves(*max(tried, key=lambda each: each[0].outcomes[["is_feasible", "total"]][0].item()))


class _Search:
    def __init__(self, simulator: Any, slot: int, plant: Plant, openings: Sequence[Opening]) -> None:
        self.simulator, self.slot, self.plant, self.rng = simulator, slot, plant, np.random.default_rng(0)
        self.tables = tables = simulator.tables
        self.openings = np.array(openings, np.int64).reshape(-1, len(Opening._fields))
        self.tick, self.top = float(tables.plants[slot]["tick"]), tables.levels - 1
        self.pairs = pairs_of(plant)
        self.units = np.array([list(plant.units).index(pair.unit) for pair in self.pairs])
        prolong = tables.prolongs.start if tables.prolongs else -1
        materials = tables.arrays.materials[slot, : len(plant.materials)]
        tanks = np.where(materials["can_overflow"], materials["row"].astype(np.int64), -1)
        recipes = [pair.recipe for pair in self.pairs]
        self.makes = np.array([[name in recipe.outputs for recipe in recipes] for name in plant.materials])
        self.uses = np.array([[name in recipe.inputs for recipe in recipes] for name in plant.materials])
        self.durations = np.array([pair.curve(pair.max_batch) for pair in self.pairs])
        drains = np.zeros((len(tanks), simulator.choices), np.bool_)
        drains[:, tables.start_choice(0) : tables.start_choice(len(recipes))] = self.uses.repeat(tables.levels, axis=1)
        align = getattr(tables, "align", -1)
        self.controls = Controls(tables.levels, prolong, align, plant.tolerances.time, tanks, drains)
        self.steps = 0
        """Of the simulator, so far."""

    def roundings(self, batches: Iterable[Batch]) -> Scripts:
        """Scripts that each round sizes, starts and durations in their own way. A few spare lines follow the rest."""
        numbers = {(pair.task, pair.unit): number for number, pair in enumerate(self.pairs)}
        listed = sorted(
            batches, key=lambda batch: (round(batch.start / self.controls.tolerance), numbers[batch.task, batch.unit])
        )
        pairs = np.array([numbers[batch.task, batch.unit] for batch in listed], np.int64)
        entries = self.tables.arrays.pairs[self.slot, pairs]
        start, size, span = np.reshape([(b.start, b.size, b.duration + b.hold) for b in listed], (-1, 3)).T
        width = entries["max_batch"] - entries["min_batch"]
        level = (size - entries["min_batch"]) / np.where(width > 0, width, np.inf) * (self.top + 1) - 1
        shortest = entries["fixed"] + entries["coefficient"] * size.clip(0) ** entries["exponent"]
        is_fed = self.uses[self.makes.any(axis=1)][:, pairs].any(axis=0)

        count, rng = PLAIN.children, self.rng
        lines = np.zeros((count, len(listed) + 2 + len(listed) // 8), LINE)
        lines["planned"], lines["start"] = self.plant.horizon, self.tables.start_choice(0)
        own = lines[:, : len(listed)]

        def by_script(*values: float) -> NDArray[np.float64]:
            """The first script takes the first value."""
            return np.append(values[0], rng.choice(values, count - 1))[:, None]

        # A batch shrinks to the stock that there is, so one that others feed can often be rounded up.
        up = np.where(is_fed, by_script(0.999, 0.999, 0.5, 0.001, 1.999, 99), by_script(0.001, 0.5, 0.999, -0.999))
        own["level"] = np.floor(level + up).clip(0, self.top)
        own["least"] = own["level"] * by_script(0.5, 0, 0.8)
        own["planned"], own["earliest"] = start, start - self.tick * by_script(0, 0.5, 0.999, np.inf)
        own["ticks"] = np.floor((span - shortest) / self.tick * by_script(1, 1, 0) + by_script(0.5, 0.001, 0.999))
        own["start"], own["unit"] = [self.tables.start_choice(pair) for pair in pairs], self.units[pairs]
        own["is_active"] = size > self.plant.tolerances.mass
        wanted, lowest, highest = self.openings.T
        more = by_script(0, 0, 1, 99) * ((wanted > lowest) | (by_script(0, 1) > 0))  # Spare equipment eases the rest.
        return Scripts(np.minimum(wanted + more, highest).astype(np.int64), lines)

    def improve(self, scripts: Scripts, target: float, effort: Effort, shield: Shield | None = None) -> _Played:
        """The best scripts found from these, the very best first."""
        parents, steps, stale = None, 0, 0
        while True:
            outcomes, choices = play(self.simulator, self.slot, scripts, self.controls, shield)
            steps, self.steps = steps + choices.size, self.steps + choices.size
            if parents is None:
                parents = _survivors(_Played(scripts, outcomes))
            else:
                before = parents.outcomes[0]
                parents = _survivors(_together(parents, _Played(scripts, outcomes)))
                stale = 0 if _gains(parents.outcomes[0], before) else stale + 1
            scale = 1 if parents.outcomes["is_feasible"][0] else 3
            if (
                _reaches(parents.outcomes[0], target)
                or stale >= scale * effort.patience
                or steps >= scale * effort.steps
            ):
                return parents
            scripts = self._children(parents, effort.children)

    def moves(self, played: _Played, shield: Shield | None = None) -> list[Move]:
        """Those of the best script."""
        _, choices = play(self.simulator, self.slot, played.scripts.take([0]), self.controls, shield)
        return [Move(choice) for choice in choices[:, 0].tolist()]

    def _children(self, parents: _Played, count: int) -> Scripts:
        """Each has a few changes, mostly near one time. If its parent overflowed, they go to the likely causes."""
        rng, outcomes = self.rng, parents.outcomes
        good, bad = np.flatnonzero(outcomes["is_feasible"]), np.flatnonzero(~outcomes["is_feasible"])

        def some(group: NDArray[np.intp], size: int) -> NDArray[np.intp]:
            return group[(len(group) * rng.random(size) ** 2).astype(int)]

        mending = count if not good.size else count // 4 if bad.size else 0
        which = np.append(some(bad, mending), some(good, count - mending))
        children = parents.scripts.take(which)
        lines, width = children.lines, children.lines.shape[1]
        if good.size > 1:  # Gains at different times often add up.
            is_tail = (np.arange(width) >= rng.integers(width, size=(count, 1))) & (rng.random((count, 1)) < 0.25)
            lines[is_tail] = parents.scripts.lines.take(some(good, count), axis=0)[is_tail]

        child = np.repeat(np.arange(count), rng.geometric(0.45, count))
        focus = width * rng.random(count)
        place = (focus[child] + rng.normal(0, max(len(self.plant.units), 3), len(child))).astype(int) % width
        if (spilling := np.flatnonzero(outcomes["overfull"][which[child]] >= 0)).size:
            place[spilling] = self._suspects(lines.take(child[spilling], axis=0), outcomes[which[child[spilling]]])
        lines[child, place] = self._changed(lines[child, place], lines[child, rng.integers(width, size=len(child))])
        is_alike = lines["start"] == lines["start"][np.arange(count), focus.astype(int), None]
        step = rng.choice([-1, 0, 1], (count, 1), p=[0.03, 0.94, 0.03])  # For all batches of one pair.
        lines["level"] = (lines["level"] + step * is_alike).clip(0, self.top)
        if self.openings.size:
            (wanted, lowest, highest), shape = self.openings.T, children.openings.shape
            moved = np.where(rng.random(shape) < 0.3, wanted, children.openings + rng.choice([-1, 1], shape))
            np.copyto(children.openings, moved.clip(lowest, highest), where=rng.random(shape) < 0.6 / shape[1])
        order = lines["planned"].argsort(axis=1, kind="stable") + width * np.arange(count)[:, None]
        return Scripts(children.openings, lines.take(order))

    def _suspects(self, lines: Table, outcomes: Table) -> NDArray[np.intp]:
        """A random line of each script, most likely one that filled or was to drain the tank that overflowed."""
        pairs = (lines["start"] - self.tables.start_choice(0)) // (self.top + 1)
        material, ago = outcomes["overfull"][:, None], outcomes["clock"][:, None] - lines["began"]
        fills, drains = self.makes[material, pairs], self.uses[material, pairs]
        apart = np.abs(ago - ~drains * self.durations[pairs]) / self.durations.mean()
        odds = np.where(fills | drains, 1.0, 0.05) * (ago > -2 * self.tick) / (1 + apart) ** 2
        return (odds / self.rng.exponential(size=odds.shape)).argmax(axis=1)

    def _changed(self, lines: Table, others: Table) -> Table:
        """One random change to each line. An inactive one comes back, or becomes a batch of any pair."""
        rng, count, controls = self.rng, len(lines), self.controls
        weights = {
            "nudge": 8 * (self.top > 0),
            "resize": 2 * (self.top > 0),
            "insist": 1 * (self.top > 0),
            "shift": 3,
            "hurry": 1,
            "drop": 1,
            "prolong": 3 * (controls.prolong >= 0),
            "align": 1 * (controls.align >= 0),
        }
        drawn = np.cumsum(list(weights.values())).searchsorted(rng.random(count) * sum(weights.values()))
        does = {name: (drawn == number) & lines["is_active"] for number, name in enumerate(weights)}
        sign, anywhere = 2 * rng.integers(2, size=count) - 1, rng.integers(self.top + 1, size=count)

        level = np.where(does["resize"], np.where(sign > 0, self.top, anywhere), lines["level"] + sign * does["nudge"])
        lines["level"] = level.clip(0, self.top)
        lines["least"] = np.where(does["insist"], anywhere, lines["least"])
        lines["planned"] += does["shift"] * sign * self.tick
        lines["earliest"] = np.where(does["shift"], lines["planned"], np.where(does["hurry"], 0, lines["earliest"]))
        lines["ticks"] = (lines["ticks"] + sign * does["prolong"]).clip(0)
        lines["is_aligned"] ^= does["align"]

        is_new = ~lines["is_active"] & ((sign > 0) | (lines["planned"] >= self.plant.horizon))
        pairs, new = rng.integers(len(self.pairs), size=count), np.zeros(count, LINE)
        new["start"], new["unit"] = self.tables.start_choice(0) + pairs * (self.top + 1), self.units[pairs]
        new["planned"] = new["earliest"] = others["planned"] + self.tick * rng.integers(-1, 3, count)
        new["level"] = np.where(rng.random(count) < 0.5, self.top, anywhere)
        lines[is_new] = new[is_new]
        lines["is_active"] = ~does["drop"]
        return lines


def _joined(first: Scripts, second: Scripts) -> Scripts:
    return Scripts(*map(np.concatenate, zip(first, second, strict=True)))


def _together(first: _Played, second: _Played) -> _Played:
    return _Played(_joined(first.scripts, second.scripts), np.append(first.outcomes, second.outcomes))


def _survivors(played: _Played) -> _Played:
    """One script for each of the best returns, by the shortest episode; then the infeasible ones that get furthest."""
    outcomes = played.outcomes
    is_feasible, total = outcomes["is_feasible"], outcomes["total"]
    rounded = np.round(total / (np.abs(total).max() or 1.0), 12)
    order = np.lexsort((outcomes["steps"] * is_feasible, -rounded, -outcomes["clock"] * ~is_feasible, ~is_feasible))
    order = order[np.append(True, np.diff(rounded[order]) != 0)]
    kept = np.append(order[is_feasible[order]][:FEASIBLE_PARENTS], order[~is_feasible[order]][:INFEASIBLE_PARENTS])
    return _Played(played.scripts.take(kept), outcomes[kept])


def _gains(new: Table, old: Table) -> bool:
    if new["is_feasible"] != old["is_feasible"] or (not new["is_feasible"] and new["clock"] > old["clock"]):
        return True
    return new["total"] > old["total"] + 1e-9 * abs(old["total"])


def _reaches(outcome: Table, target: float) -> bool:
    return outcome["is_feasible"] and outcome["total"] >= target - 1e-6 * abs(target)
