"""What a plant feature declares about itself."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from batchgym.core.errors import Fault
from batchgym.core.verdict import Violation

if TYPE_CHECKING:
    from batchgym.plant.batches import Batch
    from batchgym.plant.schedule import Plant


def _nothing(*_: Any) -> tuple[()]:
    return ()


@dataclass(frozen=True, eq=False)
class Feature:
    """One optional rule of a plant. `used` and `faults` take a `Plant`, or an instance with the same fields."""

    name: str
    used: Callable[[Any], Iterable[str]]
    """The fields by which a plant uses the feature. There are none if it does not."""
    faults: Callable[[Any], Iterable[Fault]] = _nothing
    """What is wrong between its fields and the rest of the file."""
    violations: Callable[["Plant", Sequence["Batch"]], Iterable[Violation]] = _nothing
    """The checker's rule."""
    without: str = "remove it"
    """How to do without the feature, in a problem that refuses it."""
