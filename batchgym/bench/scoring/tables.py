"""One table: the runs of one suite under one set of limits, scored and ranked."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from batchgym.bench.catalogue.suites import Case
from batchgym.bench.records.runs import Key, Plan, Run
from batchgym.bench.scoring import scores, statistics
from batchgym.core.records import Instance, Solution
from batchgym.core.result import Status

MISSING = "missing"


@dataclass(frozen=True)
class Target:
    """An instance, with the values that its runs are measured against."""

    case: Case
    instance: Instance
    best: float | None
    solution: Solution | None = None
    found_by: str = ""
    proven: bool = False
    bound: float | None = None
    bound_by: str = ""
    is_new: bool = False
    """Whether a run in the folder beats the best known solution that ships with batchgym."""

    def score(self, objective: float | None) -> float:
        return scores.score(objective, self.case.floor, self.best, self.instance.sign)


class Row(NamedTuple):
    """A planned run and its scores. One that was never made has no `run`, and scores as a failure."""

    target: Target
    algorithm: str
    seed: int
    status: str
    run: Run | None = None
    score: float = 0.0
    gap: float = math.inf
    primal_integral: float = 1.0
    proof: str = ""
    """`proven` by a baseline, `claimed` by anyone else, or `refuted` by a checked solution."""

    @property
    def objective(self) -> float | None:
        return self.run.objective if self.run else None

    def to_dict(self) -> dict[str, Any]:
        case, run = self.target.case, self.run
        return {
            "instance": case.name,
            "problem": case.problem,
            "algorithm": self.algorithm,
            "seed": self.seed,
            "status": self.status,
            "objective": self.objective,
            "bound": run and run.bound,
            "seconds": run and run.seconds,
            "best_known": self.target.best,
            "floor": case.floor,
            "score": self.score,
            "gap": self.gap if math.isfinite(self.gap) else None,
            "primal_integral": self.primal_integral,
            "proof": self.proof,
            "ending": run and run.ending,
            "message": run.message if run else "",
        }


class Standing(NamedTuple):
    """An algorithm's line in a table. Shares and means weigh the instances equally."""

    rank: int
    algorithm: str
    score: float
    """The interquartile mean. `low` and `high` are its 95% bootstrap interval."""
    low: float
    high: float
    mean_score: float
    median_gap: float
    feasible: float
    proven: float
    claimed: bool
    """Whether `proven` rests on the word of an algorithm from outside batchgym."""
    primal_integral: float
    median_seconds: float
    runs: int
    missing: int
    refuted: int


@dataclass(frozen=True)
class Table:
    plan: Plan
    targets: Sequence[Target]
    runs: Mapping[Key, Run]

    @property
    def title(self) -> str:
        version = "" if self.plan.version is None else f" v{self.plan.version}"
        return f"{self.plan.suite}{version}, {self.plan.limits.seconds:g} s and {self.plan.limits.memory_mb} MB a run"

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(target.case.problem for target in self.targets))

    @cached_property
    def cells(self) -> dict[str, list[list[Row]]]:
        """By algorithm, instance and seed."""
        return {name: [self._cell(name, target) for target in self.targets] for name in self.plan.algorithms}

    @property
    def rows(self) -> list[Row]:
        return [row for cells in self.cells.values() for cell in cells for row in cell]

    @cached_property
    def standings(self) -> list[Standing]:
        """By interquartile mean and then by mean score. Algorithms equal in both share a rank."""

        def merit(standing: Standing) -> tuple[float, float]:
            return round(standing.score, 9), round(standing.mean_score, 9)

        found = sorted(map(self._standing, self.cells), key=lambda each: (-each.proven, each.algorithm))
        found.sort(key=merit, reverse=True)
        return [each._replace(rank=1 + sum(merit(other) > merit(each) for other in found)) for each in found]

    def samples(self, algorithm: str, measure: Callable[[Row], float] = lambda row: row.score) -> list[list[float]]:
        """One list for each instance, as `batchgym.bench.scoring.statistics` takes them."""
        return [[measure(row) for row in cell] for cell in self.cells[algorithm]]

    def probability_of_improvement(self, first: str, second: str) -> float:
        return statistics.probability_of_improvement(self.samples(first), self.samples(second))

    @cached_property
    def generalists(self) -> "Table":
        """The same table without the algorithms that serve only some of its problems, unless that is all of them."""
        kept = {name: codes for name, codes in self.plan.algorithms.items() if codes.keys() >= set(self.problems)}
        if len(kept) in (0, len(self.plan.algorithms)):
            return self
        return replace(self, plan=self.plan.replace(algorithms=kept))

    def of_problem(self, problem: str) -> "Table":
        """The same table on one problem, for the algorithms that serve it."""
        algorithms = {name: codes for name, codes in self.plan.algorithms.items() if problem in codes}
        targets = [target for target in self.targets if target.case.problem == problem]
        plan = self.plan.replace(algorithms=algorithms, cases=tuple(target.case for target in targets))
        return replace(self, plan=plan, targets=targets)

    def _cell(self, algorithm: str, target: Target) -> list[Row]:
        keys = self.plan.run_keys(algorithm, target.case)
        if not keys:
            return [Row(target, algorithm, 0, str(Status.UNSUPPORTED))]
        baseline = self.plan.algorithms[algorithm][target.case.problem].baseline
        return [
            _scored(target, self.runs[key], baseline) if key in self.runs else Row(target, algorithm, key.seed, MISSING)
            for key in keys
        ]

    def _standing(self, algorithm: str) -> Standing:
        def mean(measure: Callable[[Row], float]) -> float:
            return statistics.mean(self.samples(algorithm, measure))

        samples, rows = self.samples(algorithm), [row for cell in self.cells[algorithm] for row in cell]
        made = [[row.run.seconds for row in cell if row.run] for cell in self.cells[algorithm]]
        return Standing(
            0,
            algorithm,
            statistics.interquartile_mean(samples),
            *statistics.bootstrap_interval(samples),
            mean_score=statistics.mean(samples),
            median_gap=statistics.median(self.samples(algorithm, lambda row: row.gap)),
            feasible=mean(lambda row: row.objective is not None),
            proven=mean(lambda row: row.proof in ("proven", "claimed")),
            claimed=any(row.proof == "claimed" for row in rows),
            primal_integral=mean(lambda row: row.primal_integral),
            median_seconds=statistics.median([each for each in made if each]) if any(made) else math.inf,
            runs=sum(map(len, made)),
            missing=sum(row.status == MISSING for row in rows),
            refuted=sum(row.proof == "refuted" for row in rows),
        )


def _scored(target: Target, run: Run, baseline: bool) -> Row:
    best, sign = target.best, target.instance.sign
    false_bound = best is not None and run.bound is not None and scores.beats(best, run.bound, sign)
    if false_bound or (best is not None and run.status == Status.INFEASIBLE):
        proof = "refuted"
    else:
        proof = ("proven" if baseline else "claimed") if run.status in (Status.OPTIMAL, Status.INFEASIBLE) else ""
    steps = [(seconds, target.score(objective)) for seconds, objective in run.trace]
    measures = target.score(run.objective), scores.gap(run.objective, best, sign)
    integral = scores.primal_integral(steps, run.limits.seconds)
    return Row(target, run.algorithm, run.seed, str(run.status), run, *measures, integral, proof)
