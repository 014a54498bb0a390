"""Tabu search for the makespan of a shop whose lots can always wait in a tank.

A move takes an operation of a longest path to another place in its block, or to another unit. Its makespan is estimated
as in Balas and Vazacopoulos (1998), Management Science 44.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.kernels import Floats, Table, inlined, internal, kernel, record
from batchgym_baselines.scheduling.chance import pick, uniform
from batchgym_baselines.scheduling.sequencing.tables import NONE, Sequences, keep_if_best, link, unlink

TENURE, REASSIGNED_TENURE = 4, 10
"""A move may not be taken back for this many moves, and up to as many again."""

_MOVE = record(
    operation=np.int64,
    choice=np.int64,
    previous=np.int64,  # The operation that it is to follow.
    estimate=np.float64,
    ties=np.int64,  # How many moves were as good.
)


class Memory(NamedTuple):
    orders: NDArray[np.int64]
    """The move until which an operation may not be put ahead of a job's."""
    choices: NDArray[np.int64]
    """The move until which a choice may not be taken."""
    move: Table
    """The best move so far of those on offer."""
    queue: NDArray[np.int64]
    """Scratch, by operation: all operations in an order that they can run in, and then a longest path,"""
    pending: NDArray[np.int64]
    """how many of its predecessors are not in that order yet,"""
    starts: Floats
    """and the starts in a block after a move."""


def memory_for(arrays: Sequences) -> Memory:
    count = len(arrays.operations)
    orders, choices = np.zeros((count, len(arrays.jobs)), np.int64), np.zeros(len(arrays.choices), np.int64)
    queue, pending = np.zeros((2, count), np.int64)
    return Memory(orders, choices, np.zeros(1, _MOVE), queue, pending, np.zeros(count))


@inlined
def _end(operation: Table) -> float:
    return operation.start + operation.duration


@inlined
def _ready(operations: Table, operation: Table) -> float:
    """The earliest start that its job allows."""
    return max(operation.release, _end(operations[operation.before]))


@inlined
def _rest(operations: Table, operation: Table) -> float:
    """The time that its job needs after its end."""
    return max(operation.allowance, operations[operation.after].tail)


@internal
def _time(arrays: Sequences, memory: Memory) -> None:
    """Work out all starts and tails, and the makespan."""
    operations, queue, pending, count = arrays.operations, memory.queue, memory.pending, 0
    for number in range(len(operations) - 1):
        pending[number] = (operations[number].before != NONE) + (operations[number].previous != NONE)
        if not pending[number]:
            queue[count], count = number, count + 1
    for index in range(len(operations) - 1):
        operation = operations[queue[index]]
        operation.start = max(_ready(operations, operation), _end(operations[operation.previous]))
        for later in (operation.after, operation.next):
            pending[later] -= 1
            queue[count] = later
            count += pending[later] == 0
    makespan = 0.0
    for index in range(count - 1, -1, -1):
        operation = operations[queue[index]]
        operation.tail = operation.duration + max(_rest(operations, operation), operations[operation.next].tail)
        makespan = max(makespan, operation.release + operation.tail)
    arrays.plan[0].value = makespan


@inlined
def _longest_path(arrays: Sequences, path: NDArray[np.int64]) -> int:
    """Draw one, and return its number of operations."""
    operations, plan, number, ties, count = arrays.operations, arrays.plan[0], NONE, 0, 0
    for job in arrays.jobs:
        if operations[job.first].release + operations[job.first].tail >= plan.value - plan.noise:
            ties += 1
            number = job.first if pick(arrays, ties) == 0 else number
    while number != NONE:
        path[count], count, operation = number, count + 1, operations[number]
        rest = operation.tail - operation.duration - plan.noise
        in_job = operation.after != NONE and operations[operation.after].tail >= rest
        on_unit = operation.next != NONE and operations[operation.next].tail >= rest
        if on_unit and not (in_job and uniform(arrays) < 0.5):
            number = operation.next
        else:
            number = operation.after if in_job else NONE
    return count


@inlined
def _may_lead(arrays: Sequences, first: int, second: int) -> bool:
    """False if no path leads from one operation to another."""
    one, other, noise = arrays.operations[first], arrays.operations[second], arrays.plan[0].noise
    if first == NONE or second == NONE:
        return False
    return first == second or (_end(one) <= other.start + noise and one.tail - one.duration >= other.tail - noise)


@inlined
def _offer(
    arrays: Sequences, move: Table, number: int, choice: int, previous: int, estimate: float, tabu: bool
) -> None:
    """A tabu move counts if it promises a new best plan. If all are tabu, any one is made."""
    plan = arrays.plan[0]
    if tabu and estimate >= plan.best - plan.noise:
        estimate = math.inf
    if estimate <= move.estimate:
        move.ties = move.ties + 1 if estimate == move.estimate else 1
        if pick(arrays, move.ties) == 0:
            move.operation, move.choice, move.previous, move.estimate = number, choice, previous, estimate


