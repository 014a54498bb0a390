"""What the solvers of sizing and campaign design do first, and what they do once their time is spent."""

import pytest

import batchgym
from batchgym import Budget
from batchgym.api.algorithms import find_algorithm
from batchgym.milp import Formulation

PROBLEMS = ["sizing", "campaign"]


@pytest.mark.parametrize("algorithm", ["exact", "search"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_greedys_plan_comes_first(problem, algorithm):
    instance = batchgym.generate(problem, "medium", 1002)
    expected = batchgym.solve(instance, "greedy").solution
    first = next(find_algorithm(problem, algorithm)(instance, Budget(600)))
    assert first.solution == expected


@pytest.mark.parametrize("algorithm", ["exact", "search", "greedy"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_there_is_a_plan_however_short_the_limit(problem, algorithm):
    assert batchgym.solve(f"{problem}-large-0", algorithm, 1e-9).status == "feasible"


@pytest.mark.parametrize(
    ("problem", "algorithm"),
    [("sizing", "milp"), ("campaign", "milp"), ("campaign", "milp-compact"), ("campaign", "benders-fixed-lengths")],
)
def test_no_model_is_built_and_no_plan_borrowed_once_the_time_is_spent(problem, algorithm, monkeypatch):
    models, start = [], Formulation.__init__

    def recorded(self, *arguments, **settings):
        start(self, *arguments, **settings)
        models.append(self.mip)

    monkeypatch.setattr(Formulation, "__init__", recorded)
    result = batchgym.solve(f"{problem}-large-0", algorithm, 1e-9)
    assert (result.status, result.solution) == ("unknown", None)
    assert not any(model.num_cols for model in models)
