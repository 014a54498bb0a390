"""What an algorithm is given and what it hands back."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Protocol, Self, TypeVar

from batchgym.core.errors import InputError
from batchgym.core.records import Solution

TIE = 1e-5
"""Objectives this close, relative, count as equal."""

BACKENDS = ("highs", "cbc")
"""The MILP back ends that come with batchgym."""
ALL_BACKENDS = (*BACKENDS, "gurobi")

T = TypeVar("T")


class Status(StrEnum):
    """`OPTIMAL` and `INFEASIBLE` are proven for the problem itself, never for a restricted model of it."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"
    UNSUPPORTED = "unsupported"
    INVALID = "invalid"
    TIMEOUT = "timeout"
    ERROR = "error"


@dataclass(frozen=True)
class Budget:
    """An algorithm's allowance. Its clock starts when it is made."""

    seconds: float = 60.0
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    started: float = field(default_factory=time.monotonic, repr=False, compare=False)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return max(0.0, self.seconds - self.elapsed)

    @property
    def backend(self) -> str | None:
        """The MILP back end that was asked for, if any."""
        return self.options.get("backend")

    def share(self, fraction: float, at_most: float = float("inf")) -> Self:
        """A budget, starting now, for a fraction of the time that remains."""
        return replace(self, seconds=min(fraction * self.remaining, at_most), started=time.monotonic())

    def option(self, name: str, kind: Callable[[Any], T], default: T) -> T:
        """An option converted by `kind`, such as `int`."""
        try:
            return kind(self.options[name]) if name in self.options else default
        except (TypeError, ValueError):
            raise InputError(f"option {name}: give a {kind.__name__}, not {self.options[name]!r}") from None


@dataclass(frozen=True)
class Result:
    """The end of a solve. `batchgym.solve` fills in `objective`, from the checker, and `seconds`."""

    status: Status
    solution: Solution | None = None
    objective: float | None = None
    bound: float | None = None
    """No solution of the problem is better than this."""
    seconds: float = 0.0
    message: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Plain data that the algorithm reports about itself, such as its iterations."""
    illegal_actions: int | None = None
    """How many actions of a policy's episode the environment replaced with legal ones. None if no policy played."""
    aids: tuple[str, ...] = ()
    """What did a part of the policy's work: "shield" or "foresight"."""

    @property
    def gap(self) -> float | None:
        """The distance from objective to bound, relative to the larger of the two."""
        if self.objective is None or self.bound is None:
            return None
        return abs(self.bound - self.objective) / (max(abs(self.bound), abs(self.objective)) or 1.0)

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": str(self.status),
            "objective": self.objective,
            "bound": self.bound,
            "seconds": self.seconds,
            "message": self.message,
            "details": dict(self.details),
            "illegal_actions": self.illegal_actions,
            "aids": list(self.aids),
            "solution": None if self.solution is None else self.solution.to_dict(),
        }


class Algorithm(Protocol):
    """Returns a solution (object or dict), a `Result` or None, or yields ever better ones."""

    def __call__(self, instance: Any, budget: Budget, /) -> Any: ...


class Policy(Protocol):
    """Chooses an action in a problem's environment."""

    def __call__(self, observation: Any, info: dict[str, Any], /) -> Any: ...


def deterministic(algorithm: T) -> T:
    """Mark an algorithm that ignores its seed, so that a benchmark runs it once."""
    algorithm.deterministic = True  # type: ignore[attr-defined]
    return algorithm


def batched(policy: T) -> T:
    """Mark a policy that acts on a batch: observations, entries of info and actions all have a row for each copy."""
    policy.batched = True  # type: ignore[attr-defined]
    return policy


def warmed_by(warm_up: Callable[[], object]) -> Callable[[T], T]:
    """Name a function that compiles or loads what an algorithm needs. A benchmark calls it off the clock."""

    def mark(algorithm: T) -> T:
        algorithm.warm_up = warm_up  # type: ignore[attr-defined]
        return algorithm

    return mark
