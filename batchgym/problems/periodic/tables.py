"""Plants as the arrays that the kernels read. Masses are shares of the largest useful unit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.core.errors import InputError, TooLargeError
from batchgym.core.magnitudes import PLACEHOLDER, typical
from batchgym.core.records import TOLERANCE
from batchgym.envs.kernels import record
from batchgym.problems.periodic.layout import lay_out
from batchgym.problems.periodic.network import Network

THRIFT = 1e-5
"""What a unit of cost weighs against a unit of revenue where revenue is the objective: it breaks ties."""
MOST_SLOTS = 200_000
WIDEST_MASS = 100
"""The closing LP is within the checker's tolerance for units up to this many times the checker's scale."""

PLANT = record(
    steps=np.int64,  # Of the grid, in one cycle.
    scenarios=np.int64,  # This and the next two count the rows in use.
    routes=np.int64,
    places=np.int64,
    is_priced_by_lp=np.bool_,  # False if costs are curved or numbers far apart: the checker then prices an episode.
    is_profit=np.bool_,  # False if the objective is revenue.
    mass=float,  # The mass that counts as 1 here.
    money=float,  # About the largest sum at stake.
    budget=float,  # Infinity if there is none.
    spendable=float,  # The most that unavoidable costs may add up to.
    cost_weight=float,  # What the closing LP charges for a unit of cost.
    floor=float,  # No feasible objective is lower.
)
_PRICED = {
    "low": float,  # The least size, of a batch or of an item.
    "high": float,  # The largest size.
    "least_cost": float,  # At any size.
    "fixed": float,  # The cost at size 0, and
    "slope": float,  # the cost per unit of size, with a batch's feeds.
}
ROUTE = record(unit=np.int64, steps=np.int64, needs=np.int64, **_PRICED)
"""A task on a unit: the unit's number, the steps that a batch takes, and how many items it needs."""
NEED = record(item=np.int64, fraction=float)
"""An item that a route needs, and its size per unit of batch size: 0 if it need only be bought."""
ITEM = record(**_PRICED)
"""A unit, a vessel or a pipe."""
MARKET = record(vessel=np.int64, low=float, high=float, price=float)
"""A place in a scenario: its vessel's item (-1 if it is direct), its least and largest shipment, and its price."""
INPUT, OUTPUT = 0, 1


class Shape(NamedTuple):
    """The most of each thing that the tables can hold."""

    steps: int
    scenarios: int
    units: int
    routes: int
    places: int
    items: int
    needs: int

    @classmethod
    def of(cls, network: Network) -> "Shape":
        needs = max((len(route.needs) for route in network.routes), default=0)
        counts = (network.scenarios, network.instance.units, network.routes, network.places, network.offers)
        return cls(network.steps, *map(len, counts), needs)  # type: ignore[call-arg]

    @property
    def batches(self) -> int:
        return self.scenarios * self.units * self.steps


