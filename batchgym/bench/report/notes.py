"""What a reader must know of a table's references and runs, in sentences that stand below it in every format."""

from collections.abc import Iterator, Sequence

from batchgym.bench.scoring.scores import beats
from batchgym.bench.scoring.tables import Table, Target
from batchgym.core.result import Status

LEGEND = (
    "Undecided: a paired test at 5%, corrected for the number of entries, cannot tell it from the leader. "
    "IQM: the interquartile mean."
)
MOST_NAMED = 3


def notes(table: Table) -> list[str]:
    """What the scores are measured against, if not a checked reference; unequal runs; then `disagreements`."""
    found = []
    if published := [target for target in table.targets if target.is_published]:
        sources = ", ".join(
            dict.fromkeys(target.case.published.source for target in published if target.case.published)
        )
        found.append(
            f"Scores on {_some(published, table)} are against published values ({sources}), unseen by the checker."
        )
    if bare := [target for target in table.targets if not target.has_reference]:
        found.append(
            f"There is no reference value for {_some(bare, table)}. The best plan here scores 1 there, however weak it "
            "is, so those scores only compare these algorithms with each other."
        )
    if floorless := [target for target in table.targets if target.case.floor is None and target.best is not None]:
        found.append(f"No floor was found for {_some(floorless, table)}, so the score there is 1 less the gap.")
    found += _declined(table)
    processors = {str(row.run.machine.get("processor", "")) for row in table.rows if row.run} - {""}
    if len(processors) > 1:
        found.append(
            f"These runs come from different processors ({'; '.join(sorted(processors))}). Limits are in wall-clock "
            "time, so a faster one favours its runs. Repeat them on one before you compare close scores."
        )
    return found + list(disagreements(table))


def disagreements(table: Table) -> Iterator[str]:
    """Each published value that a checked plan beats or a baseline rules out, and each bound that a plan crosses."""
    for index, target in enumerate(table.targets):
        if (published := target.case.published) is None:
            continue
        name, sign, checked = target.case.name, target.instance.sign, target.checked
        advice = "The publication, this instance or batchgym is wrong; find out which before you use the result."
        if checked is not None:
            plan = f"{name}: a checked plan of {checked:.9g} ({target.checked_by})"
            if published.bound is not None and beats(checked, published.bound, sign):
                yield f"{plan} crosses the published bound {published.bound:.9g}. {advice}"
            elif published.objective is not None and beats(checked, published.objective, sign):
                yield f"{plan} beats the published value {published.objective:.9g}, and scores 1 in its place."
        if published.objective is None:
            continue
        rows = (row for cells in table.cells.values() for row in cells[index] if row.proof != "refuted")
        for run in (row.run for row in rows if row.run):
            if run.status == Status.INFEASIBLE or (
                run.bound is not None and beats(published.objective, run.bound, sign)
            ):
                claim = "finds it infeasible" if run.bound is None else f"gives the bound {run.bound:.9g}"
                yield f"{name}: {run.algorithm} {claim}, against the published {published.objective:.9g}. {advice}"
                break


def _declined(table: Table) -> Iterator[str]:
    """Who scores 0 for refusing instances of a problem on which it is ranked. The 0 alone reads as a poor plan."""
    names: dict[str, list[str]] = {}
    for name, cells in table.cells.items():
        firsts = (cell[0] for cell in cells if cell[0].target.case.problem in table.served[name])
        if refused := [row.target for row in firsts if row.status == Status.UNSUPPORTED]:
            names.setdefault(_some(refused, table), []).append(name)
    for instances, own in names.items():
        yield f"Declined as unsupported, which scores 0: {instances}, by {', '.join(own)}."


def _some(targets: Sequence[Target], table: Table) -> str:
    if len(targets) == len(table.targets) > 1:
        return f"the {len(targets)} instances"
    if len(targets) <= MOST_NAMED:
        return ", ".join(target.case.name for target in targets)
    return f"{len(targets)} of the {len(table.targets)} instances, such as {targets[0].case.name}"
