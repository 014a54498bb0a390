"""Turning whatever an algorithm hands back into a `Result` that the checker stands behind."""

import math
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, cast

from batchgym.api.documents import check, solution_for
from batchgym.core.errors import InputError
from batchgym.core.records import Instance, Solution
from batchgym.core.result import TIE, Result, Status


def proposals(answer: Any) -> Iterator[Any]:
    """What an algorithm returned, or each thing that it yields and then what it returns."""
    if isinstance(answer, Iterator):
        answer = yield from cast(Generator[Any, None, Any], answer)
    if answer is not None:
        yield answer


class Referee:
    """Keeps the best valid solution that an algorithm proposes, and those of its claims that hold up."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.solution: Solution | None = None
        self.objective: float | None = None
        self._claim = Result(Status.UNKNOWN)
        self._bound: float | None = None
        self._optimum: float | None = None
        self._rejection = ""
        self._illegal_actions: int | None = None
        self._aids: dict[str, None] = {}

    def judge(self, proposal: Any) -> bool:
        """Take in a solution or a `Result`. True if it is the best so far."""
        if not isinstance(proposal, Result):
            return self._note_count(self._improves(self._value(proposal)), None)
        if proposal.status not in list(Status):
            self._rejection = f"{proposal.status!r} is no status"
            return False
        self._claim, sign = proposal, self.instance.sign
        if isinstance(proposal.bound, Real) and math.isfinite(proposal.bound):
            known = math.inf if self._bound is None else sign * self._bound
            self._bound = sign * min(known, sign * float(proposal.bound))
        valued = self._value(proposal.solution)
        if valued is not None and proposal.status == Status.OPTIMAL:
            self._optimum = valued[1]
        if isinstance(aids := proposal.aids, str | list | tuple):
            self._aids |= dict.fromkeys([aids] if isinstance(aids, str) else map(str, aids))
        return self._note_count(self._improves(valued), proposal.illegal_actions)

    def reject(self, reason: str) -> None:
        """Note a proposal that could not even be put to the checker."""
        self._rejection = reason

    def result(self, seconds: float) -> Result:
        return replace(self._outcome(seconds), illegal_actions=self._illegal_actions, aids=tuple(self._aids))

    def _note_count(self, is_best: bool, illegal_actions: Any) -> bool:
        """The count of illegal actions is that of the best solution, or of the latest while none is valid."""
        if is_best or self.objective is None:
            is_count = isinstance(illegal_actions, Integral) and int(illegal_actions) >= 0
            self._illegal_actions = int(illegal_actions) if is_count else None
        return is_best

    def _outcome(self, seconds: float) -> Result:
        claim, bound = self._claim, self._bound
        if self.objective is None:
            if self._rejection:
                return Result(Status.INVALID, seconds=seconds, message=self._rejection)
            status = Status.UNKNOWN if claim.status in (Status.OPTIMAL, Status.FEASIBLE) else Status(claim.status)
            bound = None if status == Status.INFEASIBLE else bound
            return replace(claim, status=status, objective=None, bound=bound, seconds=seconds)

        sign, message = self.instance.sign, claim.message
        if bound is None:
            bound = self._optimum
        tie = max(TIE * abs(self.objective), 1e-9)
        if bound is not None and sign * (self.objective - bound) > tie:
            bound, message = None, f"the claimed bound {bound:.9g} is false: a checked solution beats it"
        elif bound is not None:
            bound = sign * max(sign * bound, sign * self.objective) + 0.0
        proven = self._optimum is not None and bound is not None and abs(bound - self.objective) <= tie
        status = Status.OPTIMAL if proven else Status.FEASIBLE
        return Result(status, self.solution, self.objective, bound, seconds, message, claim.details)

    def _value(self, proposal: Any) -> tuple[Solution, float] | None:
        if proposal is None:
            return None
        try:
            if not isinstance(proposal, Solution | Mapping):
                raise InputError(f"expected a solution, a dict or a Result, not a {type(proposal).__name__}")
            # Through plain data, since an object can be built or altered without validation.
            solution = solution_for(self.instance, proposal.to_dict() if isinstance(proposal, Solution) else proposal)
        except ValueError as error:
            self._rejection = str(error)
            return None
        verdict = check(self.instance, solution)
        if verdict.objective is None:
            more = f", and {len(verdict.violations) - 1} more" if verdict.violations[1:] else ""
            self._rejection = f"{verdict.violations[0]}{more}"
            return None
        return solution, verdict.objective

    def _improves(self, valued: tuple[Solution, float] | None) -> bool:
        if valued is None or (self.objective is not None and self.instance.sign * (valued[1] - self.objective) <= 0):
            return False
        self.solution, self.objective = valued
        return True