class Tables:
    """Every array is indexed by slot first. A curved cost stands here as its chord.

    `flows` has the mass fractions by place, route and side; `weights` each scenario's expected number of cycles.
    """

    def __init__(self, shape: Shape, slots: int) -> None:
        if (size := shape.scenarios * max(shape.routes, shape.units) * shape.steps) > MOST_SLOTS:
            message = f"{size:,} combinations of scenario, route and step (the limit is {MOST_SLOTS:,})"
            raise TooLargeError(f"this plant has {message}; use longer steps or fewer scenarios")
        self.shape = shape
        counts = {name.removesuffix("s"): count for name, count in shape._asdict().items()}
        self.layouts = lay_out(**counts, batch=shape.batches)
        self.plants = np.zeros(slots, PLANT)
        self.routes = np.zeros((slots, shape.routes), ROUTE)
        self.needs = np.zeros((slots, shape.routes, shape.needs), NEED)
        self.items = np.zeros((slots, shape.items), ITEM)
        self.flows = np.zeros((slots, shape.places, shape.routes, 2))
        self.markets = np.zeros((slots, shape.scenarios, shape.places), MARKET)
        self.weights = np.zeros((slots, shape.scenarios))

    @property
    def arrays(self) -> tuple[NDArray, ...]:
        return self.plants, self.routes, self.needs, self.items, self.flows, self.markets, self.weights

    def load(self, slot: int, network: Network) -> None:
        instance, mass = network.instance, network.mass
        for field, needed, limit in zip(Shape._fields, Shape.of(network), self.shape, strict=True):
            if needed > limit:
                raise InputError(f"{instance.name} has {needed} {field} but the tier has room for {limit}; omit `tier`")
        items = {name: index for index, name in enumerate(network.offers)}
        places = {place: index for index, place in enumerate(network.places)}
        units = {name: index for index, name in enumerate(instance.units)}

        for index, (name, offer) in enumerate(network.offers.items()):
            low, high = min(offer.smallest, network.sizes[name]), network.sizes[name]
            least, most = offer.cost(offer.smallest), offer.cost(offer.largest)
            self.items[slot, index] = (low / mass, high / mass, least, *_chord(low, least, high, most, mass))
        for index, route in enumerate(network.routes):
            low, high = route.min_batch, route.max_batch
            fixed, slope = _chord(low, route.operation.cost(low), high, route.operation.cost(high), mass)
            priced = (low / mass, high / mass, route.cost_range[0], fixed, slope + route.feed_cost * mass)
            self.routes[slot, index] = (units[route.unit], route.steps, len(route.needs), *priced)
            self.needs[slot, index, : len(route.needs)] = [(items[name], part) for name, part in route.needs.items()]
            for side, fractions in ((INPUT, route.inputs), (OUTPUT, route.outputs)):
                for place, fraction in fractions.items():
                    self.flows[slot, places[place], index, side] = fraction
        for scenario, name in enumerate(network.scenarios):
            self.weights[slot, scenario] = network.weights[scenario]
            for place, index in places.items():
                low, high = network.limits(name, place.material)
                vessel = items.get(network.vessel(place) or "", -1)
                self.markets[slot, scenario, index] = (vessel, low / mass, high / mass, network.price(place) * mass)
        self._load_plant(slot, network)

    def describe(self, slot: int) -> NDArray[np.floating]:
        """The fields of the description, each from -1 to 1."""
        plant, shape, whole = self.plants[slot], self.shape, np.zeros(self.layouts.description.size)
        routes, needs, items, markets = self.routes[slot], self.needs[slot], self.items[slot], self.markets[slot]
        facts, money, cycles = self.layouts.description.view(whole), plant["money"], self.weights[slot].sum()
        facts.is_profit[:], facts.budget[:] = plant["is_profit"], plant["budget"] / money
        facts.steps[:], facts.probability[:] = plant["steps"] / shape.steps, self.weights[slot] / cycles
        facts.unit[:] = (routes["unit"] + (routes["steps"] > 0)) / shape.units
        facts.duration[:] = routes["steps"] / plant["steps"]
        facts.min_batch[:], facts.max_batch[:] = routes["low"], routes["high"]
        facts.batch_cost[:], facts.mass_cost[:] = cycles * routes["fixed"] / money, cycles * routes["slope"] / money
        facts.needed_item[:] = (needs["item"] + (np.arange(shape.needs) < routes["needs"][:, None])) / shape.items
        facts.needed_size[:] = needs["fraction"]
        facts.smallest[:], facts.largest[:] = items["low"] / 4, items["high"] / 4
        facts.fixed_cost[:], facts.size_cost[:] = 10 * items["fixed"] / money, 10 * items["slope"] / money
        facts.net_gain[:] = self.flows[slot] @ [-1.0, 1.0]
        facts.has_vessel[:], facts.price[:] = markets[0]["vessel"] >= 0, cycles * markets[0]["price"] / money
        facts.least_demand[:], facts.most_demand[:] = markets["low"] / 4, markets["high"] / 4
        return whole.clip(-1, 1)

    def _load_plant(self, slot: int, network: Network) -> None:
        instance, markets = network.instance, self.markets[slot]
        sales = self.weights[slot, :, None] * markets["price"] * markets["high"]
        dearest_step = dict.fromkeys(instance.units, 0.0)
        for route in network.routes:
            dearest_step[route.unit] = max(dearest_step[route.unit], route.cost_range[1] / route.steps)
        costs = [offer.cost(offer.largest) for offer in network.offers.values()]
        dearest = sum(costs) + (steps := sum(network.weights) * network.steps) * sum(dearest_step.values())
        money, costs = max(np.abs(sales).sum(), dearest), costs + [steps * cost for cost in dearest_step.values()]
        limit = PLACEHOLDER * max(sales[sales > 0].sum(), typical(costs))
        if has_dear_option := max(costs) > limit:
            money = max(np.abs(sales).sum(), sum(cost for cost in costs if cost <= limit))
        is_ordinary = not has_dear_option and TOLERANCE * network.mass <= WIDEST_MASS * network.tolerance
        spendable, is_profit = instance.most_cost * (1 + TOLERANCE), instance.objective == "profit"
        self.plants[slot] = (
            *(network.steps, len(network.scenarios), len(network.routes), len(network.places)),
            *(network.is_linear and is_ordinary, is_profit, network.mass, money or 1.0),
            instance.most_cost,
            spendable if (self.routes[slot]["least_cost"] >= 0).all() else np.inf,
            1.0 if is_profit else THRIFT,
            sales[sales < 0].sum() - is_profit * min(dearest, spendable),
        )


def _chord(low: float, cost_at_low: float, high: float, cost_at_high: float, mass: float) -> tuple[float, float]:
    """The value at 0 and the slope per `mass` of the line through the costs of two sizes."""
    slope = (cost_at_high - cost_at_low) / (high - low) if high > low else 0.0
    return cost_at_low - slope * low, slope * mass
