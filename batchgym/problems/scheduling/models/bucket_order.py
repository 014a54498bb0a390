"""The order of transfers within a time bucket: what is used must have arrived, and what arrives must have room."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Self

import mip
from mip import xsum


@dataclass(eq=False)
class Event:
    """A start, an end, an early release or a fixed transfer in one bucket. At most one of its alternatives happens.

    `amounts` and their greatest total, `most`, are by stock: a material, or the headroom of a utility.
    """

    unit: str | None = None
    runs: list[Any] = field(default_factory=list)
    offsets: list[Any] = field(default_factory=list)
    amounts: dict[Hashable, list[Any]] = field(default_factory=lambda: defaultdict(list))
    most: dict[Hashable, float] = field(default_factory=lambda: defaultdict(float))

    @classmethod
    def fixed(cls, stock: Hashable, offset: float, amount: float) -> Self:
        event = cls()
        event.add(1.0, offset, [(stock, amount, amount)])
        return event

    def add(self, runs: Any, offset: Any, amounts: Iterable[tuple[Hashable, Any, float]]) -> None:
        """One more alternative, with the stock, the amount and the greatest amount of all that it moves."""
        self.runs.append(runs)
        self.offsets.append(offset)
        for stock, amount, most in amounts:
            self.amounts[stock].append(amount)
            self.most[stock] = max(self.most[stock], most)


class BucketOrder:
    """The rows of one bucket, in which `releases` add to stocks and `starts` take from them."""

    def __init__(self, model: mip.Model, width: float, releases: Iterable[Event], starts: Iterable[Event]) -> None:
        self.mip, self.width, self.releases, self.starts = model, width, list(releases), list(starts)
        self._orders: dict[tuple[Event, Event], mip.Var] = {}

    def made(self, stock: Hashable) -> mip.LinExpr:
        return xsum(amount for event in self.releases for amount in event.amounts.get(stock, ()))

    def used(self, stock: Hashable) -> mip.LinExpr:
        return xsum(amount for event in self.starts for amount in event.amounts.get(stock, ()))

    def never_short(self, stock: Hashable, opening: Any) -> None:
        if all(ends := self._makers_and_users(stock)):
            self.mip += self.used(stock) - self._covered(*ends, stock, releases_first=True) <= opening

    def never_over(self, stock: Hashable, opening: Any, tank: Any) -> None:
        makers, users = self._makers_and_users(stock)
        if makers and users:
            self.mip += opening + self.made(stock) - self._covered(users, makers, stock, releases_first=False) <= tank

    def _makers_and_users(self, stock: Hashable) -> tuple[list[Event], list[Event]]:
        return [e for e in self.releases if stock in e.amounts], [e for e in self.starts if stock in e.amounts]

    def _covered(self, firsts: list[Event], seconds: list[Event], stock: Hashable, releases_first: bool) -> Any:
        """How much of the later events' amounts is matched by earlier ones."""
        flows = {}
        for first, second in product(firsts, seconds):
            most = min(first.most[stock], second.most[stock])
            flows[first, second] = flow = self.mip.add_var(ub=most)
            if not (releases_first and first.unit is not None and first.unit == second.unit):
                if (first, second) not in self._orders:
                    self._orders[first, second] = self._precedes(first, second)
                self.mip += flow <= most * self._orders[first, second]
        for event in firsts + seconds:
            self.mip += xsum(flow for ends, flow in flows.items() if event in ends) <= xsum(event.amounts[stock])
        return xsum(flows.values())

    def _precedes(self, first: Event, second: Event) -> mip.Var:
        """A binary that can be 1 only if both events happen, the first no later than the second."""
        order = self.mip.add_var(var_type=mip.BINARY)
        self.mip += order <= xsum(first.runs)
        self.mip += order <= xsum(second.runs)
        self.mip += xsum(first.offsets) - xsum(second.offsets) <= self.width * (xsum(first.runs) - order)
        return order
