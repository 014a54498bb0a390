"""Help with writing one's own instances: starters, JSON Schema and conversion."""

from collections.abc import Mapping
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from pydantic.json_schema import models_json_schema

from batchgym.core.files import PathLike
from batchgym.problems import PROBLEMS, find_problem

if TYPE_CHECKING:
    from batchgym.problems.scheduling.instance import SchedulingInstance

_KEYWORDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def starter(problem: str) -> str:
    """A small commented instance in YAML, which solves as it is."""
    return (files(find_problem(problem).package) / "starter.yaml").read_text(encoding="utf-8")


def schema(problem: str | None = None, solution: bool = False) -> dict[str, Any]:
    """The JSON Schema of instance or solution files, of one problem or of any.

    It describes fields one by one; loading also tests what ties them together.
    """
    problems = list(PROBLEMS.values()) if problem is None else [find_problem(problem)]
    kinds = [each.solution_type if solution else each.instance_type for each in problems]
    references, definitions = models_json_schema([(kind, "validation") for kind in kinds])
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"batchgym {'solution' if solution else 'instance'}",
        "type": "object",
        "required": ["format", "problem"],
        "properties": {"problem": {"enum": [each.name for each in problems]}},
        "allOf": [
            {"if": {"properties": {"problem": {"const": each.name}}}, "then": references[kind, "validation"]}
            for each, kind in zip(problems, kinds, strict=True)
        ],
        **_standard(definitions),
    }


def from_stn(network: Mapping[str, Any], horizon: float | None = None, name: str = "stn") -> Any:
    """A scheduling instance from a dict with `STATES`, `ST_ARCS`, `TS_ARCS`, `UNIT_TASKS` and `TIME` (or `horizon`)."""
    return find_problem("scheduling").part("stn:from_stn")(network, horizon, name)


def from_job_shop(path: PathLike, storage: str = "unlimited") -> "SchedulingInstance":
    """Read a job shop as a plant whose makespan is to be minimised.

    Args:
        path: A text file in the classical (OR-Library) or the flexible (`.fjs`) format, with any suffix.
        storage: Where a lot waits between operations: `"unlimited"` in a tank, `"none"` in the machine that it
            blocks, and `"zero-wait"` nowhere.

    Returns:
        A scheduling instance named after the file, and after `storage` unless that is unlimited. Its times are in
        the file's unit. Operations that take no time are left out, and its notes list them.

    Raises:
        InputError: If `storage` is unknown, or the file is in neither format. The message gives the line and the fix.
    """
    return find_problem("scheduling").part("job_shop:from_job_shop")(path, storage)


def _standard(node: Any) -> Any:
    """pydantic leaves limits on validated numbers under its own names, and infinite defaults as they are."""
    if isinstance(node, dict):
        return {_KEYWORDS.get(key, key): _standard(value) for key, value in node.items()}
    if isinstance(node, list):
        return [_standard(item) for item in node]
    return "unlimited" if node == float("inf") else node
