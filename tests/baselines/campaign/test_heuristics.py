from types import SimpleNamespace

import pytest

import batchgym
from batchgym.core import result as results
from batchgym.problems.campaign.convergence import plot_convergence
from batchgym.problems.campaign.generate import planted
from batchgym_baselines.campaign import exact, greedy, search
from batchgym_baselines.campaign.benders_fixed_lengths import FixedLengthMaster
from tests.problems.campaign import enumeration


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", ["rhee-cho-1", "rhee-cho-2", "rhee-cho-3"])
def test_search_finds_each_reference_and_claims_no_proof(case, seed):
    result = batchgym.solve(case, "search", seed=seed, iterations=3)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == pytest.approx(batchgym.reference(case).objective)


def test_search_repeats_with_its_seed_and_beats_the_planted_design():
    instance = batchgym.generate("campaign", "medium", 1002)
    first, again = (batchgym.solve(instance, "search", seed=4, iterations=1) for _ in range(2))
    assert first.solution == again.solution
    assert first.objective < batchgym.check(instance, planted("medium", 1002)).objective


def test_search_keeps_to_few_campaigns():
    result = batchgym.solve(batchgym.load("rhee-cho-3").replace(max_campaigns=3), "search")
    assert result.objective == pytest.approx(157522.62)


@pytest.mark.parametrize("solver", [search, exact])
def test_with_few_campaigns_a_solver_starts_from_all_that_greedy_has_time_for(solver, monkeypatch):
    instance = batchgym.generate("campaign", "hard", 1003, products=6, campaigns=3)
    clock, list_plan = [0.0], greedy._list_plan

    def taking_a_second(*arguments):
        clock[0] += 1
        return list_plan(*arguments)

    monkeypatch.setattr(greedy, "_list_plan", taking_a_second)
    monkeypatch.setattr(results, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    whole = greedy.solve(instance, batchgym.Budget(1e9, started=0.0))
    first = next(solver.solve(instance, batchgym.Budget(1.5 * clock[0], started=clock[0])))
    assert batchgym.check(instance, first.solution).objective <= batchgym.check(instance, whole).objective


@pytest.mark.parametrize("few_campaigns", [False, True])
@pytest.mark.parametrize("algorithm", ["greedy", "search"])
def test_a_heuristic_proposes_only_valid_plans_and_mostly_finds_one(algorithm, few_campaigns):
    found = []
    for seed in range(20):
        result = batchgym.solve(enumeration.tiny(seed, few_campaigns), algorithm, iterations=1)
        if (optimum := enumeration.optimum(seed, few_campaigns)) is None:
            assert result.status in ("unknown", "infeasible")
        else:
            assert result.status in ("feasible", "unknown")
            found.append(result.status == "feasible")
            assert (result.objective or optimum) >= optimum * (1 - 1e-9)
    assert sum(found) >= 0.8 * len(found)


def test_greedy_lies_between_random_and_the_optimum():
    instance = batchgym.generate("campaign", "medium", 1002)
    exact, greedy, random = (batchgym.solve(instance, name).objective for name in ("exact", "greedy", "random"))
    assert exact < greedy < random


def test_the_papers_decomposition_finds_an_optimum_without_claiming_it():
    result = batchgym.solve("rhee-cho-1", "benders-fixed-lengths")
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == pytest.approx(batchgym.reference("rhee-cho-1").objective)
    assert "no bound" in plot_convergence(result, "seconds").axes[0].lines[1].get_label()


def test_the_papers_master_can_exceed_the_optimum():
    master = FixedLengthMaster(batchgym.load("rhee-cho-2"), None, [1 / 3] * 3)
    assert master.optimize().objective == pytest.approx(86549.33)
    assert batchgym.reference("rhee-cho-2").objective < 86549


def test_an_integer_cut_bars_an_assignment():
    instance = batchgym.load("rhee-cho-1")
    first = FixedLengthMaster(instance, None, [0.5, 0.5])
    first.optimize()
    second = FixedLengthMaster(instance, None, [0.5, 0.5], [first.assignment()])
    for place, assigned in second.assigned.items():
        assigned.lb = assigned.ub = int(place in first.assignment())
    assert second.optimize().status == "infeasible"


def test_only_a_decomposition_has_a_convergence_plot():
    with pytest.raises(batchgym.InputError, match="no iterations"):
        plot_convergence(batchgym.solve("rhee-cho-1", "greedy"))


@pytest.mark.slow
def test_the_reproduced_figures_have_not_drifted():
    assert [row for row in batchgym.reproduce("campaign") if row.computed != pytest.approx(row.expected)] == []
