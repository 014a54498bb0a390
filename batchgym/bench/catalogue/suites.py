"""The suites: frozen lists of shipped instances, or a user's own files."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from batchgym.api.documents import InstanceLike, check, load, load_solution, without_plain_order
from batchgym.core import library
from batchgym.core.errors import InputError, unknown
from batchgym.core.files import PathLike, read_data
from batchgym.core.records import Instance, Record, Solution

OWN_TIME_LIMIT = 10.0
"""Seconds a run on a user's own instances, unless another limit is asked for."""

SuiteLike = PathLike | Instance | Iterable[InstanceLike]


class Case(Record):
    """An instance as a benchmark knows it."""

    name: str
    problem: str
    checksum: str
    floor: float | None = None
    """The objective that scores 0."""
    floor_from: str = ""


class FrozenSuite(Record):
    version: int
    time_limit: float
    checksum: str
    """Of its instances' checksums, in order."""
    instances: tuple[str, ...]


class Catalogue(Record):
    """The content of `instances/suites.json`."""

    suites: dict[str, FrozenSuite]
    cases: tuple[Case, ...]

    def case(self, name: str) -> Case | None:
        return next((case for case in self.cases if case.name == name), None)


@dataclass(frozen=True)
class Suite:
    """Instances to run. Only a frozen suite has a version."""

    name: str
    version: int | None
    time_limit: float
    instances: Mapping[str, Instance]
    frozen: Mapping[str, Case]
    """Those of the instances that ship with batchgym."""
    known: Mapping[str, Solution]
    """The feasible solutions that lay beside the others."""


def checksum(data: Any) -> str:
    """SHA-256 of plain data as compact JSON, so that neither layout nor line endings count."""
    return hashlib.sha256(json.dumps(without_plain_order(data), separators=(",", ":")).encode()).hexdigest()


def catalogue_path() -> Path:
    return library.ROOT / "suites.json"


def catalogue() -> Catalogue:
    path = catalogue_path()
    return Catalogue.from_dict(read_data(path), path) if path.exists() else Catalogue(suites={}, cases=())


def suites() -> dict[str, FrozenSuite]:
    """The frozen suites by name, each with its `version`, default `time_limit` and `instances`."""
    return catalogue().suites


def open_frozen(case: Case) -> Instance:
    """A shipped instance, if its file is still the one that was frozen."""
    path = library.locate(case.name)
    data = library.read_document(path)
    if checksum(data) != case.checksum:
        raise InputError("differs from the frozen instance; restore it, or run `batchgym freeze --renew`", path)
    return load(data)


def find_suite(suite: SuiteLike) -> Suite:
    """A frozen suite's name, an instance, a file, a folder of files, or a list of instances."""
    listed = catalogue()
    if isinstance(suite, str) and suite in listed.suites:
        frozen = listed.suites[suite]
        cases = {case.name: case for name in frozen.instances if (case := listed.case(name))}
        if checksum([case.checksum for case in cases.values()]) != frozen.checksum:
            raise InputError(f"{suite} has changed; run `batchgym freeze {suite} --renew`", catalogue_path())
        instances = {name: open_frozen(case) for name, case in cases.items()}
        return Suite(suite, frozen.version, frozen.time_limit, instances, cases, {})
    if isinstance(suite, Instance | Mapping):
        return _own_suite(load(suite).name, [suite], listed)
    if not isinstance(suite, str | os.PathLike):
        return _own_suite("own instances", list(suite), listed)
    if isinstance(suite, str) and suite in library.shipped():
        return _own_suite(suite, [suite], listed)
    path = Path(suite).resolve()
    if not path.exists():
        raise InputError(f"{unknown('suite', str(suite), listed.suites)} (nor is it an instance, a file or a folder)")
    name = f"./{path.relative_to(Path.cwd())}" if Path.cwd() in path.parents else str(path)
    return _own_suite(name, library.instance_files(path) if path.is_dir() else [path], listed)


def _own_suite(name: str, sources: Iterable[Any], listed: Catalogue) -> Suite:
    instances: dict[str, Instance] = {}
    frozen, known = {}, {}
    for source in sources:
        instance = load(source)
        path = library.locate(source) if isinstance(source, str | os.PathLike) else None
        if instance.name in instances:
            raise InputError(f"name: two instances are called {instance.name!r}; rename one", path)
        instances[instance.name] = instance
        if (case := listed.case(instance.name)) and open_frozen(case) == instance:
            frozen[instance.name] = case
        elif path is not None and (beside := path.with_suffix(f".solution{path.suffix}")).exists():
            if violations := check(instance, beside).violations:
                raise InputError(f"is not feasible ({violations[0]}); mend or remove it", beside)
            known[instance.name] = load_solution(beside)
    if not instances:
        raise InputError("holds no instance; add .json or .yaml instance files", name)
    return Suite(name, None, OWN_TIME_LIMIT, instances, frozen, known)
