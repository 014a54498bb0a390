"""The online table. Every stored episode goes before the referee again each time that it is made."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from batchgym.bench.catalogue.online_suite import Case, OnlineSuite, Trial
from batchgym.bench.records.episodes import EpisodeRun, Key
from batchgym.bench.records.runs import substitutes
from batchgym.bench.scoring import intervals, statistics
from batchgym.bench.scoring.comparison import Comparison, compared
from batchgym.bench.scoring.scores import beats, score
from batchgym.core.errors import BatchGymError
from batchgym.problems.scheduling.online.check import check

Objectives = list[list[float | None]]
"""By plant and luck. None for an episode that is missing or infeasible."""


class Standing(NamedTuple):
    """An episode's score is its worth as a share of its bound. One that is missing, infeasible or at a loss has 0."""

    entrant: str
    score: float
    """The interquartile mean, with its 95% bootstrap interval over lucks, on these plants, from `low` to `high`."""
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
    rank: int = 0
    """By `mean_score`."""
    mean_low: float = 0.0
    """From here to `mean_high` runs the 95% interval of `mean_score`, over plants and lucks."""
    mean_high: float = 1.0
    p_value: float = 1.0
    """Of a test against the leader, paired by plant and luck, and corrected for the number of entrants."""
    behind_leader: bool = False
    """Whether that test tells it from the leader."""
    illegal_actions: int | None = None
    """In all its runs, if a policy played."""
    aids: str = ""
    """The shield or the foresight that any of them used."""
    worst_tenth: float = 0.0
    """The mean score of its worst tenth of episodes, their number rounded up."""


@dataclass(frozen=True)
class OnlineTable:
    folder: Path
    suite: OnlineSuite
    runs: Mapping[Key, EpisodeRun]

    @cached_property
    def standings(self) -> list[Standing]:
        return standings(self.suite, self.runs)

    @property
    def names(self) -> list[str]:
        return [standing.entrant for standing in self.standings]

    def compare(self, first: str, second: str) -> Comparison | None:
        """Two of its entrants, paired by plant and luck. None if one is absent."""
        lines = {standing.entrant: standing for standing in self.standings}
        if not lines.keys() >= {first, second}:
            return None
        scores = {name: _scores(self.suite, _objectives(self.suite, self.runs, name)) for name in (first, second)}
        return compared(self.folder.name, None, scores, lines[first].missing + lines[second].missing, same_seeds=True)

    def file_in(self, results: Path) -> str:
        """The path of its Markdown file within a results folder."""
        return (self.folder / "table.md").relative_to(results).as_posix()


def standings(suite: OnlineSuite, runs: Mapping[Key, EpisodeRun]) -> list[Standing]:
    """By mean score, the best first."""
    objectives = {name: _objectives(suite, runs, name) for name in dict.fromkeys(run.entrant for run in runs.values())}
    found = [_standing(suite, runs, name, own) for name, own in objectives.items()]
    found.sort(key=lambda each: (-round(each.mean_score, 9), each.entrant))
    ranks = intervals.ranks([each.mean_score for each in found])
    tests = intervals.against_leader([_scores(suite, objectives[each.entrant]) for each in found], same_seeds=True)
    return [
        each._replace(rank=rank, p_value=p_value, behind_leader=p_value < intervals.LEVEL)
        for each, rank, p_value in zip(found, ranks, tests, strict=True)
    ]


def _objective(suite: OnlineSuite, case: Case, trial: Trial, run: EpisodeRun | None) -> float | None:
    """The suite's own luck and rates decide, whatever the record says of them."""
    if run is None or run.episode is None:
        return None
    episode = run.episode.replace(luck=trial.luck, disturbances=suite.disturbances)
    objective = check(suite.instances[case.name], episode).objective
    if objective is not None and beats(objective, trial.bound, 1):
        raise BatchGymError(f"{run.entrant} beats the bound of {case.name} with luck {trial.luck}, so that is wrong")
    return objective


def _objectives(suite: OnlineSuite, runs: Mapping[Key, EpisodeRun], entrant: str) -> Objectives:
    return [
        [_objective(suite, case, trial, runs.get((entrant, case.name, trial.luck))) for trial in case.trials]
        for case in suite.cases
    ]


def _scores(suite: OnlineSuite, objectives: Objectives) -> statistics.Samples:
    return [
        [score(objective, 0.0, trial.bound, 1) for objective, trial in zip(own, case.trials, strict=True)]
        for case, own in zip(suite.cases, objectives, strict=True)
    ]


def _standing(suite: OnlineSuite, runs: Mapping[Key, EpisodeRun], entrant: str, by_plant: Objectives) -> Standing:
    scores, objectives = _scores(suite, by_plant), [objective for own in by_plant for objective in own]
    feasible = [objective for objective in objectives if objective is not None]
    stored = [run for run in runs.values() if run.entrant == entrant]
    played = [run for run in stored if run.episode]
    seconds, count = sum(run.seconds for run in played), max(len(played), 1)
    low, high = statistics.bootstrap_interval(scores)
    mean_low, mean_high = intervals.mean_interval(scores)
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
        mean_low=mean_low,
        mean_high=mean_high,
        **substitutes(stored),
        worst_tenth=fmean(sorted(each for own in scores for each in own)[: -(-len(objectives) // 10)]),
    )
