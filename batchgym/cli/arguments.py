"""The arguments that several commands take."""

from typing import Annotated, Any

from typer import Argument, Option

from batchgym.core.errors import InputError

InstanceName = Annotated[str, Argument(metavar="INSTANCE", help="A shipped name, or a JSON or YAML file.")]
Backend = Annotated[str | None, Option(metavar="highs|cbc|gurobi", help="The MILP back end.  [default: highs]")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Wall-clock time allowed.")]
Seed = Annotated[int, Option(metavar="N", help="The random seed.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
Picture = Annotated[str | None, Option("--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf file.")]
Options = Annotated[
    list[str] | None, Option("--option", metavar="NAME=VALUE", help="An option to pass on. May be repeated.")
]

_OWN_FLAGS = ("instance", "algorithm", "time_limit", "seed", "backend", "problem", "tier", "name", "path")


def parse_options(options: list[str] | None) -> dict[str, Any]:
    """Each value is read as YAML, so `3`, `true` and `[1, 2]` have their types."""
    parsed = {}
    for option in options or []:
        from batchgym.core.yaml_text import parse_yaml

        name, equals, value = option.partition("=")
        name = name.strip().replace("-", "_")
        if not equals or not name:
            raise InputError(f"--option {option}: write it as NAME=VALUE")
        if name in _OWN_FLAGS:
            raise InputError(f"--option {option}: {name} is not passed on; see --help for how to set it")
        parsed[name] = parse_yaml(value)
    return parsed
