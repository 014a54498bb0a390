"""The commands, and how errors and Ctrl-C leave them."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from io import TextIOWrapper
from typing import Annotated, Any

import typer

import batchgym
from batchgym.cli import authoring, benchmarking, browsing, demonstrations, online, solving, studies, training
from batchgym.core.errors import BatchGymError, InputError

COMMANDS: dict[str, Callable[..., None]] = {
    "list": browsing.list_all,
    "show": browsing.show,
    "plot": browsing.plot,
    "new": authoring.new,
    "schema": authoring.schema,
    "convert": authoring.convert,
    "generate": browsing.generate,
    "solve": solving.solve,
    "check": solving.check,
    "export": solving.export,
    "bench": benchmarking.bench,
    "leaderboard": benchmarking.leaderboard,
    "compare": benchmarking.compare,
    "verify": benchmarking.verify,
    "online": online.online,
    "demonstrate": demonstrations.demonstrate,
    "train": training.train,
    "frontier": studies.frontier,
    "reproduce": studies.reproduce,
    "freeze": benchmarking.freeze,
    "references": benchmarking.references,
    "improve": benchmarking.improve,
}

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(asked: bool) -> None:
    if asked:
        print(batchgym.__version__)
        raise typer.Exit


@app.callback()
def _batchgym(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Solve, check and benchmark scheduling and design problems of batch chemical plants."""


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
        except BatchGymError as error:
            print(f"error: {error}", file=sys.stderr)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr, flush=True)
            os._exit(130)  # A normal exit would tear down a solver that is still running in its thread.

    return run


for _name, _command in COMMANDS.items():
    app.command(_name)(_guarded(_command))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):  # A character that its encoding lacks is printed as an escape.
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="batchgym")
