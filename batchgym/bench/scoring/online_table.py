"""The online table. Every stored episode goes before the referee again each time that it is made."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from batchgym.bench.catalogue.online_suite import Case, OnlineSuite, Trial
from batchgym.bench.records.episodes import EpisodeRun, Key
from batchgym.bench.scoring import statistics
from batchgym.bench.scoring.scores import beats, score
from batchgym.core.errors import BatchGymError
from batchgym.problems.scheduling.online.check import check


class Standing(NamedTuple):
    """An episode's score is its worth as a share of its bound. One that is missing, infeasible or at a loss has 0."""

    entrant: str
    score: float
    """The interquartile mean, with its 95% bootstrap interval from `low` to `high`."""
    low: float
    high: float
    mean_score: float
    objective: float | None
    """The mean over the feasible episodes."""
    feasible: int
    episodes: int
    preparation_seconds: float
    episode_seconds: float
    decision_seconds: float
    slowest_seconds: float
    time_limit: float | None = None
    plant_scores: tuple[float, ...] = ()
    """The mean score on each plant."""
    missing: int = 0


@dataclass(frozen=True)
class OnlineTable:
    folder: Path
    suite: OnlineSuite
    runs: Mapping[Key, EpisodeRun]

    @cached_property
    def standings(self) -> list[Standing]:
        return standings(self.suite, self.runs)

    def file_in(self, results: Path) -> str:
        """The path of its Markdown file within a results folder."""
        return (self.folder / "table.md").relative_to(results).as_posix()


def standings(suite: OnlineSuite, runs: Mapping[Key, EpisodeRun]) -> list[Standing]:
    """Best first."""
    entrants = dict.fromkeys(run.entrant for run in runs.values())
    return sorted((_standing(suite, runs, name) for name in entrants), key=lambda standing: -standing.score)


def _objective(suite: OnlineSuite, case: Case, trial: Trial, run: EpisodeRun | None) -> float | None:
    """The suite's own luck and rates decide, whatever the record says of them."""
    if run is None or run.episode is None:
        return None
    episode = run.episode.replace(luck=trial.luck, disturbances=suite.disturbances)
    objective = check(suite.instances[case.name], episode).objective
    if objective is not None and beats(objective, trial.bound, 1):
        raise BatchGymError(f"{run.entrant} beats the bound of {case.name} with luck {trial.luck}, so that is wrong")
    return objective


def _standing(suite: OnlineSuite, runs: Mapping[Key, EpisodeRun], entrant: str) -> Standing:
    scores, objectives = [], []
    for case in suite.cases:
        own = [_objective(suite, case, trial, runs.get((entrant, case.name, trial.luck))) for trial in case.trials]
        scores.append(
            [score(objective, 0.0, trial.bound, 1) for objective, trial in zip(own, case.trials, strict=True)]
        )
        objectives += own
    feasible = [objective for objective in objectives if objective is not None]
    stored = [run for run in runs.values() if run.entrant == entrant]
    played = [run for run in stored if run.episode]
    seconds, count = sum(run.seconds for run in played), max(len(played), 1)
    low, high = statistics.bootstrap_interval(scores)
    return Standing(
        entrant=entrant,
        score=statistics.interquartile_mean(scores),
        low=low,
        high=high,
        mean_score=statistics.mean(scores),
        objective=fmean(feasible) if feasible else None,
        feasible=len(feasible),
        episodes=len(objectives),
        preparation_seconds=sum(run.preparation for run in played) / count,
        episode_seconds=seconds / count,
        decision_seconds=seconds / max(sum(run.decisions for run in played), 1),
        slowest_seconds=max((run.slowest for run in played), default=0.0),
        time_limit=next((run.limits.seconds for run in stored if run.limits), None),
        plant_scores=tuple(map(fmean, scores)),
        missing=len(objectives) - len(stored),
    )
