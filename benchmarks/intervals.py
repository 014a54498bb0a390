"""How often the leaderboard's 95% intervals hold the true value, on simulated suites whose truth is known.

    python benchmarks/intervals.py [--trials N]

It takes about two minutes. A share near 95% has a standard error of 0.7 points at 1,000 trials.
"""

import argparse
from collections.abc import Callable

import numpy as np

from batchgym.bench.scoring.intervals import against_leader, mean_interval, paired_difference

Draw = Callable[[np.random.Generator, int], np.ndarray]
"""Gives the scores on so many new instances: a row for each, and a column for each seed."""

SIZES = (5, 10, 20, 100)
RESAMPLES = 500
RIVALS = 6


def _failing(rate: float) -> Draw:
    return lambda rng, n: (rng.random((n, 1)) > rate) * rng.beta(12, 1, (n, 1))


SCORES: dict[str, Draw] = {
    "bell-shaped, 3 seeds": lambda rng, n: (rng.normal(0.6, 0.15, (n, 1)) + rng.normal(0, 0.05, (n, 3))).clip(0, 1),
    "seeds matter most, 3 seeds": lambda rng, n: (rng.normal(0.6, 0.05, (n, 1)) + rng.normal(0, 0.2, (n, 3))).clip(
        0, 1
    ),
    "skewed towards 1": lambda rng, n: rng.beta(5, 0.5, (n, 1)),
    "optimal on 70%": lambda rng, n: np.where(rng.random((n, 1)) < 0.7, 1, rng.beta(8, 1, (n, 1))),
    "fails on 20% of instances": _failing(0.2),
    "fails on 4% of instances": _failing(0.04),
    "fails in 10% of runs, 3 seeds": lambda rng, n: (rng.random((n, 3)) > 0.1) * rng.beta(8, 1, (n, 1)),
    "fails on 80% of instances": _failing(0.8),
}


def coverage(draw: Draw, instances: int, trials: int) -> tuple[float, float]:
    """The share of trials in which the interval holds the truth: of the mean, and of a paired difference.

    The rival has one seed. It gets 0.8 of what the first gets on average on an instance, up to noise, and never fails.
    """
    rng = np.random.default_rng(instances)

    def pair(count: int) -> tuple[np.ndarray, np.ndarray]:
        scores = draw(rng, count)
        usual = scores.mean(axis=1)
        return scores, (0.8 * np.where(usual > 0, usual, 0.9) + rng.normal(0, 0.1, count)).clip(0, 1)

    ours, theirs = (scores.mean() for scores in pair(400_000))
    held = np.zeros(2)
    for _ in range(trials):
        first, second = pair(instances)
        low, high = mean_interval(first, resamples=RESAMPLES)
        difference = paired_difference(first, second, resamples=RESAMPLES)
        held += low <= ours <= high, difference.low <= ours - theirs <= difference.high
    return held[0] / trials, held[1] / trials


def wrongly_set_apart(draw: Draw, instances: int, trials: int) -> float:
    """Among equally good entries, how often a given one is told from whichever leads."""
    rng, wrong = np.random.default_rng(instances), 0
    for _ in range(trials):
        entries = sorted((draw(rng, instances) for _ in range(RIVALS + 1)), key=lambda scores: -scores.mean())
        wrong += sum(p_value < 0.05 for p_value in against_leader(entries))
    return wrong / trials / (RIVALS + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    print("Coverage in percent, of the mean / of a paired difference\n")
    print(f"| Scores | {' | '.join(f'{size} instances' for size in SIZES)} |\n|---{'|---' * len(SIZES)}|")
    for name, draw in SCORES.items():
        shares = (coverage(draw, size, trials) for size in SIZES)
        print(f"| {name} | {' | '.join(f'{100 * a:.0f} / {100 * b:.0f}' for a, b in shares)} |", flush=True)
    worst = max(wrongly_set_apart(draw, size, trials // 10) for draw in SCORES.values() for size in SIZES[:3])
    print(
        f"\nOf {RIVALS + 1} equally good entries, a given one is told from the leader in at most {worst:.1%} of trials."
    )


if __name__ == "__main__":
    main()
