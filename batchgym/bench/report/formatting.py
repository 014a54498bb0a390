"""Shares, times and standings as the terminal, the page and the exported tables write them."""

import math
from collections.abc import Sequence

from batchgym.bench.scoring import online_table
from batchgym.bench.scoring.comparison import Comparison
from batchgym.bench.scoring.tables import Standing


def percent(share: float, digits: int = 0) -> str:
    """Only a true 0 or 1 is written as 0% or 100%."""
    if not math.isfinite(share):
        return "-"
    text, step = f"{share:.{digits}%}", 10.0 ** -(digits + 2)
    if 1e-9 < share < step / 2:
        return f"<{step:.{digits}%}"
    return f">{1 - step:.{digits}%}" if 1e-9 < 1 - share <= step / 2 else text


def duration(seconds: float) -> str:
    return f"{seconds:.{3 if seconds < 0.1 else 2}f}" if math.isfinite(seconds) else "-"


def span(low: float, high: float, sign: str = "") -> str:
    """An interval. `sign` is "+" for one of a difference."""
    return f"{round(low, 12) + 0.0:{sign}.3f} to {round(high, 12) + 0.0:{sign}.3f}"


def place(standing: Standing | online_table.Standing) -> str:
    """How a line stands to the leader, by the paired test."""
    return "leader" if standing.rank == 1 else "behind" if standing.behind_leader else "undecided"


def in_words(standing: Standing) -> dict[str, str]:
    """A line of a ranking, by column heading."""
    return {
        "Rank": str(standing.rank),
        "Algorithm": standing.algorithm,
        "Mean score": f"{standing.mean_score:.3f}",
        "95% interval": span(standing.mean_low, standing.mean_high),
        "Paired test": place(standing),
        "IQM": f"{standing.score:.3f}",
        "Median gap": percent(standing.median_gap, 2),
        "Feasible": percent(standing.feasible),
        "Proven": percent(standing.proven) + (" claimed" if standing.claimed else ""),
        "Primal integral": f"{standing.primal_integral:.3f}",
        "Seconds": duration(standing.median_seconds),
        "Runs": f"{standing.runs} of {standing.runs + standing.missing}" if standing.missing else str(standing.runs),
    }


def online_in_words(standing: online_table.Standing) -> dict[str, str]:
    """A line of the online ranking, by column heading."""
    return {
        "Rank": str(standing.rank),
        "Entrant": standing.entrant,
        "Mean score": f"{standing.mean_score:.3f}",
        "95% interval": span(standing.mean_low, standing.mean_high),
        "Paired test": place(standing),
        "Worst tenth": f"{standing.worst_tenth:.3f}",
        "IQM": f"{standing.score:.3f}",
        "ms per decision": f"{1000 * standing.decision_seconds:.2f}",
        "Slowest, ms": f"{1000 * standing.slowest_seconds:.1f}",
        "s per episode": f"{standing.episode_seconds:.3f}",
        "s to prepare": f"{standing.preparation_seconds:.2f}",
        "Mean worth": "" if standing.objective is None else f"{standing.objective:.1f}",
        "Feasible": f"{standing.feasible}/{standing.episodes}",
        "Limit, s": "none" if standing.time_limit is None else f"{standing.time_limit:g}",
    }


def ranking_in_words(standings: Sequence[Standing] | Sequence[online_table.Standing]) -> list[dict[str, str]]:
    """The lines of either ranking. Illegal actions and aids have a column where any line has them."""
    lines = [in_words(each) if isinstance(each, Standing) else online_in_words(each) for each in standings]
    counts = ["" if each.illegal_actions is None else f"{each.illegal_actions:,}" for each in standings]
    for heading, cells in (("Illegal actions", counts), ("Aids", [each.aids for each in standings])):
        if any(cells):
            lines = [line | {heading: cell} for line, cell in zip(lines, cells, strict=True)]
    return lines


def comparison_in_words(comparison: Comparison) -> dict[str, str]:
    """A line of `batchgym compare`, by column heading."""
    return {
        "Suite": comparison.suite,
        "Seconds": "" if comparison.time_limit is None else f"{comparison.time_limit:g}",
        "Mean scores": f"{comparison.first_mean:.3f}, {comparison.second_mean:.3f}",
        "Difference": f"{comparison.difference + 0.0:+.3f}",
        "95% interval": span(comparison.low, comparison.high, "+"),
        "p": f"{comparison.p_value:.3f}" if comparison.p_value >= 0.001 else "<0.001",
        "Wins": str(comparison.wins),
        "Ties": str(comparison.ties),
        "Losses": str(comparison.losses),
        "Better": comparison.better or "undecided",
        "Missing runs": str(comparison.missing or ""),
    }
