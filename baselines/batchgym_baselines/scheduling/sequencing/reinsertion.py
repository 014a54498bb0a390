"""Annealing for any shop: take out a few jobs, and put each back where the longest path through it is shortest.

The other jobs keep their order on each unit, but not their times. As Groeflin and Klinkert (2007), Discrete Applied
Mathematics 155, show, whether a job fits then depends only on pairs of its places, so one sweep from the earliest
places to the latest meets the best ones.

Operations with no wait between them form one node of a graph, and each has an offset from its node's time. Units that
swap their lots form a cycle of length 0.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.kernels import Floats, Table, inlined, internal, kernel, record
from batchgym_baselines.scheduling.chance import pick, uniform
from batchgym_baselines.scheduling.sequencing.tables import NONE, Sequences, keep_if_best, link, unlink

REASSIGNMENTS = 6
"""How many times a job that is put back tries another unit for one of its operations."""

_REAL, _WHOLE = np.float64, np.int64
_TERMS = record(
    most_removed=_WHOLE,  # Of the jobs, in one move.
    temperature=_REAL,
    jitter=_REAL,  # Up to this much is added to the value of a place, so that the best is not always taken.
    slope=_REAL,  # A plan's value is its cost, this much for each unit of its makespan,
    limit=_REAL,  # and beyond this makespan
    fine=_REAL,  # this much more.
    makespan=_REAL,  # That of the jobs that are in, allowances included,
    cost=_REAL,  # and their cost.
)
_ENDS = record(
    node=_WHOLE,  # An operation takes its unit at this offset from this node,
    offset=_REAL,
    leaving_node=_WHOLE,  # and leaves it at this one.
    leaving_offset=_REAL,
    is_out=_WHOLE,
)
_NODE = record(time=_REAL, rank=_WHOLE, first_arc=_WHOLE, is_stale=_WHOLE)
_ARC = record(target=_WHOLE, length=_REAL, next=_WHOLE)
_PLACE = record(
    choice=_WHOLE,  # For one operation of the job that is put back: the choice that it tries,
    work=_REAL,  # the durations before it,
    previous=_WHOLE,  # its neighbours on the unit,
    next=_WHOLE,
    is_stale=_WHOLE,  # whether those are new,
    reach=_WHOLE,  # the last operation whose start can delay its leaving,
    lag=_REAL,  # and its start less `work`.
    best_choice=_WHOLE,  # The same for the best places so far.
    best_previous=_WHOLE,
    best_start=_REAL,
)


class Graph(NamedTuple):
    terms: Table
    ends: Table
    """By operation."""
    nodes: Table
    order: NDArray[np.int64]
    """The nodes by time."""
    arcs: Table
    paths: Floats
    """The longest path to a node (row) from another (column). The last row is the makespan, the last column time 0."""
    places: Table
    removed: NDArray[np.int64]
    """The jobs, with those that are out first."""
    saved: Table
    """The operations before the move,"""
    saved_firsts: NDArray[np.int64]
    """and the first on each unit."""


def graph_for(arrays: Sequences) -> Graph:
    operations = arrays.operations
    ends = np.zeros(len(operations), _ENDS)
    ends["node"][:-1] = np.cumsum(1 - operations["is_tied"][:-1]) - 1
    ends["leaving_node"] = ends["node"] + operations["blocks"]
    count = ends["node"].max() + 1
    return Graph(
        np.zeros(1, _TERMS),
        ends,
        np.zeros(count, _NODE),
        np.arange(count),
        np.zeros(2 * len(operations), _ARC),
        np.zeros((count + 1, count + 1)),
        np.zeros((arrays.jobs["end"] - arrays.jobs["first"]).max() + 1, _PLACE),
        np.arange(len(arrays.jobs)),
        operations.copy(),
        arrays.firsts.copy(),
    )


@inlined
def _value(terms: Table, makespan: float) -> float:
    return terms.slope * makespan + terms.fine * max(makespan - terms.limit, 0.0)


@inlined
def _makespan(terms: Table, value: float) -> float:
    """The inverse of `_value`."""
    return min(value / terms.slope, (value + terms.fine * terms.limit) / (terms.slope + terms.fine))


@inlined
def _extend(row: Floats, source: Floats, length: float, noise: float) -> bool:
    """Lengthen the paths to a node by an arc. True if any grew."""
    grown = 0
    for column in range(np.uint64(len(row))):
        old, new = row[column], source[column] + length
        grown += new > old + noise
        row[column] = new if new > old else old
    return grown > 0


@inlined
def _add_arc(graph: Graph, count: int, source: int, target: int, length: float) -> int:
    arc = graph.arcs[count]
    arc.target, arc.length, arc.next = target, length, graph.nodes[source].first_arc
    graph.nodes[source].first_arc = count
    return count + 1


@internal
def _build(arrays: Sequences, graph: Graph) -> None:
    """Make the arcs of the jobs that are in, and sort the nodes."""
    operations, ends, nodes, order, count = arrays.operations, graph.ends, graph.nodes, graph.order, 0
    for number in range(len(operations) - 1):
        operation, own = operations[number], ends[number]
        own.offset = ends[number - 1].offset + operations[number - 1].duration if operation.is_tied else 0.0
        own.leaving_offset = 0.0 if operation.blocks else own.offset + operation.duration
        if not operation.is_tied:
            node = nodes[own.node]
            node.time, node.first_arc, node.is_stale = operation.start, NONE, not own.is_out
    for number in range(len(operations) - 1):
        operation, own = operations[number], ends[number]
        if not own.is_out and operation.after != NONE and not operations[operation.after].is_tied:
            count = _add_arc(graph, count, own.node, own.node + 1, own.offset + operation.duration)
        if not own.is_out and operation.next != NONE:
            other = ends[operation.next]
            count = _add_arc(graph, count, own.leaving_node, other.node, own.leaving_offset - other.offset)
    for index in range(1, len(order)):
        number, place = order[index], index
        while place and nodes[order[place - 1]].time > nodes[number].time:
            order[place], place = order[place - 1], place - 1
        order[place] = number
    for index in range(len(order)):
        nodes[order[index]].rank = index


@inlined
def _in_order_of_time(graph: Graph, noise: float) -> None:
    """The earliest node whose paths have grown hands them on, until there is none."""
    paths, rank = graph.paths, 0
    while rank < len(graph.order):
        source, rank = graph.order[rank], rank + 1
        index = graph.nodes[source].first_arc if graph.nodes[source].is_stale else NONE
        graph.nodes[source].is_stale = False
        while index != NONE:
            arc = graph.arcs[index]
            if arc.target != source and _extend(paths[arc.target], paths[source], arc.length, noise):
                graph.nodes[arc.target].is_stale, rank = True, min(rank, graph.nodes[arc.target].rank)
            index = arc.next


@inlined
def _floyd_warshall(graph: Graph, noise: float) -> None:
    paths, count = graph.paths, len(graph.nodes)
    for source in range(count):
        index = graph.nodes[source].first_arc
        while index != NONE:
            arc = graph.arcs[index]
            paths[arc.target, source], index = max(paths[arc.target, source], arc.length), arc.next
    for middle in range(count):
        for target in range(count):
            if target != middle and paths[target, middle] > -math.inf:
                _extend(paths[target], paths[middle], paths[target, middle], noise)


@internal
def _find_paths(arrays: Sequences, graph: Graph) -> None:
    """All longest paths, and from them the starts, the makespan and the cost."""
    operations, ends, paths, noise = arrays.operations, graph.ends, graph.paths, arrays.plan[0].noise
    _build(arrays, graph)
    for number in range(len(paths)):
        row = paths[number]
        for column in range(np.uint64(len(row))):
            row[column] = -math.inf
        row[number] = 0.0
    for job in arrays.jobs:
        paths[ends[job.first].node, -1] = operations[job.first].release
    if 3 * len(graph.nodes) <= len(operations):  # Long nodes have many arcs, which also run back in time.
        _floyd_warshall(graph, noise)
    else:
        _in_order_of_time(graph, noise)
    terms = graph.terms[0]
    terms.cost = 0.0
    for number in range(len(operations) - 1):
        operation, own = operations[number], ends[number]
        if not own.is_out:
            if operation.after == NONE:
                _extend(paths[-1], paths[own.node], own.leaving_offset + operation.allowance, noise)
            operation.start = paths[own.node, -1] + own.offset
            terms.cost += arrays.choices[operation.choice].cost
    terms.makespan = paths[-1, -1]


@inlined
def _between(graph: Graph, taking: int, leaving: int) -> float:
    """The least time from one operation's taking its unit to another's leaving its own."""
    if taking == NONE or leaving == NONE:
        return -math.inf
    first, second = graph.ends[taking], graph.ends[leaving]
    return graph.paths[second.leaving_node, first.node] + second.leaving_offset - first.offset


@inlined
def _free_from(graph: Graph, previous: int) -> float:
    other = graph.ends[previous]
    return 0.0 if previous == NONE else graph.paths[other.leaving_node, -1] + other.leaving_offset


@inlined
def _needed_for(graph: Graph, following: int) -> float:
    """The time from an operation's start to the makespan."""
    other = graph.ends[following]
    return -math.inf if following == NONE else graph.paths[-1, other.node] - other.offset


