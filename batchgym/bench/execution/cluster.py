"""Handing jobs to judges on the workers of a dask.distributed cluster."""

import threading
import uuid
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from batchgym.api.algorithms import import_root
from batchgym.bench.execution.entrants import Entrant
from batchgym.bench.execution.fingerprints import file_digest, package_fingerprint
from batchgym.bench.execution.jobs import Description, Job
from batchgym.bench.execution.workers import Worker
from batchgym.bench.records.faults import run_faults
from batchgym.bench.records.runs import Run
from batchgym.core.errors import BatchGymError, InputError

CONNECT_SECONDS = 10
MOST_SUBMITTED = 2048
_SAME_VERSION = "install the same batchgym on all machines, start the workers again and repeat the command"

_workers: dict[tuple[str, int], Worker] = {}
"""On a dask worker: the judge of each benchmark and thread."""


def packed(entrant: Entrant, description: Description) -> Entrant:
    """An entrant that carries the user's files: those in its folder or package, or else under the working folder.

    Options that name a file below the working folder by a relative path bring it along too.
    """
    source, folder = entrant.source, Path.cwd()
    if isinstance(source, str) and (place := source.rpartition(":"))[0].endswith(".py"):
        folder = import_root(file := Path(place[0]).resolve())
        source = f"{file.relative_to(folder)}:{place[2]}"
    own = [] if entrant.is_registered else [path for path in map(Path, description.files) if folder in path.parents]
    named = [path for path in entrant.option_files if not path.is_absolute() and ".." not in path.parts]
    files = {str(path): path for path in named} | {str(path.relative_to(folder)): path for path in own}
    return replace(entrant, source=source, files={name: path.read_bytes() for name, path in files.items()})


@contextmanager
def connect(cluster: Any) -> Iterator[Any]:
    """A client for an address, a scheduler file or a cluster object. A client is used as it is."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a cluster needs dask; install it with pip install "batchgym[cluster]"') from None
    if isinstance(cluster, Client):
        yield cluster
        return
    is_file = isinstance(cluster, str | Path) and str(cluster).endswith(".json")
    if is_file and not Path(cluster).is_file():
        raise InputError("there is no such scheduler file; start the scheduler first", cluster)
    try:
        target = {"scheduler_file": str(cluster)} if is_file else {"address": cluster}
        client = Client(**target, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no dask scheduler answers ({error}); give its address as tcp://HOST:PORT", cluster) from None
    with client:
        yield client


def run_on(client: Any, jobs: Sequence[Job]) -> Generator[Run, None, None]:
    """The runs, as they end. The scheduler gives the job of a lost worker to another.

    A worker with other code, or one whose run does not hold up here, stops the benchmark before that run is stored.
    """
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, as_completed

    benchmark, waiting, lost = uuid.uuid4().hex, enumerate(jobs), 0
    running = as_completed(loop=client.loop)
    unfinished: dict[Any, Job] = {}
    named = {path for job in jobs for path in job.entrant.option_files if str(path) not in job.entrant.files}
    expected = package_fingerprint(), {str(path): file_digest(path) for path in named}

    def submit(count: int) -> None:
        for number, job in islice(waiting, count):
            future = client.submit(_run, benchmark, job, *expected, key=f"batchgym-{benchmark}-{number}")
            unfinished[future] = job
            running.add(future)

    try:
        submit(MOST_SUBMITTED)
        for future in running:
            try:
                worker, run = future.result()
            except KilledWorker:
                lost += 1
            except (CancelledError, OSError) as error:
                raise BatchGymError(f"the cluster was lost ({error}); repeat the command to resume") from None
            except BatchGymError:
                raise
            except Exception as error:
                raise BatchGymError(f"a worker cannot make runs ({error!r}); {_SAME_VERSION}") from None
            else:
                if fault := next(_faults(unfinished[future], run), None):
                    which = f"{run.algorithm} on {run.instance}, seed {run.seed}"
                    raise BatchGymError(
                        f"worker {worker} is refused, as its run of {which} fails here: {fault}; {_SAME_VERSION}"
                    )
                yield run
            del unfinished[future]
            future.release()
            submit(1)
    finally:
        with suppress(Exception):
            client.cancel(list(unfinished))
            client.run(_dismiss, benchmark, on_error="ignore")
    if lost:
        raise BatchGymError(f"{lost} runs were lost with their workers several times; repeat the command to resume")


def _faults(job: Job, run: Run) -> Iterator[str]:
    """An episode comes with no objective, and is judged here with its table."""
    if run.key != (job.checksum, job.entrant.name, job.fingerprint, job.seed, job.limits):
        yield "it is not the run that was asked for"
    if not job.entrant.is_online:
        yield from run_faults(run, job.instance)


def _run(benchmark: str, job: Job, package: str, files: dict[str, str]) -> tuple[str, Run]:
    """On a worker: its address and the run. `package` and `files` are the digests of what the client has."""
    from distributed import get_worker

    address, key = get_worker().address, (benchmark, threading.get_ident())
    try:
        if key not in _workers:
            if package_fingerprint() != package:
                raise BatchGymError(f"its batchgym is other code than the client's; {_SAME_VERSION}")
            if other := [name for name, digest in files.items() if file_digest(Path(name)) != digest]:
                raise BatchGymError(f"it lacks the client's {other[0]}; copy it there, or name it by a relative path")
        return address, _workers.setdefault(key, Worker()).run(job)
    except BatchGymError as error:
        raise BatchGymError(f"worker {address} is refused: {error}") from None


def _dismiss(benchmark: str) -> None:
    for key in [key for key in list(_workers) if key[0] == benchmark]:
        _workers.pop(key).close()
