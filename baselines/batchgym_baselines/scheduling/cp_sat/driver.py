"""Loading CP-SAT, and running it so that a generator can hand on each solution as it is found."""

import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from batchgym import Budget, UnsupportedError
from batchgym.milp.backends import ORTOOLS_CLASH
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.scheduling.cp_sat.base import Model

_TUNED_NEIGHBOURHOODS = """
    subsolver_params { name: "lns_base" linearization_level: 2 cut_level: 0 }
    lns_initial_deterministic_limit: 0.03
"""
_IN_TURNS = "interleave_search: true interleave_batch_size: 1"

PROVE = "linearization_level: 2"
COMPLETE = f"{PROVE} fix_variables_to_their_hinted_value: true cut_level: 0 relative_gap_limit: 0.01"
"""Finds values for the variables without a hint. What it proves holds only for the hint."""
DIVE = f"{PROVE} cut_level: 0 stop_after_first_solution: true"
FIND = f'{_IN_TURNS} subsolvers: "max_lp" subsolvers: "quick_restart" stop_after_first_solution: true'
IMPROVE = f"{_IN_TURNS} use_lns_only: true solution_pool_size: 1 {_TUNED_NEIGHBOURHOODS}"
"""Left to itself on one thread, CP-SAT runs no neighbourhood search, and often finds nothing but the empty schedule."""

SHOP_SEARCH = "linearization_level: 0"
SHOP_SEQUENCE = f"{SHOP_SEARCH} use_dynamic_precedence_in_disjunctive: true"
SHOP_IMPROVE = (
    f"{SHOP_SEARCH} {_IN_TURNS} use_lns_only: true solution_pool_size: 1 lns_initial_deterministic_limit: 0.03"
)
"""For a shop's makespan, a linear relaxation costs more than it brings. Each of these three wins on some shops."""

_LIGHT_PRESOLVE = (
    "max_presolve_iterations: 1 cp_model_probing_level: 0 symmetry_level: 0 find_big_linear_overlap: false"
)
_MANY_CANDIDATES = 3000
_GRACE = 0.2
"""Seconds to wait for a solver that has been told to stop."""


def cp_model() -> Any:
    """The module of that name in ortools."""
    if getattr(sys.modules.get("mip.cbc"), "has_cbc", False) and sys.platform == "linux":
        raise UnsupportedError(f"this process has used CBC, and cp-sat needs ortools: {ORTOOLS_CLASH}")
    try:
        from ortools.sat.python import cp_model
    except ModuleNotFoundError:
        raise UnsupportedError('cp-sat needs OR-Tools; install it with pip install "batchgym[cp]"') from None
    return cp_model


class Driver:
    """Solves one model any number of times, each from the last solution, within the budget `whole`."""

    def __init__(self, model: Model, whole: Budget, threads: int = 1) -> None:
        self.model, self.whole, self.threads, self.seed = model, whole, threads, 1000 * whole.seed
        self.latest: SchedulingSolution | None = None
        self.bound: float | None = None
        """Of the model, which need not be one of the problem."""
        self.is_solved = False
        """Whether the model's optimum is found, or it is infeasible."""
        self.is_stopped = True

    def solutions(self, settings: str, budget: Budget) -> Generator[SchedulingSolution, None, None]:
        """The solver waits in its callback while the caller has a solution, so only one of them works at a time."""
        solver, found, resume = self._solver(settings, budget), SimpleQueue[Any](), threading.Semaphore(0)
        read, leaving = self.model.solution, threading.Event()

        class Callback(cp_model().CpSolverSolutionCallback):  # type: ignore[misc]
            def on_solution_callback(self) -> None:
                if not leaving.is_set():
                    found.put(read(self))
                    resume.acquire()

        def work() -> None:
            try:
                found.put(solver.solve(self.model.cp, Callback()).name)
            except BaseException as error:
                found.put(error)

        def receive() -> Any:
            with suppress(Empty):
                if budget.remaining:
                    return found.get(timeout=budget.remaining)
            solver.stop_search()
            return found.get(timeout=self.whole.remaining + _GRACE)

        (thread := threading.Thread(target=work)).start()
        try:
            with suppress(Empty):
                while isinstance(item := receive(), SchedulingSolution):
                    self.latest = item
                    yield item
                    resume.release()
                self._conclude(solver, item)
                if settings == COMPLETE:
                    self.is_solved, self.bound = False, None
        finally:
            leaving.set()
            solver.stop_search()
            resume.release()
            thread.join(_GRACE / 2)  # Parts of the presolve cannot be interrupted. They end on their own.
            self.is_stopped = not thread.is_alive()

    def _solver(self, settings: str, budget: Budget) -> Any:
        solver = cp_model().CpSolver()
        parameters = solver.parameters
        parameters.merge_text_format(settings if self.threads == 1 or settings == COMPLETE else _TUNED_NEIGHBOURHOODS)
        if self.model.batch_count > _MANY_CANDIDATES or settings == DIVE:
            parameters.merge_text_format(_LIGHT_PRESOLVE)
        self.seed += 1
        parameters.num_workers, parameters.random_seed = self.threads, self.seed % 2**31
        # Its own limit is only a backstop: after a long presolve, it would give up as long before the limit.
        parameters.max_time_in_seconds, parameters.catch_sigint_signal = 2 * budget.remaining, False
        parameters.absolute_gap_limit = 0
        return solver

    def _conclude(self, solver: Any, status: str | BaseException) -> None:
        cp = self.model.cp
        if isinstance(status, BaseException):
            raise status
        if status == "MODEL_INVALID":
            raise UnsupportedError(f"the plant does not fit CP-SAT's integers ({solver.solution_info()[:200]})")
        self.is_solved = status in ("OPTIMAL", "INFEASIBLE")
        if status == "INFEASIBLE":
            self.bound = -self.model.instance.sign * float("inf")
        elif status != "UNKNOWN":
            bound = solver.objective_value if self.is_solved else solver.best_objective_bound
            self.bound = self.model.in_plant_units(bound)
            values = list(solver.response_proto.solution)
            cp.clear_hints()
            cp.proto.solution_hint.vars.extend(range(len(values)))
            cp.proto.solution_hint.values.extend(values)
