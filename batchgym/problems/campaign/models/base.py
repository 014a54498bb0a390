"""What every model of campaign design has: a choice of size and number for each type, and its cost."""

from abc import abstractmethod
from itertools import product
from typing import Any

from mip import BINARY, Var, xsum

from batchgym.milp import Formulation, is_on, value
from batchgym.problems.campaign.check import check
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.planning.assembly import Layout, assemble
from batchgym.problems.campaign.solution import CampaignSolution
from batchgym.problems.campaign.tables import Levels, Tables


class DesignModel(Formulation):
    """Types, sizes and products are numbered as in `tables`. Times are in horizons, and amounts in demands."""

    is_exact = True

    def __init__(self, instance: CampaignInstance, backend: str | None) -> None:
        super().__init__(backend, maximise=False)
        self.instance, self.tables = instance, Tables(instance)
        self.types, self.products = range(len(self.tables.types)), range(len(self.tables.products))
        self.campaigns = range(instance.useful_campaigns)
        self.buys: list[dict[tuple[int, int], Var]] = []
        """By type, a binary for each size and number of units."""
        self.lengths: list[Var] = []

    @property
    def purchases(self) -> int:
        """How many binaries `buys` takes."""
        return sum(len(sizes) * most for sizes, most in zip(self.tables.sizes, self.tables.max_units, strict=True))

    def units(self, kind: int) -> Any:
        return xsum(units * buy for (_, units), buy in self.buys[kind].items())

    def capacity(self, kind: int) -> Any:
        """Size times units, in units of the type's largest size."""
        sizes = self.tables.sizes[kind]
        return xsum(units * sizes[size] / sizes[-1] * buy for (size, units), buy in self.buys[kind].items())

    def cost(self) -> Any:
        return xsum(
            units * costs[size] * buy
            for costs, buys in zip(self.tables.costs, self.buys, strict=True)
            for (size, units), buy in buys.items()
        )

    def levels(self) -> Levels:
        """The design that the variables hold."""
        chosen = [next((option for option, buy in buys.items() if is_on(buy)), (0, 0)) for buys in self.buys]
        return (*(size for size, _ in chosen), *(units for _, units in chosen))

    def _binary(self, name: str, *indices: int) -> Var:
        return self.mip.add_var("_".join((name, *map(str, indices))), var_type=BINARY)

    def _cheapest_design(self) -> None:
        """At most one size and number of each type, at the least cost."""
        for kind in self.types:
            options = product(range(len(self.tables.sizes[kind])), range(1, self.tables.max_units[kind] + 1))
            self.buys.append({option: self._binary("buy", kind, *option) for option in options})
            if self.buys[kind]:
                self.mip += xsum(self.buys[kind].values()) <= 1
        self.mip.objective = self.cost()

    def _horizon(self) -> None:
        self.lengths = [self.mip.add_var(f"length_{campaign}", ub=1) for campaign in self.campaigns]
        self.mip += xsum(self.lengths) <= 1

    @abstractmethod
    def _layouts(self) -> list[Layout]:
        """The stages of each campaign's lines."""

    def _read(self) -> CampaignSolution:
        design, layouts = self.tables.design(self.levels()), self._layouts()
        lengths = [self.instance.horizon * value(length, 0) for length in self.lengths]
        solution = assemble(self.instance, design, layouts, lengths)
        # A solver's tolerances can add up to more than the checker's. The shortest plan then has the room.
        return solution if check(self.instance, solution).feasible else assemble(self.instance, design, layouts)
