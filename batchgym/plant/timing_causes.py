"""Cheap proofs that a plant cannot make a material in time, or cannot take a delivery."""

import math
from collections.abc import Iterator

from batchgym.plant.pairs import Pair, makers_and_users, pairs_of
from batchgym.plant.schedule import Plant
from batchgym.plant.windows import earliest_starts


class Timing:
    """What can have been made and used by each time."""

    def __init__(self, plant: Plant) -> None:
        self.plant, pairs = plant, pairs_of(plant)
        self.earliest = earliest_starts(plant, pairs)
        self.makers, self.users = makers_and_users(pairs)

    def shortfall(self, name: str, amount: float, due: float | None = None) -> str | None:
        """Why a net gain cannot be there by a due time, or at the horizon. It reads on from the name of the need."""
        plant = self.plant
        time = (plant.horizon if due is None else due) + plant.tolerances.time
        makers = [pair for pair in self.makers[name] if pair.recipe.net(name) > 0]
        takes = {pair: pair.shortest * (1.0 if due is None else pair.recipe.share(name)) for pair in makers}
        first = min((self.earliest[pair] + takes[pair] for pair in makers), default=math.inf)
        obstacles = "; ".join(dict.fromkeys(self._obstacles(name)))
        because = f" ({obstacles})" if obstacles else ""
        if not makers:
            return "cannot be met: no unit can make it"
        if first == math.inf:
            lack = "a task that can never run, or a material" if obstacles else "a material"
            return f"cannot be met: its recipe needs {lack} that is neither in stock nor made{because}"
        if first > time:
            limit = f"the horizon is {plant.horizon:g}" if due is None else f"it is due at {due:g}"
            return f"cannot be met: its recipe takes {first:g}, and {limit}{because}"
        units, most = dict.fromkeys(pair.unit for pair in makers), 0.0
        for unit in units:
            own = [pair for pair in makers if pair.unit == unit]
            rate = max(pair.recipe.net(name) * pair.max_batch / takes[pair] for pair in own)
            most += rate * self.in_service(unit, min(self.earliest[pair] for pair in own), time)
        if amount - plant.tolerances.mass > most:
            return f"is beyond capacity: its units ({', '.join(units)}) can make at most {most:.5g} in time{because}"
        return None

    def in_service(self, unit: str, start: float, end: float) -> float:
        """For how long a unit is not down between two times. Each downtime is shortened by the checker's tolerance."""
        processor = self.plant.units[unit]
        working = processor.time_in_service(start, end)
        return working + 2 * len(processor.downtime) * self.plant.tolerances.time if start < end else 0.0

    def order_causes(self) -> Iterator[str]:
        """The first firm order of each material that cannot be met."""
        for name, material in self.plant.materials.items():
            for due in sorted({order.due for order in material.orders}) if not material.may_be_late else ():
                at_hand = material.initial + material.delivered(due + self.plant.tolerances.time)
                missing = material.ordered(due) - at_hand
                if missing > self.plant.tolerances.mass and (why := self.shortfall(name, missing, due)):
                    fix = "move it, or let it be late with a backlog_cost"
                    yield f"the firm order for {name} at {due:g}, for which {missing:g} must be made, {why}; {fix}"
                    break

    def delivery_causes(self) -> Iterator[str]:
        """The first delivery of each material that has no room, however fast the plant uses it."""
        for name, material in self.plant.materials.items():
            for time in sorted({delivery.time for delivery in material.deliveries}):
                late = time + self.plant.tolerances.time
                left = material.initial + material.delivered(time) - material.ordered(late) - self._taken(name, late)
                if left > (tank := self.plant.storage[name]) + self.plant.tolerances.mass:
                    yield f"the delivery of {name} at {time:g} leaves at least {left:.5g}, and its tank holds {tank:g}"
                    break

    def _taken(self, name: str, time: float) -> float:
        """The most of a material that the batches which start by a time can take."""
        ready = [pair for pair in self.users[name] if self.earliest[pair] <= time]
        total = 0.0
        for unit in {pair.unit for pair in ready}:
            own = [pair for pair in ready if pair.unit == unit]
            span = time - min(self.earliest[pair] for pair in own)
            batches = math.floor(span / min(pair.shortest for pair in own) + 1e-3) + 1
            total += batches * max(pair.recipe.inputs[name] * pair.max_batch for pair in own)
        return total

    def _obstacles(self, name: str) -> Iterator[str]:
        """The downtime, limits and deliveries that may hold up a material, or those that it is made from."""
        upstream = [name]
        for material in upstream:
            stock = self.plant.materials[material]
            if stock.deliveries and not stock.initial and material != name:
                yield f"{material} is first delivered at {min(each.time for each in stock.deliveries):g}"
            for pair in self.makers[material] if material == name or not stock.initial else ():
                upstream += [each for each in pair.recipe.inputs if each not in upstream]
                yield from self._closures(pair)

    def _closures(self, pair: Pair) -> Iterator[str]:
        if downtime := self.plant.units[pair.unit].downtime:
            yield f"{pair.unit} is down from {', '.join(map(str, downtime[:3]))}"
        for name in pair.operation.utilities:
            if (least := pair.rates(name)[0]) > min((limit := self.plant.utilities[name].limit).values):
                yield f"{pair.task} on {pair.unit} needs {least:g} of {name}, whose limit is {limit}"
