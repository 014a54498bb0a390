"""A bound on a shop's objective that takes no time to work out."""

import heapq
import math
from collections import defaultdict

from batchgym.problems.scheduling.lots import Shop


def shop_bound(shop: Shop) -> float:
    """The profit with every cheapest choice, or a makespan that no plan beats.

    That is the longest job, or the work that only some units can do, shared among them, with the time that must pass
    before and after it. One unit may be thought to interrupt its operations, which makes that bound exact for it.
    """
    if not shop.minimises_makespan:
        return shop.value - sum(min(choice.cost for choice in operation.choices) for operation in shop.operations)
    by_units: dict[frozenset[str], list[tuple[float, float, float]]] = defaultdict(list)
    bound = 0.0
    for job in shop.jobs:
        durations = [min(choice.duration for choice in operation.choices) for operation in job.operations]
        head, tail = job.release, sum(durations)
        for operation, duration in zip(job.operations, durations, strict=True):
            tail -= duration
            by_units[frozenset(choice.unit for choice in operation.choices)].append((head, duration, tail))
            head += duration
        bound = max(bound, head)
    for units in {*by_units, frozenset(shop.units)}:
        work = [operation for some, operations in by_units.items() if some <= units for operation in operations]
        if len(units) == 1:
            bound = max(bound, _on_one_unit(work))
        else:
            heads, lengths, tails = zip(*work, strict=True)
            bound = max(bound, min(heads) + sum(lengths) / len(units) + min(tails))
    return math.ceil(bound / shop.step - 1e-6) * shop.step if shop.step else bound


def _on_one_unit(work: list[tuple[float, float, float]]) -> float:
    """Jackson's preemptive schedule of (head, duration, tail): always run the operation with the longest tail."""
    coming, clock, bound = sorted(work, reverse=True), 0.0, 0.0
    ready: list[tuple[float, float]] = []
    while coming or ready:
        clock = clock if ready else max(clock, coming[-1][0])
        while coming and coming[-1][0] <= clock:
            _, duration, tail = coming.pop()
            heapq.heappush(ready, (-tail, duration))
        urgency, left = heapq.heappop(ready)
        if coming and coming[-1][0] < clock + left:
            heapq.heappush(ready, (urgency, clock + left - coming[-1][0]))
            clock = coming[-1][0]
        else:
            clock += left
            bound = max(bound, clock - urgency)
    return bound
