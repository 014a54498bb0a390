"""Whether every baseline, once warm, ends within 10% plus 0.5 s of its limit, up to ten times the `large` tier.

    python benchmarks/time_limits.py [PROBLEM ...] [--algorithm A ...] [--case C ...] [--limit SECONDS ...]

Each run is `batchgym.solve` in a forked process, with nothing to stop it from outside until it is hopelessly late.
The exit code is 1 if any run is late. Run nothing else meanwhile: where CPU time is well below the time taken,
the run had to share its core.
"""

import argparse
import multiprocessing
import sys
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection

import batchgym
from batchgym.api.algorithms import find_algorithm
from batchgym.core.records import Instance

SEED = 2000
HOPELESS = 15.0
"""Seconds past the limit at which a run is killed."""


def large(problem: str, **parameters: object) -> Callable[[], Instance]:
    return partial(batchgym.generate, problem, "large", SEED, **parameters)


def longer(problem: str, **parameters: object) -> Instance:
    plant = large(problem, **parameters)()
    return plant.replace(horizon=10 * plant.horizon)


def campaign_of_200_products(max_campaigns: int) -> Instance:
    """The products of ten plants, at a tenth of their demands. The generator would take long to plant a design."""
    plants = [batchgym.generate("campaign", "large", SEED + offset) for offset in range(10)]
    products = {
        f"{name}-{number}": product.replace(demand=product.demand / 10)
        for number, plant in enumerate(plants)
        for name, product in plant.products.items()
    }
    equipment = {name: offer.replace(max_units=6) for name, offer in plants[0].equipment.items()}
    return plants[0].replace(products=products, equipment=equipment, max_campaigns=max_campaigns)


CASES: dict[str, dict[str, Callable[[], Instance]]] = {
    "scheduling": {
        "large": large("scheduling"),
        "horizon": partial(longer, "scheduling", durations="fixed"),
        "horizon-free": partial(longer, "scheduling", durations="free"),
        "horizon-sized": partial(longer, "scheduling", durations="sized"),
        "plant": large("scheduling", products=50, units=120),
    },
    "synthesis": {
        "large": large("synthesis"),
        "lots": large("synthesis", lots=50, durations="fixed"),
        "lots-sized": large("synthesis", lots=50, durations="sized"),
        "products": large("synthesis", products=60),
        "rivals": large("synthesis", rivals=40),
    },
    "periodic": {
        "large": large("periodic"),
        "cycle": large("periodic", cycle=120),
        "scenarios": large("periodic", scenarios=30),
        "plant": large("periodic", products=40, units=80),
    },
    "sizing": {
        "large": large("sizing"),
        "products": large("sizing", products=300, correlated=1, floored=1),
        "stages": large("sizing", stages=140),
        "units": large("sizing", max_units=60),
        "cost": large("sizing", products=100, stages=42, objective="cost"),
    },
    "campaign": {
        "large": large("campaign"),
        "products": partial(campaign_of_200_products, 200),
        "few-campaigns": partial(campaign_of_200_products, 100),
        "types": large("campaign", types=120),
        "units": large("campaign", max_units=30),
    },
}


def allowed(limit: float) -> float:
    return 1.1 * limit + 0.5


def warm(problem: str, algorithm: str) -> None:
    """Compile and import what the algorithm needs."""
    getattr(find_algorithm(problem, algorithm), "warm_up", lambda: None)()
    batchgym.solve(batchgym.generate(problem, "small", SEED), algorithm, 0.5)


def solve_and_send(instance: Instance, algorithm: str, limit: float, pipe: Connection) -> None:
    wall, cpu = time.monotonic(), time.process_time()
    result = batchgym.solve(instance, algorithm, limit)
    objective = "" if result.objective is None else f" {result.objective:,.7g}"
    pipe.send((time.monotonic() - wall, time.process_time() - cpu, f"{result.status}{objective}"))


def measure(instance: Instance, algorithm: str, limit: float) -> tuple[float, float, str]:
    """The seconds taken, those of CPU time, and how the run ended."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=solve_and_send, args=(instance, algorithm, limit, sender))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(limit + HOPELESS) else (float("inf"), float("nan"), "killed")
    except EOFError:
        return float("inf"), float("nan"), "crashed"
    finally:
        process.kill()
        process.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", default=list(CASES))
    parser.add_argument("--algorithm", nargs="+", help="by default, all of the problem's")
    parser.add_argument("--case", nargs="+", help="what is made ten times as large; by default, each in turn")
    parser.add_argument("--limit", nargs="+", type=float, default=[1.0, 5.0])
    arguments = parser.parse_args()
    print("| Problem | Case | Algorithm | Limit | Seconds | CPU | In time | Result |\n" + "|---" * 8 + "|")
    late = runs = 0
    for problem in arguments.problems:
        algorithms = [name for name in batchgym.algorithms(problem) if name in (arguments.algorithm or [name])]
        for algorithm in algorithms:
            warm(problem, algorithm)
        for case in (name for name in CASES[problem] if name in (arguments.case or [name])):
            instance = CASES[problem][case]()
            for algorithm, limit in ((algorithm, limit) for algorithm in algorithms for limit in arguments.limit):
                seconds, cpu, ending = measure(instance, algorithm, limit)
                is_late = seconds > allowed(limit)
                late, runs = late + is_late, runs + 1
                cells = problem, case, algorithm, f"{limit:g}", f"{seconds:.2f}", f"{cpu:.2f}"
                print(f"| {' | '.join(cells)} | {'LATE' if is_late else 'yes'} | {ending} |", flush=True)
    print(f"\n{late} of {runs} runs were late.")
    sys.exit(1 if late or not runs else 0)


if __name__ == "__main__":
    main()
