"""The judge: a process that never imports a user's code, keeps the clock and runs the checker.

    benchmark ── judge ── host ── run

There is one judge for each run in progress. It takes jobs over a connection and, once that closes for any reason,
kills all that it started.
"""

import os
import signal
import sys
from multiprocessing.connection import Connection
from typing import NoReturn

from batchgym.bench.execution import processes, warming
from batchgym.bench.execution.entrants import Entrant
from batchgym.bench.execution.host_handle import Host, HostError
from batchgym.bench.execution.jobs import Description, Job
from batchgym.bench.execution.supervisor import Supervisor
from batchgym.bench.records.runs import Run
from batchgym.core.errors import BatchGymError, InputError


class Judge:
    def __init__(self, caller: Connection) -> None:
        self.caller = caller
        self.host: Host | None = None
        self._unfit: dict[tuple[str, str], str] = {}

    def describe(self, entrant: Entrant, problem: str) -> Description:
        warming.import_problem(problem)
        try:
            return self._open(entrant, problem).load()
        except HostError as error:
            message = str(error)
            raise InputError(
                message, None if message.startswith(entrant.name.split(":")[0]) else entrant.name
            ) from None
        finally:
            self.dismiss()

    def run(self, job: Job) -> Run:
        try:
            host = self._host_for(job)
            run = Supervisor(host, job).run()
        except HostError as error:
            self.dismiss()
            return job.failure(str(error))
        if host.is_spent:
            self.dismiss()
        return run

    def dismiss(self) -> None:
        if self.host is not None:
            self.host.close()
            self.host = None

    def _open(self, entrant: Entrant, problem: str, first: Job | None = None) -> Host:
        self.dismiss()
        self.host = Host(self.caller, entrant, problem, first)
        return self.host

    def _host_for(self, job: Job) -> Host:
        entrant, problem = job.entrant, job.instance.problem
        if self.host is not None and self.host.serves(job):
            return self.host
        if (entrant.name, job.group) in self._unfit:
            raise HostError(self._unfit[entrant.name, job.group])
        warming.warm_problem(problem, online=entrant.is_online)
        if job.needs_operations_kernels:
            warming.warm_operating_rules()
        host = self._open(entrant, problem, job)
        try:
            fingerprint = host.load().fingerprint
        except HostError as error:
            raise BatchGymError(f"{entrant.name} cannot be loaded where it is to run: {error}") from None
        if not job.fingerprint.startswith(fingerprint):
            advice = "repeat the command, and install the same version on all machines"
            raise BatchGymError(f"{entrant.name} is no longer the code that the benchmark began with; {advice}")
        try:
            host.warm()
        except HostError as error:
            self._unfit[entrant.name, job.group] = str(error)
            raise
        return host


def _leave(*_: object) -> NoReturn:
    raise SystemExit


def serve(caller: Connection) -> None:
    processes.adopt_orphans()
    signal.signal(signal.SIGTERM, _leave)
    judge = Judge(caller)
    try:
        while True:
            method, arguments = caller.recv()
            try:
                answer = getattr(judge, method)(*arguments)
            except BatchGymError as error:
                judge.dismiss()
                answer = error
            caller.send(answer)
    except (EOFError, ConnectionError, SystemExit):
        pass
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        judge.dismiss()
        processes.kill_descendants()
    os._exit(0)


if __name__ == "__main__":
    given = int(sys.argv[1])
    low = os.dup(given)  # `select` cannot watch a descriptor with a high number.
    os.close(given)
    serve(Connection(low))
