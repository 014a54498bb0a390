"""Whether the record of a run agrees with itself and with the checker."""

import math
from collections.abc import Iterator
from itertools import pairwise

from batchgym.api.documents import check
from batchgym.bench.catalogue.ties import beats, ties
from batchgym.bench.records.runs import Run
from batchgym.core.errors import InputError
from batchgym.core.records import Instance
from batchgym.core.result import Status


def run_faults(run: Run, instance: Instance) -> Iterator[str]:
    if run.instance != instance.name:
        yield f"has the checksum of {instance.name}"
    if not 0 <= run.seconds <= run.limits.deadline + 1e-3:
        yield f"took {run.seconds:g} s, which its limit does not allow"
    has_value = run.status in (Status.OPTIMAL, Status.FEASIBLE)
    if len({has_value, run.solution is not None, run.objective is not None, bool(run.trace)}) > 1:
        yield f"its status, {run.status}, its solution, its objective and its trace do not go together"
    elif has_value:
        yield from _solution_faults(run, instance)


def _solution_faults(run: Run, instance: Instance) -> Iterator[str]:
    assert run.solution is not None
    assert run.objective is not None
    try:
        verdict = check(instance, run.solution)
    except InputError as error:
        yield f"its solution cannot be read: {error}"
        return
    if verdict.objective is None:
        yield f"the checker rejects its solution: {verdict.violations[0]}"
    elif not math.isclose(verdict.objective, run.objective, rel_tol=1e-9, abs_tol=1e-9):
        yield f"its objective is stored as {run.objective:.10g}, but the checker gives {verdict.objective:.10g}"
    if run.bound is not None and beats(run.objective, run.bound, instance.sign):
        yield "its solution beats its bound"
    if run.status == Status.OPTIMAL and (run.bound is None or not ties(run.bound, run.objective)):
        yield "is called optimal, but its bound does not meet its objective"
    times = [0.0, *(seconds for seconds, _ in run.trace), run.seconds]
    values = [instance.sign * objective for _, objective in run.trace]
    if any(a > b for steps in (times, values) for a, b in pairwise(steps)) or run.trace[-1][1] != run.objective:
        yield "its trace does not improve, within its time, to its objective"
