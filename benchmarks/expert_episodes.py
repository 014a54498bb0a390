"""How near `actions_for` comes to the stored solutions on the discrete ids, and in how much CPU time.

python benchmarks/expert_episodes.py [SUITE[+shield] ...]
"""

import sys
import time
from statistics import fmean, median

import gymnasium

import batchgym
from batchgym.problems import PROBLEMS

CASES = [
    *(f"scheduling-{kind}" for kind in ("small", "small+shield", "medium", "large")),
    *(f"synthesis-{tier}" for tier in ("small", "medium")),
    *(f"{problem}-small" for problem in ("sizing", "periodic", "campaign")),
]


def follow(name: str, **arguments: object) -> tuple[float, float]:
    """The share of the stored value, or 0 if the episode is infeasible, and the seconds."""
    instance, best = batchgym.load(name), batchgym.reference(name)
    env = gymnasium.make(PROBLEMS[instance.problem].environment_id, instance=instance, strict=True, **arguments)
    env.reset(seed=0)
    started = time.process_time()
    actions = env.unwrapped.actions_for(best.solution)
    seconds = time.process_time() - started
    for action in actions:
        env.step(action)
    objective = batchgym.check(instance, env.unwrapped.solution()).objective
    return (objective / best.objective) ** instance.sign if objective else 0.0, seconds


def main() -> None:
    print("| Suite | Mean share | Least | Feasible | Median seconds |\n|---|---|---|---|---|")
    for case in sys.argv[1:] or CASES:
        suite, _, aid = case.partition("+")
        arguments = {"tier": suite.rpartition("-")[2].replace("test", "small")} | ({aid: True} if aid else {})
        shares, seconds = zip(*(follow(name, **arguments) for name in batchgym.suites()[suite].instances), strict=True)
        figures = f"{fmean(shares):.3f} | {min(shares):.3f} | {sum(map(bool, shares))} of {len(shares)}"
        print(f"| `{suite}`{f', with `{aid}=True`' * bool(aid)} | {figures} | {median(seconds):.2f} |", flush=True)


if __name__ == "__main__":
    main()
