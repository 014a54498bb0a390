"""The search for hard plants: how much of what long runs find do the baselines reach in a suite's 10 s?

    python benchmarks/hard_tiers.py PROBLEM [--tier NAME] [--set NAME=VALUE ...] [--draws N] [--long SECONDS]

`--set` changes a parameter of the generator, to try another family. Scores are those of the leaderboard, against the
best of all runs on a plant. Longer reference runs can only lower them.
"""

import argparse
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import yaml

import batchgym
from batchgym.api.algorithms import find_algorithm
from batchgym.bench.catalogue.drawing import draw_of_tier
from batchgym.bench.catalogue.floors import find_floor
from batchgym.bench.catalogue.kinds import KINDS
from batchgym.bench.references import SEED
from batchgym.core.records import Instance
from batchgym.problems import PROBLEMS

FIRST_SEED = 2000


class Outcome(NamedTuple):
    """What all the runs on one plant come to."""

    scores: list[float]
    """Of the short runs."""
    gap: float
    """From the best short run to the best of all, as a share of that."""
    open_gap: float
    """From the best of all to the best bound, likewise. NaN without a bound."""


def solved(instance: Instance, algorithm: str, seconds: float, seed: int) -> batchgym.Result:
    """One run, with its compilation off the clock."""
    getattr(find_algorithm(instance.problem, algorithm), "warm_up", lambda: None)()
    result = batchgym.solve(instance, algorithm, seconds, seed)
    print(f"  {instance.name}, {algorithm}, {result.seconds:.1f} s: {result.objective}, bound {result.bound}")
    return result


def measure(seed: int, asked: argparse.Namespace) -> Outcome:
    """Make the short and the long runs on one draw."""
    instance, planted, _ = draw_of_tier(asked.problem, asked.tier, seed, **dict(asked.set))
    if (floor := find_floor(instance, planted)) is None:
        raise SystemExit(f"{instance.name} has no floor; try another --first-seed")
    print(f"  {instance.name}, {floor.method}: {floor.objective}")
    runs = [solved(instance, name, KINDS["hard"].time_limit, 0) for name in asked.algorithms]
    runs += [solved(instance, name, asked.long, SEED) for name in asked.references]
    sign, low = instance.sign, instance.sign * floor.objective
    values = np.array([low if run.objective is None else max(sign * run.objective, low) for run in runs])
    short, best = values[: len(asked.algorithms)], values.max()
    bound = min((sign * run.bound for run in runs if run.bound is not None), default=np.nan)
    scores = (short - low) / (best - low) if best > low else np.ones(len(short))
    return Outcome(scores.tolist(), (best - short.max()) / abs(best), (bound - best) / abs(best))


def parameter(text: str) -> tuple[str, Any]:
    """The name and the value in `NAME=VALUE`."""
    name, value = text.split("=")
    return name, yaml.safe_load(value)


def row(cells: Sequence[str]) -> str:
    """A line of a Markdown table."""
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problem", choices=PROBLEMS)
    parser.add_argument("--tier", default="hard")
    parser.add_argument("--set", nargs="+", type=parameter, default=[], metavar="NAME=VALUE")
    parser.add_argument("--draws", type=int, default=3, help="how many plants")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--algorithms", nargs="+", default=["search", "exact"], metavar="NAME", help="the short runs")
    parser.add_argument("--references", nargs="*", default=["search", "exact"], metavar="NAME", help="the long runs")
    parser.add_argument("--long", type=float, default=120, help="seconds of each long run")
    asked = parser.parse_args()

    headings = ["Seed", *asked.algorithms, "Gap to the best", "Gap to the bound"]
    lines = [row(headings), row(["---"] * len(headings))]
    outcomes = {str(seed): measure(seed, asked) for seed in range(asked.first_seed, asked.first_seed + asked.draws)}
    outcomes["Mean"] = Outcome(*(np.mean(column, axis=0) for column in zip(*outcomes.values(), strict=True)))
    for name, (scores, gap, open_gap) in outcomes.items():
        lines.append(row([name, *(f"{score:.3f}" for score in scores), f"{gap:.2%}", f"{open_gap:.2%}"]))
    print("\n".join(lines))


if __name__ == "__main__":
    main()
