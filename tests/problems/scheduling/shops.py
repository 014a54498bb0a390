"""Random job shops for tests, and their optima by brute force."""

from itertools import pairwise, permutations, product

import numpy as np

from batchgym.problems.scheduling.job_shop import shop_plant


def random_routes(seed, jobs=3, machines=3, flexible=False, longest=9):
    rng = np.random.default_rng(seed)

    def times(machine):
        others = [int(rng.integers(machines))] if flexible and rng.random() < 0.4 else []
        return {each: int(rng.integers(1, longest + 1)) for each in [int(machine), *others]}

    return [[times(machine) for machine in rng.permutation(machines)] for _ in range(jobs)]


def random_shop(seed, storage="unlimited", **size):
    return shop_plant(random_routes(seed, **size), storage)


def least_makespan(routes, storage):
    """Tries every assignment and every order on every machine, with longest paths for the times."""
    steps = [(job, position) for job, route in enumerate(routes) for position in range(len(route))]
    best = np.inf
    for machines in product(*(routes[job][position] for job, position in steps)):
        on = dict(zip(steps, machines, strict=True))
        time = {step: routes[step[0]][step[1]][on[step]] for step in steps}
        following = {(job, position): (job, position + 1) for job, position in steps if (job, position + 1) in on}
        fixed = [(step, after, time[step]) for step, after in following.items()]
        fixed += [(after, step, -time[step]) for step, after in following.items() if storage == "zero-wait"]
        for orders in product(*(permutations(s for s in steps if on[s] == machine) for machine in set(machines))):
            arcs = fixed + [
                (following[one], other, 0) if storage == "none" and one in following else (one, other, time[one])
                for order in orders
                for one, other in pairwise(order)
            ]
            start = dict.fromkeys(steps, 0)
            for _ in range(len(steps) + 1):
                if not (late := [arc for arc in arcs if start[arc[1]] < start[arc[0]] + arc[2]]):
                    best = min(best, max(start[step] + time[step] for step in steps))
                    break
                for tail, head, lag in late:
                    start[head] = max(start[head], start[tail] + lag)
    return best
