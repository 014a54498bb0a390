"""Finding the instances that ship with batchgym, and opening instance and solution files."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from batchgym.core.bundles import BUNDLE, members, read_file
from batchgym.core.errors import Fault, InputError, unknown
from batchgym.core.files import YAML_SUFFIXES, PathLike, read_data
from batchgym.core.records import FORMAT

_PACKAGE = Path(__file__).resolve().parents[1]
_CHECKOUT = _PACKAGE.parent

ROOT = _PACKAGE / "_instances" if (_PACKAGE / "_instances").is_dir() else _CHECKOUT / "instances"
"""Holds `<suite>/<problem>/<name>.json`, with `<name>.solution.json` and `references.json` beside it.

A large suite keeps the first two in a zip archive there, which `read_document` looks into.
"""


@cache
def shipped() -> dict[str, Path]:
    """The file of each shipped instance, by name."""
    bundled = (path for bundle in ROOT.glob(f"*/*/{BUNDLE}") for path in members(bundle))
    solutions = sorted({*ROOT.glob("*/*/*.solution.json"), *(p for p in bundled if p.name.endswith(".solution.json"))})
    names = [path.name.removesuffix(".solution.json") for path in solutions]
    return {name: path.with_name(f"{name}.json") for name, path in zip(names, solutions, strict=True)}


def suite_members() -> dict[str, list[str]]:
    """The names of each frozen suite's instances."""
    path = ROOT / "suites.json"
    return {name: suite["instances"] for name, suite in read_data(path)["suites"].items()} if path.exists() else {}


def instance_files(folder: Path) -> list[Path]:
    """Every file that names a problem and is no solution. A faulty one is reported, not passed over."""

    def is_instance(path: Path) -> bool:
        data = read_data(path)
        return isinstance(data, dict) and not {"problem", "name"}.isdisjoint(data) and "instance" not in data

    stores = {journal.parent for name in ("runs.jsonl", "episodes.jsonl") for journal in folder.rglob(name)}
    return [
        path
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in (".json", *YAML_SUFFIXES) and path.is_file()
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
        if not any(path.parent == store / "instances" for store in stores) and is_instance(path)
    ]


def locate(name: PathLike) -> Path:
    """The file that a shipped name or a path stands for. A shipped name wins; "./name" means the file."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"expected a shipped name or a path, not a {type(name).__name__}")
    if isinstance(name, str) and name in shipped():
        return shipped()[name]
    path = Path(name)
    if path.suffix or len(path.parts) > 1 or path.exists():
        return path
    raise InputError(f"{unknown('instance', str(name), shipped())} (`batchgym list` shows them all)")


def read_document(path: PathLike) -> Mapping[str, Any]:
    """The content of an instance or solution file in a format that this release reads."""
    data = read_file(Path(path)) if ROOT in Path(path).parents else read_data(path)
    if not isinstance(data, dict):
        raise InputError("must be a mapping that starts with `format: 1` and `problem`", path)
    if "format" not in data:
        raise InputError([Fault("format", f"is missing; add `format: {FORMAT}`")], path)
    if data["format"] != FORMAT:
        message = f"is {data['format']!r}, but this release reads format {FORMAT} (a number); correct it or upgrade"
        raise InputError([Fault("format", message)], path)
    return data
