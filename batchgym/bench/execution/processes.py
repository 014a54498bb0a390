"""What the operating system does for the runner. Linux gives all of it; macOS cannot trace a detached process."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from ctypes import CDLL
from pathlib import Path
from typing import Any

import psutil

_SET_PARENT_DEATH_SIGNAL, _SET_CHILD_SUBREAPER = 1, 36
_PLAIN_DEVICES = ("/dev/null", "/dev/zero", "/dev/random", "/dev/urandom", "/dev/tty", "/dev/pts", "/dev/console")

_strangers: set[int] = set()
"""Processes that are known not to descend from this one."""


def fork(work: Callable[[], object], closing: Iterable[Any] = ()) -> int:
    """Do `work` in a copy of this process, which has its own session, drops `closing` and dies with this one."""
    parent = os.getpid()
    if pid := os.fork():
        return pid
    try:
        os.setsid()
        for connection in closing:
            connection.close()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        _prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
        if os.getppid() == parent:
            work()
            os._exit(0)
    finally:
        os._exit(1)


def can_fork() -> bool:
    """Whether a copy of this process would work. It gets none of the other threads, and no use of a GPU."""
    with suppress(KeyError, ValueError):
        if sys.modules["numba"].threading_layer() == "omp":  # It aborts a copy, even with one thread.
            return False
    for descriptor in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            if descriptor.is_char_device() and not str(descriptor.readlink()).startswith(_PLAIN_DEVICES):
                return False
    for _ in range(10):
        if psutil.Process().num_threads() == 1:
            return True
        time.sleep(0.005)  # A thread that was joined is still listed for a moment.
    return False


def has_ended(pid: int) -> bool:
    """Of a child that has not been waited for."""
    return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def adopt_orphans() -> None:
    """Keep even a detached descendant in this process's tree, where `kill_descendants` finds it."""
    _prctl(_SET_CHILD_SUBREAPER, 1)


def descendants() -> set[int]:
    """Only new processes are looked at, which keeps this quick on a machine that runs thousands."""
    alive = set(psutil.pids())
    _strangers.intersection_update(alive)
    parents = {}
    for pid in alive - _strangers:
        with suppress(psutil.Error):
            parents[pid] = psutil.Process(pid).ppid()
    found, generation = set[int](), {os.getpid()}
    while generation := {pid for pid, parent in parents.items() if parent in generation} - found:
        found |= generation
    # A process whose parent has just gone may be ours, and is looked at again.
    for pid in sorted(parents.keys() - found - {os.getpid()}):
        if parents[pid] == 0 or parents[pid] in _strangers:
            _strangers.add(pid)
    return found


def forget_strangers() -> None:
    """Their ids may have been given out again since the last look."""
    _strangers.clear()


def kill_group(pid: int) -> None:
    for kill in (os.killpg, os.kill):
        with suppress(ProcessLookupError, PermissionError):
            kill(pid, signal.SIGKILL)


def kill_descendants(spared: frozenset[int] = frozenset()) -> None:
    """Repeated, since a process may fork while its siblings are killed."""
    for _ in range(100):
        if not (doomed := descendants() - spared):
            return
        for pid in doomed:
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL)
        for pid in doomed:
            with suppress(ChildProcessError):
                os.waitpid(pid, 0)


def limit_memory(megabytes: int) -> None:
    """Make any allocation fail that would grow this process by more than the limit, and write no core file."""
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":
        allowed = psutil.Process().memory_info().data + megabytes * 2**20
        with suppress(ValueError):  # A tighter limit is in force already.
            resource.setrlimit(resource.RLIMIT_DATA, (allowed, allowed))


def megabytes_held(pids: set[int], shared: bool = True) -> float:
    """Resident memory. Leaving out what is shared with other processes is exact, but slower."""
    total = 0
    for pid in pids:
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            total += process.memory_info().rss if shared else process.memory_full_info().uss
    return total / 2**20


def describe_exit(code: int | None) -> str:
    if code is None:
        return "its parent process was killed"
    return f"died of signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exited with code {code}"


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        CDLL(None).prctl(option, int(value), 0, 0, 0)
