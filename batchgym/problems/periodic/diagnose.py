"""Cheap tests that prove an instance infeasible. Only a least shipment can make it so."""

from collections import defaultdict
from collections.abc import Iterator

from batchgym.core.records import TOLERANCE
from batchgym.problems.periodic.flows import Place
from batchgym.problems.periodic.instance import PeriodicInstance
from batchgym.problems.periodic.network import Network, Route
from batchgym.problems.periodic.throughput import Limit, task_amounts


def causes(instance: PeriodicInstance) -> list[str]:
    network = Network(instance)
    scenarios = [_Scenario(network, name) for name in network.scenarios if _owed(network, name)]
    found = [cause for scenario in scenarios for cause in scenario.out_of_reach()]
    found = found or [cause for scenario in scenarios for cause in scenario.overworked_units()]
    return found or list(_too_dear(network, scenarios))


def in_general(instance: PeriodicInstance) -> str:
    """What can be said of any instance that a solver has proven infeasible."""
    network = Network(instance)
    materials = dict.fromkeys(material for name in network.scenarios for material in _owed(network, name))
    budget = "" if instance.budget is None else f" within the budget of {instance.budget:g}"
    return f"No plan ships the least demand for {', '.join(materials)}{budget}."


def _owed(network: Network, scenario: str) -> dict[str, float]:
    lows = {material: network.limits(scenario, material)[0] for material in network.instance.scenarios[scenario].demand}
    return {material: low for material, low in lows.items() if low > network.piping.tolerances.mass}


class _Scenario:
    """The routes that can run in one scenario, the most that their tasks can process, and what stops the others."""

    def __init__(self, network: Network, name: str) -> None:
        self.network, self.name, self.owed = network, name, _owed(network, name)
        self.tolerance = network.piping.tolerances.mass
        self.slack = 2 * self.tolerance * (1 + network.steps * len(network.instance.units))
        self.routes, self.obstacles = network.routes, defaultdict[str, list[str]](list)
        for (task, unit), obstacle in network.ruled_out.items():
            self.obstacles[task].append(f"{task} on {unit} {obstacle}")
        while True:
            batches = {route: route.max_batch + self.tolerance for route in self.routes}
            self.most, self.limits = task_amounts(network, batches, [name], self.slack)
            made = {place for route in self.routes for place in route.outputs}
            stopped = {route: why for route in self.routes if (why := self._obstacle(route, made))}
            if not stopped:
                break
            for route, obstacle in stopped.items():
                self.obstacles[route.task].append(f"{route.task} on {route.unit} {obstacle}")
            self.routes = [route for route in self.routes if route not in stopped]

    def makers(self, material: str) -> list[Route]:
        return [route for route in self.routes if route.net(Place(material)) > 0]

    def out_of_reach(self) -> Iterator[str]:
        instance = self.network.instance
        for material, low in self.owed.items():
            opening = f"Scenario {self.name} demands {low:g} of {material} per cycle, but"
            rates, vessel = self._rates(material), self.network.vessel(Place(material))
            capacity = self.network.steps * sum(rates.values())
            flow = sum(max(instance.tasks[task].net(material), 0.0) * most for task, most in self.most.items())
            reasons = "".join(f" {reason}." for reason in dict.fromkeys(self._reasons(material, set())))
            if vessel is None:
                yield f"{opening} only a vessel can ship it and none is on offer."
            elif low > instance.vessels[vessel].largest + self.slack:
                yield f"{opening} its vessel {vessel} holds at most {instance.vessels[vessel].largest:g}."
            elif not rates:
                yield f"{opening} no unit can make it with the tasks and connections on offer.{reasons}"
            elif low > flow + self.slack and flow < capacity:
                yield f"{opening} at most {self._rounded(flow)} can be made.{reasons}"
            elif low > capacity + self.slack:
                yield f"{opening} the units can make at most {capacity:g}. It is made on {', '.join(rates)}.{reasons}"

    def overworked_units(self) -> Iterator[str]:
        """Demands that one unit alone can meet, by separate batches, may need more steps than it has."""
        steps: dict[str, dict[str, float]] = defaultdict(dict)
        for material, low in self.owed.items():
            is_joint = any(r.net(Place(m)) > 0 for r in self.makers(material) for m in self.owed if m != material)
            if len(rates := self._rates(material)) == 1 and not is_joint:
                ((unit, rate),) = rates.items()
                steps[unit][material] = max(low - self.slack, 0.0) / rate
        for unit, needed in steps.items():
            if (total := sum(needed.values()) * self.network.grain) > self.network.instance.cycle:
                work = f"{unit} for {total:.3g} steps to make {' and '.join(needed)}"
                yield f"Scenario {self.name} needs {work}, but the cycle has {self.network.instance.cycle}."

    def _rates(self, material: str) -> dict[str, float]:
        """The most that each unit makes per step."""
        rates: dict[str, float] = {}
        for route in self.makers(material):
            if rate := route.net(Place(material)) * route.max_batch / route.steps:
                rates[route.unit] = max(rates.get(route.unit, 0.0), rate)
        return rates

    def _obstacle(self, route: Route, made: set[Place]) -> str | None:
        if missing := [place for place in route.inputs if place not in made]:
            return f"gets no {missing[0]}"
        if route.min_batch - self.tolerance > self.most[route.task]:
            return f"has a least batch of {route.min_batch:g}, but {self._in_words(self.limits[route.task])}"
        return None

    def _reasons(self, material: str, seen: set[str]) -> Iterator[str]:
        """What holds back the tasks that make a material, and those that supply them."""
        for name, task in self.network.instance.tasks.items():
            if task.net(material) > 0 and name not in seen:
                seen.add(name)
                yield from self.obstacles[name]
                if (limit := self.limits.get(name)) and (limit.is_supply or limit.material != material):
                    yield f"{name} is held back, as {self._in_words(limit)}"
                for source in task.inputs if name not in self.most or (limit and limit.is_supply) else ():
                    yield from self._reasons(source, seen)

    def _in_words(self, limit: Limit) -> str:
        way = "made" if limit.is_supply else "used or shipped"
        return f"at most {self._rounded(limit.amount)} of {limit.material} can be {way}"

    def _rounded(self, mass: float) -> str:
        """Without the slack that it has gathered."""
        return f"{float(f'{mass:.3g}'):g}" if mass > 100 * self.slack else "about 0"


def _too_dear(network: Network, scenarios: list[_Scenario]) -> Iterator[str]:
    """Every maker of a demanded material needs some equipment. That alone may pass the budget."""
    instance, needed = network.instance, set[str]()
    if any(route.cost_range[0] < 0 for route in network.routes):
        return
    for scenario in scenarios:
        for material in scenario.owed:
            needed |= set.intersection(*(set(route.needs) for route in scenario.makers(material)))
    least = sum(offer.cost(offer.smallest) for name, offer in network.offers.items() if name in needed)
    if least > instance.most_cost * (1 + TOLERANCE):
        names = ", ".join(name for name in network.offers if name in needed)
        yield f"The demands need {names}, which cost at least {least:g}; the budget is {instance.budget:g}."
