"""The operating rules as tables, beside those of the plain simulator."""

import math

import numpy as np

from batchgym.core.curves import Curve
from batchgym.envs.kernels import Floats
from batchgym.plant.instance import PlantInstance
from batchgym.plant.pairs import Pair, makers_and_users, pairs_of
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.operations import calendar, layout
from batchgym.problems.scheduling.reach import highest_rate, unit_mass, within_reach
from batchgym.problems.scheduling.tables import Shape, Tables, write


class OperationsTables(Tables):
    """Adds to the state, the observation and the description. The choices are those of a plain plant."""

    def __init__(self, shape: Shape, slots: int, levels: int, tick: float | None = None) -> None:
        axes = {"downtime": shape.downtimes, "utility": shape.utilities, "change": shape.changes}
        super().__init__(shape, slots, levels, tick, transfer=shape.transfers, **axes)
        self.state.counts["transfer"] += shape.hidden_orders
        self.progress_row = self.state.add(layout.PROGRESS).start
        self.account_rows = self.state.add(layout.ACCOUNT, "material")
        self.transfer_rows = self.state.add(
            layout.TRANSFER, "material", "transfer", present=self.state.counts["transfer"]
        )
        self.service_rows = self.state.add(layout.SERVICE, "unit")

        seen, has_utilities = self.observation, shape.utilities
        self.progress_field = seen.add(layout.PROGRESS_SEEN).start
        self.account_fields = seen.add(layout.ACCOUNT_SEEN, "material")
        self.transfer_fields = seen.add(layout.TRANSFER_SEEN, "material", "transfer", present=shape.transfers)
        self.downtime_fields = seen.add(layout.DOWNTIME_SEEN, "unit", "downtime", present=shape.downtimes)
        self.service_fields = seen.add(layout.SERVICE_SEEN, "unit", present=has_utilities)
        self.rate_fields = seen.add(layout.RATE_SEEN, "unit", "utility", present=has_utilities)
        self.utility_fields = seen.add(layout.UTILITY_SEEN, "utility", present=has_utilities)
        self.change_fields = seen.add(layout.CHANGE_SEEN, "utility", "change", present=shape.changes)

        self.description.add(layout.OBJECTIVE_FACTS)
        self.description.add(layout.ACCOUNT_FACTS, "material")
        self.description.add(layout.YIELD_FACTS, "pair")
        self.description.add(layout.UTILITY_FACTS, "utility", present=has_utilities)
        self.description.add(layout.RATE_FACTS, "pair", "utility", present=has_utilities)

        self.arrays = self.arrays._replace(opening=np.zeros((slots, self.state.size)))
        self.rules = layout.Rules(
            plant=np.zeros(slots, layout.RULES_RECORD),
            accounts=np.zeros((slots, shape.materials), layout.ACCOUNT_RECORD),
            services=np.zeros((slots, shape.units), layout.SERVICE_RECORD),
            downtimes=np.zeros((slots, shape.units, shape.downtimes), layout.DOWNTIME_RECORD),
            utilities=np.zeros((slots, shape.utilities), layout.UTILITY_RECORD),
            steps=np.zeros((slots, shape.utilities, shape.changes + 1), layout.STEP_RECORD),
            rates=np.zeros((slots, shape.pairs, shape.utilities), layout.RATE_RECORD),
        )
        self.bundle = tuple(self.arrays), *self.rules

    def describe(self, slot: int, instance: PlantInstance) -> Floats:
        plant, whole = within_reach(instance.superstructure), super().describe(slot, instance)
        facts, time = self.description.view(whole), 1 / self.plants[slot]["time_scale"]
        price, mass = self._price_scale(plant), unit_mass(plant)

        def squashed(cost_per_time: float) -> float:
            return cost_per_time * time / (cost_per_time * time + price * mass)

        facts.minimises_makespan[:] = plant.minimises_makespan
        for at, material in enumerate(plant.materials.values()):
            facts.holding_cost[at], facts.may_be_late[at] = squashed(material.holding_cost * mass), material.may_be_late
            facts.backlog_cost[at] = squashed((material.backlog_cost or 0.0) * mass)
        for at, pair in enumerate(pairs := pairs_of(plant)):
            facts.gain_scale[at] = 1.0 if pair.recipe.balanced else 1 / max(abs(facts.net_gain[at]).max(), 1.0)
            facts.net_gain[at] *= facts.gain_scale[at]
        for number, (name, own) in enumerate(zip(plant.utilities, self.rules.utilities[slot], strict=False)):
            facts.is_utility[number] = 1
            facts.bill[number] = squashed(own["is_priced"] * own["price_scale"] * own["rate_scale"])
            for at, pair in enumerate(pairs):
                rate = pair.operation.utilities.get(name, Curve())
                facts.min_batch_rate[at, number] = rate(pair.min_batch) / own["rate_scale"]
                facts.max_batch_rate[at, number] = rate(pair.max_batch) / own["rate_scale"]
        return whole

    def _price_scale(self, plant: Plant) -> float:
        """Such a plant may have costs and no prices, and a task may make more than its batch."""
        mass, pairs = unit_mass(plant), pairs_of(plant)
        sums = [abs(material.price) for material in plant.materials.values()] + [abs(pair.margin) / 2 for pair in pairs]
        sums += [abs(pair.operation.cost(size)) / mass for pair in pairs for size in (pair.min_batch, pair.max_batch)]
        return max(sums) or 1.0

    def _load(self, slot: int, plant: Plant) -> None:
        super()._load(slot, plant)
        pairs, header = pairs_of(plant), self.plants[slot]
        self._load_accounts(slot, plant, pairs)
        self._load_services(slot, plant)
        self._load_utilities(slot, plant, pairs)
        write(
            self.rules.plant[slot],
            minimises_makespan=plant.minimises_makespan,
            has_limits=any(utility.is_limited for utility in plant.utilities.values()),
            utilities=len(plant.utilities),
            kept_transfers=self.state.counts["transfer"],
            shown_transfers=self.shape.transfers,
            row=self.progress_row,
            end_row=self.service_rows.stop,
            field=self.progress_field,
        )
        header["is_padded"] |= len(plant.utilities) < self.shape.utilities
        if plant.minimises_makespan:
            header["money_scale"] = max(pair.shortest for pair in pairs)

    def _load_accounts(self, slot: int, plant: Plant, pairs: list[Pair]) -> None:
        opening, kept = self.arrays.opening[slot], self.state.counts["transfer"]
        makers = makers_and_users(pairs)[0]
        for at, (name, material) in enumerate(plant.materials.items()):
            write(
                self.rules.accounts[slot, at],
                holding_cost=material.holding_cost,
                backlog_cost=material.backlog_cost or 0.0,
                lead_time=min((pair.recipe.share(name) * pair.shortest for pair in makers[name]), default=math.inf),
                is_firm=not (material.is_unlimited or material.may_be_late),
                may_be_late=material.may_be_late,
                row=self.account_rows[at],
                transfer_row=_first(self.transfer_rows, at, kept),
                field=self.account_fields[at],
                transfer_field=_first(self.transfer_fields, at, self.shape.transfers),
            )
            opening[self.account_rows[at] + layout.ACCOUNT.most] = self.arrays.materials[slot, at]["most"]
            transfers, first = calendar.transfer_totals(material), _first(self.transfer_rows, at, kept)
            transfers += [(math.inf, 0.0)] * (kept - len(transfers))
            opening[first : first + kept * len(layout.TRANSFER)] = np.ravel(transfers)

    def _load_services(self, slot: int, plant: Plant) -> None:
        self.rules.downtimes[slot] = math.inf
        for at, unit in enumerate(plant.units.values()):
            write(
                self.rules.services[slot, at],
                row=self.service_rows[at],
                field=_first(self.service_fields, at, 1),
                downtime_field=_first(self.downtime_fields, at, self.shape.downtimes),
                rate_field=_first(self.rate_fields, at, self.shape.utilities),
            )
            for number, downtime in enumerate(calendar.downtimes(unit)):
                self.rules.downtimes[slot, at, number] = downtime

    def _load_utilities(self, slot: int, plant: Plant, pairs: list[Pair]) -> None:
        self.rules.steps[slot], self.rules.rates[slot] = math.inf, 0
        for at, (name, utility) in enumerate(plant.utilities.items()):
            write(
                self.rules.utilities[slot, at],
                rate_scale=max(highest_rate(pair, name) for pair in pairs) or 1.0,
                price_scale=max(map(abs, utility.price.values)) or 1.0,
                is_limited=utility.is_limited,
                is_priced=utility.is_priced,
                field=self.utility_fields[at],
                change_field=_first(self.change_fields, at, self.shape.changes),
            )
            steps = calendar.utility_steps(utility)
            ends = [start for start, _, _ in steps[1:]] + [math.inf]
            for number, ((start, limit, price), end) in enumerate(zip(steps, ends, strict=True)):
                self.rules.steps[slot, at, number] = start, end, limit, price
            for number, pair in enumerate(pairs):
                if (rate := pair.operation.utilities.get(name)) is not None:
                    line = (rate(1), 0.0) if rate.is_constant else (rate.fixed, rate.coefficient)
                    self.rules.rates[slot, number, at] = *line, True


def tables_for(shape: Shape, slots: int, levels: int, tick: float | None = None) -> Tables:
    """Empty tables for `slots` plants of a shape, with those of the operating rules if the shape has any."""
    return (OperationsTables if shape.operations else Tables)(shape, slots, levels, tick)


def _first(copies: range, owner: int, each: int) -> int:
    """Where the first of an owner's copies of a group begins."""
    return copies.start + owner * each * copies.step
