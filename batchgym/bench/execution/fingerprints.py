"""Telling one version of an algorithm from another, by the files that it is made of."""

import ast
import hashlib
import os
import re
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from batchgym.bench.catalogue.suites import checksum
from batchgym.bench.execution.entrants import Entrant
from batchgym.bench.records.runs import versions
from batchgym.problems import PROBLEMS

_BATCHGYM = Path(__file__).resolve().parents[2]
_WITHOUT_EFFECT = (
    "plot.py",
    "campaign/convergence.py",
    "envs/rendering.py",
    "plant/gantt.py",
    "plant/layout.py",
    "plant/network.py",
)
"""Modules that only draw."""


class Loaded(NamedTuple):
    function: Callable[..., Any]
    fingerprint: str
    files: list[Path]


def load_and_fingerprint(entrant: Entrant, problem: str) -> Loaded:
    """Import an entrant, in a process that is to be thrown away.

    The fingerprint covers its own file, the modules beside it or in its package that it imports anywhere, the
    data files there or in the working folder that it reads on import, its options and the release of batchgym.
    """
    earlier, read = set(sys.modules), set[str]()
    sys.addaudithook(lambda event, arguments: _note_read(read, arguments) if event == "open" else None)
    function = entrant.load(problem)
    opened = {Path(name).resolve() for name in list(read)}

    imported = {_file_of(name) for name in set(sys.modules) - earlier}
    own = {path for path in imported if path and not _is_library(path)}
    if (home := _file_of(getattr(function, "__module__", ""))) and _BATCHGYM not in home.parents:
        own.add(home)
    sources = _with_imports(own)
    folders = {Path.cwd(), *(path.parent for path in sources)}
    data = {path for path in opened if _is_data(path, folders)}

    named = entrant.source if isinstance(entrant.source, bytes) else entrant.source.rpartition(":")[2].encode()
    setting = [
        hashlib.sha256(named).hexdigest(),
        entrant.is_policy,
        repr(sorted(entrant.options.items())),
        versions()["batchgym"],
    ]
    return Loaded(function, checksum([_digest(sources | data), setting])[:16], sorted(sources | data))


def library_fingerprint(problem: str) -> str:
    """Of the checker, models and environments that any algorithm for a problem may build on."""
    own = list((_BATCHGYM / "problems" / problem).rglob("*.py"))
    text = b"".join(path.read_bytes() for path in own)
    related = [f"problems/{name}" for name, each in PROBLEMS.items() if each.package.encode() in text]
    shared = [path for folder in ("envs", "milp", "plant", *related) for path in (_BATCHGYM / folder).rglob("*.py")]
    return _digest({path for path in (*own, *shared) if not any(map(path.match, _WITHOUT_EFFECT))})[:8]


def options_fingerprint(entrant: Entrant) -> str:
    """Of the files that the options name. It is taken once, as a benchmark begins, since a run may write to one."""
    return f"-{checksum(list(map(file_digest, files)))[:8]}" if (files := entrant.option_files) else ""


def package_fingerprint() -> str:
    """Of all of batchgym's code."""
    return _digest(set(_BATCHGYM.rglob("*.py")))


def file_digest(path: Path) -> str:
    """Empty for a file that cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def _digest(files: set[Path]) -> str:
    """Neither a file's place nor its line endings count, so that machines agree."""
    return checksum(sorted(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() for path in files))


def _note_read(read: set[str], arguments: tuple[Any, ...]) -> None:
    name, _, flags = arguments
    if isinstance(name, str | os.PathLike) and not flags & (os.O_WRONLY | os.O_RDWR):
        read.add(os.fsdecode(name))


def _is_data(path: Path, folders: set[Path]) -> bool:
    """A file under one of the folders, and not in a cache or a hidden folder there."""
    below = [path.relative_to(folder).parts for folder in folders.intersection(path.parents[:-1])]
    in_sight = any(not any(part.startswith((".", "__pycache__")) for part in parts) for parts in below)
    return in_sight and path.is_file() and not _is_library(path)


def _file_of(module: str | None) -> Path | None:
    name = getattr(sys.modules.get(module or ""), "__dict__", {}).get("__file__")
    return Path(name).resolve() if isinstance(name, str) and Path(name).is_file() else None


@cache
def _library_folders() -> set[Path]:
    named = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    return {_BATCHGYM, *(Path(name).resolve() for name in named)}


def _is_library(path: Path) -> bool:
    if "site-packages" in path.parts or not _library_folders().isdisjoint(path.parents):
        return True
    return any(place.name in _installed_in(place.parent) for place in (path, *path.parents))


@cache
def _installed_in(folder: Path) -> set[str]:
    """The files and folders that pip has put here, as with `--target`."""
    names: set[str] = set()
    with suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            names.update(re.findall(r"^[^/,\n]+", record.read_text("utf-8", "replace"), re.MULTILINE))
    return names


def _with_imports(files: set[Path]) -> set[Path]:
    found, waiting = set(files), list(files)
    while waiting:
        fresh = set(_imported_by(waiting.pop())) - found
        found |= fresh
        waiting += fresh
    return found


def _imported_by(path: Path) -> Iterator[Path]:
    """Read from the source, so that an import inside a function counts too."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return
    root = next(folder for folder in path.parents if not (folder / "__init__.py").exists())
    package = root / path.relative_to(root).parts[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            places = [root.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = (path.parents[node.level - 1] if node.level else root).joinpath(*(node.module or "").split("."))
            places = [base, *(base / alias.name for alias in node.names)]
        else:
            continue
        for file in (file for place in places for file in (Path(f"{place}.py"), place / "__init__.py")):
            if file.is_file() and (package in file.parents or not _is_library(file)):
                yield file
