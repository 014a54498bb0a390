"""The judge's side of a host: starting it, giving it orders and waiting for its answers."""

import os
import select
import socket
import tempfile
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from batchgym.bench.execution import host, processes
from batchgym.bench.execution.entrants import Entrant
from batchgym.bench.execution.jobs import Description, Job
from batchgym.bench.execution.messages import Wire, brief, parse

START_UP_SECONDS = 600.0
HAND_OVER_SECONDS = 30.0
"""For steps that take a millisecond unless the machine is overloaded."""


class HostError(Exception):
    """The host failed, died or fell silent."""


def readable(caller: Connection, wires: list[Wire], seconds: float) -> list[Wire]:
    """Wait for any of the wires. The caller is silent during a job, so a sign from it means that it has gone."""
    watched: list[Any] = [caller, *(wire for wire in wires if wire.is_open)]
    ready = select.select(watched, [], [], max(seconds, 0.0))[0]
    if caller in ready:
        raise SystemExit
    return ready


class Host:
    """The judge's handle on the process that holds one algorithm for one problem."""

    def __init__(self, caller: Connection, entrant: Entrant, problem: str, first: Job | None = None) -> None:
        self.caller, self.entrant, self.first = caller, entrant, first
        self._scratch = tempfile.TemporaryDirectory(prefix="batchgym-") if entrant.files else None
        self._lines: deque[bytes] = deque()
        ours, theirs = socket.socketpair()

        def serve() -> None:
            os.dup2(1, 2)
            host.serve(Wire(theirs), entrant, problem, Path(self._scratch.name) if self._scratch else None, first)

        with theirs:
            self.pid = processes.fork(serve, closing=[ours, caller])
        self.wire = Wire(ours)
        self.family = frozenset({self.pid})
        self.forks = True
        """Whether its runs are copies of it. Otherwise it makes a run itself."""
        self.is_spent = False
        self._megabytes_warm = 0.0

    def serves(self, job: Job) -> bool:
        return self.first is not None and (self.entrant, self.first.group) == (job.entrant, job.group)

    def load(self) -> Description:
        return Description(*self.expect("loaded", START_UP_SECONDS))

    def warm(self) -> None:
        self.order(host.WARM)
        self.forks = self.expect("warm", START_UP_SECONDS)
        if self.first is not None and self.entrant.is_online:
            self.order(host.PREPARE)
            self.forks = self.expect("warm", self.first.limits.deadline, "its preparation for the plant")
        self.family = frozenset(processes.descendants())
        self._megabytes_warm = 0.0 if self.forks else processes.megabytes_held({self.pid})

    def run_holds_more_than(self, megabytes: int) -> bool:
        """Each process of a run has a hard limit of its own. This is about their sum."""
        pids = (processes.descendants() - self.family) | (set() if self.forks else {self.pid})
        return all(
            processes.megabytes_held(pids, shared) > megabytes + self._megabytes_warm for shared in (True, False)
        )

    def begin_run(self, end: socket.socket) -> int:
        """The id of the process that makes a run, and talks over this socket."""
        self.order(host.RUN if self.forks else host.RUN_HERE, end.fileno())
        return self.expect("began", HAND_OVER_SECONDS)

    def end_run(self, pid: int, has_returned: bool) -> int | None:
        """Kill a run and all that it started. Its exit code is lost if it has killed its host.

        Episodes are many and short, so a host that has played one itself stays for the next, unless that went wrong.
        """
        try:
            if has_returned and self.entrant.is_online and not self.forks:
                return 0
            processes.kill_group(pid)
            if self.forks:
                return self.expect("exited", HAND_OVER_SECONDS)
            self.is_spent = True
            return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        except HostError:
            self.is_spent = True
            return None
        finally:
            processes.kill_descendants(self.family)

    def order(self, order: bytes, *descriptors: int) -> None:
        with suppress(OSError):  # The answer that is expected next will be missed.
            socket.send_fds(self.wire.socket, [order], descriptors)

    @property
    def has_news(self) -> bool:
        return bool(self._lines) or (not self.forks and processes.has_ended(self.pid))

    def expect(self, wanted: str, seconds: float, step: str = "the process that imported it") -> Any:
        deadline = time.monotonic() + seconds
        while not self._lines:
            if not self.wire.is_open:
                raise HostError(f"{step} died")
            if not readable(self.caller, [self.wire], deadline - time.monotonic()):
                raise HostError(f"{step} gave no answer in {seconds:g} s")
            self._lines += self.wire.receive()
        kind, content = parse(self._lines.popleft())
        if kind != wanted:
            raise HostError(brief(content))
        return content

    def close(self) -> None:
        self.wire.socket.close()
        if self.forks or not self.is_spent:  # Otherwise it was waited for, and its id may be another's by now.
            processes.kill_group(self.pid)
        processes.forget_strangers()
        processes.kill_descendants()
        if self._scratch is not None:
            self._scratch.cleanup()
