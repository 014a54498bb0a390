"""Telling one version of an algorithm from another, by the code that a run of it imports and the data that it loads.

Imports are followed through the source. That finds those inside functions, and does not depend on what a process
happens to have imported before.
"""

import hashlib
import os
import re
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from batchgym.api.algorithms import import_root, registered
from batchgym.bench.catalogue.suites import checksum
from batchgym.bench.execution.entrants import Entrant
from batchgym.bench.execution.source_code import Outline, outline
from batchgym.bench.records.runs import versions
from batchgym.problems import find_problem

_BATCHGYM = Path(__file__).resolve().parents[2]
_NO_DATA = re.compile(r"^\.|^__pycache__$|\.(egg-info|pyc|nbi|nbc)$")


class Loaded(NamedTuple):
    function: Callable[..., Any]
    fingerprint: str
    """Of its own code and settings and then, after a hyphen, of the part of batchgym that it builds on."""
    files: list[Path]
    """Its own source and data."""


def load_and_fingerprint(entrant: Entrant, problem: str) -> Loaded:
    """Import an entrant, in a process that is to be thrown away."""
    earlier, read = set(sys.modules), set[str]()
    sys.addaudithook(lambda event, arguments: _note_read(read, arguments) if event == "open" else None)
    function = entrant.load(problem)
    opened = {Path(name).resolve() for name in list(read)}

    own = {path for name in set(sys.modules) - earlier if (path := _file_of(name)) and not _is_library(path)}
    if (home := _file_of(getattr(function, "__module__", ""))) and _BATCHGYM not in home.parents:
        own = {home, *(path for path in own if {import_root(home), Path.cwd()}.intersection(path.parents))}
    if entrant.is_online:
        own |= {_BATCHGYM / "problems" / problem / "online" / name for name in ("control.py", "check.py")}
    code = imported_files(own, problem)
    sources = {path for path in code if _BATCHGYM not in path.parents}
    data = {path for path in opened - code if _is_data(path, sources)}

    named = entrant.source if isinstance(entrant.source, bytes) else entrant.source.rpartition(":")[2].encode()
    setting = [hashlib.sha256(named).hexdigest(), entrant.is_policy, repr(sorted(entrant.options.items()))]
    first = checksum([_digest(sources | data), setting, versions()["batchgym"]])[:16]
    return Loaded(function, f"{first}-{_digest(code - sources)[:8]}", sorted(sources | data))


def imported_files(own: Iterable[Path], problem: str) -> set[Path]:
    """These files and all that a run of them imports, short of installed libraries."""
    return _with_imports(own, problem, _problem_files(problem))


def library_fingerprint(problem: str) -> str:
    """Of the part of batchgym that every run on a problem imports."""
    return _digest(_problem_files(problem))[:8]


def options_fingerprint(entrant: Entrant) -> str:
    """Of the files that the options name. It is taken once, as a benchmark begins, since a run may write to one."""
    files = [(path.as_posix(), file_digest(path)) for path in entrant.option_files]
    return f"-{checksum(files)[:8]}" if files else ""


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


def _digest(files: Iterable[Path]) -> str:
    """Neither a file's place nor its line endings count, so that machines agree."""
    return checksum(sorted(_outline(path).digest for path in files))


def _outline(path: Path) -> Outline:
    if path.suffix == ".py":
        return outline(path.read_bytes())
    return Outline(hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest())


@cache
def _problem_files(problem: str) -> set[Path]:
    """batchgym reaches a problem's parts and the environments by name, so no import statement leads to them."""
    parts = find_problem(problem)
    references = parts.instance, parts.solution, "check", "diagnose", "generate", *parts.environments.values()
    names = {"batchgym.envs.single", "batchgym.envs.vector", *_modules(problem, references)}
    return _with_imports({file for name in names for file in _files(_BATCHGYM.parent, name)}, problem, set())


def _modules(problem: str, references: Iterable[str]) -> set[str]:
    return {f"{find_problem(problem).package}.{reference.partition(':')[0]}" for reference in references}


def _with_imports(files: Iterable[Path], problem: str, known: set[Path]) -> set[Path]:
    found, waiting = set(known), set(files) - known
    while waiting:
        found.add(path := waiting.pop())
        waiting |= set(_imported_by(path, problem)) - found
    return found


def _imported_by(path: Path, problem: str) -> Iterator[Path]:
    """A library is entered only if it is this file's own package, or offers algorithms."""
    read, root, offered = _outline(path), import_root(path), registered(problem)
    names, packages = set(read.imports), {"batchgym", path.relative_to(root).parts[0]}
    if is_outside := _BATCHGYM not in path.parents:
        names |= {offered[name].module for name in read.algorithms if name in offered}
        names |= _modules(problem, find_problem(problem).models.values() if read.builds_models else ())
        packages |= {entry.module.partition(".")[0] for entry in offered.values()}
    yield from _files(root, ".".join(path.relative_to(root).parts[:-1]))
    for name in names:
        if level := len(name) - len(name.lstrip(".")):
            yield from _files(path.parents[min(level, len(path.parents)) - 1], name[level:])
        elif (top := name.partition(".")[0]) in packages or is_outside:
            files = (file for folder in _roots(top) or [root] for file in _files(folder, name))
            yield from (file for file in files if top in packages or not _is_library(file))


@cache
def _roots(package: str) -> list[Path]:
    """The folders in which `import` finds a top-level name."""
    with suppress(ImportError, ValueError):
        if spec := find_spec(package):
            return [Path(place).parent.resolve() for place in spec.submodule_search_locations or [spec.origin or ""]]
    return []


@cache
def _files(root: Path, name: str) -> list[Path]:
    """The source that importing a dotted name runs: that of each package on the way, and its own."""
    if not name:
        return []
    place = root.joinpath(*name.split("."))
    own = [file.resolve() for file in (Path(f"{place}.py"), place / "__init__.py") if file.is_file()]
    return [*_files(root, name.rpartition(".")[0]), *own]


def _note_read(read: set[str], arguments: tuple[Any, ...]) -> None:
    name, _, flags = arguments
    if isinstance(name, str | os.PathLike) and not flags & (os.O_WRONLY | os.O_RDWR):
        read.add(os.fsdecode(name))


def _is_data(path: Path, sources: set[Path]) -> bool:
    """A file in the sources' packages, or below them or the working folder, and not in a cache or a hidden folder."""
    packages = {source.parent for source in sources if source.name == "__init__.py"}
    folders = packages if _is_library(path) else {Path.cwd(), *(source.parent for source in sources)}
    below = [path.relative_to(folder).parts for folder in folders.intersection(path.parents[:-1])]
    return any(not any(map(_NO_DATA.search, parts)) for parts in below) and path.is_file()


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
