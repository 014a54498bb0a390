"""Checking a results folder from its data alone. No submitted code is imported or run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from batchgym.api.documents import check
from batchgym.bench.catalogue.suites import catalogue
from batchgym.bench.execution.entrants import is_baseline
from batchgym.bench.publishing import documents
from batchgym.bench.records.runs import Key, Run
from batchgym.bench.records.store import Store
from batchgym.bench.results import Results, load_results, stored_target
from batchgym.bench.scoring.scores import beats, ties
from batchgym.core.errors import InputError
from batchgym.core.files import PathLike
from batchgym.core.records import Instance
from batchgym.core.result import Status


@dataclass(frozen=True)
class Verification:
    runs: int
    solutions: int
    faults: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok


def verify(folder: PathLike) -> Verification:
    """Check each stored solution again, each record against it, and the page and exports against the records."""
    store, listed = Store(folder), catalogue()
    store.require_results()
    faults: list[str] = []
    instances: dict[str, Instance] = {}
    for case in dict.fromkeys(case for plan in store.plans() for case in plan.cases):
        try:
            instances[case.checksum] = stored_target(store, case, listed).instance
        except InputError as error:
            faults.append(f"{case.name}: the instance that was run is not here: {error}")

    runs: dict[Key, Run] = {}
    solutions = 0
    for place, run, damage in store.lines():
        found = [damage] if damage else []
        if run is not None:
            place += f" ({run.algorithm} on {run.instance}, seed {run.seed})"
            if run.key not in runs or runs[run.key].crashed:
                runs[run.key] = run
            elif runs[run.key] != run and not run.crashed:
                found.append("is a second, different record of one run")
            if run.checksum in instances:
                solutions += run.solution is not None
                found += run_faults(run, instances[run.checksum])
        faults += (f"{place}: {fault}" for fault in found)
    if not faults:
        results = load_results(folder)
        faults += (*_table_faults(results), *_document_faults(results))
    return Verification(len(runs), solutions, tuple(faults))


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


def _table_faults(results: Results) -> Iterator[str]:
    for plan in results.outdated:
        yield f"plan.json: {plan.suite} does not have the instances and floors of the frozen suite; run it again"
    for table in results.tables:
        for name, codes in table.plan.algorithms.items():
            if any(code.baseline and not is_baseline(name, each) for each, code in codes.items()):
                yield f"plan.json: {name} is marked as a baseline, which it is not"
        for standing in table.standings:
            if standing.missing:
                yield f"{table.plan.suite}: {standing.missing} of the runs of {standing.algorithm} are missing"


def _document_faults(results: Results) -> Iterator[str]:
    for name, text in documents(results).items():
        path = results.folder / name
        found = path.read_text("utf-8", "replace") if path.exists() else text
        pairs = enumerate(zip_longest(found.splitlines(), text.splitlines()), 1)
        if line := next((number for number, (stored, built) in pairs if stored != built), None):
            yield f"{path}, line {line}: differs from what the runs give; `batchgym leaderboard` rebuilds it"
