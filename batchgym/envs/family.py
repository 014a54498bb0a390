"""Several plants in one environment, and the shape of tables that holds them all."""

from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from batchgym.core.records import Instance

S = TypeVar("S", bound=tuple)


class Family(NamedTuple):
    """The plants that an environment's spaces must fit: those of a tier, or else a list."""

    tier: str | None
    overrides: Mapping[str, Any]
    """Of the tier's parameters."""
    members: tuple[Instance, ...] = ()


TierLike = str | Family | None
"""What a simulator is given as its `tier`. None stands for the example alone."""


def shape_for(
    example: Any,
    tier: TierLike,
    of_plant: Callable[[Any], S],
    tiers: Mapping[str, Any],
    of_parameters: Callable[[Any], S] = attrgetter("shape"),
) -> S:
    """The shape that a simulator's tables need.

    `of_plant` gives the shape of one instance, and `of_parameters` that of all plants drawn with an entry of `tiers`.
    Overrides only ever enlarge a tier's shape, so that a policy of the tier can play their plants wherever they fit.
    """
    if tier is None:
        return of_plant(example)
    name, overrides, members = Family(tier, {}) if isinstance(tier, str) else tier
    if name is None:
        return largest(map(of_plant, members))
    return largest(map(of_parameters, (tiers[name], tiers[name].replace(**overrides))))


def largest(shapes: Iterable[S]) -> S:
    """The most of each field of some named tuples, which may be nested."""
    listed: list[Any] = list(shapes)
    by_field = zip(*listed, strict=True)
    return type(listed[0])(*(largest(each) if isinstance(each[0], tuple) else max(each) for each in by_field))
