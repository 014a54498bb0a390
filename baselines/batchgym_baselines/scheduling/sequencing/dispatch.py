"""The dispatching rule for shops: start whatever can start first, and of those the job with the most work left."""

import heapq
import math
from bisect import bisect_right, insort
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from batchgym.problems.scheduling.lots import Job, JobOperation, Shop, Wait


class Plan(NamedTuple):
    """For each of a shop's operations, its start and the index of its choice."""

    starts: Sequence[float]
    choices: Sequence[int]


class _Bookings:
    """When each unit is taken. A leg is a run of a job's operations with no tank between them."""

    def __init__(self, shop: Shop) -> None:
        self._taken: dict[str, list[tuple[float, float]]] = {unit: [(math.inf, math.inf)] for unit in shop.units}
        self._noise = 1e-9 * max(choice.duration for operation in shop.operations for choice in operation.choices)

    def _gap(self, unit: str, time: float, duration: float) -> tuple[float, float]:
        """The first start from a time on at which a unit is free for long enough, and until when it is."""
        taken = self._taken[unit]
        index = bisect_right(taken, time + self._noise, key=lambda stretch: stretch[1])
        while taken[index][0] < time + duration - self._noise:
            time, index = max(time, taken[index][1]), index + 1
        return time, taken[index][0]

    def fit(self, leg: Sequence[JobOperation], ready: float, deadline: float) -> Plan:
        """Each operation takes the cheapest unit that is in time, and of those the one on which it ends first."""
        earliest, starts, choices, index = [ready] * len(leg), [0.0] * len(leg), [0] * len(leg), 0
        ends, latest = [0.0] * len(leg), [0.0] * len(leg)
        while index < len(leg):
            time = max(earliest[index], ends[index - 1] if index else ready)
            options = []
            for number, (unit, duration, cost) in enumerate(leg[index].choices):
                start, until = self._gap(unit, time, duration)
                end = start + duration
                options.append((max(end - deadline, 0.0), cost, end, start, number, until))
            _, _, ends[index], starts[index], choices[index], until = min(options)
            latest[index] = until if leg[index].wait is Wait.IN_UNIT else ends[index]
            if index and starts[index] > latest[index - 1] + self._noise:  # The lot cannot wait that long.
                index -= 1
                is_held = leg[index].wait is Wait.IN_UNIT
                earliest[index] = latest[index] if is_held else starts[index] + starts[index + 1] - ends[index]
            else:
                index += 1
        return Plan(starts, choices)

    def book(self, leg: Sequence[JobOperation], plan: Plan) -> float:
        """Returns the leg's end."""
        for index, (operation, start, chosen) in enumerate(zip(leg, *plan, strict=True)):
            unit, duration, _ = operation.choices[chosen]
            end = plan.starts[index + 1] if index + 1 < len(leg) else start + duration
            insort(self._taken[unit], (start, end))
        return end


def _leg(job: Job, first: int) -> Sequence[JobOperation]:
    last = next(index for index in range(first, len(job.operations)) if job.operations[index].wait is Wait.FREE)
    return job.operations[first : last + 1]


def dispatch(shop: Shop) -> Plan:
    """Book one leg after another, so that no lot is ever stuck. The plan may miss a deadline.

    Where deadlines differ, the work left counts back from them: the job with the least slack goes first.
    Where cost is the objective, that alone sets the order.
    """
    bookings = _Bookings(shop)
    plans: list[tuple[list[float], list[int]]] = [([], []) for _ in shop.jobs]
    works = [
        [0.0, *accumulate(min(choice.duration for choice in step.choices) for step in reversed(job.operations))][::-1]
        for job in shop.jobs
    ]
    waiting = sorted((0.0, job.deadline - works[n][0], n, job.release) for n, job in enumerate(shop.jobs))
    while waiting:
        expected, latest, number, ready = heapq.heappop(waiting)
        job, (starts, choices) = shop.jobs[number], plans[number]
        leg = _leg(job, len(starts))
        done = len(starts) + len(leg)
        plan = bookings.fit(leg, ready, job.deadline - works[number][done])
        if plan.starts[0] > expected and shop.minimises_makespan:
            heapq.heappush(waiting, (plan.starts[0], latest, number, ready))
            continue
        end = bookings.book(leg, plan)
        starts += plan.starts
        choices += plan.choices
        if done < len(job.operations):
            heapq.heappush(waiting, (0.0, job.deadline - works[number][done], number, end))
    return Plan([start for starts, _ in plans for start in starts], [n for _, choices in plans for n in choices])
