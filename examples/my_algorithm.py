"""An algorithm and a policy of your own.

batchgym bench smoke --algorithm greedy --algorithm examples/my_algorithm.py:best_of_many
batchgym bench kondili-1993 --policy examples/my_algorithm.py:last_legal_action
"""

import numpy as np

import batchgym


def best_of_many(instance, budget):
    """Yields random plans until the time is up. The referee keeps the best feasible one."""
    rng = np.random.default_rng(budget.seed)

    def policy(observation, info):
        return rng.choice(np.flatnonzero(info["action_mask"]))

    while budget.remaining:
        yield batchgym.play(instance, policy)


def last_legal_action(observation, info):
    """In scheduling: start the largest batch that the last free unit can run, and wait when there is none."""
    return np.flatnonzero(info["action_mask"])[-1]


if __name__ == "__main__":
    print(batchgym.solve("three-stage-fixed", best_of_many, time_limit=1).status)  # feasible
    print(batchgym.solve("three-stage-fixed", batchgym.as_algorithm(last_legal_action)).objective)  # 100
