"""The processes that hold a user's code: a host imports and warms one algorithm, and forks a copy for each run.

A host that has started threads or opened a GPU cannot be copied. It makes the run itself.
"""

import gc
import os
import pickle
import random
import socket
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from batchgym.api.referee import proposals
from batchgym.api.solving import as_algorithm, counting, refuse_policy
from batchgym.bench.execution import episodes, processes, warming
from batchgym.bench.execution.entrants import Entrant
from batchgym.bench.execution.fingerprints import load_and_fingerprint
from batchgym.bench.execution.jobs import Job
from batchgym.bench.execution.messages import Wire
from batchgym.core.errors import InputError, UnsupportedError
from batchgym.core.result import Budget, Result, Status
from batchgym.problems import find_problem

WARM, PREPARE, RUN, RUN_HERE = b"w", b"p", b"r", b"h"


def serve(control: Wire, entrant: Entrant, problem: str, scratch: Path | None, first: Job | None = None) -> None:
    """Obey the judge until it hangs up. An online entrant prepares for the `first` of its jobs."""
    try:
        if scratch is not None:
            entrant.unpack(scratch)
            sys.path.insert(0, str(scratch))
        function, fingerprint, files = load_and_fingerprint(entrant, problem)
        if not entrant.is_policy:
            refuse_policy(function)
    except BaseException as error:
        control.send("failed", str(error) if isinstance(error, InputError) else explain(error))
        return
    control.send("loaded", [fingerprint, bool(getattr(function, "deterministic", False)), list(map(str, files))])
    algorithm = counting(as_algorithm(function) if entrant.is_policy else function)
    while True:
        order, descriptors, _, _ = socket.recv_fds(control.socket, 1, 1)
        if order == WARM:
            with _step(control, "its warm-up failed with "):
                _warm(function, entrant, problem, files, first is not None and first.needs_operations_kernels)
        elif order == PREPARE and first is not None:
            with _step(control):
                processes.limit_memory(first.limits.memory_mb)
                _seed(0)
                algorithm = episodes.prepare(function, first)
        elif order == RUN_HERE:
            control.send("began", os.getpid())
            _run(_wire_on(descriptors[0]), algorithm, entrant)
        elif order == RUN:
            wire = _wire_on(descriptors[0])
            with wire.socket:
                pid = processes.fork(partial(_run, wire, algorithm, entrant), closing=[control.socket])
            control.send("began", pid)
            control.send("exited", os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        else:
            return


def explain(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "it reached the memory limit"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"


@contextmanager
def _step(control: Wire, lead: str = "") -> Iterator[None]:
    """Tell the judge how a step of the start-up has ended, and whether runs can be forked after it."""
    try:
        yield
    except BaseException as error:
        control.send("failed", lead + explain(error))
    else:
        warming.loaded_solvers()  # Asked here once, and not in every run.
        gc.freeze()  # A collection in a run would otherwise copy every page that it shares with the host.
        control.send("warm", processes.can_fork())


def _warm(function: Callable[..., Any], entrant: Entrant, problem: str, files: list[Path], has_rules: bool) -> None:
    if entrant.is_policy or hasattr(function, "env_kwargs"):
        env_id = getattr(function, "env_id", find_problem(problem).environment_id)
        arguments = getattr(function, "env_kwargs", {})
        with suppress(Exception):
            warming.warm_environment(env_id, **arguments)
        if has_rules:
            with suppress(Exception):
                warming.warm_environment(env_id, **arguments | {"instance": warming.WITH_OPERATING_RULES, "tier": None})
    if warm_up := getattr(function, "warm_up", None):
        warm_up()
    if not _uses_ortools(files):
        warming.load_solver(entrant.options.get("backend"))


def _uses_ortools(files: list[Path]) -> bool:
    """ortools cannot share a process with CBC, and may be imported as late as in the run."""
    return "ortools" in sys.modules or any(b"ortools" in path.read_bytes() for path in files if path.suffix == ".py")


def _wire_on(descriptor: int) -> Wire:
    os.set_inheritable(descriptor, False)
    return Wire(socket.socket(fileno=descriptor))


def _seed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def _run(wire: Wire, algorithm: Callable[..., Any], entrant: Entrant) -> None:
    orders = wire.socket.makefile("rb")
    instance, seed, limits = pickle.load(orders)
    _seed(seed)
    processes.limit_memory(limits.memory_mb)
    wire.send("ready", solvers := warming.loaded_solvers())
    budget = Budget(limits.seconds, seed, dict(entrant.options), started=pickle.load(orders))
    try:
        for proposal in proposals(algorithm(instance, budget)):
            if (loaded := warming.loaded_solvers()) != solvers:
                wire.send("solvers", solvers := loaded)
            if proposal is not None:
                wire.propose(proposal)
            if not budget.remaining:
                break
    except UnsupportedError as error:
        wire.propose(Result(Status.UNSUPPORTED, message=str(error)))
    except BaseException as error:
        wire.send("failed", explain(error))
        return
    wire.send("returned")
