"""Bounds on what a cycle can process, from what can be shipped, used and supplied."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from batchgym.problems.periodic.network import Network, Route

Process = TypeVar("Process", str, Route)
"""A task by its name, or a route."""

ROUNDS = 200
"""A recycle takes many."""


class Balance(NamedTuple):
    """One material over a cycle."""

    material: str
    gains: Mapping[Any, float]
    """What each process makes of it, net, per unit of batch size."""
    shipment: float
    """The most that can leave the plant."""


class Limit(NamedTuple):
    """What holds a process back: at most `amount` of `material` is supplied, or else is taken away."""

    material: str
    is_supply: bool
    amount: float


def tighten(
    most: dict[Process, float], balances: Iterable[Balance], rounds: int = ROUNDS, slack: float = 0.0
) -> dict[Process, Limit]:
    """Lower the amounts in `most`, and say what lowered each last. A balance may be off by `slack`."""

    def shares(balance: Balance, sign: int) -> dict[Process, float]:
        return {key: sign * gain for key, gain in balance.gains.items() if sign * gain > 1e-9}

    sides = [(balance, shares(balance, 1), shares(balance, -1)) for balance in balances]
    limits: dict[Process, Limit] = {}
    for _ in range(rounds):
        before = dict(most)
        for balance, makers, users in sides:
            supply, use = (sum(share * most[key] for key, share in side.items()) for side in (makers, users))
            for side, amount in ((makers, balance.shipment + use), (users, supply)):
                for key, share in side.items():
                    if (amount + slack) / share < most[key]:
                        most[key], limits[key] = (
                            (amount + slack) / share,
                            Limit(balance.material, side is users, amount),
                        )
        if all(most[key] >= (1 - 1e-9) * amount for key, amount in before.items()):
            break
    return limits


def task_amounts(
    network: Network, batches: Mapping[Route, float], scenarios: Iterable[str] = (), slack: float = 0.0
) -> tuple[dict[str, float], dict[str, Limit]]:
    """The most that each task can process in a cycle, given each route's largest batch, and what limits it.

    It holds in each of `scenarios`, which are all by default.
    """
    most: dict[str, float] = defaultdict(float)
    for route, largest in batches.items():
        most[route.task] += largest * (network.steps // route.steps)
    tasks, scenarios = network.instance.tasks, list(scenarios) or network.scenarios
    balances = [
        Balance(m, {task: tasks[task].net(m) for task in most}, max(network.limits(s, m)[1] for s in scenarios))
        for m in dict.fromkeys(place.material for place in network.places)
    ]
    return most, tighten(most, balances, slack=slack)
