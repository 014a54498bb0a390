"""Rebuild the online suite in instances/online-orders. It takes about five CPU-minutes, for the bounds.

The plants are the first ten of the family `orders`, without orders of their own: all come from the random stream.
No batch is upset, so the bound is tight, and the orders are all that is unknown. A changed suite makes every stored
episode void.
"""

import batchgym
from batchgym.bench.catalogue.online_suite import SUITES, freeze_suite

PLANTS = 10
TRIALS = 10
DISTURBANCES = {"delay": 0, "breakdowns": 0, "loss_chance": 0, "orders": 3}

if __name__ == "__main__":
    drawn = (batchgym.generate("scheduling", "small", seed, family="orders", orders=0) for seed in range(PLANTS))
    plants = (instance.replace(name=f"online-orders-{number}") for number, instance in enumerate(drawn))
    print(freeze_suite(SUITES["online-orders"], plants, TRIALS, DISTURBANCES).checksum)
