"""Freezing a suite: its files, their checksums and floors, a first best known solution, and a version."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from batchgym.api.documents import check, generate, instances, load
from batchgym.bench.catalogue.floors import Floor, find_floor
from batchgym.bench.catalogue.suites import Case, FrozenSuite, catalogue, catalogue_path, checksum
from batchgym.core import library
from batchgym.core.errors import BatchGymError, InputError, unknown
from batchgym.core.files import read_data, write_data
from batchgym.core.problem import TIERS
from batchgym.core.records import Instance, Solution
from batchgym.problems import PROBLEMS

SMOKE = ("kondili-1993", "kondili-fixed", "kps-nonlinear", "pinto-nominal", "petkov-small", "rhee-cho-3")
TIME_LIMITS = {"smoke": 5.0, "literature": 10.0, "small": 2.0, "medium": 5.0, "large": 10.0, "horizons": 30.0}
SIZES = {"small": 10, "medium": 10, "large": 5}


def suite_names() -> list[str]:
    return [
        "smoke",
        "literature",
        *(f"{problem}-{tier}" for problem in PROBLEMS for tier in TIERS),
        "scheduling-horizons",
    ]


def freeze(
    names: Iterable[str] = (), renew: bool = False, report: Callable[[Case], object] = lambda _: None
) -> dict[str, FrozenSuite]:
    """Freeze the named suites, or all. Each instance is stored as it is done, so the same call resumes.

    A frozen suite is left as it is, unless `renew` asks to generate and list its instances again. Its version
    rises if that changes anything, and instances that are as they were keep their best known solutions.
    """
    wanted = ([names] if isinstance(names, str) else list(names)) or suite_names()
    for name in wanted:
        if name not in suite_names():
            raise InputError(unknown("suite", name, suite_names()))
    for name in wanted:
        if renew or name not in catalogue().suites:
            problem, _, kind = name.rpartition("-")
            cases = []
            for member in range(SIZES[kind]) if kind in TIERS else _listed(kind):
                case = _generated(problem, kind, member) if isinstance(member, int) else _shipped(member)
                cases.append(case)
                report(case)
            _enter_suite(name, TIME_LIMITS[kind], cases)
    return {name: catalogue().suites[name] for name in wanted}


def write_entry(path: Path, name: str, entry: dict[str, Any]) -> None:
    write_data(path, (read_data(path) if path.exists() else {}) | {name: entry})


def _listed(suite: str) -> Iterable[str]:
    return SMOKE if suite == "smoke" else [n for n in instances() if library.shipped()[n].parts[-3] == suite]


def _shipped(name: str) -> Case:
    digest, case = checksum(read_data(library.locate(name))), catalogue().case(name)
    if case is not None and case.checksum == digest:
        return case
    instance = load(name)
    return _enter_case(instance, digest, find_floor(instance))


def _generated(problem: str, tier: str, seed: int) -> Case:
    instance = generate(problem, tier, seed)
    path = library.ROOT / tier / problem / f"{instance.name}.json"
    digest, case = checksum(instance.to_dict()), catalogue().case(instance.name)
    is_stored = instance.name in library.shipped() and path.exists() and checksum(read_data(path)) == digest
    if is_stored and case is not None and case.checksum == digest:
        return case
    planted = _planted(problem, tier, seed)
    floor = find_floor(instance, planted)
    if floor is None:
        raise BatchGymError(f"{instance.name}: no feasible plan is known, not even the generator's; mend the generator")
    if not is_stored:
        _ship(instance, path, floor, planted)
    return _enter_case(instance, digest, floor)


def _planted(problem: str, tier: str, seed: int) -> Solution | None:
    try:
        planted = PROBLEMS[problem].part("generate:planted")
    except AttributeError:
        return None
    return planted(tier, seed)


def _ship(instance: Instance, path: Path, first: Floor, planted: Solution | None) -> None:
    """The solution goes first and comes back last, since an instance counts as shipped once it has one."""
    objective = None if planted is None else check(instance, planted).objective
    if planted is not None and objective is not None and instance.sign * (objective - first.objective) > 0:
        first = Floor(objective, planted, "planted plan")
    path.with_suffix(".solution.json").unlink(missing_ok=True)
    instance.save(path)
    entry = {"objective": first.objective, "proven": False, "found_by": first.method}
    write_entry(path.with_name("references.json"), instance.name, entry)
    first.solution.save(path.with_suffix(".solution.json"))
    library.shipped.cache_clear()


def _enter_case(instance: Instance, digest: str, floor: Floor | None) -> Case:
    case = Case(name=instance.name, problem=instance.problem, checksum=digest)
    if floor is not None:
        case = case.replace(floor=floor.objective, floor_from=floor.method)
    listed = catalogue()
    cases = {each.name: each for each in (*listed.cases, case)}
    write_data(catalogue_path(), listed.replace(cases=tuple(cases.values())).to_dict())
    return case


def _enter_suite(name: str, time_limit: float, cases: list[Case]) -> None:
    listed = catalogue()
    digest, earlier = checksum([case.checksum for case in cases]), listed.suites.get(name)
    version = 1 if earlier is None else earlier.version + (earlier.checksum != digest)
    members = tuple(case.name for case in cases)
    suites = listed.suites | {
        name: FrozenSuite(version=version, time_limit=time_limit, checksum=digest, instances=members)
    }
    ordered = {each: suites[each] for each in suite_names() if each in suites}
    write_data(catalogue_path(), listed.replace(suites=ordered).to_dict())
