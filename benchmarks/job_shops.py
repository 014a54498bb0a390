"""How the baselines fare on job shops whose makespans others have published.

    python benchmarks/job_shops.py FOLDER [ALGORITHM[:SECONDS]]... [--only NAME]... [--jobs N] [--out DIR]

FOLDER holds job shop files and `makespans.csv`, with the columns file, storage, lower and upper. By default `search`
has 10 s, `cp-sat` 30 s and `exact` 120 s. Each is one run with seed 0 and one thread, through the benchmark runner.
It resumes. Run nothing else meanwhile. The exit code is 1 if a plan or a bound crosses a published value.
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import batchgym
from batchgym.core.csv_text import read_csv
from batchgym.core.records import TOLERANCE

BUDGETS = {"search": 10.0, "cp-sat": 30.0, "exact": 120.0}
Run = Mapping[str, Any]


class Case(NamedTuple):
    """A shop with the published limits on its least makespan."""

    file: str
    storage: str
    lower: float
    upper: float
    instance: Any


def read_cases(folder: Path, only: Sequence[str]) -> list[Case]:
    rows = read_csv(folder / "makespans.csv", ("file", "storage"), ("lower", "upper"), optional=())
    rows = [row for row in rows if not only or Path(row["file"]).stem in only]
    return [Case(**row, instance=batchgym.from_job_shop(folder / row["file"], row["storage"])) for row in rows]


def run_all(cases: Sequence[Case], algorithm: str, seconds: float, jobs: int, out: Path) -> list[Run]:
    instances = [case.instance for case in cases]
    results = batchgym.benchmark(instances, [algorithm], time_limit=seconds, seeds=1, jobs=jobs, out=out, page=False)
    runs = {run["instance"]: run for run in results.to_dicts()}
    return [runs[instance.name] for instance in instances]


def crossings(case: Case, run: Run) -> Iterator[str]:
    slight = TOLERANCE * case.instance.horizon
    if run["objective"] is not None and run["objective"] < case.lower - slight:
        yield f"the plan of {run['objective']:g} is below the published bound of {case.lower:g}"
    if run["bound"] is not None and run["bound"] > case.upper + slight:
        yield f"the bound of {run['bound']:g} is above the published plan of {case.upper:g}"
    if run["status"] == "infeasible":
        yield "it is called infeasible"


def cell(run: Run) -> str:
    if run["objective"] is None:
        return run["status"]
    return f"{run['objective']:.8g}" + ("*" if run["status"] == "optimal" else "")


def mean_excess(cases: Sequence[Case], runs: Sequence[Run]) -> str:
    found = [run["objective"] / c.upper - 1 for c, run in zip(cases, runs, strict=True) if run["objective"] is not None]
    missing = f", {len(runs) - len(found)} without a plan" if len(found) < len(runs) else ""
    return f"{mean(found):.1%}{missing}" if found else "no plan"


def print_table(cases: Sequence[Case], columns: Mapping[str, Sequence[Run]]) -> None:
    rows = [["Shop", "Storage", "Published", *columns], ["---"] * (3 + len(columns))]
    for index, case in enumerate(cases):
        published = f"{case.upper:g}" if case.lower == case.upper else f"{case.lower:g} to {case.upper:g}"
        rows.append([Path(case.file).stem, case.storage, published, *(cell(runs[index]) for runs in columns.values())])
    rows.append(["Mean excess", "", "", *(mean_excess(cases, runs) for runs in columns.values())])
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))
    print("\n* proven optimal. The excess is over the best published plan.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("algorithms", nargs="*", default=list(BUDGETS), metavar="ALGORITHM[:SECONDS]")
    parser.add_argument("--only", action="append", default=[], metavar="NAME", help="a shop, such as ft06")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("results/job-shops"))
    arguments = parser.parse_args()
    columns = {}
    try:
        if not (cases := read_cases(arguments.folder, arguments.only)):
            parser.error("no row of makespans.csv is chosen")
        for name, _, given in (entry.partition(":") for entry in arguments.algorithms):
            seconds = float(given) if given else BUDGETS.get(name, 10.0)
            out = arguments.out / f"{name}-{seconds:g}s"
            columns[f"`{name}`, {seconds:g} s"] = run_all(cases, name, seconds, arguments.jobs, out)
    except ValueError as error:
        parser.error(str(error))
    print_table(cases, columns)
    faults = [
        f"CROSSED: {title} on {case.instance.name}: {words}"
        for title, runs in columns.items()
        for case, run in zip(cases, runs, strict=True)
        for words in crossings(case, run)
    ]
    print("\n".join(faults) or "No plan or bound crosses a published value.")
    return 1 if faults else 0


if __name__ == "__main__":
    raise SystemExit(main())
