"""Column generation for the least time in which a plant makes all demands, with any number of campaigns."""

from typing import NamedTuple, Self

import numpy as np

from batchgym.envs.kernels import kernel
from batchgym.problems.campaign.planning.lengths import NOISE, Simplex, minimise, restart
from batchgym.problems.campaign.planning.lines import Integers, Lines, within
from batchgym.problems.campaign.planning.pricing import Knapsack, best_campaign, set_charges

REMEMBERED = 6
"""Campaigns kept from earlier plants, per product."""
FRESH = 40
"""The most new campaigns, per product."""


class Columns(NamedTuple):
    """The LP's campaigns: one for each product alone, then the remembered ones, then the new ones."""

    campaigns: Integers
    """`[column, product]`: a line, or -1."""
    memory: Integers
    """`[slot, product, word]`: the units that a remembered campaign gives to each product."""
    idle: Integers
    """For how many plants each remembered campaign has gone unused."""
    free: Integers

    @classmethod
    def empty(cls, lines: Lines) -> Self:
        products, words = len(lines.first) - 1, lines.units.shape[1]
        return cls(
            np.zeros(((1 + REMEMBERED + FRESH) * products, products), np.int64),
            np.zeros((REMEMBERED * products, products, words), np.int64),
            np.zeros(REMEMBERED * products, np.int64),
            np.zeros((1, words), np.int64),
        )


@kernel
def recall(lines: Lines, columns: Columns, lp: Simplex) -> None:
    """Write the starting columns. A remembered campaign gets the best lines that its units allow here."""
    products, free = len(lp.basis), columns.free
    for column in range(products + len(columns.memory)):
        for word in range(free.shape[1]):
            free[0, word] = lines.units[-1, word]
        allowed = columns.memory[column - products]
        for product in range(products):
            rate, best = 0.0, -1
            given = int(column == product)
            for word in range(free.shape[1] if column >= products else 0):
                given |= allowed[product, word]
            for line in range(lines.first[product], lines.first[product + 1] if given else 0):
                if (
                    lines.rate[line] > rate
                    and (column < products or within(lines.units, line, allowed, product, lines.guards))
                    and within(lines.units, line, free, 0, lines.guards)
                ):
                    rate, best = lines.rate[line], line
            lp.rates[column, product], columns.campaigns[column, product] = rate, best
            for word in range(free.shape[1] if best >= 0 else 0):
                free[0, word] -= lines.units[best, word]


@kernel
def remember(lines: Lines, columns: Columns, basis: Integers) -> None:
    """Put the plan's new campaigns in place of those unused for longest."""
    products, idle = len(basis), columns.idle
    for slot in range(len(idle)):
        idle[slot] += 1
    for row in range(products):
        if products <= basis[row] < products + len(idle):
            idle[basis[row] - products] = 0
    for row in range(products):
        if basis[row] >= products + len(idle):
            oldest = 0
            for slot in range(len(idle)):
                if idle[slot] > idle[oldest]:
                    oldest = slot
            idle[oldest] = 0
            for product in range(products):
                line = columns.campaigns[basis[row], product]
                for word in range(lines.units.shape[1]):
                    columns.memory[oldest, product, word] = lines.units[line, word] if line >= 0 else 0


@kernel
def generate_columns(
    lines: Lines,
    tasks: Integers,
    levels: Integers,
    columns: Columns,
    lp: Simplex,
    work: Knapsack,
    limit: float,
    effort: int,
) -> tuple[float, bool]:
    """The length of the best plan found, and whether the question is settled.

    With a positive `limit` the question is whether a plan fits in it, and otherwise which plan is shortest.
    If no campaign is worth more than w at prices that add up to z, no plan is shorter than z / w (Farley's
    bound). So pricing need only look for campaigns worth more than z / limit, and rarely runs to the end.
    """
    products = len(tasks)
    recall(lines, columns, lp)
    restart(lp, products)
    total, settled = np.inf, False
    for column in range(products + len(columns.memory), len(columns.campaigns)):
        total = minimise(lp, products, column)
        if total <= limit:
            settled = True
            break
        worth = 0.0
        for product in range(products):
            worth += lp.prices[product] if lp.prices[product] > 0 else 0.0
        goal = worth / limit if limit and worth / limit > 1 + 10 * NOISE else 1 + 10 * NOISE
        found = False
        if set_charges(lines, tasks, levels, lp.prices, work, goal) > goal:
            found, effort = best_campaign(lines, work, goal, effort, columns.campaigns[column])
        if not found:
            settled = effort > 0
            break
        for product in range(products):
            line = columns.campaigns[column, product]
            lp.rates[column, product] = lines.rate[line] if line >= 0 else 0.0
    remember(lines, columns, lp.basis)
    return total, settled
