"""A lower bound that needs no search: what the products would pay if units could be hired by the hour."""

import math
from operator import mul

from batchgym import Budget
from batchgym.problems.campaign.models.candidates import on_route, trials
from batchgym.problems.campaign.numbered import FULL, NumberedInstance

MOST_TRIALS = 100_000


def busy_cost_bound(numbered: NumberedInstance, budget: Budget) -> float:
    """A plant costs at least as much as the units that are busy at any moment, and so on average.

    A line's units are busy for a share 1 / rate of the horizon, so each product adds its cheapest line's
    cost / rate. Products for which no time is left add nothing.
    """
    total = 0.0
    for product, routes in enumerate(numbered.routes if trials(numbered) <= MOST_TRIALS else ()):
        if budget.remaining:
            lines = (line for route in routes for line in on_route(numbered, product, route))
            prices = ((map(list.__getitem__, numbered.costs, line.sizes), line) for line in lines)
            total += min((sum(map(mul, price, line.units)) / line.rate for price, line in prices), default=math.inf)
    return total / FULL
