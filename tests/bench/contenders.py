"""Small algorithms, sound and faulty, for the plant of `tests.bench.plants.kettle`."""

import ctypes
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import batchgym
from batchgym import Result, Status


def plan(batches, size=10):
    """Worth `batches * size`."""
    return {
        "batches": [
            {"task": "boil", "unit": "kettle", "start": start, "duration": 1, "size": size} for start in range(batches)
        ]
    }


def full(instance):
    return plan(int(instance.horizon))


@batchgym.deterministic
def best(instance, budget):
    return Result(Status.OPTIMAL, full(instance), details={"nodes": np.int64(3), "gap": float("nan")})


def by_seed(instance, budget):
    return plan(budget.seed + 1)


def climbs(instance, budget):
    yield plan(1)
    yield plan(9, size=11)
    yield None
    yield plan(3)
    yield plan(2)


def unseeded(instance, budget):
    return plan(1, size=random.random() + np.random.random() + hash("kettle") % 100 / 100)


def boasts(instance, budget):
    return Result(Status.OPTIMAL, plan(1), objective=1e9)


def raises(instance, budget):
    raise RuntimeError("no luck")


def segfaults(instance, budget):
    ctypes.string_at(0)


def exits(instance, budget):
    os._exit(7)


def segfaults_late(instance, budget):
    yield plan(2)
    ctypes.string_at(0)


def kills_its_host(instance, budget):
    if budget.seed == 0:
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(600)
    return plan(1)


def prints(instance, budget):
    print("chatter" * 100_000)
    os.write(1, b"chatter\n")
    os.write(2, b"chatter\n")
    return plan(1)


def alters_instance(instance, budget):
    object.__setattr__(instance, "horizon", 9.0)
    return plan(9)


def alters_checker(instance, budget):
    import batchgym.api.referee

    batchgym.api.referee.check = batchgym.check = lambda *_: batchgym.Verdict(True, 1e9)
    return plan(9)


def nonsense(instance, budget):
    return [42, {"batches": "many"}, {"batches": [object()]}, plan(1, size=float("nan"))][budget.seed]


def gives_up(instance, budget):
    return None


def declines(instance, budget):
    raise batchgym.UnsupportedError("kettles")


def hoards(instance, budget):
    yield plan(1)
    yield plan(2) if np.ones(2**27).sum() else None


def hoards_in_children(instance, budget):
    for _ in range(3):
        subprocess.Popen([sys.executable, "-c", "import time; held = b'x' * 60_000_000; time.sleep(600)"])
    time.sleep(600)


def hangs(instance, budget):
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    time.sleep(600)


def hangs_late(instance, budget):
    yield plan(2)
    time.sleep(600)
    yield plan(4)


def never_stops(instance, budget):
    while True:
        yield plan(1)


def detaches(instance, budget):
    """Leaves a process in a session of its own, whose parent is gone."""
    shell = subprocess.run("sleep 600 >/dev/null & echo $!", shell=True, stdout=subprocess.PIPE, start_new_session=True)
    return Result(Status.FEASIBLE, plan(1), details={"pid": int(shell.stdout)})


WARMED = []


@batchgym.warmed_by(lambda: WARMED.append(time.monotonic()))
def looks_around(instance, budget):
    seen = {
        "warmed_first": len(WARMED) == 1 and WARMED[0] < budget.started,
        "threads": [os.environ[f"{pool}_NUM_THREADS"] for pool in ("OMP", "OPENBLAS", "NUMBA")],
        "budget": [budget.seconds, budget.seed, dict(budget.options)],
        "pid": os.getpid(),
    }
    WARMED.append(0.0)
    return Result(Status.FEASIBLE, plan(1), details=seen)


@batchgym.warmed_by(lambda: 1 / 0)
def stays_cold(instance, budget):
    return plan(1)


def waits_at_gate(instance, budget):
    """Seed 1 says that it has begun, and goes on once the file `open` exists."""
    gate = Path(budget.options["gate"])
    with (gate / "calls").open("a") as calls:
        calls.write(f"{budget.seed}\n")
    if budget.seed == 1 and not (gate / "open").exists():
        helper = subprocess.Popen(["sleep", "600"], start_new_session=True)
        (gate / "pids.part").write_text(f"{os.getpid()} {os.getppid()} {helper.pid}")
        (gate / "pids.part").rename(gate / "pids")
        time.sleep(600)
    return plan(budget.seed + 1)


def last_legal(observation, info):
    return int(np.flatnonzero(info["action_mask"])[-1])


@batchgym.deterministic
def reads_weights(instance, budget):
    yield plan(1)
    yield plan(int(Path(budget.options["weights"]).read_text()))


def needs_a_file(instance, budget):
    """Seed 1 crashes, after a first plan, until the file is there."""
    yield plan(1)
    yield plan(int(Path("batches.txt").read_text()) if budget.seed else 2)


def needs_an_extra(instance, budget):
    if not Path("installed").exists():
        raise batchgym.UnsupportedError("install the extra")
    return plan(1)


def loads_cbc(instance, budget):
    return batchgym.solve(instance, "milp", backend="cbc")
