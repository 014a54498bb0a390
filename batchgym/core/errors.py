"""The errors that batchgym raises on purpose."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral
from typing import NamedTuple

MOST_FAULTS_SHOWN = 50


class Fault(NamedTuple):
    """One thing wrong with an input: where, and what to do about it."""

    field: str
    """Its place in the file, such as `units.still.capacity`. Empty for a fault of the whole input."""
    message: str
    """What is wrong, and the fix."""


class BatchGymError(Exception):
    """Base class of batchgym's own errors."""


class InputError(BatchGymError, ValueError):
    """A file or an argument is wrong. The message names the file, each field and its fix. It is a `ValueError` too.

    Args:
        faults: One message, or a `Fault` for each field.
        source: The file that they are in, if any.
    """

    def __init__(self, faults: str | Iterable[Fault], source: object = None) -> None:
        self.faults = [Fault("", faults)] if isinstance(faults, str) else list(faults)
        """Everything that is wrong, also beyond the 50 faults that the message shows."""
        self.source = None if source is None else str(source)
        """The file's path, or None."""
        super().__init__(self.faults, self.source)

    def __str__(self) -> str:
        lines = [": ".join(filter(None, (self.source, *fault))) for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if len(self.faults) > MOST_FAULTS_SHOWN:
            lines.append(f"and {len(self.faults) - MOST_FAULTS_SHOWN} more faults")
        return "\n".join(lines)


class UnknownArgumentError(InputError, TypeError):
    """An environment has no such argument. Libraries that probe for one expect Python's own `TypeError` and words."""


class UnsupportedError(BatchGymError):
    """A model or an algorithm cannot express this instance. The message names the feature."""


class TooLargeError(UnsupportedError):
    """The model of this instance would pass the size limit."""


class OutOfTimeError(BatchGymError):
    """The budget of `milp.building_within` was spent before a model was complete."""


def shown(value: object) -> str:
    """A wrong argument for a message: as it was typed, or its type where that would fill the screen."""
    return text if len(text := repr(value)) <= 80 or isinstance(value, str) else f"a {type(value).__name__}"


def require_name(kind: str, name: object, known: Collection[str]) -> None:
    """Raise `InputError` unless `name`, which may be of any type, is one of those known."""
    if not isinstance(name, str) or name not in known:
        raise InputError(unknown(kind, name, known))


def require_seed(seed: object) -> int:
    """A seed as a plain number. Raises `InputError` unless it is a whole number from 0."""
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"the seed must be a whole number from 0, not {shown(seed)}")
    return int(seed)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = list(known)
    choice = f"use one of {', '.join(names[:12])}{', ...' if names[12:] else ''}" if names else "there are none"
    if shown(name) != repr(name):
        return f"unknown {kind}: expected a name, not {shown(name)}; {choice}"
    by_lower_case = {candidate.casefold(): candidate for candidate in names}
    alike = [by_lower_case[match] for match in get_close_matches(str(name).casefold(), by_lower_case, n=1)]
    if nearest := alike or get_close_matches(str(name), names, n=1):
        return f"unknown {kind} {name!r}; did you mean {nearest[0]!r}?"
    return f"unknown {kind} {name!r}; {choice}"
