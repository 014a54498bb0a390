"""The least that a batch can pay for a utility when its times are known only roughly."""

from batchgym.plant.profiles import Profile

Span = tuple[float, float]
"""The least and the greatest value of a time."""


def least_price(price: Profile, start: Span, length: Span, stop: float) -> float:
    """The least integral of a price until `stop`, over a stretch whose start and length lie in two spans.

    The integral is linear but for where the start or the end meets a change, so those are the only places to try.
    """
    changes = [*price.times, stop]
    starts = {*start, *(time - lead for time in changes for lead in (0.0, *length))}
    return min(
        price.integral(first, min(last, stop))
        for first in starts
        if start[0] <= first <= start[1]
        for last in (first + length[0], first + length[1], *changes)
        if first + length[0] <= last <= first + length[1]
    )
