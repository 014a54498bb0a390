"""The lines that some design could want: those that no other beats in rate, units and sizes needed."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from batchgym.milp import require_time
from batchgym.problems.campaign.numbered import NumberedInstance
from batchgym.problems.campaign.solution import Stage


class Candidate(NamedTuple):
    rate: float
    units: tuple[int, ...]
    """By type, as are the least `sizes` with which the line reaches its rate."""
    sizes: tuple[int, ...]
    stages: tuple[tuple[int, int, int], ...]
    """The type, units in phase and groups of each task."""

    def named_stages(self, numbered: NumberedInstance) -> list[Stage]:
        return [Stage(equipment=numbered.types[kind], in_phase=q, out_of_phase=g) for kind, q, g in self.stages]


def trials(numbered: NumberedInstance) -> int:
    """How many choices of route, units in phase and groups `candidates` goes through, at most."""
    return sum(
        len(routes) * numbered.in_phase**tasks * (tasks * (numbered.out_of_phase - 1) + 1)
        for routes, tasks in zip(numbered.routes, numbered.tasks.tolist(), strict=True)
    )


def candidates(numbered: NumberedInstance, product: int) -> list[Candidate]:
    """By falling rate."""
    found = [line for route in numbered.routes[product] for line in on_route(numbered, product, route)]
    found.sort(key=lambda line: (-line.rate, sum(line.units) + sum(line.sizes)))
    kept: list[Candidate] = []
    needs = np.zeros((len(found), 2 * len(numbered.types)), np.int32)
    for line in found:
        require_time()
        needs[len(kept)] = line.units + line.sizes
        if not (needs[: len(kept)] <= needs[len(kept)]).all(axis=1).any():
            kept.append(line)
    return kept


def on_route(numbered: NumberedInstance, product: int, route: tuple[int, ...]) -> Iterator[Candidate]:
    """Only the slowest task gains from another group, and only the tightest from a larger size."""
    tasks = range(len(route))
    time, volume = (array[product, tasks, route].tolist() for array in (numbered.time, numbered.volume))
    for in_phase in itertools.product(range(1, numbered.in_phase + 1), repeat=len(route)):
        require_time()
        groups = [1] * len(route)
        while max(groups) <= numbered.out_of_phase:
            stages = tuple(zip(route, in_phase, groups, strict=True))
            units, sizes = [0] * len(numbered.types), [0] * len(numbered.types)
            for kind, sharing, alternating in stages:
                units[kind] += sharing * alternating
            if any(units[kind] > numbered.max_units[kind] for kind in route):
                break
            cycle, slowest = max((time[task] / groups[task], task) for task in tasks)
            while all(sizes[kind] < len(numbered.sizes[kind]) for kind in route):
                batch, tightest = min(
                    (in_phase[task] * numbered.sizes[kind][sizes[kind]] / volume[task], kind)
                    for task, kind in enumerate(route)
                )
                yield Candidate(batch / cycle, tuple(units), tuple(sizes), stages)
                sizes[tightest] += 1
            groups[slowest] += 1
