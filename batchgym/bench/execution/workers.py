"""Handing jobs to judges on this machine."""

import os
import queue
import socket
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Self, TypeVar

import psutil

from batchgym.bench.execution.entrants import Entrant
from batchgym.bench.execution.jobs import Description, Job
from batchgym.bench.records.runs import Run
from batchgym.core.errors import BatchGymError

T = TypeVar("T")
U = TypeVar("U")

_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "NUMBA_NUM", "NUMEXPR_NUM", "RAYON_NUM", "VECLIB_MAXIMUM")
PINNED = {f"{pool}_THREADS": "1" for pool in _POOLS} | {"PYTHONHASHSEED": "0"}
_DEFAULTS = {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
"""JAX would otherwise take most of a GPU's memory for the first of the runs that share it."""


class JudgeLostError(BatchGymError):
    pass


def usable_cores() -> int:
    """The cores that runs can have to themselves: those allowed and, beyond two, only the physical ones."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        allowed = min(allowed, max(1, int(quota) // int(period)))
    return min(allowed, max(2, psutil.cpu_count(logical=False) or 1))


class Worker:
    """The handle on one judge, which is started when it is first needed. Any thread may close it."""

    def __init__(self) -> None:
        self._judge: tuple[subprocess.Popen[bytes], Connection] | None = None
        self._closed = False
        self._lock = threading.Lock()

    def describe(self, entrant: Entrant, problem: str) -> Description:
        return self._ask("describe", entrant, problem)

    def run(self, job: Job) -> Run:
        """A lost judge is blamed on the job only if the next one is lost too."""
        with suppress(JudgeLostError):
            return self._ask("run", job)
        try:
            return self._ask("run", job)
        except JudgeLostError as error:
            return job.failure(str(error))

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _ask(self, method: str, *arguments: Any) -> Any:
        with self._lock:
            if self._closed:
                raise BatchGymError("the benchmark was stopped")
            self._judge = self._judge or _start_judge()
            connection = self._judge[1]
        try:
            connection.send((method, arguments))
            answer = connection.recv()
        except (EOFError, OSError):
            self._stop()
            raise (BatchGymError if self._closed else JudgeLostError)("the process that judges it died") from None
        if isinstance(answer, BatchGymError):
            raise answer
        return answer

    def _stop(self) -> None:
        with self._lock:
            judge, self._judge = self._judge, None
        if judge is not None:
            process = judge[0]
            process.terminate()
            try:
                process.wait(1.0)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _start_judge() -> tuple["subprocess.Popen[bytes]", Connection]:
    """Its own session keeps it alive through a signal to ours, so that it can still clear up."""
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "batchgym.bench.execution.judge", str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            env=_DEFAULTS | dict(os.environ) | PINNED | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
    return process, Connection(ours.detach())


class Backlog:
    """Tasks by group. Workers start on different groups, so that no two compile or prepare the same at once."""

    def __init__(self, tasks: Sequence[Any], group_of: Callable[[Any], str]) -> None:
        self._waiting: dict[str, deque[Any]] = {}
        for task in tasks:
            self._waiting.setdefault(group_of(task), deque()).append(task)
        self._workers: Counter[str] = Counter()
        self._lock = threading.Lock()

    def tasks(self) -> Iterator[Any]:
        """One worker's share. It stays with a group for as long as that has tasks."""
        group = ""
        while True:
            with self._lock:
                if not self._waiting.get(group):
                    if not (unfinished := [name for name, tasks in self._waiting.items() if tasks]):
                        return
                    group = min(unfinished, key=lambda name: (self._workers[name], -len(self._waiting[name])))
                    self._workers[group] += 1
                task = self._waiting[group].popleft()
            yield task


class Pool:
    """Workers on this machine, each driven by a thread."""

    def __init__(self, size: int) -> None:
        self._workers = [Worker() for _ in range(size)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.close()

    def describe(self, pairs: Sequence[tuple[Entrant, str]]) -> dict[tuple[str, str], Description]:
        """By entrant's name and problem."""

        def work(worker: Worker, pair: tuple[Entrant, str]) -> tuple[tuple[str, str], Description]:
            return (pair[0].name, pair[1]), worker.describe(*pair)

        return dict(self._map(work, pairs, lambda pair: pair[1]))

    def run(self, jobs: Sequence[Job]) -> Iterator[Run]:
        """The runs, as they end."""
        return self._map(Worker.run, jobs, lambda job: job.group)

    def _map(self, work: Callable[[Worker, T], U], tasks: Sequence[T], group_of: Callable[[T], str]) -> Iterator[U]:
        backlog, answers = Backlog(tasks, group_of), queue.SimpleQueue[Any]()

        def drive(worker: Worker) -> None:
            try:
                for task in backlog.tasks():
                    answers.put(work(worker, task))
            except Exception as error:
                answers.put(error)

        for worker in self._workers[: len(tasks)]:
            threading.Thread(target=drive, args=(worker,), daemon=True).start()
        for _ in tasks:
            if isinstance(answer := answers.get(), Exception):
                raise answer
            yield answer
