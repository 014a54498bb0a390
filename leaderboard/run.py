"""Run the baselines on every frozen suite and on "online", and rebuild the board here. The same command resumes.

    tox -e leaderboard [-- SUITE ... --jobs N]

Each suite has its own time limit. Run nothing else meanwhile: the limits are in wall-clock time.
"""

import argparse
import sys
from pathlib import Path

import batchgym
from batchgym.bench.catalogue.online_suite import open_suite
from batchgym.bench.execution.entrants import find_entrant
from batchgym.bench.online_runner import controllers, play_suite, policies
from batchgym.bench.records.runs import Run
from batchgym.core.problem import TIERS

EVERYWHERE = ["exact", "milp", "search", "greedy", "random"]
BESIDES = {
    "literature": [
        "ppo",
        "ssn",
        "ssn-aggregated",
        "rolling-horizon",
        "analytical",
        "quadrature",
        "differential-evolution",
        "benders",
        "benders-fixed-lengths",
        "milp-compact",
    ],
    **{f"scheduling-{tier}": ["ppo", "rolling-horizon", "cp-sat"] for tier in (*TIERS, "horizons")},
    **{f"sizing-{tier}": ["ppo"] for tier in TIERS},
}
SEEDS = 3


def report(done: int, planned: int, run: Run | None) -> None:
    if run is not None:
        outcome = f"{run.status} in {run.seconds:.2f} s {run.message}".rstrip()
        print(f"{done}/{planned} {run.instance}, {run.algorithm}, seed {run.seed}: {outcome}", flush=True)


def play_online(folder: Path, jobs: int | None) -> None:
    entrants = [*map(find_entrant, controllers()), *(find_entrant(name, is_policy=True) for name in policies())]
    for run in play_suite(open_suite(), entrants, folder, jobs=jobs):
        print(f"{run.instance}, {run.entrant}, luck {run.luck}: {run.error or 'played'}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suites", nargs="*", default=[*batchgym.suites(), "online"], metavar="SUITE")
    parser.add_argument("--jobs", type=int, help="runs at a time (default: one a core)")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent)
    asked = parser.parse_args()

    faults = []
    for suite in asked.suites:
        algorithms = EVERYWHERE + BESIDES.get(suite, [])
        try:
            if suite == "online":
                play_online(asked.out / "online", asked.jobs)
                continue
            batchgym.benchmark(
                suite, algorithms, seeds=SEEDS, jobs=asked.jobs, out=asked.out, page=False, progress=report
            )
        except batchgym.BatchGymError as error:  # The other suites need not wait for this one to be mended.
            faults.append(f"{suite}: {error}")
    results = batchgym.leaderboard(asked.out, pack=True)
    print(results.to_markdown())
    for run in (run for run in results.runs if run.ending != "returned" or run.status == "invalid"):
        print(f"{run.instance}, {run.algorithm}, seed {run.seed}: {run.message}")
    faults += batchgym.verify(asked.out).faults
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
