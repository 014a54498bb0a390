"""Environments, exact models and benchmarks for batch chemical plants.

Each problem has one referee, `check`. Environments, models and heuristics only propose solutions.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from batchgym.api.algorithms import algorithms
from batchgym.api.authoring import from_job_shop, from_stn, schema, starter
from batchgym.api.demonstrations import demonstrate
from batchgym.api.documents import check, diagnose, generate, instances, load, load_solution, plot, reference
from batchgym.api.models import export, model
from batchgym.api.registration import environments, register_environments
from batchgym.api.sampling import sampling
from batchgym.api.solving import as_algorithm, play, solve
from batchgym.api.studies import frontier, reproduce
from batchgym.api.training import train
from batchgym.core.errors import BatchGymError, InputError, UnsupportedError
from batchgym.core.result import Budget, Result, Status, batched, deterministic, warmed_by
from batchgym.core.verdict import Verdict, Violation

if TYPE_CHECKING:
    from batchgym.bench.best_known import improve
    from batchgym.bench.catalogue.freezing import freeze
    from batchgym.bench.catalogue.suites import suites
    from batchgym.bench.publishing import leaderboard
    from batchgym.bench.references import run_references
    from batchgym.bench.results import compare, load_results
    from batchgym.bench.runner import benchmark
    from batchgym.bench.verification import verify

__version__ = "0.2.0"

_ON_FIRST_USE = {
    "benchmark": "runner",
    "compare": "results",
    "freeze": "catalogue.freezing",
    "improve": "best_known",
    "leaderboard": "publishing",
    "load_results": "results",
    "run_references": "references",
    "suites": "catalogue.suites",
    "verify": "verification",
}

__all__ = [
    "BatchGymError",
    "Budget",
    "InputError",
    "Result",
    "Status",
    "UnsupportedError",
    "Verdict",
    "Violation",
    "algorithms",
    "as_algorithm",
    "batched",
    "benchmark",
    "check",
    "compare",
    "demonstrate",
    "deterministic",
    "diagnose",
    "environments",
    "export",
    "freeze",
    "from_job_shop",
    "from_stn",
    "frontier",
    "generate",
    "improve",
    "instances",
    "leaderboard",
    "load",
    "load_results",
    "load_solution",
    "model",
    "play",
    "plot",
    "reference",
    "reproduce",
    "run_references",
    "sampling",
    "schema",
    "solve",
    "starter",
    "suites",
    "train",
    "verify",
    "warmed_by",
]


if not TYPE_CHECKING:  # A type checker that saw this would accept every misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'batchgym' has no attribute {name!r}")
        return getattr(import_module(f"batchgym.bench.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


register_environments()
