"""Algorithms for `tests.bench.plants.kettle` that a forked copy of their process could not run."""

import ctypes
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import batchgym
from batchgym import Result, Status
from tests.bench.contenders import plan

POOL = ThreadPoolExecutor(1)
EVENTS = []


def start_thread():
    EVENTS.append(POOL.submit(time.monotonic).result())


@batchgym.warmed_by(start_thread)
def asks_its_thread(instance, budget):
    """In a copy, the pool would wait for ever for a thread that is not there."""
    seen = {"warmed_first": len(EVENTS) == 1 and EVENTS[0] < budget.started, "pid": os.getpid()}
    EVENTS.append(0.0)
    seen["child"] = subprocess.Popen(["sleep", "600"], start_new_session=True).pid
    return Result(Status.FEASIBLE, POOL.submit(plan, budget.seed + 1).result(), details=seen)


@batchgym.warmed_by(start_thread)
def crashes(instance, budget):
    """Seed 1 leaves a copy of itself, which keeps its connections open."""
    yield plan(2)
    if budget.seed and not os.fork():
        time.sleep(600)
    ctypes.string_at(0)


@batchgym.warmed_by(start_thread)
def hangs(instance, budget):
    yield plan(2)
    POOL.submit(time.sleep, 600).result()


@batchgym.warmed_by(lambda: EVENTS.extend([os.open("/dev/full", os.O_RDONLY), os.getpid()]))
def holds_a_device(instance, budget):
    """/dev/full stands in for a GPU, which only the process that opened it can use."""
    return plan(1) if EVENTS[1] == os.getpid() else None


@batchgym.warmed_by(lambda: (start_thread(), POOL.shutdown(), EVENTS.append(os.getpid())))
def ended_its_thread(instance, budget):
    return plan(1) if EVENTS[1] == os.getppid() else None