@inlined
def _advance(arrays: Sequences, place: Table) -> None:
    place.previous, place.next, place.is_stale = place.next, arrays.operations[place.next].next, True


@inlined
def _close(arrays: Sequences, graph: Graph, count: int) -> None:
    """Move operations on until none has to leave its unit before the job can have got there."""
    places, noise, index = graph.places, arrays.plan[0].noise, 0
    while index < count:
        entry, lowest = places[index], index + 1
        if entry.is_stale:
            entry.is_stale = False
            for other in range(count - 1, -1, -1):
                if places[other].reach < index:
                    break
                while _between(graph, places[other].next, entry.previous) + places[other + 1].work - entry.work > noise:
                    _advance(arrays, places[other])
                    lowest = min(lowest, other)
        index = lowest


@inlined
def _leaves(places: Table, index: int) -> float:
    return places[places[index].reach].lag + places[index + 1].work


@inlined
def _spread(arrays: Sequences, places: Table, first: int, count: int) -> None:
    """A late operation delays the job's later ones, and the earlier ones that it is tied to."""
    for index in range(1, count):
        places[index].lag = max(places[index].lag, places[index - 1].lag)
    for index in range(count - 1, 0, -1):
        if arrays.operations[first + index].is_tied:
            places[index - 1].lag = places[index].lag


