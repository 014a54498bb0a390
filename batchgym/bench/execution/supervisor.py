"""Watching one run: its clock, its memory, and the checker's verdict on each proposal."""

import pickle
import socket
import time
from collections import deque
from contextlib import suppress

from batchgym.api.referee import Referee
from batchgym.bench.execution import processes
from batchgym.bench.execution.episodes import EpisodeKeeper
from batchgym.bench.execution.host_handle import HAND_OVER_SECONDS, Host, HostError, readable
from batchgym.bench.execution.jobs import Job
from batchgym.bench.execution.messages import Wire, brief, parse, read_result
from batchgym.bench.records.runs import Run

MEMORY_INTERVAL = 0.25
MOST_WAITING = 256
"""With this many proposals unjudged, the run has to wait for the checker."""
TRACE_STEPS = 500


class Supervisor:
    """One run, from its fork to its record."""

    def __init__(self, host: Host, job: Job) -> None:
        self.host, self.job = host, job
        self.referee: Referee | EpisodeKeeper = EpisodeKeeper() if job.entrant.is_online else Referee(job.instance)
        self.trace: list[tuple[float, float]] = []
        self.waiting: deque[tuple[float, bytes]] = deque()
        self.seconds, self.ending, self.message = 0.0, "", ""
        self.solvers: dict[str, str] = {}

    def run(self) -> Run:
        ours, theirs = socket.socketpair()
        with ours:
            with theirs:
                pid = self.host.begin_run(theirs)
            wire = Wire(ours)
            self._watch(wire, self._start(wire))
            code = self.host.end_run(pid, self.ending == "returned")
        while self.waiting:
            self._judge(*self.waiting.popleft())
        if self.ending == "error" and not self.message:
            self.message = processes.describe_exit(code)
        return self.job.record(self.referee.result(self.seconds), self.ending, self.message, self.trace, self.solvers)

    def _start(self, wire: Wire) -> float:
        """Hand over the instance and then start the clock, which both processes read."""
        with suppress(OSError):
            wire.socket.sendall(pickle.dumps((self.job.instance, self.job.seed, self.job.limits)))
            if readable(self.host.caller, [wire], HAND_OVER_SECONDS) and (lines := wire.receive()):
                self.solvers = parse(lines[0])[1]
                wire.socket.sendall(pickle.dumps(started := time.monotonic()))
                return started
        raise HostError("its run could not be started")

    def _watch(self, wire: Wire, started: float) -> None:
        """Listen until the run ends. Reading comes before judging, so that a proposal gets the time of its arrival."""
        limits, next_look = self.job.limits, MEMORY_INTERVAL
        while not self.ending:
            wires = [wire, self.host.wire] if len(self.waiting) < MOST_WAITING else []
            pause = 0.0 if self.waiting else min(next_look, limits.deadline) - self.seconds
            ready = readable(self.host.caller, wires, pause)
            self.seconds = min(time.monotonic() - started, limits.deadline)
            if wire in ready:
                self._take(wire.receive())
            elif ready or (wires and self.host.has_news):
                self._end("error", "")
            elif self.waiting:
                self._judge(*self.waiting.popleft())
            if self.seconds >= limits.deadline:
                self._end("timeout", f"killed after {limits.deadline:g} s")
            elif self.seconds >= next_look:
                next_look = self.seconds + MEMORY_INTERVAL
                if self.host.run_holds_more_than(limits.memory_mb):
                    self._end("error", "it reached the memory limit")

    def _take(self, lines: list[bytes]) -> None:
        for line in lines:
            if line.startswith(b'["returned"'):
                self._end("returned", "")
            elif line.startswith(b'["failed"'):
                self._end("error", brief(parse(line)[1]))
            elif line.startswith(b'["solvers"'):
                self.solvers = parse(line)[1]
            else:
                self.waiting.append((self.seconds, line))

    def _end(self, ending: str, message: str) -> None:
        if not self.ending:
            self.ending, self.message = ending, message

    def _judge(self, seconds: float, line: bytes) -> None:
        kind, content = parse(line)
        try:
            if kind not in ("solution", "result"):
                self.referee.reject(brief(content))
            elif self.referee.judge(read_result(content) if kind == "result" else content):
                self._note_improvement(seconds)
        except Exception as error:
            self.referee.reject(f"the checker could not read it: {type(error).__name__}: {error}")

    def _note_improvement(self, seconds: float) -> None:
        """The first improvement is kept, and after it the last of each short stretch of time."""
        assert self.referee.objective is not None
        step = self.job.limits.seconds / TRACE_STEPS
        if len(self.trace) > 1 and self.trace[-1][0] // step == seconds // step:
            self.trace.pop()
        self.trace.append((round(seconds, 4), self.referee.objective))
