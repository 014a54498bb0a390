"""The commands `new`, `schema` and `convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import batchgym
from batchgym.cli.arguments import AsJson
from batchgym.core.errors import InputError
from batchgym.core.files import YAML_SUFFIXES, format_json, write_text
from batchgym.problems import PROBLEMS


def new(
    problem: Annotated[str, Argument(help=", ".join(PROBLEMS))],
    out: Annotated[str | None, Option(metavar="FILE", help="A new .yaml file.  [default: PROBLEM.yaml]")] = None,
) -> None:
    """Write a commented instance to start from. It solves as it is."""
    text, path = batchgym.starter(problem), Path(out or f"{problem}.yaml")
    if path.suffix.lower() not in YAML_SUFFIXES:
        raise InputError("a starter is YAML; name a .yaml file", path)
    if path.exists():
        raise InputError("exists already; choose another name with --out", path)
    write_text(path, text)
    print(f"wrote {path}; try `batchgym solve {path}`")


def schema(
    problem: Annotated[str | None, Argument(help=f"{', '.join(PROBLEMS)}  [default: any of them]")] = None,
    solution: Annotated[bool, Option("--solution", help="Describe solution files, not instances.")] = False,
    out: Annotated[str | None, Option(metavar="FILE", help="A .json file.  [default: print]")] = None,
    as_json: AsJson = False,
) -> None:
    """Give the JSON Schema of the files, for an editor's completion and checks."""
    text = format_json(batchgym.schema(problem, solution))
    if out is not None:
        write_text(out, text + "\n")
    print(text if as_json or out is None else f"wrote {out}")


def convert(
    file: Annotated[str, Argument(metavar="FILE", help="A job shop, in the classical or the flexible text format.")],
    storage: Annotated[
        str, Option(metavar="unlimited|none|zero-wait", help="Lots wait in tanks, in their machines, or not at all.")
    ] = "unlimited",
    out: Annotated[str | None, Option(metavar="FILE", help="A .json or .yaml file.  [default: print]")] = None,
    as_json: AsJson = False,
) -> None:
    """Turn a job shop file into a scheduling instance."""
    instance = batchgym.from_job_shop(file, storage)
    if out is not None:
        if Path(out).exists() and Path(out).samefile(file):
            raise InputError("is the job shop itself; choose another name with --out", out)
        instance.save(out)
    if as_json or out is None:
        print(format_json(instance.to_dict()))
    else:
        print(f"wrote {out}: {instance.summary()}\n{instance.notes}")
