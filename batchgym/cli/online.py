"""The command `online`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from batchgym.cli.arguments import AsJson
from batchgym.cli.benchmarking import Cluster, Jobs, MemoryLimit, print_online_table
from batchgym.cli.output import chatter_to_stderr, print_json
from batchgym.core.errors import InputError


def online(
    controller: Annotated[
        list[str] | None,
        Option(
            "--controller",
            "-c",
            metavar="NAME",
            help="An installed name, or [LABEL=]file.py:function. May be repeated.  "
            "[default: all installed controllers and policies that can play the suite]",
        ),
    ] = None,
    policy: Annotated[
        list[str] | None, Option(metavar="NAME", help="A policy, named in the same way. May be repeated.")
    ] = None,
    suite: Annotated[
        str | None,
        Option(metavar="NAME", help="`online`, `online-orders`, or the folder of your own.  [default: online]"),
    ] = None,
    out: Annotated[
        str | None,
        Option(
            metavar="DIR",
            help="Where episodes are stored, and resumed from.  [default: results/online, or results/online-orders]",
        ),
    ] = None,
    redo: Annotated[bool, Option("--redo", help="Play these entrants' stored episodes again.")] = False,
    as_json: AsJson = False,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="For each episode, and for a controller to prepare for a plant.")
    ] = 120.0,
    memory_limit: MemoryLimit = 4096,
    jobs: Jobs = None,
    cluster: Cluster = None,
) -> None:
    """Play an online suite, rank all entrants in DIR, and write DIR/table.md and a page."""
    from batchgym.bench.catalogue.online_suite import SUITES, open_suite
    from batchgym.bench.execution.entrants import find_entrant
    from batchgym.bench.online_runner import installed_entrants, play_suite
    from batchgym.bench.publishing import publish_episodes

    frozen, notes, failed = open_suite(suite), set(), False
    out = out or f"results/{frozen.folder.name if frozen.folder in SUITES.values() else 'online'}"
    entrants = [*map(find_entrant, controller or []), *(find_entrant(name, is_policy=True) for name in policy or [])]
    if not (entrants := entrants or installed_entrants(frozen)):
        raise InputError("no controller is installed; name one with --controller, or a policy with --policy")
    with chatter_to_stderr():
        for run in play_suite(
            frozen, entrants, out, redo, time_limit=time_limit, memory_limit=memory_limit, jobs=jobs, cluster=cluster
        ):
            if (note := f"{run.instance}, {run.entrant}" + (f": {run.error}" if run.error else "")) not in notes:
                print(note, file=sys.stderr, flush=True)
            notes.add(note)
            failed |= bool(run.error)
    results = publish_episodes(Path(out))
    if as_json:
        print_json([standing._asdict() for standing in results.online.standings] if results.online else [])
    else:
        print_online_table(results)
        print(f"wrote {results.folder / 'index.html'}")
    if failed:
        raise Exit(1)