@inlined
def _settle(arrays: Sequences, graph: Graph, first: int, count: int) -> bool:
    """Add the delays that the job causes itself, by way of other jobs. False if they have no end."""
    places = graph.places
    for _ in range(count + 1):
        is_settled = True
        for index in range(count):
            entry = places[index]
            for other in range(count):
                lag = _leaves(places, other) + _between(graph, places[other].next, entry.previous) - entry.work
                if lag > entry.lag + arrays.plan[0].noise:
                    entry.lag, is_settled = lag, False
        if is_settled:
            return True
        _spread(arrays, places, first, count)
    return False


@inlined
def _longest(graph: Graph, count: int) -> tuple[float, int]:
    """The longest path that passes from the job to another, and the operation at which it does."""
    longest, worst = -math.inf, NONE
    for index in range(count):
        length = _leaves(graph.places, index) + _needed_for(graph, graph.places[index].next)
        if length > longest:
            longest, worst = length, index
    return longest, worst


@internal
def _sweep(arrays: Sequences, graph: Graph, job: Table, bar: float) -> tuple[float, float]:
    """Note the best places for a job's choices, if their value is below `bar`. Returns it, and the longest path."""
    operations, places, terms, count = arrays.operations, graph.places, graph.terms[0], job.end - job.first
    cost, found = 0.0, math.inf
    for index in range(count):
        place, chosen = places[index], arrays.choices[places[index].choice]
        place.previous, place.next, place.is_stale = NONE, arrays.firsts[chosen.unit], True
        places[index + 1].work, cost = place.work + chosen.duration, cost + chosen.cost
    while True:
        _close(arrays, graph, count)
        for index in range(count):
            places[index].lag = _free_from(graph, places[index].previous) - places[index].work
        places[0].lag = max(places[0].lag, operations[job.first].release)
        _spread(arrays, places, job.first, count)
        most, has_moved = _makespan(terms, bar - cost), False
        if _leaves(places, count - 1) + operations[job.end - 1].allowance >= most:
            return bar, found
        for index in range(count):
            while _leaves(places, index) + _needed_for(graph, places[index].next) >= most:
                _advance(arrays, places[index])
                has_moved = True
        if has_moved:
            continue
        fits = _settle(arrays, graph, job.first, count)
        length, worst = _longest(graph, count)
        length = max(length, _leaves(places, count - 1) + operations[job.end - 1].allowance)
        value = cost + _value(terms, length)
        if fits and value < bar:
            bar, found = min(value + terms.jitter * uniform(arrays), bar), length
            for place in places[:count]:
                place.best_choice, place.best_previous = place.choice, place.previous
                place.best_start = place.lag + place.work
        if worst == NONE:
            return bar, found
        _advance(arrays, places[worst])


