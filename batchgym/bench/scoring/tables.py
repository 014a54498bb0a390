"""One table: the runs of one suite under one set of limits, scored and ranked."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from batchgym.bench.catalogue.suites import Case
from batchgym.bench.records.runs import ONE_PASS, Key, Plan, Run, substitutes
from batchgym.bench.scoring import intervals, scores, statistics
from batchgym.bench.scoring.comparison import Comparison, compared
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
    has_reference: bool = True
    """False if nothing but a floor or a planted plan was known before the folder's runs."""
    is_published: bool = False
    """Whether `best` is a published value that no checked plan reaches."""
    checked: float | None = None
    """The best objective that the checker has seen, and in `checked_by` whose it is."""
    checked_by: str = ""

    @property
    def floor(self) -> float | None:
        """The objective that scores 0: the instance's floor or, if it has none, that with a gap of 100%."""
        if self.case.floor is not None or self.best is None:
            return self.case.floor
        return self.best - self.instance.sign * abs(self.best)

    @property
    def reference(self) -> str:
        """Where `best` comes from: a `checked` plan, a `published` value, or the best run where there is `none`."""
        return "published" if self.is_published else "checked" if self.has_reference else "none"

    @property
    def open_gap(self) -> float:
        return scores.open_gap(self.best, self.bound)

    def score(self, objective: float | None) -> float:
        return scores.score(objective, self.floor, self.best, self.instance.sign)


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
            "illegal_actions": run and run.illegal_actions,
            "aids": ", ".join(run.aids) if run else "",
            "reference": self.target.reference,
            "published": case.published and case.published.objective,
            "published_bound": case.published and case.published.bound,
        }


class Standing(NamedTuple):
    """An algorithm's line, on the problems that it serves. Shares and means weigh the instances equally."""

    rank: int
    """By `mean_score`, among all that serve the same problems."""
    algorithm: str
    """Its name, with any options."""
    score: float
    """The interquartile mean of its scores."""
    low: float
    """The lower end of that figure's 95% bootstrap interval over seeds, on these instances."""
    high: float
    """The upper end."""
    mean_score: float
    """The mean of its scores, from 0 to 1. A failed or missing run counts as 0."""
    median_gap: float
    """The median shortfall, as a share of the best known. Infinite if half the runs have no solution."""
    feasible: float
    """The share of runs with a valid solution."""
    proven: float
    """The share of runs that prove optimality or infeasibility."""
    claimed: bool
    """Whether `proven` rests on the word of an algorithm from outside batchgym."""
    primal_integral: float
    """The mean over runs and over the time limit of 1 - the score so far. Less is better."""
    median_seconds: float
    """The median wall-clock time of a run."""
    runs: int
    """How many were made."""
    missing: int
    """How many were planned and not made."""
    refuted: int
    """How many have a proof or a bound that a checked solution beats."""
    mean_low: float = 0.0
    """From here to `mean_high` runs the 95% interval of `mean_score`, over instances and seeds."""
    mean_high: float = 1.0
    """The upper end of that interval."""
    p_value: float = 1.0
    """Of a paired test against the leader, corrected for the number of entries."""
    behind_leader: bool = False
    """Whether that test tells it from the leader."""
    one_pass: bool = False
    """Whether it plays one episode or makes one pass, whatever the time limit."""
    problems: str = ""
    """The problems on which it is ranked, joined by commas."""
    instances: int = 0
    """How many instances those have."""
    published_references: int = 0
    """On so many instances it is scored against a published value."""
    missing_references: int = 0
    """On so many it is scored against the best run alone."""
    illegal_actions: int | None = None
    """In all its runs, if a policy played."""
    aids: str = ""
    """The shield or the foresight that any of them used."""


