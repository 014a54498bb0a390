"""A plant whose every score can be worked out on paper, and results folders written without running anything."""

import time
from pathlib import Path

import psutil

import batchgym
from batchgym.api.referee import Referee
from batchgym.bench.catalogue.suites import Case, catalogue, checksum
from batchgym.bench.execution.entrants import Entrant
from batchgym.bench.execution.jobs import Job
from batchgym.bench.records.runs import Code, Limits, Plan
from batchgym.bench.records.store import Store

CONTENDERS = Path(__file__).with_name("contenders.py")
LIMITS = Limits(seconds=10, memory_mb=4096)


def kettle(horizon=4, name="kettle", **product):
    """One batch of up to 10 an hour, worth 1 a unit: doing nothing gives 0, and the optimum is 10 * horizon."""
    return batchgym.load(
        {
            "problem": "scheduling",
            "name": name,
            "horizon": horizon,
            "materials": {"water": {"initial": "unlimited"}, "tea": {"price": 1, **product}},
            "tasks": {"boil": {"inputs": {"water": 1}, "outputs": {"tea": 1}}},
            "units": {"kettle": {"capacity": 10, "tasks": {"boil": {"duration": 1}}}},
        }
    )


def contenders(*names):
    return {name: f"{CONTENDERS}:{name}" for name in names}


def store_answers(
    folder, instances, answers, limits=LIMITS, suite="kettles", baselines=(), seconds=1.0, problems=None, **fields
):
    """`answers[algorithm][instance][seed]` is what a run proposes after `seconds`. `...` is a run never made.

    `problems` has those that an algorithm serves, if not all. `fields` are those of each instance's `Case`.
    """
    store, listed = Store(folder), catalogue()
    own = [
        Case(name=i.name, problem=i.problem, checksum=checksum(i.to_dict()), **{"floor": 0.0} | fields)
        for i in instances
    ]
    cases = [listed.case(each.name) or each for each in own]
    codes = {
        name: dict.fromkeys(
            (problems or {}).get(name, [i.problem for i in instances]),
            Code(fingerprint="f", seeds=len(rows[0]), baseline=name in baselines),
        )
        for name, rows in answers.items()
    }
    with store.writing():
        version = listed.suites[suite].version if suite in listed.suites else None
        store.enter(Plan(suite=suite, version=version, limits=limits, cases=cases, algorithms=codes))
        for index, (instance, case) in enumerate(zip(instances, cases, strict=True)):
            store.keep_instance(case, instance, None)
            for name, rows in answers.items():
                for seed, answer in enumerate(rows[index]):
                    if answer is not ...:
                        referee = Referee(instance)
                        trace = [(seconds, referee.objective)] if referee.judge(answer) else []
                        job = Job(instance, case.checksum, Entrant(name, name), "f", seed, limits)
                        store.append(job.record(referee.result(seconds), "returned", "", trace))
    return store


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
