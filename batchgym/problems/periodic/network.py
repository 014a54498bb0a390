"""An instance as models and environments see it: routes on a grid of steps, and the plant that a schedule needs."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from batchgym.core.offers import Offer, Purchase
from batchgym.core.records import TOLERANCE
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair
from batchgym.problems.periodic.flows import Leg, Piping, Place, peak_stock
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.solution import PeriodicSolution


@dataclass(frozen=True, eq=False)
class Route(Pair):
    """A task on a unit, with all the equipment that a batch needs. `max_batch` respects the pipes too."""

    index: int
    steps: int
    needs: dict[str, float]
    """The size that each item must have per unit of batch size; 0 where it need only be bought."""
    inputs: dict[Place, float]
    outputs: dict[Place, float]
    """Feeds are in neither."""
    feed_cost: float
    """Per unit of batch size."""

    def net(self, place: Place) -> float:
        return self.outputs.get(place, 0.0) - self.inputs.get(place, 0.0)

    @property
    def cost_range(self) -> tuple[float, float]:
        """Bounds on the cost of one batch, feeds included."""
        least, most = self.operation.cost.extremes(self.min_batch, self.max_batch)
        feeds = (self.feed_cost * self.min_batch, self.feed_cost * self.max_batch)
        return least + min(feeds), most + max(feeds)

    @property
    def earns_empty(self) -> bool:
        """Whether an empty batch can be better than none."""
        return self.min_batch == 0 and self.operation.cost(0) < 0


class Placed(NamedTuple):
    """A batch without its size: the numbers of its scenario and route, and its start on the grid."""

    scenario: int
    route: int
    start: int


class Network:
    """The grid's step, `grain`, divides the cycle and every duration.

    Rounding all starts up to that grid only merges instants, so it keeps a schedule feasible and loses nothing.
    """

    def __init__(self, instance: PeriodicInstance) -> None:
        self.instance = instance
        self.piping = Piping(instance)
        self.scenarios = list(instance.scenarios)
        self.weights = [instance.cycles * scenario.probability for scenario in instance.scenarios.values()]
        durations = [int(op.durations(1, 1)[0]) for unit in instance.units.values() for op in unit.tasks.values()]
        self.grain = math.gcd(instance.cycle, *durations)
        self.steps = instance.cycle // self.grain
        self.routes: list[Route] = []
        """Unit by unit in the order of the file, without those that the pipes on offer rule out."""
        self.ruled_out: dict[tuple[str, str], str] = {}
        """Why each of the other pairs of task and unit cannot run."""
        offers = instance.offers
        for unit in instance.units:
            for task in instance.units[unit].tasks:
                self._add_route(task, unit, offers)
        self.bound_of_the_rest = -math.inf
        """No plan that trimming has left out is better than this, unless one that is left in is as good."""
        self._equip(offers, {name: offer.largest for name, offer in offers.items()})

    def restricted(
        self, routes: Iterable[Route], offers: Mapping[str, Offer] | None = None, sizes: dict[str, float] | None = None
    ) -> Self:
        """A copy with other routes, which are numbered anew, and perhaps smaller offers and useful sizes."""
        twin = copy.copy(self)
        twin.routes = [replace(route, index=index) for index, route in enumerate(routes)]
        twin._equip(self.offers if offers is None else offers, sizes or self.sizes)
        return twin

    def alone(self, scenario: int) -> Self:
        """A copy with one scenario, at its own probability, and no budget."""
        twin, name = copy.copy(self), self.scenarios[scenario]
        twin.instance = self.instance.model_copy(update={"budget": None})
        twin.scenarios, twin.weights = [name], [self.weights[scenario]]
        return twin

    def _equip(self, offers: Mapping[str, Offer], sizes: dict[str, float]) -> None:
        instance, needed = self.instance, {name for route in self.routes for name in route.needs}
        self.offers = {name: offer for name, offer in offers.items() if name in needed}
        self.sizes = sizes
        """The most of each item's size that can be of use. It is the largest on offer until placeholders are cut."""
        self.mass = max(sizes[unit] for unit in instance.units) or instance.mass_scale
        """The scale of masses: the largest useful unit."""
        self.tolerance = min(self.piping.tolerances.mass, TOLERANCE * self.mass)
        """A mass that neither the checker nor a solver can tell from nothing."""
        places = [Place(material) for material in self.piping.vessel_of]
        places += [place for route in self.routes for place in route.inputs | route.outputs]
        places += [Place(m) for s in self.scenarios for m in instance.scenarios[s].demand if self.limits(s, m)[0]]
        self.places = list(dict.fromkeys(places))

    @property
    def is_linear(self) -> bool:
        """Whether sizing a set of placed batches is a linear programme."""
        offers_are = all(
            o.smallest == o.largest or (o.cost.is_linear and not o.catalogue) for o in self.offers.values()
        )
        return offers_are and all(route.operation.cost.is_linear for route in self.routes)

    @property
    def has_contract(self) -> bool:
        """Whether something must be shipped. If not, buying nothing is feasible."""
        return any(self.limits(name, place.material)[0] for name in self.scenarios for place in self.places)

    def vessel(self, place: Place) -> str | None:
        return self.piping.vessel_of.get(place.material)

    def price(self, place: Place) -> float:
        return self.instance.materials[place.material].price if self.vessel(place) else 0.0

    def limits(self, scenario: str, material: str) -> tuple[float, float]:
        """The least to ship in a cycle, and the most that both the market and the vessel allow."""
        low, high = self.instance.shipment_limits(scenario, material)
        vessel = self.piping.vessel_of.get(material)
        return low, min(high, self.sizes[vessel] if vessel else 0.0)

    def placement(self, solution: PeriodicSolution) -> list[tuple[Placed, float]]:
        """The batches of a feasible solution on the grid, with their sizes."""
        index = {(route.task, route.unit): route.index for route in self.routes}
        return [
            (Placed(scenario, index[b.task, b.unit], -(-round(b.start) // self.grain) % self.steps), b.size)
            for scenario, name in enumerate(self.scenarios)
            for b in solution.schedules.get(name, ())
        ]

    def solution(self, batches: Iterable[tuple[Sequence[int], float]], slack: float = 0.0) -> PeriodicSolution:
        """Placed batches with their sizes, on the cheapest plant that is at most `slack` too small for them."""
        schedules: dict[str, list[Batch]] = {name: [] for name in self.scenarios}
        needed: dict[str, float] = defaultdict(float)
        for (scenario, index, start), size in sorted(batches, key=lambda batch: (batch[0][2], batch[0][1])):
            route = self.routes[index]
            schedules[self.scenarios[scenario]].append(route.batch(start * self.grain, _tidy(size)))
            for name, fraction in route.needs.items():
                needed[name] = max(needed[name], fraction * size)
        for name, peak in self._peaks(schedules.values()):
            needed[name] = max(needed[name], peak)
        offers = self.instance.offers
        design = {name: self._fit(offers[name], needed[name] - slack) for name in self.offers if name in needed}
        frozen = {name: tuple(schedule) for name, schedule in schedules.items()}
        return PeriodicSolution(instance=self.instance.name, design=design, schedules=frozen)

    def _peaks(self, schedules: Iterable[list[Batch]]) -> Iterator[tuple[str, float]]:
        for schedule in schedules:
            for place, profile in self.piping.profiles(schedule).items():
                if vessel := self.vessel(place):
                    yield vessel, peak_stock(profile)

    def _fit(self, offer: Offer, needed: float) -> Purchase:
        if offer.catalogue is None:
            return Purchase(size=offer.nearest(_tidy(needed)))
        enough = needed - self.tolerance
        return Purchase(size=next((size for size in offer.catalogue if size >= enough), offer.largest))

    def _add_route(self, task: str, unit: str, offers: dict[str, Offer]) -> None:
        instance, legs = self.instance, list(self.piping.legs(task, unit))
        needs = {unit: 1.0}
        for leg in legs:
            needs |= {end: 0.0 for end in (leg.vessel, leg.place.unit) if end is not None and end not in needs}
            if leg.pipe is not None:
                needs[leg.pipe] = leg.fraction
        operation, recipe = instance.units[unit].tasks[task], instance.tasks[task]
        largest = operation.largest_batch(min(offers[name].largest / share for name, share in needs.items() if share))
        if unpiped := [leg.place.material for leg in legs if leg.lacks_pipe]:
            self.ruled_out[task, unit] = f"has no connection for {unpiped[0]}"
            return
        if operation.min_batch > largest + self.piping.tolerances.mass:
            narrowest = min(
                (name for name in needs if needs[name]), key=lambda name: offers[name].largest / needs[name]
            )
            self.ruled_out[task, unit] = f"has a least batch of {operation.min_batch:g}, too large for {narrowest}"
            return

        def is_feed(leg: Leg) -> bool:
            return instance.materials[leg.place.material].is_unlimited

        feeds = {leg.place.material for leg in legs if is_feed(leg)}
        route = Route(
            task=task,
            unit=unit,
            recipe=recipe,
            operation=operation,
            min_batch=min(operation.min_batch, largest),
            max_batch=largest,
            margin=recipe.margin(instance.materials),
            index=len(self.routes),
            steps=int(operation.durations(1, 1)[0]) // self.grain,
            needs=needs,
            inputs={leg.place: leg.fraction for leg in legs if not leg.is_output and not is_feed(leg)},
            outputs={leg.place: leg.fraction for leg in legs if leg.is_output and not is_feed(leg)},
            feed_cost=-sum(instance.materials[feed].price * recipe.net(feed) for feed in sorted(feeds)),
        )
        self.routes.append(route)


def _tidy(size: float) -> float:
    """Without a solver's noise in the last digits."""
    return float(f"{size:.11g}")
