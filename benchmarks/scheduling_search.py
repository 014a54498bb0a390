"""How `search` fares in scheduling, on fresh draws, against its rivals and against known optima.

    python benchmarks/scheduling_search.py [rivals] [long] [planted] [horizons] [operations] [--jobs N] [--out DIR]

rivals      In 10 s, against `milp`, `cp-sat`, `rolling-horizon` and `ppo` in 10 s, for each kind of duration
long        In 10 s, against the best that any of these but `ppo` finds in 120 s, on `large`
planted     In 10 s, against planted optima of 8 to 14 units and 48 to 96 h
horizons    In 30 s, against the published values of the suite `scheduling-horizons`
operations  In 10 s, against the optima of the four cases in day-to-day operation, and against `greedy` on the families

Each is one run with seed 0 and one thread, through the benchmark runner. It resumes. Run nothing else meanwhile.
"""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

import batchgym
from batchgym.bench.best_known import published
from batchgym.core.result import TIE
from batchgym.problems.scheduling.planted import planted

FIRST_SEED = 9000
"""Nothing was tuned on these seeds."""
KINDS, DRAWS, LONG_DRAWS = ("fixed", "free", "sized"), 4, 1
RIVALS = ("milp", "cp-sat", "rolling-horizon", "ppo")
LONG = ("search", "rolling-horizon", "cp-sat", "milp")
PLANTED = [(units, horizon) for units in (8, 10, 12, 14) for horizon in (48, 72, 96)]


def draws(tier: str, kind: str, count: int) -> list[Any]:
    first = FIRST_SEED + 100 * KINDS.index(kind)
    return [batchgym.generate("scheduling", tier, first + number, durations=kind) for number in range(count)]


class Runs:
    def __init__(self, out: Path, jobs: int) -> None:
        self.out, self.jobs = out, jobs

    def values(self, instances: Sequence[Any], algorithm: str, seconds: float) -> np.ndarray:
        """Objectives, with 0, the worth of doing nothing, for a run that found no schedule."""
        results = batchgym.benchmark(
            list(instances),
            [algorithm],
            time_limit=seconds,
            seeds=1,
            jobs=self.jobs,
            out=self.out / f"{seconds:g}s",
            page=False,
        )
        rows = [run for run in results.to_dicts() if run["algorithm"] == algorithm]
        runs = {run["instance"]: run for run in rows if run["instance"] in {instance.name for instance in instances}}
        if reasons := {
            run["message"] for run in runs.values() if run["status"] in ("unsupported", "error", "invalid", "missing")
        }:
            raise SystemExit(f"{algorithm}: {reasons.pop()}")
        return np.array([runs[instance.name]["objective"] or 0.0 for instance in instances])


def paired(differences: np.ndarray) -> str:
    """The mean, with its 95% interval from resampling the plants."""
    means = np.random.default_rng(0).choice(differences, (10_000, len(differences))).mean(axis=1)
    return "{:.2f} ({:.2f} to {:.2f})".format(differences.mean(), *np.quantile(means, (0.025, 0.975)))


def rivals(runs: Runs) -> None:
    plants = [plant for kind, tier in product(KINDS, ("medium", "large")) for plant in draws(tier, kind, DRAWS)]
    values = {name: runs.values(plants, name, 10) for name in ("search", *RIVALS)}
    ours, best_rival = values["search"], np.max([values[name] for name in RIVALS], axis=0)
    print(f"| Durations | {' | '.join(f'No worse than `{name}`' for name in RIVALS)} | Least share of their best |")
    print("|---" * (len(RIVALS) + 2) + "|")
    for kind, rows in zip(KINDS, np.split(np.arange(len(plants)), len(KINDS)), strict=True):
        counts = [f"{(ours[rows] >= values[name][rows] * (1 - TIE)).sum()} of {len(rows)}" for name in RIVALS]
        print(f"| {kind} | {' | '.join(counts)} | {(ours[rows] / best_rival[rows]).min():.3f} |")
    leads = [paired((ours - values[name]) / np.maximum(ours, best_rival)) for name in RIVALS]
    print(f"| Mean lead, as a share of the best | {' | '.join(leads)} | |\n")


def long(runs: Runs) -> None:
    plants = [plant for kind in KINDS for plant in draws("large", kind, LONG_DRAWS)]
    ours = runs.values(plants, "search", 10)
    shares = ours / np.max([ours, *(runs.values(plants, name, 120) for name in LONG)], axis=0)
    print(f"Share of the best in 120 s: mean {shares.mean():.3f}, of {np.round(shares, 3).tolist()}\n")


def planted_optima(runs: Runs) -> None:
    plants = [planted(units, horizon, FIRST_SEED) for units, horizon in PLANTED]
    for name in ("search", "greedy"):
        shares = runs.values([plant.instance for plant in plants], name, 10) / [plant.bound for plant in plants]
        print(f"`{name}`, share of {len(plants)} planted optima: mean {mean(shares):.3f}, least {shares.min():.3f}\n")


def horizons(runs: Runs) -> None:
    names = batchgym.suites()["scheduling-horizons"].instances
    print("| Case | Published | `search` | Share |\n|---|---|---|---|")
    for name, ours in zip(names, runs.values([batchgym.load(name) for name in names], "search", 30), strict=True):
        print(f"| `{name}` | {published(name):.2f} | {ours:.2f} | {ours / published(name):.4f} |")


def operations(runs: Runs) -> None:
    names = [f"kondili-{name}" for name in ("makespan", "orders", "utilities", "maintenance")]
    cases = [batchgym.load(name) for name in names]
    print("| Case | Optimum | `search` | `greedy` |\n|---|---|---|---|")
    for name, ours, rule in zip(names, *(runs.values(cases, each, 10) for each in ("search", "greedy")), strict=True):
        print(f"| `{name}` | {batchgym.reference(name).objective:.2f} | {ours:.2f} | {rule:.2f} |")
    print("\n| Family | `search` is feasible | `greedy` is | Mean lead of `search` where both are, as a share |")
    print("|---|---|---|---|")
    for family in ("orders", "makespan"):
        tiers = product(("medium", "large"), range(FIRST_SEED, FIRST_SEED + DRAWS))
        plants = [batchgym.generate("scheduling", tier, seed, family=family) for tier, seed in tiers]
        ours, rule = (runs.values(plants, name, 10) for name in ("search", "greedy"))
        both = (ours != 0) & (rule != 0)
        leads = plants[0].sign * (ours - rule)[both] / np.maximum(ours, rule)[both]
        counts = " | ".join(f"{np.count_nonzero(values)} of {len(plants)}" for values in (ours, rule))
        print(f"| {family} | {counts} | {paired(leads)} |")


def main() -> None:
    parts = {"rivals": rivals, "long": long, "planted": planted_optima, "horizons": horizons, "operations": operations}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default="results/scheduling-search")
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](Runs(arguments.out, arguments.jobs))


if __name__ == "__main__":
    main()
