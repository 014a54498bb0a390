"""Start times for given batch counts, by trial. Most counts leave the units so idle that a few trials do."""

import math
import random
from collections import Counter
from collections.abc import Mapping, Sequence

from batchgym import Budget
from batchgym.problems.periodic.closing import Closer
from batchgym.problems.periodic.network import Placed, Route
from batchgym_baselines.periodic.timetable import Links, Timetable

Counts = Mapping[tuple[int, int], int]
"""By the numbers of scenario and route."""

TRIALS = 100


def pack(links: Links, closer: Closer, counts: Counts, target: float, budget: Budget) -> list[Placed]:
    """The best placement found. Each trial packs one scenario anew, and they end once the score is `target`."""
    rng, scenarios = random.Random(0), sorted({scenario for scenario, _ in counts})
    best = [placed for scenario in scenarios for placed in _packed(links, counts, scenario, rng)]
    score = -math.inf
    for trial in range(TRIALS * len(scenarios)):
        scenario = scenarios[trial % len(scenarios)]
        placement = [placed for placed in best if placed.scenario != scenario] + _packed(links, counts, scenario, rng)
        if (closed := closer.estimate(placement, score - 1e-12 * closer.money)) is not None:
            best, score = placement, closed.score
        if score >= target - 1e-9 * closer.money or not budget.remaining:
            break
    return best


def _packed(links: Links, counts: Counts, scenario: int, rng: random.Random) -> list[Placed]:
    """As many of a scenario's batches as fit in a random order, those that cannot wait first."""
    timetable, routes = Timetable(links), links.network.routes
    left = Counter({route: count for (its, route), count in counts.items() if its == scenario})

    def still_wanted(rivals: Sequence[Route]) -> list[Route]:
        return sorted((route for route in rivals if left[route.index] > 0), key=lambda _: rng.random())

    for index in sorted(left.elements(), key=lambda index: rng.random() - len(links.ties[index][0])):
        if left[index] > 0:
            added = timetable.insert_anywhere(scenario, routes[index], rng.randrange(timetable.steps), still_wanted)
            left.subtract(placed.route for placed in added)
    return list(timetable.batches)
