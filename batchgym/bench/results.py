"""The results in a folder, read back and scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from batchgym.api.documents import check, solution_for
from batchgym.bench.best_known import best_known
from batchgym.bench.catalogue.suites import Case, Catalogue, catalogue, open_frozen
from batchgym.bench.records.episodes import read_runs, stored_suite
from batchgym.bench.records.runs import Plan, Run
from batchgym.bench.records.store import Store
from batchgym.bench.report import exports
from batchgym.bench.scoring.online_table import OnlineTable
from batchgym.bench.scoring.scores import beats, ties
from batchgym.bench.scoring.tables import Table, Target
from batchgym.core.files import PathLike

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Results:
    folder: Path
    tables: Sequence[Table]
    outdated: Sequence[Plan] = ()
    """Tables of another version of a frozen suite, which this release cannot score."""

    @cached_property
    def online(self) -> OnlineTable | None:
        """The table of the folder's online episodes, if it has any."""
        folder = Store(self.folder).episodes_folder()
        suite = stored_suite(folder) if folder else None
        return OnlineTable(folder, suite, read_runs(folder, suite)) if folder and suite else None

    @property
    def runs(self) -> list[Run]:
        """Each stored run, with its solution, trace, versions and machine."""
        return list({row.run.key: row.run for table in self.tables for row in table.rows if row.run}.values())

    def to_dicts(self) -> list[dict[str, Any]]:
        """Each planned run with its scores, those that are missing included."""
        return exports.run_records(self.tables)

    def to_frame(self) -> "DataFrame":
        """`to_dicts` as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.to_dicts())

    def standings(self) -> list[dict[str, Any]]:
        """Each algorithm's line in each table."""
        return exports.standing_records(self.tables)

    def ranking(self) -> "DataFrame":
        """`standings` as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.standings())

    def to_csv(self) -> str:
        return exports.to_csv(self.standings())

    def to_markdown(self) -> str:
        return exports.to_markdown(self.tables)

    def to_latex(self) -> str:
        return exports.to_latex(self.tables)

    def __repr__(self) -> str:
        return self.to_markdown()


def load_results(folder: PathLike) -> Results:
    """All tables of a results folder, scored against today's best known values."""
    store, listed = Store(folder), catalogue()
    store.require_results()
    plans, runs = store.plans(), store.runs()
    current = [plan for plan in plans if is_current(plan, listed)]
    entries: dict[Case, list[tuple[Run, bool]]] = {case: [] for plan in current for case in plan.cases}
    for plan in current:
        for case in plan.cases:
            for algorithm, codes in plan.algorithms.items():
                keys = plan.run_keys(algorithm, case)
                entries[case] += [(runs[key], codes[case.problem].baseline) for key in keys if key in runs]
    targets = {case: _raised(stored_target(store, case, listed), own) for case, own in entries.items()}
    order = [*listed.suites, *(plan.suite for plan in current)]
    current.sort(key=lambda plan: (order.index(plan.suite), plan.limits.seconds, plan.limits.memory_mb))
    tables = [Table(plan, [targets[case] for case in plan.cases], runs) for plan in current]
    return Results(store.folder, tables, [plan for plan in plans if plan not in current])


def is_current(plan: Plan, listed: Catalogue) -> bool:
    """A table that bears a frozen suite's name must have just that suite's instances and floors."""
    frozen = listed.suites.get(plan.suite)
    if frozen is None:
        return plan.version is None
    return plan.version == frozen.version and list(plan.cases) == [listed.case(name) for name in frozen.instances]


def stored_target(store: Store, case: Case, listed: Catalogue) -> Target:
    """An instance with what was known of it before any run."""
    if (frozen := listed.case(case.name)) and frozen.checksum == case.checksum:
        objective, solution, proven, bound, found_by, bound_by = best_known(case.name)
        return Target(frozen, open_frozen(frozen), objective, solution, found_by, proven, bound, bound_by)
    instance, given = store.own_instance(case)
    if given is None or (value := check(instance, given).objective) is None:
        return Target(case, instance, None)
    return Target(case, instance, value, given, "given with the instance")


def _raised(target: Target, entries: list[tuple[Run, bool]]) -> Target:
    """The target after its runs: a better solution, and any bound that a baseline has found."""
    sign, floor = target.instance.sign, target.case.floor
    entries = sorted(entries, key=lambda entry: (entry[0].algorithm, entry[0].seed))
    if solved := [(run.objective, run) for run, _ in entries if run.objective is not None]:
        objective, run = max(solved, key=lambda each: sign * each[0])
        if target.best is None or beats(objective, target.best, sign):
            solution, is_new = solution_for(target.instance, run.solution or {}), target.best is not None
            target = replace(target, best=objective, solution=solution, found_by=run.algorithm, is_new=is_new)
    if floor is not None and (target.best is None or beats(floor, target.best, sign)):
        target = replace(target, best=floor, solution=None, found_by=target.case.floor_from, is_new=False)
    if (best := target.best) is None:
        return target
    bounds = [] if target.bound is None else [(target.bound, target.bound_by)]
    bounds += [(run.bound, run.algorithm) for run, baseline in entries if baseline and run.bound is not None]
    valid = [(bound, by) for bound, by in bounds if not beats(best, bound, sign)]
    if not valid:
        return replace(target, proven=False, bound=None, bound_by="")
    bound, by = min(valid, key=lambda each: sign * (best if ties(each[0], best) else each[0]))
    return replace(target, proven=ties(bound, best), bound=bound, bound_by=by)