@inlined
def _put_back(arrays: Sequences, graph: Graph, job: Table, bar: float) -> bool:
    """False if that takes the plan's value to `bar`."""
    operations, ends, places, terms = arrays.operations, graph.ends, graph.places, graph.terms[0]
    count, length, options = job.end - job.first, math.inf, 0
    for index in range(count - 1, -1, -1):
        operation, place = operations[job.first + index], places[index]
        place.reach = index + operation.blocks
        while place.reach + 1 < count and operations[job.first + place.reach + 1].is_tied:
            place.reach += 1
        place.best_choice, options = operation.choice, options + operation.choices - 1
    bar -= terms.cost
    # Now and then a job has to change a unit, or else it would keep the cheapest for ever.
    for attempt in range(int(options and uniform(arrays) < 0.3), 1 + min(REASSIGNMENTS, 2 * options)):
        for place in places[:count]:
            place.choice = place.best_choice
        index = pick(arrays, count)
        if attempt:
            operation = operations[job.first + index]
            places[index].choice = operation.first_choice + pick(arrays, operation.choices)
        if length == math.inf or places[index].choice != places[index].best_choice:
            bar, found = _sweep(arrays, graph, job, bar)
            length = found if found < math.inf else length
    if length == math.inf:
        return False
    for index in range(count - 1, -1, -1):  # Of two in one place, the earlier has to be linked last.
        link(arrays, job.first + index, places[index].best_choice, places[index].best_previous)
        operations[job.first + index].start, ends[job.first + index].is_out = places[index].best_start, False
    return True


@inlined
def _copy(source: Table, target: Table, source_firsts: NDArray[np.int64], target_firsts: NDArray[np.int64]) -> None:
    for number in range(len(source)):
        target[number] = source[number]
    for unit in range(len(source_firsts)):
        target_firsts[unit] = source_firsts[unit]


@kernel
def reinsert(arrays: Sequences, graph: Graph, moves: int) -> None:
    """Try so many moves from the plan in hand."""
    plan, terms, removed = arrays.plan[0], graph.terms[0], graph.removed
    for _ in range(moves):
        plan.moves += 1
        bar = plan.value - terms.temperature * math.log(1 - uniform(arrays)) + plan.noise
        count = min(1 + pick(arrays, terms.most_removed), len(removed)) if plan.value < math.inf else 0
        _copy(arrays.operations, graph.saved, arrays.firsts, graph.saved_firsts)
        for index in range(count):
            other = index + pick(arrays, len(removed) - index)
            removed[index], removed[other] = removed[other], removed[index]
            for number in range(arrays.jobs[removed[index]].first, arrays.jobs[removed[index]].end):
                unlink(arrays, number)
                graph.ends[number].is_out = True
        while True:
            _find_paths(arrays, graph)
            value = terms.cost + _value(terms, terms.makespan)
            if value >= bar or not count or not _put_back(arrays, graph, arrays.jobs[removed[count - 1]], bar):
                break
            count -= 1
        if value < bar and not count:
            plan.value = value
            keep_if_best(arrays)
        else:
            _copy(graph.saved, arrays.operations, graph.saved_firsts, arrays.firsts)
            for own in graph.ends:
                own.is_out = False
