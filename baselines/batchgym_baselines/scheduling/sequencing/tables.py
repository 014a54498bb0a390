"""A shop, and a plan for it, as the arrays that the kernels of both searches work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.kernels import Table, inlined, record
from batchgym.problems.scheduling.lots import Shop, Wait
from batchgym_baselines.scheduling.sequencing.dispatch import Plan

_REAL, _WHOLE = np.float64, np.int64
NONE = -1
"""No operation. It indexes a blank row at the end of `operations`."""

_PLAN = record(
    random=np.uint64,  # The state of the generator.
    noise=_REAL,  # A time that counts as none.
    moves=_WHOLE,  # How many have been made,
    improved=_WHOLE,  # and how many had been when `best` was found.
    value=_REAL,  # That of the plan in hand. Less is better.
    best=_REAL,  # That of the best plan since the last `load`.
)
_JOB = record(first=_WHOLE, end=_WHOLE)  # Its stretch of `operations`.
_CHOICE = record(unit=_WHOLE, duration=_REAL, cost=_REAL)  # The cost is that above the operation's cheapest.
_OPERATION = record(
    job=_WHOLE,
    before=_WHOLE,  # Its neighbours in its job.
    after=_WHOLE,
    release=_REAL,  # Its earliest start.
    allowance=_REAL,  # How long before the makespan it has to end, which stands for a deadline.
    blocks=_WHOLE,  # Whether it keeps its unit until the job's next operation starts.
    is_tied=_WHOLE,  # Whether it starts just as the job's previous one ends.
    first_choice=_WHOLE,  # Its stretch of `choices`.
    choices=_WHOLE,
    choice=_WHOLE,  # From here on, the plan in hand: an index into `choices`, with its unit and duration,
    unit=_WHOLE,
    duration=_REAL,
    previous=_WHOLE,  # its neighbours on that unit,
    next=_WHOLE,
    start=_REAL,
    tail=_REAL,  # and the least time from its start to the makespan.
    best_choice=_WHOLE,  # In the best plan.
    best_start=_REAL,
)


class Sequences(NamedTuple):
    plan: Table
    jobs: Table
    operations: Table
    choices: Table
    firsts: NDArray[np.int64]
    """The first operation on each unit."""


def sequences_for(shop: Shop) -> Sequences:
    """The arrays, with no plan in them yet."""
    units, counts = {name: number for number, name in enumerate(shop.units)}, [len(j.operations) for j in shop.jobs]
    ends = np.cumsum(counts)
    choices: list[tuple[int, float, float]] = []
    operations = np.zeros(len(shop.operations) + 1, _OPERATION)
    for number, (job, end) in enumerate(zip(shop.jobs, ends, strict=True)):
        own = operations[end - len(job.operations) : end]
        indices = range(end - len(own), end)
        own["job"], own["before"], own["after"] = number, [NONE, *indices[:-1]], [*indices[1:], NONE]
        own["release"][0] = job.release
        own["blocks"] = [operation.wait is Wait.IN_UNIT for operation in job.operations]
        own["is_tied"][1:] = [operation.wait is Wait.NONE for operation in job.operations[:-1]]
        for row, operation in zip(own, job.operations, strict=True):
            row["first_choice"], row["choices"] = len(choices), len(operation.choices)
            cheapest = min(choice.cost for choice in operation.choices)
            choices += [(units[unit], duration, cost - cheapest) for unit, duration, cost in operation.choices]
    jobs = np.array(list(zip(ends - counts, ends, strict=True)), _JOB)
    arrays = Sequences(np.zeros(1, _PLAN), jobs, operations, np.array(choices, _CHOICE), np.zeros(len(units), _WHOLE))
    arrays.plan["noise"] = 1e-9 * arrays.choices["duration"].max()
    return arrays


def load(arrays: Sequences, plan: Plan) -> None:
    """Put each unit's operations in the order of a plan's starts, and forget the best plan."""
    operations = arrays.operations[:-1]
    operations["choice"] = operations["best_choice"] = operations["first_choice"] + plan.choices
    operations["start"] = operations["best_start"] = plan.starts
    for name in ("unit", "duration"):
        operations[name] = arrays.choices[name][operations["choice"]]
    order = np.lexsort((operations["start"], operations["unit"]))
    is_first = np.diff(operations["unit"][order], prepend=NONE) != 0
    operations["previous"][order] = np.where(is_first, NONE, np.roll(order, 1))
    operations["next"][order] = np.where(np.append(is_first[1:], True), NONE, np.roll(order, -1))
    arrays.firsts[:] = NONE
    arrays.firsts[operations["unit"][order[is_first]]] = order[is_first]
    arrays.plan["best"] = arrays.plan["value"] = np.inf
    arrays.plan["improved"] = arrays.plan["moves"]


def best_plan(arrays: Sequences) -> Plan:
    operations = arrays.operations[:-1]
    return Plan(operations["best_start"].tolist(), (operations["best_choice"] - operations["first_choice"]).tolist())


@inlined
def unlink(arrays: Sequences, number: int) -> None:
    """Take an operation off its unit."""
    operation = arrays.operations[number]
    if operation.previous == NONE:
        arrays.firsts[operation.unit] = operation.next
    arrays.operations[operation.previous].next = operation.next
    arrays.operations[operation.next].previous = operation.previous


@inlined
def link(arrays: Sequences, number: int, choice: int, previous: int) -> None:
    """Put an operation on the unit of a choice, after another or else first."""
    operation, chosen = arrays.operations[number], arrays.choices[choice]
    operation.choice, operation.unit, operation.duration = choice, chosen.unit, chosen.duration
    operation.previous = previous
    if previous == NONE:
        operation.next, arrays.firsts[chosen.unit] = arrays.firsts[chosen.unit], number
    else:
        operation.next, arrays.operations[previous].next = arrays.operations[previous].next, number
    arrays.operations[operation.next].previous = number


@inlined
def keep_if_best(arrays: Sequences) -> None:
    plan = arrays.plan[0]
    if plan.value < plan.best - plan.noise:
        plan.best, plan.improved = plan.value, plan.moves
        for operation in arrays.operations:
            operation.best_choice, operation.best_start = operation.choice, operation.start
