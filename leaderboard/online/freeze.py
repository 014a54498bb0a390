"""Rebuild the online suite in instances/online. It takes about two CPU-minutes, for the bounds.

The plants are the first ten of the `small` tier whose durations do not depend on size: on those the bound is tight,
and `re-solve` has a time grid. A changed suite makes every stored episode void.
"""

from itertools import count, islice

import batchgym
from batchgym.bench.catalogue.online_suite import SHIPPED, freeze_suite
from batchgym.plant.pairs import exact_step

PLANTS = 10
TRIALS = 20

if __name__ == "__main__":
    drawn = (batchgym.generate("scheduling", "small", seed) for seed in count())
    plants = islice((instance for instance in drawn if exact_step(instance.plant)), PLANTS)
    print(freeze_suite(SHIPPED, plants, TRIALS).checksum)
