"""Cutting placeholders, such as a size of 1e9 or a cost of 1e12, down to what can really flow and pay.

A plant with ordinary numbers is left as it is.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import replace

from batchgym.core.curves import Range
from batchgym.core.magnitudes import PLACEHOLDER, too_wide, typical
from batchgym.core.offers import Offer
from batchgym.core.records import TOLERANCE
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.network import Network, Route
from batchgym.problems.periodic.throughput import task_amounts

EXCESS = 100.0
"""For a solver, a size or a cost is cut if it is this many times what can be used or spent."""
MARGIN = 2.0
"""Sizes are cut to this many times what can flow, so that the cut never binds."""
LOSS = 1000.0
"""A contract is first assumed to lose less than this many times the most revenue, or the typical cost."""

Batches = Mapping[Route, float]
"""The largest batch of each route that can run."""


def for_environment(instance: PeriodicInstance) -> Network:
    """Every route keeps its number, and every feasible plan stays within reach."""
    network, sizes = Network(instance), [offer.largest for offer in instance.offers.values()]
    markets = (demand.high / instance.cycles for its in instance.scenarios.values() for demand in its.demand.values())
    if max(sizes) <= PLACEHOLDER * min(mass for mass in (*sizes, *markets) if mass):
        return network
    _, affordable = _affordable(network, _flowing(network), instance.most_cost)
    batches = dict.fromkeys(network.routes, 0.0) | _flowing(network, affordable)
    trimmed = _cut(network, network.offers, batches, PLACEHOLDER)
    return trimmed.restricted([replace(r, max_batch=max(r.min_batch, r.max_batch)) for r in trimmed.routes])


def for_solver(instance: PeriodicInstance, most_loss: float = math.inf, most_cost: float = math.inf) -> Network:
    """Without the options that no best plan has. Plans that lose or cost more than is given may be left out too."""
    network = Network(instance)
    flowing = _flowing(network)
    most_loss = most_loss if network.has_contract else 0.0
    worth = _most_revenue(network, flowing) + most_loss if instance.objective == "profit" else math.inf
    offers, affordable = _affordable(network, flowing, min(instance.most_cost, most_cost, worth))
    dear = {route for route in network.routes if affordable.get(route) != route.max_batch}
    trimmed = _cut(network, offers, _flowing(network, affordable), EXCESS, dear)
    trimmed = trimmed.restricted(_of_some_use(trimmed))
    if network.has_contract and worth < instance.most_cost and (dear or offers != network.offers):
        trimmed.bound_of_the_rest = -most_loss
    return trimmed


def attempts(instance: PeriodicInstance) -> Iterator[Network]:
    """The plant without its very dear options and then, if a contract may need one, with them.

    The second is of use only to a solver that has found nothing as good as the first's `bound_of_the_rest`.
    """
    network = Network(instance)
    usual_cost = typical(offer.cost(offer.smallest) for offer in network.offers.values())
    yield (first := for_solver(instance, LOSS * max(_most_revenue(network, _flowing(network)), usual_cost) or math.inf))
    if first.bound_of_the_rest > -math.inf:
        yield for_solver(instance)


def doubt(network: Network, weighs_cost: bool = False) -> str | None:
    """Why no solver's proof can be trusted on a plant, if its numbers are too far apart even when trimmed."""
    instance = network.instance
    masses: dict[str, float] = defaultdict(float, {"the mass that sets the checker's tolerance": instance.mass_scale})
    for route in network.routes:
        field = f"the largest batch of {route.task}"
        masses[field] = max(masses[field], route.max_batch)
    for scenario in network.scenarios:
        for material in instance.scenarios[scenario].demand:
            field = f"shipment of {material} in {scenario}"
            masses[f"the least {field}"], masses[f"the largest {field}"] = network.limits(scenario, material)
    if reason := too_wide({field: mass for field, mass in masses.items() if mass > network.tolerance}):
        return reason

    costs = {f"the cost of shipping {place}": -_sales(network, place.material) for place in network.places}
    if weighs_cost or instance.objective == "profit" or instance.budget is not None:
        costs |= {f"the cost of {name}": offer.cost(offer.largest) for name, offer in network.offers.items()}
        costs |= {f"the cost of {r.task} on {r.unit}": instance.cycles * r.cost_range[1] for r in network.routes}
    revenue = _most_revenue(network, _flowing(network))
    usual = max(revenue, typical(costs.values()))
    dear = {field: cost for field, cost in costs.items() if cost > usual}
    return too_wide(dear | {"the most revenue" if usual == revenue else "the typical cost": usual})


def _of_some_use(network: Network) -> Iterator[Route]:
    """A route that is too small for the checker to see counts only if its task has no larger one."""
    served = {route.task for route in network.routes if route.max_batch > network.tolerance}
    for route in network.routes:
        nothing = network.tolerance if route.task in served else 0.0
        if route.earns_empty or (route.max_batch > nothing and route.max_batch >= route.min_batch):
            yield route


