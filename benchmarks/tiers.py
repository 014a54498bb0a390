"""Whether the `large` suites are out of `milp`'s reach in a minute, and what `search` finds in a tenth of that.

    python benchmarks/tiers.py [PROBLEM ...] [--out DIR]

One run of each with seed 0, through the benchmark runner with one run a core. It resumes. Run nothing else meanwhile.
"""

import argparse

import batchgym
from batchgym.bench.scoring.scores import beats
from batchgym.problems import PROBLEMS

LIMITS = {"milp": 60, "search": 6}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--out", default="results/tiers")
    arguments = parser.parse_args()
    print("| Suite | `milp` proves | `milp` finds a plan | `milp` scores | `search` scores | `search` no worse |")
    print("|---|---|---|---|---|---|")
    for problem in arguments.problems:
        suite = f"{problem}-large"
        # `search` runs last and `milp` is read again, so that both are scored against the same best known values.
        for algorithm in (*LIMITS, "milp"):
            results = batchgym.benchmark(
                suite, [algorithm], time_limit=LIMITS[algorithm], seeds=1, out=arguments.out, page=False
            )
            if algorithm == "search":
                search = results.to_dicts()
        milp = results.to_dicts()
        no_worse = [
            ours["objective"] is not None
            and (
                theirs["objective"] is None
                or not beats(theirs["objective"], ours["objective"], batchgym.load(ours["instance"]).sign)
            )
            for ours, theirs in zip(search, milp, strict=True)
        ]
        counts = [sum(run["status"] == "optimal" for run in milp), sum(run["objective"] is not None for run in milp)]
        scores = [f"{sum(run['score'] for run in runs) / len(runs):.3f}" for runs in (milp, search)]
        cells = [suite, *(f"{n} of {len(milp)}" for n in counts), *scores, f"{sum(no_worse)} of {len(milp)}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
