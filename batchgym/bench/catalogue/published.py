"""Values and bounds that others report for a user's instances, from `references.json` or a CSV file beside them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from batchgym.bench.catalogue.ties import beats, ties
from batchgym.core.csv_text import is_csv, read_csv
from batchgym.core.errors import Fault, InputError, unknown
from batchgym.core.files import YAML_SUFFIXES, read_data
from batchgym.core.records import Abbreviated, Instance, Name, Number, Record

STORAGES = ("unlimited", "none", "zero-wait")

_NAMES, _NUMBERS = ("instance", "file", "storage", "proven", "source"), ("objective", "bound", "lower", "upper")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_HEADER = re.compile(rb"(?im)^(?=.*\b(instance|file|name)\b).*\b(lower|upper|[lu]b)\b")


class Published(Record):
    """What others report of an instance. No plan comes with it, so the checker cannot confirm it."""

    objective: Number | None = None
    bound: Number | None = None
    """No solution is better than this. It equals `objective` where that is proven optimal."""
    source: str = ""


class _Entry(Abbreviated):
    """An instance's line in `references.json`, or a row of a CSV file."""

    objective: Number | None = None
    proven: bool = False
    bound: Number | None = None
    lower: Number | None = None
    upper: Number | None = None
    problem: str | None = None
    storage: str | None = None
    source: Name | None = None
    notes: Any = None


class Line(NamedTuple):
    """An entry, with the instance or file that it names and its place in its own file."""

    label: str
    entry: _Entry
    path: Path
    place: str

    @property
    def is_of_job_shop(self) -> bool:
        """Whether it names a job shop's text file, which gives one instance for each kind of storage."""
        return self.entry.storage is not None or Path(self.label).suffix.lower() in (".txt", ".fjs")

    @property
    def storage(self) -> str:
        return self.entry.storage or "unlimited"


def references_in(folder: Path, below: bool = False) -> list[Line]:
    """The entries of all files of references in a folder and, with `below`, in the folders that it holds.

    Raises:
        InputError: With every fault of the first file that has any.
    """
    lines = []
    for path in sorted(folder.glob("**/*.*" if below else "*.*")):
        if any(part.startswith(".") for part in path.relative_to(folder).parts) or not _holds_references(path):
            continue
        faults = []
        for label, place, data in _rows(path) if is_csv(path) else _items(path):
            try:
                lines.append(Line(unicodedata.normalize("NFC", label), _entry(label, data), path, place))
            except InputError as error:
                faults += [Fault(", ".join(filter(None, (place, field))), text) for field, text in error.faults]
        if faults:
            raise InputError(faults, path)
    return lines


def published_for(instance: Instance, file: Path, lines: Iterable[Line]) -> Published | None:
    """What the lines in the folder of an instance's `file`, or in one above, report of it.

    Raises:
        InputError: If a line contradicts itself, the instance's direction or another line.
    """
    own = [line for line in lines if line.path.parent in file.parents and _names(line, instance, file)]
    found = [(line, value) for line in own if (value := _published(line, instance)) is not None]
    for line, value in found[1:]:
        first, earlier = found[0]
        if (value.objective, value.bound) != (earlier.objective, earlier.bound):
            message = f"gives {instance.name} other values than {first.path.name}, {first.place}, does; keep one"
            raise InputError([Fault(line.place, message)], line.path)
    return found[0][1] if found else None


def _holds_references(path: Path) -> bool:
    """Whether a file is named `references`, or is a CSV file with columns of instances and of lower or upper bounds."""
    if not path.is_file() or path.name in ("runs.csv", "scores.csv"):
        return False
    if path.stem.lower() == "references":
        return path.suffix.lower() in (".json", *YAML_SUFFIXES) or is_csv(path)
    if not is_csv(path):
        return False
    try:
        with path.open("rb") as file:  # As bytes, since a file that is none of ours may be in any encoding.
            return _HEADER.search(file.read(8192).replace(b"\0", b"")) is not None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check its rights, or move it away", path) from None


