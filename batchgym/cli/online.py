"""The command `online`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from batchgym.cli.arguments import AsJson
from batchgym.cli.output import chatter_to_stderr, print_json, print_table
from batchgym.core.errors import InputError
from batchgym.core.files import write_text


def online(
    controller: Annotated[
        list[str] | None,
        Option(
            "--controller",
            "-c",
            metavar="NAME",
            help="An installed name, or [LABEL=]file.py:function. May be repeated.  "
            "[default: all installed controllers and policies]",
        ),
    ] = None,
    policy: Annotated[
        list[str] | None, Option(metavar="NAME", help="A policy, named in the same way. May be repeated.")
    ] = None,
    suite: Annotated[str | None, Option(metavar="DIR", help="A suite of your own.  [default: the shipped one]")] = None,
    out: Annotated[str, Option(metavar="DIR", help="Where episodes are stored, and resumed from.")] = "results/online",
    redo: Annotated[bool, Option("--redo", help="Play these entrants' stored episodes again.")] = False,
    as_json: AsJson = False,
) -> None:
    """Play scheduling under disturbances, rank all entrants in DIR, and write DIR/table.md."""
    from batchgym.bench import online_runner as runs
    from batchgym.bench.catalogue.online_suite import open_suite
    from batchgym.bench.scoring import online_table as table

    frozen = open_suite(suite)
    with chatter_to_stderr():
        if not controller and not policy:
            controller, policy = runs.controllers(), runs.policies()
        entrants = [runs.find_entrant(name) for name in controller or []]
        entrants += [runs.find_entrant(name, is_policy=True) for name in policy or []]
        if not entrants:
            raise InputError("no controller is installed; name one with --controller, or a policy with --policy")
        last, failures = None, 0
        for run in runs.play_suite(frozen, entrants, out, redo):
            note = f"{run.instance}, {run.entrant}" + (f": {run.error}" if run.error else "")
            if note != last:
                print(note, file=sys.stderr, flush=True)
            last, failures = note, failures + bool(run.error)
    standings = table.standings(frozen, runs.read_runs(out, frozen))
    write_text(Path(out) / "table.md", table.markdown(frozen, standings))
    if as_json:
        print_json([standing._asdict() for standing in standings])
    else:
        print_table("Online scheduling", [table.columns(standing) for standing in standings])
    if failures:
        raise Exit(1)
