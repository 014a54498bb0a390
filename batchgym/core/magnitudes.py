"""Telling a file's real magnitudes from its placeholders, such as a size of 1e9 that means "as large as you like"."""

import math
from collections.abc import Iterable, Mapping
from statistics import median_low

PLACEHOLDER = 1e4
"""A number over this many times the typical one of its kind is a placeholder."""
WIDEST_RANGE = 1e5
"""Solvers let each row and each integer be off by 1e-6, so they cannot be trusted with numbers further apart."""


def typical(numbers: Iterable[float]) -> float:
    """The lower median of the numbers that are positive and finite, or 0 if there are none."""
    return median_low([number for number in numbers if 0 < number < math.inf] or [0.0])


def mass_scale(sizes: Iterable[float], other_masses: Iterable[float] = ()) -> float:
    """The mass that checkers take their tolerance from: the largest unit size, a placeholder counting as typical.

    `sizes` are the units' capacities, or all that their offers list. `other_masses` are the file's tanks and demands.
    """
    sizes = list(sizes)
    usual = typical([*sizes, *other_masses])
    return max(usual if size > PLACEHOLDER * usual else size for size in sizes)


def too_wide(numbers: Mapping[str, float], widest: float = WIDEST_RANGE) -> str | None:
    """Why a solver cannot be trusted with these numbers of one kind, keyed by their fields. None if it can."""
    sizes = {field: abs(number) for field, number in numbers.items() if 0 < abs(number) < math.inf}
    if not sizes or max(sizes.values()) <= widest * min(sizes.values()):
        return None
    high, low = max(sizes, key=sizes.__getitem__), min(sizes, key=sizes.__getitem__)
    return (
        f"{high} ({sizes[high]:g}) is over {widest:,.0f} times {low} ({sizes[low]:g}), "
        "which is too wide a range to trust the solver; put a real limit in place of any placeholder"
    )
