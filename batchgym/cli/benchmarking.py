"""The commands `bench`, `leaderboard`, `compare`, `verify`, `freeze`, `references` and `improve`."""

import math
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import batchgym
from batchgym.cli.arguments import AsJson, Backend, Options, parse_options
from batchgym.cli.output import print_json, print_table

if TYPE_CHECKING:
    from batchgym.bench.results import Results
    from batchgym.bench.runner import Progress

MOST_NOTES = 10

Folder = Annotated[str, Argument(metavar="DIR", help="A folder that `bench` or `online` wrote.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Runs at a time.  [default: one a core]")]
MemoryLimit = Annotated[int, Option(metavar="MB", help="For each run.")]
Cluster = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on a dask scheduler: its address or its .json file.")
]
Pictures = Annotated[bool, Option(help="Draw each instance's best plan for the page.")]


def bench(
    suite: Annotated[str, Argument(metavar="SUITE", help="A suite from `list`, an instance, a file or a folder.")],
    algorithm: Annotated[
        list[str] | None,
        Option(
            "--algorithm",
            "-a",
            metavar="NAME",
            help="A name from `list`, or [LABEL=]file.py:function. May be repeated.  [default: exact, greedy, random]",
        ),
    ] = None,
    policy: Annotated[
        list[str] | None, Option(metavar="FILE.py:FUNCTION", help="A policy for the environment. May be repeated.")
    ] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For each run.  [default: the suite's]")] = None,
    seeds: Annotated[int, Option(metavar="N", help="Runs of each randomised algorithm on each instance.")] = 3,
    jobs: Jobs = None,
    out: Annotated[str, Option(metavar="DIR", help="Where runs are stored, and resumed from.")] = "results",
    memory_limit: MemoryLimit = 4096,
    cluster: Cluster = None,
    backend: Backend = None,
    options: Options = None,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Run algorithms on a suite, rank them and write DIR/index.html. They run with your rights: this is no sandbox."""
    from batchgym.bench.execution.entrants import enter

    settings = parse_options(options) | ({"backend": backend} if backend else {})
    with _progress() as progress:
        results = batchgym.benchmark(
            suite,
            algorithm,
            policy,
            time_limit=time_limit,
            seeds=seeds,
            jobs=jobs,
            out=out,
            memory_limit=memory_limit,
            backend=backend,
            options=settings,
            cluster=cluster,
            pictures=pictures,
            progress=progress,
        )
    if as_json:
        asked = {entrant.name for entrant in enter(algorithm, policy, settings)}
        print_json([run for run in results.to_dicts() if run["algorithm"] in asked])
    else:
        _print_results(results)


def leaderboard(
    folder: Folder,
    pack: Annotated[bool, Option("--pack", help="Compress the runs, and drop those that were replaced.")] = False,
    pictures: Pictures = True,
    as_json: AsJson = False,
) -> None:
    """Rebuild the page and the CSV, Markdown and LaTeX tables from the stored runs."""
    results = batchgym.leaderboard(folder, pictures, pack)
    if as_json:
        print_json(results.standings())
    else:
        print_online_table(results)
        _print_results(results)


def compare(
    first: Annotated[str, Argument(metavar="A", help="An algorithm, as its table names it.")],
    second: Annotated[str, Argument(metavar="B", help="The one to compare it with.")],
    folder: Annotated[str, Argument(metavar="[DIR]", help="A folder that `bench` or `online` wrote.")] = "results",
    suite: Annotated[str | None, Option(metavar="NAME", help="Only this suite.  [default: all with both]")] = None,
    as_json: AsJson = False,
) -> None:
    """Give A's mean score less B's on the same instances, with its 95% interval, and A's wins, ties and losses."""
    from batchgym.bench.report.formatting import comparison_in_words

    comparisons = batchgym.compare(first, second, folder, suite)
    if as_json:
        print_json([each._asdict() | {"better": each.better} for each in comparisons])
        return
    print_table(f"{first} against {second}", list(map(comparison_in_words, comparisons)))
    if comparisons[1:]:
        print("Each interval stands alone: among many suites, one in twenty shows a difference by chance.")


def verify(folder: Folder, as_json: AsJson = False) -> None:
    """Check every stored solution and score again, without running any submitted code."""
    report = batchgym.verify(folder)
    if as_json:
        print_json({"ok": report.ok} | asdict(report))
    else:
        verdict = "all is in order" if report.ok else f"{len(report.faults)} fault{'s' if report.faults[1:] else ''}"
        episodes = f" and {report.episodes} episodes" if report.episodes else ""
        print(
            *report.faults, f"{report.runs} runs, {report.solutions} solutions{episodes} checked: {verdict}", sep="\n"
        )
    if not report.ok:
        raise Exit(1)


def freeze(
    suites: Annotated[list[str] | None, Argument(metavar="[SUITE]...", help="[default: all]")] = None,
    renew: Annotated[
        bool, Option("--renew", help="Redo frozen suites too. One that changes gets a new version.")
    ] = False,
) -> None:
    """For maintainers: write suites into instances/, with checksums, floors and first best known solutions."""
    frozen = batchgym.freeze(suites or (), renew, lambda case: print(f"{case.name}: {case.floor_from or 'no floor'}"))
    for name, suite in frozen.items():
        print(f"{name} is frozen at version {suite.version}, with {len(suite.instances)} instances")


def references(
    suites: Annotated[list[str] | None, Argument(metavar="[SUITE]...", help="[default: all]")] = None,
    up_to: Annotated[
        float,
        Option(metavar="SECONDS", help="Leave out longer runs. With 0, only say what is left.", show_default=False),
    ] = math.inf,
    again: Annotated[bool, Option("--again", help="Repeat the runs that are on record too.")] = False,
    jobs: Jobs = None,
    memory_limit: MemoryLimit = 8192,
    cluster: Cluster = None,
) -> None:
    """For maintainers: make the long runs that give the suites in instances/ their reference values. It resumes."""
    from batchgym.bench.report.formatting import percent

    limits: dict[str, Any] = {"up_to": up_to, "jobs": jobs, "memory_limit": memory_limit, "cluster": cluster}
    done = batchgym.run_references(suites or (), again=again, report=lambda line: print(line, flush=True), **limits)
    left = [each.seconds_left for each in done.unproven if each.seconds_left]
    print_table(
        "Open after all their runs",
        [
            {"instance": each.instance, "best known": each.best_known, "bound": each.bound, "gap": percent(each.gap, 2)}
            for each in done.unproven
            if not each.seconds_left
        ],
    )
    to_do = f"{len(left)} instances lack runs, of at most {sum(left) / 3600:.1f} core-hours" if left else "none is left"
    print(*done.faults, f"{done.runs} runs made; {to_do}", sep="\n")
    if done.faults:
        raise Exit(1)


def improve(
    source: Annotated[str, Argument(metavar="DIR|SOLUTION", help="A results folder, or a solution file.")],
    by: Annotated[str | None, Option(metavar="TEXT", help="How the solution file was obtained.")] = None,
) -> None:
    """Update the best known solutions and bounds in instances/, through the checker."""
    changes = batchgym.improve(source, by)
    print_table("Improvements", [change._asdict() for change in changes])
    print(f"{len(changes)} updated" if changes else "nothing is better than what is stored")


def print_online_table(results: "Results") -> None:
    from batchgym.bench.report.formatting import ranking_in_words

    if results.online:
        print_table("Online scheduling", ranking_in_words(results.online.standings))


@contextmanager
def _progress() -> Iterator["Progress"]:
    """On standard error: a bar on a terminal, and a line for every tenth of the way elsewhere."""
    from rich import progress
    from rich.console import Console

    columns = (progress.TextColumn("{task.description}", markup=False), progress.BarColumn())
    counts = (progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    console = Console(stderr=True)
    with progress.Progress(*columns, *counts, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("loading the algorithms", total=None)

        def report(done: int, planned: int, run: Any) -> None:
            doing = "compiling and running" if run is None else f"{run.algorithm} on {run.instance}"
            bar.update(task, completed=done, total=planned, description=doing if done < planned else "scoring")
            if run is None and done:
                console.print(f"{done} of {planned} runs are stored already", highlight=False)
            elif bar.disable and 10 * done // planned > 10 * (done - 1) // planned:
                print(f"{done} of {planned} runs", file=sys.stderr)

        yield report


def _print_results(results: "Results") -> None:
    from batchgym.bench.report.formatting import ranking_in_words
    from batchgym.bench.report.notes import LEGEND, notes

    is_narrow = sys.stdout.isatty() and shutil.get_terminal_size().columns < 130
    hidden = ("IQM", "Median gap", "Primal integral", "Runs") if is_narrow else ()
    for table in results.tables:
        for part in table.parts:
            lines = ranking_in_words(part.standings)
            print_table(part.title, [{name: line[name] for name in line if name not in hidden} for line in lines])
        for note in notes(table):
            print(note)
        troubles = Counter(
            (run.algorithm, run.ending if run.ending != "returned" else run.status, run.message)
            for run in (row.run for row in table.rows)
            if run and (run.ending != "returned" or run.objective is None)
        )
        for (algorithm, kind, message), count in troubles.most_common(MOST_NOTES):
            print(": ".join(filter(None, (algorithm, f"{kind} in {count} run{'s' if count > 1 else ''}", message))))
        for target in (target for target in table.targets if target.is_new):
            print(f"new best for {target.case.name}: {target.best:.9g} by {target.found_by}")
    for plan in results.outdated:
        print(f"left out: the runs of {plan.suite} were made on another version of that suite")
    print(f"{LEGEND}\nwrote {results.folder / 'index.html'}")