@dataclass(frozen=True)
class Table:
    plan: Plan
    targets: Sequence[Target]
    runs: Mapping[Key, Run]
    is_part: bool = False
    """Whether it holds only some of its suite's problems."""

    @property
    def title(self) -> str:
        version = "" if self.plan.version is None else f" v{self.plan.version}"
        limits = f"{self.plan.limits.seconds:g} s and {self.plan.limits.memory_mb} MB a run"
        return f"{self.plan.suite}{version}, {limits}" + f": {' and '.join(self.problems)} alone" * self.is_part

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(target.case.problem for target in self.targets))

    @property
    def names(self) -> list[str]:
        return list(self.plan.algorithms)

    @cached_property
    def cells(self) -> dict[str, list[list[Row]]]:
        """By algorithm, instance and seed."""
        return {name: [self._cell(name, target) for target in self.targets] for name in self.plan.algorithms}

    @property
    def rows(self) -> list[Row]:
        return [row for cells in self.cells.values() for cell in cells for row in cell]

    @cached_property
    def served(self) -> dict[str, tuple[str, ...]]:
        """The problems that each algorithm serves. One that it wholly declines is none, unless it declines all."""
        found = {}
        for name, codes in self.plan.algorithms.items():
            rows = (row for cell in self.cells[name] for row in cell)
            tried = {row.target.case.problem for row in rows if row.status != Status.UNSUPPORTED}
            found[name] = tuple(each for each in self.problems if each in (tried or codes))
        return found

    @cached_property
    def parts(self) -> list["Table"]:
        """A ranking for each set of problems that is all that some algorithm serves, the whole suite's first."""
        sets = sorted(dict.fromkeys(filter(None, self.served.values())), key=len, reverse=True)
        return [self.of_problems(problems) for problems in sets]

    @cached_property
    def standings(self) -> list[Standing]:
        """Each algorithm's line, from the part that has just the problems that it serves. Best first in each part."""
        if any(problems != tuple(self.problems) for problems in self.served.values()):
            lines = ((tuple(part.problems), line) for part in self.parts for line in part.standings)
            return [line for problems, line in lines if self.served[line.algorithm] == problems]
        found = [self._standing(name) for name in self.cells]
        found.sort(key=lambda each: (-round(each.mean_score, 9), -each.proven, each.algorithm))
        ranks = intervals.ranks([each.mean_score for each in found])
        tests = intervals.against_leader([self.samples(each.algorithm) for each in found])
        return [
            each._replace(rank=rank, p_value=p_value, behind_leader=p_value < intervals.LEVEL)
            for each, rank, p_value in zip(found, ranks, tests, strict=True)
        ]

    def compare(self, first: str, second: str) -> Comparison | None:
        """Two of its algorithms, on the problems that both serve. None if one is absent, or they share none."""
        shared = set(self.served.get(first, ())) & set(self.served.get(second, ()))
        if not shared:
            return None
        part = self.of_problems(shared)
        suite = self.plan.suite + f" ({', '.join(part.problems)})" * part.is_part
        missing = sum(row.status == MISSING for name in (first, second) for cell in part.cells[name] for row in cell)
        return compared(
            suite, self.plan.limits.seconds, {name: part.samples(name) for name in (first, second)}, missing
        )

    def declines_all(self, algorithm: str) -> bool:
        """Whether it refuses every instance as unsupported."""
        return all(row.status == Status.UNSUPPORTED for cell in self.cells[algorithm] for row in cell)

    def is_one_pass(self, algorithm: str) -> bool:
        """Whether it plays one episode or makes one pass. A plan of release 0.1.0 says so only by a baseline's name."""
        is_named = algorithm.partition(" (")[0] in ONE_PASS
        return any(code.one_pass or (code.baseline and is_named) for code in self.plan.algorithms[algorithm].values())

    def samples(self, algorithm: str, measure: Callable[[Row], float] = lambda row: row.score) -> list[list[float]]:
        """One list for each instance, as `batchgym.bench.scoring.statistics` takes them."""
        return [[measure(row) for row in cell] for cell in self.cells[algorithm]]

    def probability_of_improvement(self, first: str, second: str) -> float:
        return statistics.probability_of_improvement(self.samples(first), self.samples(second))

    @property
    def generalists(self) -> "Table":
        """The same table without the algorithms that serve only some of its problems, unless that is all of them."""
        return whole if (whole := self.of_problems(self.problems)).plan.algorithms else self

    def of_problem(self, problem: str) -> "Table":
        """The same table on one problem, for the algorithms that serve it."""
        return self.of_problems([problem])

    def of_problems(self, problems: Collection[str]) -> "Table":
        """The same table on some of its problems, for the algorithms that serve them all."""
        wanted = frozenset(problems)
        if wanted not in self._by_problems:
            algorithms = {name: codes for name, codes in self.plan.algorithms.items() if wanted <= {*self.served[name]}}
            targets = [target for target in self.targets if target.case.problem in wanted]
            is_part = len(targets) < len(self.targets)
            if not is_part and len(algorithms) == len(self.plan.algorithms):
                return self
            plan = self.plan.replace(algorithms=algorithms, cases=tuple(target.case for target in targets))
            self._by_problems[wanted] = replace(self, plan=plan, targets=targets, is_part=is_part or self.is_part)
        return self._by_problems[wanted]

    @cached_property
    def _by_problems(self) -> dict[frozenset[str], "Table"]:
        return {}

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
        mean_low, mean_high = intervals.mean_interval(samples)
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
            mean_low=mean_low,
            mean_high=mean_high,
            one_pass=self.is_one_pass(algorithm),
            problems=", ".join(self.problems),
            instances=len(self.targets),
            published_references=sum(target.is_published for target in self.targets),
            missing_references=sum(not target.has_reference for target in self.targets),
            **substitutes([row.run for row in rows if row.run]),
        )


def _scored(target: Target, run: Run, baseline: bool) -> Row:
    best, checked, sign = target.best, target.checked, target.instance.sign
    false_bound = checked is not None and run.bound is not None and scores.beats(checked, run.bound, sign)
    if false_bound or (checked is not None and run.status == Status.INFEASIBLE):
        proof = "refuted"
    else:
        proof = ("proven" if baseline else "claimed") if run.status in (Status.OPTIMAL, Status.INFEASIBLE) else ""
    steps = [(seconds, target.score(objective)) for seconds, objective in run.trace]
    measures = target.score(run.objective), scores.gap(run.objective, best, sign)
    integral = scores.primal_integral(steps, run.limits.seconds)
    return Row(target, run.algorithm, run.seed, str(run.status), run, *measures, integral, proof)
