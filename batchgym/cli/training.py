"""The command `train`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import batchgym
from batchgym.cli.arguments import AsJson, Seed, TimeLimit
from batchgym.cli.output import chatter_to_stderr, print_facts, print_json


def train(
    name: Annotated[str, Argument(metavar="NAME", help="What to train a policy for: a problem, online or orders.")],
    steps: Annotated[
        int | None, Option(metavar="N", help="Steps of the environment.  [default: the policy's own]")
    ] = None,
    time_limit: TimeLimit = 1700.0,
    seed: Seed = 0,
    out: Annotated[str, Option(metavar="DIR", help="Where the policy is stored, and resumed from.")] = "results/ppo",
    as_json: AsJson = False,
) -> None:
    """Train a policy with PPO on the small tier. Needs the extra rl."""
    curve = []
    with chatter_to_stderr():
        for point in batchgym.train(name, out, steps, time_limit, seed):
            curve.append(point)
            print(
                f"{point['steps']:>9,} steps, {point['seconds']:>4.0f} s: return {point['policy']:,.0f}, "
                f"greedy {point['greedy']:,.0f}; ahead on {point['ahead']:.0%}, behind on {point['behind']:.0%}",
                file=sys.stderr,
                flush=True,
            )
    if as_json:
        print_json(curve)
    else:
        stem = Path(out) / name
        print_facts({"policy": f"{stem}.npz", "learning curve": f"{stem}.csv and {stem}.png"})
