"""A job shop as a batch plant whose lots stay whole."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from batchgym.core.errors import Fault, InputError, unknown
from batchgym.core.files import PathLike
from batchgym.core.records import TOLERANCE
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.job_shop_text import Route, read_routes

STORAGES = {
    "unlimited": "A job shop with unlimited storage between operations.",
    "none": "A job shop with no storage: a lot blocks its machine until the next one takes it, and swaps are allowed.",
    "zero-wait": "A job shop with no waiting between operations.",
}


def from_job_shop(path: PathLike, storage: str = "unlimited") -> SchedulingInstance:
    """Read a file and convert it. `batchgym.from_job_shop` describes the arguments."""
    if not isinstance(storage, str) or storage not in STORAGES:
        raise InputError([Fault("storage", unknown("storage", storage, STORAGES))])
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputError(f"expected the path of a job shop file, not a {type(path).__name__}")
    routes, file = read_routes(path), Path(path)
    name = (file.stem.strip() or "shop") + ("" if storage == "unlimited" else f"-{storage}")
    try:
        return shop_plant(routes, storage, name).replace(source=f"converted from {file.name}")
    except InputError as error:
        raise InputError(error.faults, path) from None


def shop_plant(routes: Sequence[Route], storage: str = "unlimited", name: str = "shop") -> SchedulingInstance:
    """The plant of a job shop, with one material for each job and position, and batches of exactly 1.

    Args:
        routes: For each job its operations in order, each as its time on every machine that can run it. An operation
            that can take no time is left out, and the plant's notes say so.
        storage: One of `STORAGES`.
        name: The plant's name.

    Raises:
        InputError: If no operation takes time, or the shortest is too short for the checker to see.
    """
    materials: dict[str, Any] = {}
    tasks: dict[str, Any] = {}
    machines: dict[int, Any] = {}
    kept, skipped = [], []
    for job, route in enumerate(routes, 1):
        steps = {f"job{job}_op{position}": times for position, times in enumerate(route, 1)}
        skipped += [task for task, times in steps.items() if not min(times.values())]
        if not (steps := {task: times for task, times in steps.items() if min(times.values())}):
            continue
        materials[source := f"job{job}_feed"] = {"initial": 1}
        for count, (task, times) in enumerate(steps.items(), 1):
            target = f"job{job}_product" if count == len(steps) else f"{task}_done"
            materials[target] = (
                {"demand": 1} if count == len(steps) else {} if storage == "unlimited" else {"capacity": 0}
            )
            tasks[task], source = {"inputs": {source: 1}, "outputs": {target: 1}}, target
            for machine, time in times.items():
                machines.setdefault(machine, {})[task] = {"duration": time, "min_batch": 1}
            kept.append(times.values())
    if not kept:
        raise InputError("no operation takes any time; check that each pair is a machine and then a time")
    horizon, shortest = sum(map(max, kept)), min(map(min, kept))
    if shortest <= 2 * TOLERANCE * horizon:
        raise InputError(
            f"the time {shortest:g} is too short beside the sum of all times, {horizon:g}: it must be over "
            f"{2 * TOLERANCE:g} of it; set such times to 0, or use fewer jobs"
        )
    return SchedulingInstance.from_dict(
        {
            "name": name,
            "notes": STORAGES[storage] + (f" Left out, since they take no time: {', '.join(skipped)}." * bool(skipped)),
            "objective": "makespan",
            "horizon": horizon,
            "allow_hold": storage == "none",
            "materials": materials,
            "tasks": tasks,
            "units": {f"machine{number}": {"capacity": 1, "tasks": machines[number]} for number in sorted(machines)},
        }
    )
