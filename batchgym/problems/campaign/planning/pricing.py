"""The most valuable campaign at given product prices: a knapsack with one constraint per type of equipment.

Branch and bound solves it. A charge on each unit (a Lagrange multiplier) frees the lines from one another, which gives
the bound: the charges of all free units, plus the best profit after charges of each product still to be placed.
"""

from typing import NamedTuple, Self

import numpy as np

from batchgym.envs.kernels import Floats, Table, kernel, record
from batchgym.problems.campaign.planning.lines import GROUPS, IN_PHASE, TYPE, Integers, Lines, within

CHARGE_STEPS = 10
SECOND_LOOK = 20
"""How many more branches to try for a better campaign, once one is good enough."""

LINE = record(product=np.int64, value=float, profit=float)
"""A line's product, the worth of its rate at the prices, and that worth less the charges on its units."""
NODE = record(value=float, charge=float, line=np.int64, next=np.int64, count=np.int64)
"""The worth of the lines placed, the charges on the units free, the line tried, and the next of `count` candidates."""
TYPE_CHARGE = record(charge=float, best=float, slack=float)
"""The charge on a unit of a type, that which gave the lowest bound, and the units that the best lines leave over."""


class Knapsack(NamedTuple):
    """The arrays of the search. The charges carry over from one call to the next."""

    items: Table
    charges: Table
    nodes: Table
    candidates: Integers
    """`[depth, rank]`: the lines that still fit, by falling profit."""
    free: Integers
    seen: Integers
    """The last branch at which each product was met."""

    @classmethod
    def empty(cls, lines: Lines) -> Self:
        depths, count = len(lines.first), len(lines.rate)
        return cls(
            np.zeros(count, LINE),
            np.zeros(len(lines.places), TYPE_CHARGE),
            np.zeros(depths, NODE),
            np.zeros((depths, count), np.int64),
            np.zeros((depths, lines.units.shape[1]), np.int64),
            np.zeros(depths, np.int64),
        )


@kernel
def set_charges(lines: Lines, tasks: Integers, levels: Integers, prices: Floats, work: Knapsack, goal: float) -> float:
    """Value the lines, and lower the bound towards `goal` by subgradient steps. Returns the bound."""
    items, charges, stages, types = work.items, work.charges, lines.stages, len(work.charges)
    lowest, pace = np.inf, 1.0
    for step in range(CHARGE_STEPS + 1):
        bound = 0.0
        for kind in range(types):
            if step == CHARGE_STEPS:
                charges[kind].charge = charges[kind].best
            charges[kind].slack = levels[types + kind]
            bound += charges[kind].charge * levels[types + kind]
        work.nodes[0].charge = bound
        for product in range(len(tasks)):
            best, chosen = 0.0, -1
            for line in range(lines.first[product], lines.first[product + 1]):
                item = items[line]
                item.product, item.value = product, prices[product] * lines.rate[line]
                profit = item.value
                for task in range(tasks[product]):
                    charge = charges[stages[line, task, TYPE]].charge
                    profit -= charge * (stages[line, task, IN_PHASE] * stages[line, task, GROUPS])
                item.profit = profit
                if profit > best:
                    best, chosen = profit, line
            bound += best
            for task in range(tasks[product] if chosen >= 0 else 0):
                charges[stages[chosen, task, TYPE]].slack -= (
                    stages[chosen, task, IN_PHASE] * stages[chosen, task, GROUPS]
                )
        if bound <= goal or step == CHARGE_STEPS:
            break
        norm = 1.0
        for kind in range(types):
            norm += charges[kind].slack * charges[kind].slack
            if bound < lowest:
                charges[kind].best = charges[kind].charge
        if bound < lowest:
            lowest = bound
        else:
            pace *= 0.6
        for kind in range(types):
            charge = charges[kind].charge - pace * (bound - goal) / norm * charges[kind].slack
            charges[kind].charge = charge if charge > 0 else 0.0
    return bound


@kernel
def best_campaign(lines: Lines, work: Knapsack, goal: float, effort: int, campaign: Integers) -> tuple[bool, int]:
    """After `set_charges`, look for a campaign worth more than `goal`, and write its line of each product.

    Returns whether one was found, and the effort left, in branches. With none found and some effort
    left, there is none.
    """
    items, nodes, candidates, free, seen = work.items, work.nodes, work.candidates, work.free, work.seen
    count = 0
    for line in range(lines.first[-1]):
        if items[line].value > 0:
            rank = count
            while rank and items[candidates[0, rank - 1]].profit < items[line].profit:
                candidates[0, rank] = candidates[0, rank - 1]
                rank -= 1
            candidates[0, rank] = line
            count += 1
    for word in range(free.shape[1]):
        free[0, word] = lines.units[-1, word]
    for product in range(len(campaign)):
        seen[product] = -1
    nodes[0].value, nodes[0].next, nodes[0].count = 0.0, 0, count

    depth, found, stop = 0, False, 0
    while depth >= 0 and effort > stop:
        node = nodes[depth]
        if node.next == node.count:
            depth -= 1
            continue
        line = node.line = candidates[depth, node.next]
        item = items[line]
        node.next += 1
        if item.profit <= 0 and node.value + node.charge + item.profit <= goal:
            depth -= 1
            continue
        effort -= 1
        child = nodes[depth + 1]
        child.value, child.charge = node.value + item.value, node.charge - (item.value - item.profit)
        if child.value > goal:
            if not found and effort > SECOND_LOOK:
                stop = effort - SECOND_LOOK
            goal, found = child.value, True
            for product in range(len(campaign)):
                campaign[product] = -1
            for level in range(depth + 1):
                campaign[items[nodes[level].line].product] = nodes[level].line

        for word in range(free.shape[1]):
            free[depth + 1, word] = free[depth, word] - lines.units[line, word]
        bound, count = child.value + child.charge, 0
        for rank in range(node.next, node.count):
            other = candidates[depth, rank]
            profit, product = items[other].profit, items[other].product
            if profit <= 0 and bound + profit <= goal:
                break
            if product != item.product and within(lines.units, other, free, depth + 1, lines.guards):
                candidates[depth + 1, count] = other
                count += 1
                if profit > 0 and seen[product] != effort:
                    seen[product] = effort
                    bound += profit
        if count and bound > goal:
            child.next, child.count = 0, count
            depth += 1
    return found, effort
