"""What each number in a record measures, and the change of units that follows from that alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, TypeVar

from batchgym.core.curves import Curve
from batchgym.core.records import Record

R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class Dimension:
    """Powers of mass, time and money. It annotates a field, and holds for every number within that field."""

    mass: int = 0
    time: int = 0
    money: int = 0


RATIO = Dimension()
MASS = Dimension(mass=1)
TIME = Dimension(time=1)
MONEY = Dimension(money=1)
PRICE = Dimension(money=1, mass=-1)

Cost = Annotated[Curve, MONEY]
"""Money as a curve of a size."""


class Scale(NamedTuple):
    """A factor for each of mass, time and money."""

    mass: float = 1.0
    time: float = 1.0
    money: float = 1.0

    def of(self, dimension: Dimension) -> float:
        return self.mass**dimension.mass * self.time**dimension.time * self.money**dimension.money


def rescaled(record: R, mass: float = 1.0, time: float = 1.0, money: float = 1.0) -> R:
    """An instance or a solution with every mass, time and sum of money multiplied by a factor."""
    return _rescaled(record, Scale(mass, time, money), None, type(record).__name__)


def _rescaled(value: Any, scale: Scale, dimension: Dimension | None, field: str) -> Any:
    if isinstance(value, float | Curve):
        if dimension is None:
            raise TypeError(f"{field} has no dimension; annotate it with MASS, TIME, MONEY or another Dimension")
        factor = scale.of(dimension)
        if isinstance(value, float):
            return value * factor
        per_mass = factor / scale.mass**value.exponent  # A curve's argument is always a mass.
        return value.model_copy(update={"fixed": value.fixed * factor, "coefficient": value.coefficient * per_mass})
    if isinstance(value, Record):
        changes = {}
        for name, declared in type(value).model_fields.items():
            own = next((mark for mark in declared.metadata if isinstance(mark, Dimension)), dimension)
            changes[name] = _rescaled(getattr(value, name), scale, own, f"{type(value).__name__}.{name}")
        return value.model_copy(update=changes)
    if isinstance(value, Mapping):
        return {key: _rescaled(item, scale, dimension, field) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(_rescaled(item, scale, dimension, field) for item in value)
    return value