@inlined
def _shifted(source: int, target: int, place: int) -> int:
    """Where on the path the operation was that is at a place after a shift."""
    return source if place == target else place + (1 if source < target else -1)


@internal
def _offer_shift(arrays: Sequences, memory: Memory, source: int, target: int) -> None:
    """Offer to move an operation from one place in its block to another."""
    operations, path, now = arrays.operations, memory.queue, arrays.plan[0].moves
    number, low, high = path[source], min(source, target), max(source, target)
    moved, is_later, tabu = operations[number], source < target, False
    if _may_lead(arrays, moved.after, path[target]) if is_later else _may_lead(arrays, path[target], moved.before):
        return
    clock = _end(operations[operations[path[low]].previous])
    for place in range(low, high + 1):
        other = path[_shifted(source, target, place)]
        operation = operations[other]
        memory.starts[place] = max(clock, _ready(operations, operation))
        clock = memory.starts[place] + operation.duration
        if other != number:
            tabu |= (memory.orders[other, moved.job] if is_later else memory.orders[number, operation.job]) > now
    tail, estimate = operations[operations[path[high]].next].tail, 0.0
    for place in range(high, low - 1, -1):
        operation = operations[path[_shifted(source, target, place)]]
        tail = operation.duration + max(tail, _rest(operations, operation))
        estimate = max(estimate, memory.starts[place] + tail)
    previous = path[target] if is_later else operations[path[target]].previous
    _offer(arrays, memory.move[0], number, moved.choice, previous, estimate, tabu)


@inlined
def _offer_units(arrays: Sequences, memory: Memory, number: int) -> None:
    """Offer the best place for an operation on each of its other units."""
    operations, moved = arrays.operations, arrays.operations[number]
    ready, rest = _ready(operations, moved), _rest(operations, moved)
    for choice in range(moved.first_choice, moved.first_choice + moved.choices):
        if choice == moved.choice:
            continue
        previous, following, least, place = NONE, arrays.firsts[arrays.choices[choice].unit], math.inf, NONE
        while not _may_lead(arrays, moved.after, previous):
            estimate = max(ready, _end(operations[previous])) + max(rest, operations[following].tail)
            if estimate < least and not _may_lead(arrays, following, moved.before):
                least, place = estimate, previous
            if following == NONE:
                break
            previous, following = following, operations[following].next
        if least < math.inf:
            tabu = memory.choices[choice] > arrays.plan[0].moves
            _offer(arrays, memory.move[0], number, choice, place, least + arrays.choices[choice].duration, tabu)


@inlined
def _make(arrays: Sequences, memory: Memory, move: Table) -> None:
    operations, now = arrays.operations, arrays.plan[0].moves
    moved, until = operations[move.operation], now + TENURE + pick(arrays, TENURE + 1)
    if move.choice != moved.choice:
        memory.choices[moved.choice] = now + REASSIGNED_TENURE + pick(arrays, REASSIGNED_TENURE + 1)
    elif move.previous != NONE and operations[move.previous].start > moved.start:
        other = move.operation
        while other != move.previous:
            other = operations[other].next
            memory.orders[move.operation, operations[other].job] = until
    else:
        other = moved.previous
        while other != move.previous:
            memory.orders[other, moved.job], other = until, operations[other].previous
    unlink(arrays, move.operation)
    link(arrays, move.operation, move.choice, move.previous)


@kernel
def tabu_search(arrays: Sequences, memory: Memory, moves: int) -> None:
    """Make so many moves from the plan in hand."""
    operations, path, move = arrays.operations, memory.queue, memory.move[0]
    for _ in range(moves):
        arrays.plan[0].moves += 1
        _time(arrays, memory)
        keep_if_best(arrays)
        count, first = _longest_path(arrays, path), 0
        move.operation, move.estimate, move.ties = NONE, math.inf, 0
        for last in range(count):
            _offer_units(arrays, memory, path[last])
            if last + 1 < count and operations[path[last]].next == path[last + 1]:
                continue
            # Only a new first or last operation of a block can shorten the path, and not at the path's own ends.
            new_first = first > 0 or operations[path[0]].release > 0
            new_last = last + 1 < count or operations[path[last]].allowance > 0
            for place in range(first, last + 1):
                for edge, other_edge, helps in ((first, last, new_first), (last, first, new_last)):
                    if place != edge and (helps or place == other_edge):
                        _offer_shift(arrays, memory, place, edge)
                        if helps and abs(place - edge) > 1 and place != other_edge:
                            _offer_shift(arrays, memory, edge, place)
            first = last + 1
        if move.operation != NONE:
            _make(arrays, memory, move)
