"""Small online entrants, sound and faulty, for the plant `line`."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

from batchgym.problems.scheduling.online.control import Orders
from tests.problems.scheduling.online.cases import finish, make


def one_batch(instance, disturbances):
    return lambda situation: Orders({0: [make(0)], 2: [finish(2)]}.get(situation.clock, []))


def largest(observation, info):
    return info["action_mask"].nonzero()[0][-1]


def faulty(instance, disturbances):
    raise ZeroDivisionError("no luck")


def unlucky(instance, disturbances):
    """Prepares once for each plant. Every episode starts afresh, and those on the long plant crash."""
    prepared, episodes = os.getpid(), []

    def decide(situation):
        episodes.extend([situation] * (situation.clock == 0))
        assert (os.getppid(), len(episodes)) == (prepared, 1)
        return os._exit(7) if instance.name == "long" else one_batch(instance, disturbances)(situation)

    return decide


def threaded(instance, disturbances):
    """Its process serves the next episode too, and is replaced after a crash."""
    pool, episodes = ThreadPoolExecutor(1), []
    decide = pool.submit(one_batch, instance, disturbances).result()

    def asks_its_thread(situation):
        episodes.extend([situation] * (situation.clock == 0))
        return os._exit(7) if len(episodes) == 2 else pool.submit(decide, situation).result()

    return asks_its_thread


def shaped(observation, info):
    raise ValueError(observation.shape, info["action_mask"].shape)


def dawdles(instance, disturbances):
    return time.sleep(600) if instance.name == "long" else lambda situation: time.sleep(600)


shaped.env_kwargs = {"tier": "small"}
