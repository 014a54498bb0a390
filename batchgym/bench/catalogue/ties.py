"""When two objectives count as equal."""

import math

from batchgym.core.result import TIE


def ties(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TIE, abs_tol=1e-9)


def beats(first: float, second: float, sign: int) -> bool:
    """Whether the first is better by more than a tie."""
    return sign * (first - second) > 0 and not ties(first, second)
