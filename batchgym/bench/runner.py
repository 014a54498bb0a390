"""Running a benchmark: plan the runs, make those that the folder lacks, and publish."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from typing import Any

from batchgym.api.solving import require_limits
from batchgym.bench.catalogue.floors import find_floor
from batchgym.bench.catalogue.suites import Case, Suite, SuiteLike, checksum, find_suite
from batchgym.bench.execution import cluster as clusters
from batchgym.bench.execution.entrants import Contenders, Entrant, enter, require_known
from batchgym.bench.execution.fingerprints import options_fingerprint
from batchgym.bench.execution.jobs import Description, Job
from batchgym.bench.execution.workers import Pool, usable_cores
from batchgym.bench.publishing import publish
from batchgym.bench.records.runs import Code, Limits, Plan, Run
from batchgym.bench.records.store import Store
from batchgym.bench.results import Results, load_results
from batchgym.bench.verification import run_faults
from batchgym.core.errors import InputError
from batchgym.core.files import PathLike

Progress = Callable[[int, int, Run | None], object]
"""Is told how many runs are done, how many are planned, and the run that has just ended."""


def benchmark(
    suite: SuiteLike = "smoke",
    algorithms: Contenders | None = None,
    policies: Contenders | None = None,
    *,
    time_limit: float | None = None,
    seeds: int = 3,
    jobs: int | None = None,
    out: PathLike = "results",
    memory_limit: int = 4096,
    backend: str | None = None,
    options: Mapping[str, Any] | None = None,
    cluster: Any = None,
    page: bool = True,
    pictures: bool = True,
    progress: Progress | None = None,
) -> Results:
    """Run algorithms and policies on a suite, each run in its own process, and return the suite's table.

    Runs are stored in `out` as they end, and the same call resumes. Algorithms already there under the same
    limits are ranked with the new ones. `memory_limit` is in megabytes. The algorithms run with your rights:
    this is no sandbox.
    """
    if not hasattr(os, "fork"):
        raise InputError("benchmarks need Linux or macOS; on Windows, use WSL")
    found = find_suite(suite)
    seconds, jobs = found.time_limit if time_limit is None else time_limit, usable_cores() if jobs is None else jobs
    require_limits(seconds, backend=backend)
    for name, count in (("seeds", seeds), ("jobs", jobs), ("the memory limit", memory_limit)):
        if not isinstance(count, int) or not 1 <= count < 2**31:
            raise InputError(f"{name} must be a whole number from 1, not {count!r}")
    limits = Limits(seconds=seconds, memory_mb=memory_limit)
    entrants = enter(algorithms, policies, {**(options or {}), **({"backend": backend} if backend else {})})
    problems = list(dict.fromkeys(instance.problem for instance in found.instances.values()))
    for entrant in entrants:
        require_known(entrant, problems)

    store = Store(out)
    with ExitStack() as stack:
        pool = stack.enter_context(Pool(jobs))
        described = pool.describe([(each, name) for name in problems for each in entrants if each.serves(name)])
        client = None if cluster is None else stack.enter_context(clusters.connect(cluster))
        stack.enter_context(store.writing())
        plan = store.enter(_plan(store, found, limits, entrants, described, seeds))
        planned, missing = _missing_jobs(store, plan, found, entrants, described, remote=client is not None)
        report = progress or (lambda *_: None)
        report(planned - len(missing), planned, None)
        runs: Any = pool.run(missing) if client is None else clusters.run_on(client, missing, _faults)
        with closing(runs):
            for done, run in enumerate(runs, planned - len(missing) + 1):
                store.append(run)
                report(done, planned, run)
        results = load_results(out)
        if page:
            publish(results, pictures)
    return Results(results.folder, [table for table in results.tables if table.plan == plan])


def _faults(job: Job, run: Run) -> Iterator[str]:
    """What the checker on this machine finds wrong with a run from another."""
    if run.key != (job.checksum, job.entrant.name, job.fingerprint, job.seed, job.limits):
        yield "it is not the run that was asked for"
    yield from run_faults(run, job.instance)


def _plan(
    store: Store,
    suite: Suite,
    limits: Limits,
    entrants: list[Entrant],
    described: Mapping[tuple[str, str], Description],
    seeds: int,
) -> Plan:
    algorithms = {
        entrant.name: {
            problem: Code(
                fingerprint=description.fingerprint + options_fingerprint(entrant),
                seeds=1 if description.deterministic else seeds,
                baseline=entrant.is_baseline(problem),
            )
            for (name, problem), description in sorted(described.items())
            if name == entrant.name
        }
        for entrant in entrants
    }
    earlier = {case.checksum: case for plan in store.plans() for case in plan.cases}
    cases = [suite.frozen.get(name) or _own_case(store, suite, name, earlier) for name in suite.instances]
    return Plan(suite=suite.name, version=suite.version, limits=limits, cases=tuple(cases), algorithms=algorithms)


def _own_case(store: Store, suite: Suite, name: str, earlier: Mapping[str, Case]) -> Case:
    instance = suite.instances[name]
    case = Case(name=name, problem=instance.problem, checksum=checksum(instance.to_dict()))
    store.keep_instance(case, instance, suite.known.get(name))
    if case.checksum in earlier:
        return earlier[case.checksum]
    floor = find_floor(instance)
    return case if floor is None else case.replace(floor=floor.objective, floor_from=floor.method)


def _missing_jobs(
    store: Store,
    plan: Plan,
    suite: Suite,
    entrants: list[Entrant],
    described: Mapping[tuple[str, str], Description],
    remote: bool,
) -> tuple[int, list[Job]]:
    """How many runs these entrants have in the plan, and those still to make, grouped so that hosts are reused."""
    stored, planned, missing = {key for key, run in store.runs().items() if not run.crashed}, 0, []
    for problem in dict.fromkeys(case.problem for case in plan.cases):
        for entrant in (each for each in entrants if each.serves(problem)):
            sent = clusters.packed(entrant, described[entrant.name, problem]) if remote else entrant
            for case in (case for case in plan.cases if case.problem == problem):
                keys = plan.run_keys(entrant.name, case)
                planned += len(keys)
                missing += [
                    Job(suite.instances[case.name], case.checksum, sent, key.fingerprint, key.seed, plan.limits)
                    for key in keys
                    if key not in stored
                ]
    return planned, missing
