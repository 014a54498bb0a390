"""The two usual text formats of job shops, told apart by their content.

Classical: jobs and machines, then for each job its pairs of machine (from 0) and time.
Flexible: jobs, machines and an optional average, then for each job its number of operations and, for each of those,
a count and that many pairs of machine (from 1) and time.
"""

import re
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from batchgym.core.errors import Fault, InputError
from batchgym.core.files import PathLike, read_text
from batchgym.core.records import LARGEST_NUMBER

Route = list[dict[int, float]]
"""A job's operations in order, each as its time on every machine that can run it."""

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_COMMENT = re.compile(r"#|//|%")
_RULE = re.compile(r"[\s+*=_-]*(EOF)?[\s+*=_-]*")
_INSTANCE_TITLE = re.compile(r"\s*instance\s+(\S+)\s*", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"^(\s*\d+[\s;]+\d+[\s;]+\d+),(?=\d+[\s;]*$)")
_CLASSICAL_SUFFIXES = (".txt", ".jsp", ".jss", ".jssp")


class _Number(NamedTuple):
    value: float
    line: int


class _Header(NamedTuple):
    jobs: int
    machines: int
    line: int
    has_average: bool


class _MisreadError(Exception):
    """What keeps a file from being read in one format."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(line, message)
        self.line, self.message = line, message


def read_routes(path: PathLike) -> list[Route]:
    """The jobs in a file of either format.

    Args:
        path: The file. Its suffix matters only if the content fits both formats.

    Returns:
        Each job's route, with the machines numbered as in the file.

    Raises:
        InputError: With the line that is wrong and its fix.
    """
    text = read_text(path)
    try:
        header, rows = _split(text)
        routes = _in_either_format(header, rows, Path(path).suffix.lower())
        if not text.rstrip(" \t").endswith(("\n", "\r")):
            _require_whole_last_job(header, rows, routes)
    except _MisreadError as error:
        raise InputError([Fault(f"line {error.line}" if error.line else "", error.message)], path) from None
    return routes


def _split(text: str) -> tuple[_Header, list[list[_Number]]]:
    """The header, and the numbers on each line after it. Any text may stand above the header."""
    lines = [_COMMENT.split(line)[0] for line in re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))]
    titles = [(number, found[1]) for number, line in enumerate(lines, 1) if (found := _INSTANCE_TITLE.fullmatch(line))]
    if len({name for _, name in titles}) > 1:
        raise _MisreadError(titles[1][0], f"a second instance, {titles[1][1]}, starts here; give each its own file")
    header, rows, separators = None, [], r"[\s,;]+"
    for number, line in enumerate(lines, 1):
        if header is None:
            line = _DECIMAL_COMMA.sub(r"\1.", line)
        words = [word for word in re.split(separators, line) if word]
        if not words or _RULE.fullmatch(line):
            continue
        wrong = [word for word in words if not _NUMBER.fullmatch(word) or abs(float(word)) > LARGEST_NUMBER]
        if wrong and header is not None:
            message = f"{wrong[0][:30]!r} is not a number; write numbers like 12 or 2.5, and start a comment with #"
            raise _MisreadError(number, message)
        if wrong:
            continue
        row = [_Number(float(word), number) for word in words]
        if header is None:
            header = _header(row)
            # Only where a comma separates the header's numbers is it safe to say that it is no decimal mark.
            separators = separators if "," in line else r"[\s;]+"
        else:
            rows.append(row)
    if header is None:
        raise _MisreadError(0, "holds no job shop; it should start with the numbers of jobs and machines, as in `6 6`")
    if not rows:
        raise _MisreadError(header.line, "no jobs follow the header; add a line for each")
    return header, rows


def _header(row: list[_Number]) -> _Header:
    if len(row) not in (2, 3):
        message = (
            f"the first line of numbers has {len(row)} of them; it should give the numbers of jobs and machines, "
            "as in `6 6`, and at most an average after them (Taillard's layout with two tables is not read)"
        )
        raise _MisreadError(row[0].line, message)
    return _Header(_count(row[0], "jobs"), _count(row[1], "machines"), row[0].line, len(row) == 3)


def _count(number: _Number, what: str, least: int = 1) -> int:
    if not number.value.is_integer() or number.value < least:
        raise _MisreadError(number.line, f"the number of {what} is {number.value:g}; give a whole number from {least}")
    return int(number.value)


def _in_either_format(header: _Header, rows: list[list[_Number]], suffix: str) -> list[Route]:
    if header.has_average:
        return _flexible(header, rows)
    classical, flexible = (_attempt(read, header, rows) for read in (_classical, _flexible))
    if isinstance(classical, _MisreadError):
        if not isinstance(flexible, _MisreadError):
            return flexible
        got_further = flexible.line > classical.line or (flexible.line == classical.line and suffix == ".fjs")
        raise flexible if got_further else classical
    if isinstance(flexible, _MisreadError):
        if suffix == ".fjs" and any(len(route) != header.machines for route in classical):
            raise flexible
        return classical
    if suffix == ".fjs" or suffix in _CLASSICAL_SUFFIXES:
        return flexible if suffix == ".fjs" else classical
    raise _MisreadError(0, "fits both formats; name it .txt for a classical job shop, or .fjs for a flexible one")


def _attempt(
    read: Callable[[_Header, list[list[_Number]]], list[Route]], header: _Header, rows: list[list[_Number]]
) -> list[Route] | _MisreadError:
    try:
        return read(header, rows)
    except _MisreadError as error:
        return error


def _classical(header: _Header, rows: list[list[_Number]]) -> list[Route]:
    """A job is one line. Wrapped lines can be followed only if each job has one operation per machine."""
    numbers, width = list(chain.from_iterable(rows)), 2 * header.machines
    is_wrapped = len(rows) != header.jobs or any(len(row) % 2 for row in rows)
    if is_wrapped and len(numbers) == header.jobs * width:
        rows = [numbers[start : start + width] for start in range(0, len(numbers), width)]
    routes = []
    for job, row in enumerate(rows, 1):
        if [number.value for number in row[-2:]] == [-1, -1]:  # Some collections end each job so.
            row = row[:-2]
        pairs = zip(row[::2], row[1::2], strict=False)
        routes.append([{_machine(machine, header, 0): _time(time)} for machine, time in pairs])
        if len(row) % 2:
            message = f"job {job} has {len(row)} numbers, which do not pair up; give a machine and a time for each step"
            raise _MisreadError(row[-1].line, message)
    if len(rows) != header.jobs:
        message = (
            f"line {header.line} announces {header.jobs} jobs, but {len(rows)} lines with {len(numbers)} numbers "
            f"follow; give each job one line, or {width} numbers, or correct the count"
        )
        raise _MisreadError(rows[min(header.jobs, len(rows) - 1)][0].line, message)
    return routes


def _flexible(header: _Header, rows: list[list[_Number]]) -> list[Route]:
    try:
        return _flexible_jobs(header, list(chain.from_iterable(rows)), range(1, header.jobs + 1))
    except _MisreadError:
        if len(rows) == header.jobs:  # Line by line, a missing number is found where it is, not further on.
            for job, row in enumerate(rows, 1):
                _flexible_jobs(header, row, range(job, job + 1))
        raise


def _flexible_jobs(header: _Header, numbers: list[_Number], jobs: range) -> list[Route]:
    rest, routes = iter(numbers), []
    for job in jobs:
        try:
            routes.append(_flexible_job(header, rest))
        except StopIteration:
            message = (
                f"the numbers end before job {job} of {header.jobs} does; add the missing ones, or correct a count"
            )
            raise _MisreadError(numbers[-1].line, message) from None
    for extra in rest:
        message = f"numbers are left over after job {jobs[-1]} of {header.jobs}; remove them, or correct a count"
        raise _MisreadError(extra.line, message)
    return routes


def _flexible_job(header: _Header, rest: Iterator[_Number]) -> Route:
    route = []
    for _ in range(_count(next(rest), "operations", least=0)):
        times: dict[int, float] = {}
        for _ in range(_count(next(rest), "machines for an operation")):
            machine, time = _machine(number := next(rest), header, 1), _time(next(rest))
            if times.setdefault(machine, time) != time:
                raise _MisreadError(number.line, f"an operation has two times on machine {machine}; keep one")
        route.append(times)
    return route


def _machine(number: _Number, header: _Header, first: int) -> int:
    last = first + header.machines - 1
    if not number.value.is_integer() or not first <= number.value <= last:
        message = (
            f"there is no machine {number.value:g}: a {'flexible' if first else 'classical'} job shop numbers its "
            f"{header.machines} machines from {first} to {last}; correct it, or look for a missing number before it"
        )
        raise _MisreadError(number.line, message)
    return int(number.value)


def _time(number: _Number) -> float:
    if number.value < 0:
        raise _MisreadError(number.line, f"the time {number.value:g} is negative; give 0 or more")
    return number.value


def _require_whole_last_job(header: _Header, rows: list[list[_Number]], routes: list[Route]) -> None:
    """A classical file that was cut within its last line would pass for one with a short last job."""
    is_short = len(rows[-1]) == 2 * len(routes[-1]) < 2 * header.machines
    if is_short and len(routes) > 4 and all(len(route) == header.machines for route in routes[:-1]):
        message = (
            f"the file stops after {len(routes[-1])} of the last job's {header.machines} operations; "
            "add the rest, or end the line if the job is that short"
        )
        raise _MisreadError(rows[-1][-1].line, message)
