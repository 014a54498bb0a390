"""The instances of the generated suites, each with what its generator knows of it."""

from typing import Any, NamedTuple

from batchgym.api.documents import generate
from batchgym.bench.catalogue.kinds import KINDS
from batchgym.core.parameters import SEEDS
from batchgym.core.problem import TIERS
from batchgym.core.records import Instance, Solution
from batchgym.problems import PROBLEMS

UNTUNED_SEEDS = SEEDS["suites"][4_000_000_000:]
"""Of every suite to report. No environment draws them, and nothing may be tuned on them."""
PLANTED_UNITS, PLANTED_HOURS = (6, 30), (24, 168)
"""Of the smallest and of the largest planted plant."""
FAMILY_TIER = "large"


class Drawn(NamedTuple):
    """An instance, a feasible plan if its generator has one, and a bound if that is known by construction."""

    instance: Instance
    plan: Solution | None = None
    bound: float | None = None


def draw(problem: str, kind: str, number: int) -> Drawn:
    """The instance with this number, from 0, in the suite of a problem and a generated kind."""
    if kind in TIERS:
        return draw_of_tier(problem, kind, number)
    seed, last = UNTUNED_SEEDS[number], KINDS[kind].size - 1
    if kind == "planted":
        units, horizon = (low + (high - low) * number // last for low, high in (PLANTED_UNITS, PLANTED_HOURS))
        drawn = Drawn(*PROBLEMS[problem].part("planted:planted")(units, horizon, seed))
    elif kind in ("orders", "makespan"):
        drawn = Drawn(*PROBLEMS[problem].part("families:draw")(kind, FAMILY_TIER, seed))
    else:
        drawn = draw_of_tier(problem, "small" if kind == "test" else kind, seed)
    name, source = f"{problem}-{kind}-{number}", f"{drawn.instance.source} as {drawn.instance.name}"
    plan = None if drawn.plan is None else drawn.plan.replace(instance=name)
    return Drawn(drawn.instance.replace(name=name, source=source), plan, drawn.bound)


def draw_of_tier(problem: str, tier: str, seed: int, **parameters: Any) -> Drawn:
    """The instance that `batchgym.generate` gives for these arguments, with its planted plan if it has one."""
    planted = PROBLEMS[problem].optional_part("generate:planted")
    return Drawn(generate(problem, tier, seed, **parameters), planted(tier, seed, **parameters) if planted else None)
