"""`greedy`: take the products in order of margin, and fit each one's batches into the cycle while that pays."""

import math
from collections.abc import Sequence

import batchgym
from batchgym import Budget
from batchgym.core.records import Solution
from batchgym.problems.periodic.closing import Closer
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.network import Placed, Route
from batchgym.problems.periodic.trimming import attempts
from batchgym_baselines.incumbent import Incumbent
from batchgym_baselines.periodic.timetable import Links, Ranking, Timetable

SHARES_OF_DEMAND = (1.0, 0.6, 0.3)
LEAST_SECONDS = 0.1
"""The pass gets this long even with its budget spent, as it may be on compiling."""


def warm_up() -> None:
    solve(batchgym.load("pinto-nominal"), Budget())


@batchgym.deterministic
@batchgym.warmed_by(warm_up)
def solve(instance: PeriodicInstance, budget: Budget) -> Solution | None:
    best = Incumbent(instance)
    for network in attempts(instance):
        closer = Closer(network)
        if best.offer(closer.solution(sorted(plan(Links(network), closer, budget).batches), budget)):
            break
    return best.solution


def plan(links: Links, closer: Closer, budget: Budget | None = None) -> Timetable:
    """One pass over the products, contracts first. Each gets the share of its demand that does best, or none.

    If the time runs out, the products that are left get nothing.
    """
    network, costs = links.network, _unit_costs(links)

    def urgency(place: int) -> tuple[bool, float]:
        is_owed = any(network.limits(name, network.places[place].material)[0] for name in network.scenarios)
        price = network.price(network.places[place])
        return is_owed, (price - costs[place]) / (abs(price) or 1.0)

    best = Timetable(links)
    score, clock = best.score(closer), Budget(max(budget.remaining if budget else math.inf, LEAST_SECONDS))
    products = [place for place in range(len(network.places)) if any(sells[place] for sells in links.has_market)]
    for place in sorted(products, key=urgency, reverse=True):
        start = best
        for share in SHARES_OF_DEMAND:
            if not clock.remaining:
                return best
            add_product(trial := start.copy(), place, share)
            if (its_score := trial.score(closer)) > score:
                best, score = trial, its_score
    return best


def add_product(timetable: Timetable, place: int, share: float, ranking: Ranking | None = None, first: int = 0) -> None:
    """Add batches for a share of a product's demand in every scenario, then for the stored materials they use."""
    links, network = timetable.links, timetable.links.network
    bought = {name for placed in timetable.batches for name in network.routes[placed.route].needs}

    def cheapest_first(routes: Sequence[Route]) -> list[Route]:
        def outlay(route: Route) -> float:
            offers = ((name, network.offers[name], part) for name, part in route.needs.items())
            fixed = sum(offer.cost(part * route.max_batch) for name, offer, part in offers if name not in bought)
            return (fixed + network.instance.cycles * route.cost_range[1]) / (route.max_batch or 1e-300)

        return sorted(routes, key=outlay)

    ranking = ranking or cheapest_first
    for scenario, name in enumerate(network.scenarios):
        low, high = network.limits(name, network.places[place].material)
        wanted = [(place, max(low, share * high), frozenset({place}))]
        for target, amount, downstream in wanted:
            for route in ranking([route for route in links.makers[target] if route.net(network.places[target]) > 0]):
                fraction = route.net(network.places[target])
                while amount > 0 and (added := timetable.insert_anywhere(scenario, route, first, ranking)):
                    size = min(amount / fraction, _largest(timetable, added[0]))
                    amount -= max(fraction * size, network.tolerance)
                    bought.update(item for placed in added for item in network.routes[placed.route].needs)
                    for source, used in _stored_inputs(timetable, added[0], size):
                        gains = ((placed, network.routes[placed.route].net(network.places[source])) for placed in added)
                        used -= sum(gain * _largest(timetable, placed) for placed, gain in gains if gain > 0)
                        if used > 0 and source not in downstream and len(wanted) < len(links.makers) * network.steps:
                            wanted.append((source, used, downstream | {source}))


def _largest(timetable: Timetable, placed: Placed) -> float:
    """Roughly the largest size of a batch: its own limit, and that of each batch that it is tied to."""
    route = timetable.routes[placed.route]
    partners = [timetable.routes[other.route] for other in timetable.group(placed)[1:]]
    shared = [(r, place) for r in partners for place in route.inputs if place in r.outputs]
    return min([route.max_batch, *(r.max_batch * r.outputs[place] / route.inputs[place] for r, place in shared)])


def _stored_inputs(timetable: Timetable, placed: Placed, size: float) -> list[tuple[int, float]]:
    """What a batch and those tied to it take from vessels, net, if they are all of about one size."""
    links = timetable.links
    return [
        (place, -size * timetable.routes[member.route].net(links.network.places[place]))
        for member in timetable.group(placed)
        for place, is_output in links.legs[member.route]
        if not is_output and not links.is_direct[place]
    ]


def _unit_costs(links: Links) -> list[float]:
    """The running cost of a unit of each material, by its cheapest routes in full batches."""
    places = links.network.places
    costs = dict.fromkeys(places, math.inf)
    for _ in places:
        for route in (route for route in links.network.routes if route.max_batch):
            cost = route.operation.cost(route.max_batch) / route.max_batch + route.feed_cost
            cost += sum(part * costs[place] for place, part in route.inputs.items())
            costs |= {place: min(costs[place], cost) for place in route.outputs}
    return list(costs.values())
