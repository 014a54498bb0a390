"""Shares, times and standings as the terminal, the page and the exported tables write them."""

import math

from batchgym.bench.scoring import online_table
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


def in_words(standing: Standing) -> dict[str, str]:
    """A line of a ranking, by column heading."""
    return {
        "Rank": str(standing.rank),
        "Algorithm": standing.algorithm,
        "Score": f"{standing.score:.3f}",
        "95% interval": f"{standing.low:.3f} to {standing.high:.3f}",
        "Mean": f"{standing.mean_score:.3f}",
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
        "Entrant": standing.entrant,
        "Score": f"{standing.score:.3f}",
        "95% interval": f"{standing.low:.3f} to {standing.high:.3f}",
        "ms per decision": f"{1000 * standing.decision_seconds:.2f}",
        "Slowest, ms": f"{1000 * standing.slowest_seconds:.1f}",
        "s per episode": f"{standing.episode_seconds:.3f}",
        "s to prepare": f"{standing.preparation_seconds:.2f}",
        "Mean score": f"{standing.mean_score:.3f}",
        "Mean worth": "" if standing.objective is None else f"{standing.objective:.1f}",
        "Feasible": f"{standing.feasible}/{standing.episodes}",
        "Limit, s": "none" if standing.time_limit is None else f"{standing.time_limit:g}",
    }
