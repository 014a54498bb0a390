"""The command `demonstrate`."""

import sys
from typing import Annotated

from typer import Argument, Exit, Option

import batchgym
from batchgym.cli.arguments import AsJson, Options, parse_options
from batchgym.cli.output import chatter_to_stderr, print_facts, print_json
from batchgym.core.errors import InputError


def demonstrate(
    problem: Annotated[str, Argument(metavar="PROBLEM", help="Such as scheduling.")],
    tier: Annotated[str | None, Option(metavar="NAME", help="Its plants and spaces.  [default: small]")] = None,
    instances: Annotated[str | None, Option(metavar="SUITE|DIR", help="Play these plants instead.")] = None,
    plants: Annotated[int | None, Option(metavar="N", help="How many.  [default: 100, or all that are named]")] = None,
    algorithm: Annotated[str, Option("--algorithm", "-a", metavar="NAME", help="The solver.")] = "exact",
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each plant.")] = 2.0,
    continuous: Annotated[bool, Option("--continuous", help="Use the continuous id.")] = False,
    options: Options = None,
    name: Annotated[str | None, Option(metavar="ID", help="[default: batchgym/PROBLEM/ALGORITHM-v0]")] = None,
    out: Annotated[str | None, Option(metavar="DIR", help="The folder of datasets.  [default: Minari's]")] = None,
    as_json: AsJson = False,
) -> None:
    """Write a solver's episodes as a Minari dataset. Options go to the environment. Needs the extra rl."""
    arguments = parse_options(options)
    if taken := arguments.keys() & {"dataset_id", "plants", "continuous", "out"}:
        raise InputError(f"--option {min(taken)}: it is not passed on; see --help for how to set it")
    arguments |= {key: value for key, value in (("tier", tier), ("instances", instances)) if value is not None}
    done = []
    with chatter_to_stderr():
        for each in batchgym.demonstrate(problem, name, plants, algorithm, time_limit, continuous, out, **arguments):
            done.append(each)
            words = each.message or f"plan {each.objective:.6g}, episode {each.episode_objective:.6g}"
            print(f"{each.instance}: {words}", file=sys.stderr, flush=True)
    added = sum(each.episode_objective is not None for each in done)
    if as_json:
        print_json([each._asdict() for each in done])
    elif done:
        facts = {"dataset": done[0].dataset_id, "folder": out, "episodes added": added}
        print_facts(facts | {"plants left out": len(done) - added})
    else:
        print("the dataset has these plants already")
    if done and not added:
        raise Exit(1)