def _items(path: Path) -> Iterator[tuple[str, str, Any]]:
    data = read_data(path)
    if not isinstance(data, dict):
        raise InputError('must map each instance\'s name to its values, as in {"a": {"objective": 12}}', path)
    for name, entry in data.items():
        yield str(name).strip(), str(name), _without_own_records(entry) if isinstance(entry, Mapping) else entry


def _without_own_records(entry: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of batchgym's own `references.json` also says how each value was found."""
    own = ("found_by", "bound_by", "published", "published_by", "runs", "open")
    return {field: value for field, value in entry.items() if field not in own}


def _rows(path: Path) -> Iterator[tuple[str, str, Any]]:
    for number, row in enumerate(read_csv(path, _NAMES, _NUMBERS, optional=(*_NAMES, *_NUMBERS)), 1):
        name, file = row.pop("instance", ""), row.pop("file", "")
        if "proven" in row:
            row["proven"] = _TRUTHS.get(row["proven"].lower(), row["proven"])
        if "storage" in row:
            row["storage"] = row["storage"].lower()
        label = name or file
        yield label, f"entry {number}" + f" ({label})" * bool(label), row


def _entry(label: str, data: Any) -> _Entry:
    if not label:
        raise InputError("names no instance; fill in `instance` or `file`")
    entry = _Entry.from_dict(data)
    if entry.storage not in (None, *STORAGES):
        raise InputError([Fault("storage", unknown("storage", entry.storage, STORAGES))])
    if (entry.lower, entry.upper) != (None, None) and (entry.objective, entry.bound) != (None, None):
        raise InputError("give either `objective` and `bound`, or `lower` and `upper`")
    if entry.lower is not None and entry.upper is not None and beats(entry.lower, entry.upper, 1):
        raise InputError([Fault("lower", f"is {entry.lower:.9g}, above the upper {entry.upper:.9g}; swap them")])
    return entry


def _names(line: Line, instance: Instance, file: Path) -> bool:
    label, name = line.label.casefold(), instance.name.casefold()
    if not line.is_of_job_shop:
        return label == name or file.as_posix().casefold().endswith(f"/{label}")
    stems = (label, Path(label).stem)
    is_named = name in (*stems, *(f"{stem}-{line.storage}" for stem in stems))
    is_converted = (instance.source or "").casefold() == f"converted from {Path(label).name}"
    return (is_named or is_converted) and _storage(instance) == line.storage


def _storage(instance: Instance) -> str:
    """Of a job shop, going by the plant itself, whatever it is called."""
    if all(material.capacity for material in getattr(instance, "materials", {}).values()):
        return "unlimited"
    return "none" if getattr(instance, "allow_hold", False) else "zero-wait"


def _published(line: Line, instance: Instance) -> Published | None:
    entry, sign = line.entry, instance.sign
    objective, bound = (entry.lower, entry.upper)[::sign]
    if objective is None and bound is None:
        objective, bound = entry.objective, entry.bound

    def fault(field: str, message: str) -> InputError:
        return InputError([Fault(f"{line.place}, {field}", message)], line.path)

    if entry.problem not in (None, instance.problem):
        raise fault("problem", f"is {entry.problem}, but the instance is one of {instance.problem}; correct it")
    if objective is not None and bound is not None:
        if beats(objective, bound, sign):
            goal, side = ("maximised", "below") if sign > 0 else ("minimised", "above")
            raise fault("bound", f"lies {side} the objective, which is {goal}; swap them, or check their signs")
        if entry.proven and not ties(objective, bound):
            raise fault("proven", f"is true, but the bound {bound:.9g} does not meet {objective:.9g}; correct one")
    if entry.proven and objective is None:
        raise fault("objective", "is missing, though it is said to be proven; add it")
    if objective is None and bound is None:
        return None
    return Published(
        objective=objective, bound=objective if entry.proven else bound, source=entry.source or line.path.name
    )
