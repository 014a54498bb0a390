"""The options of a reset."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

from batchgym.core.errors import InputError, unknown


def known_options(options: Any, known: Collection[str]) -> Mapping[str, Any]:
    """The options as a mapping. An unknown one gives a warning and no error, since wrappers pass on their own."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, such as {{'instance': 0}}, not {options!r}")
    for name in options:
        if name not in known:
            warnings.warn(f"reset ignores the {unknown('option', name, known)}", stacklevel=3)
    return options