def _flowing(network: Network, batches: Batches | None = None) -> dict[Route, float]:
    """The batches, by default those of all routes, cut to what can flow."""
    batches = {route: route.max_batch for route in network.routes} if batches is None else batches
    most, _ = task_amounts(network, batches)
    return {route: min(largest, MARGIN * most[route.task]) for route, largest in batches.items()}


def _inflows(network: Network, batches: Batches) -> dict[str, float]:
    """The most that is made of each material in a cycle."""
    made: dict[str, float] = defaultdict(float)
    for task, amount in task_amounts(network, batches)[0].items():
        for material, share in network.instance.tasks[task].outputs.items():
            made[material] += share * amount
    return made


def _sales(network: Network, material: str, most: float = math.inf) -> float:
    """The expected worth of a material's largest shipments, none of them above `most`."""
    shipments = (min(network.limits(name, material)[1], most) for name in network.scenarios)
    price = network.instance.materials[material].price
    return price * sum(weight * amount for weight, amount in zip(network.weights, shipments, strict=True))


def _most_revenue(network: Network, batches: Batches) -> float:
    return sum(max(_sales(network, material, made), 0.0) for material, made in _inflows(network, batches).items())


def _affordable(network: Network, batches: Batches, most_cost: float) -> tuple[dict[str, Offer], dict[Route, float]]:
    """The offers and batches that are left when those that cost far more than `most_cost` are cut or dropped."""
    grants = (max(-replace(r, max_batch=top).cost_range[0], 0.0) * network.steps for r, top in batches.items())
    most_cost += sum(network.weights) * sum(grants)
    nothing = TOLERANCE * min(network.instance.mass_scale, max(batches.values(), default=0.0))

    def largest_within(cost: Callable[[float], float], low: float, high: float) -> float:
        """At least the largest size at which a rising cost is affordable, or -1 if there is none."""
        if cost(high) <= EXCESS * most_cost:
            return high
        if cost(max(low, nothing)) > MARGIN * most_cost:
            return -1.0 if cost(low) > MARGIN * most_cost else low
        while high / 2 > max(low, nothing) and cost(high / 2) > MARGIN * most_cost:
            high /= 2
        return high

    offers = {}
    for name, offer in network.offers.items():
        if (top := largest_within(offer.cost, offer.smallest, offer.largest)) >= 0:
            sizes = [size for size in offer.catalogue or () if offer.cost(size) <= EXCESS * most_cost]
            offers[name] = _up_to(offer, max(sizes, default=top))
    left = {}
    for route, flowing in batches.items():
        if all(name in offers for name in route.needs):
            top = min(route.max_batch, *(offers[name].largest / share for name, share in route.needs.items() if share))
            if route.operation.cost.coefficient >= 0:
                top = largest_within(_least_cost(route, flowing, min(network.weights)), route.min_batch, top)
            if top >= 0:
                left[route] = top
    return offers, left


def _least_cost(route: Route, largest: float, weight: float) -> Callable[[float], float]:
    """Of a batch, by its size. A feed that comes out is credited in full at any size, so that the cost rises."""
    return lambda size: (
        weight * (route.operation.cost(size) + route.feed_cost * (size if route.feed_cost > 0 else largest))
    )


def _up_to(offer: Offer, size: float) -> Offer:
    """The offer without the sizes beyond the first that holds `size`."""
    if size >= offer.largest:
        return offer
    if offer.catalogue is None:
        return offer.model_copy(update={"size": Range(min=offer.smallest, max=max(size, offer.smallest))})
    enough = next(listed for listed in offer.catalogue if listed >= size)
    return offer.model_copy(update={"size": tuple(listed for listed in offer.catalogue if listed <= enough)})


def _cut(
    network: Network, offers: Mapping[str, Offer], batches: Batches, excess: float, dear: Container[Route] = ()
) -> Network:
    """The network of these routes. Whatever is `excess` times the largest real batch shrinks to what it can hold."""
    scale = network.instance.mass_scale
    limit = excess * min(scale, max(batches.values(), default=0.0) or scale)
    needed: dict[str, float] = defaultdict(float)
    for route, largest in batches.items():
        for name, share in route.needs.items():
            needed[name] = max(needed[name], share * largest)
    made = _inflows(network, batches)
    needed |= {vessel: MARGIN * made[material] for material, vessel in network.piping.vessel_of.items()}

    sizes = {name: offers.get(name, offer).largest for name, offer in network.instance.offers.items()}
    sizes = {name: min(size, needed[name]) if network.sizes[name] > limit else size for name, size in sizes.items()}
    cut = {name for name, size in sizes.items() if size < network.sizes[name]}
    routes = [
        replace(route, max_batch=largest) if route in dear or cut & route.needs.keys() else route
        for route, largest in batches.items()
    ]
    return network.restricted(routes, {name: _up_to(offer, sizes[name]) for name, offer in offers.items()}, sizes)
