"""Where the material of a batch goes, and what that adds up to over a cycle."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from batchgym.plant.batches import Batch
from batchgym.plant.stock import Gains, Transfer, gain_profiles, transfers
from batchgym.problems.periodic.instance import PeriodicInstance


class Place(NamedTuple):
    """Where a material is balanced: in the plant as a whole, or at the unit that receives it."""

    material: str
    unit: str | None = None

    def __str__(self) -> str:
        return self.material if self.unit is None else f"{self.material} at {self.unit}"


class Leg(NamedTuple):
    """One input or output of a batch, with the equipment that it passes through."""

    place: Place
    fraction: float
    is_output: bool
    vessel: str | None
    pipe: str | None
    lacks_pipe: bool
    """Whether it needs a connection and none is on offer."""


class Piping:
    """An instance's vessels and connections, by what they serve."""

    def __init__(self, instance: PeriodicInstance) -> None:
        self.instance = instance
        self.tolerances = instance.tolerances
        self.vessel_of = instance.vessel_of
        self.pipes = instance.connections or {}
        self._outlets = {(pipe.origin, pipe.material): name for name, pipe in self.pipes.items()}
        self._inlets = {(pipe.to, pipe.material): name for name, pipe in self.pipes.items()}

    def is_direct(self, material: str) -> bool:
        """Whether a material cannot be stored, and so passes straight from batch to batch."""
        return material not in self.vessel_of and not self.instance.materials[material].is_unlimited

    def legs(self, task: str, unit: str) -> Iterator[Leg]:
        """Inputs, then outputs. The pipe of a direct material belongs to the batch that sends it."""
        recipe, is_piped = self.instance.tasks[task], self.instance.connections is not None
        for is_output, fractions in ((False, recipe.inputs), (True, recipe.outputs)):
            for material, fraction in fractions.items():
                at_unit = is_piped and self.is_direct(material)
                if at_unit and not is_output:
                    yield Leg(Place(material, unit), fraction, False, None, None, False)
                    continue
                pipe = (self._outlets if is_output else self._inlets).get((unit, material))
                place = Place(material, self.pipes[pipe].to if at_unit and pipe else None)
                yield Leg(place, fraction, is_output, self.vessel_of.get(material), pipe, is_piped and pipe is None)

    def profiles(self, batches: Iterable[Batch]) -> dict[Place, Gains]:
        """The net gain at each place over steps 1 to `cycle`. Step 0 is the last step of the cycle before."""
        cycle = self.instance.cycle
        moves: dict[Place, list[Transfer]] = defaultdict(list)
        for batch in batches:
            timed = transfers(batch, self.instance.tasks[batch.task])
            for leg, move in zip(self.legs(batch.task, batch.unit), timed, strict=True):
                moves[leg.place].append(Transfer((round(move.time) - 1) % cycle + 1, move.material, move.amount))
        return {place: gain_profiles(its, 0.0)[place.material] for place, its in moves.items()}


def opening_stock(profile: Gains) -> float:
    """The least stock at the start of a cycle with which a vessel never runs dry."""
    return max([0.0, *(-gain for _, gain in profile)])


def peak_stock(profile: Gains) -> float:
    return opening_stock(profile) + max([0.0, *(gain for _, gain in profile)])
