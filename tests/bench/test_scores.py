"""Scores and statistics against answers worked out on paper, brute force and scipy."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import batchgym
from batchgym import Result, Status
from batchgym.bench.scoring import statistics
from batchgym.bench.scoring.scores import gap, primal_integral, score
from tests.bench.contenders import plan
from tests.bench.plants import kettle, store_answers

SAMPLES = st.lists(st.lists(st.integers(0, 8).map(lambda n: n / 8), min_size=1, max_size=3), min_size=1, max_size=5)


def evenly(samples):
    """Each instance's values repeated to twelve, so that plain statistics weigh the instances equally."""
    return [value for sample in samples for value in sample * (12 // len(sample))]


@pytest.mark.parametrize(
    ("objective", "floor", "best", "sign", "expected"),
    [
        (75, 0, 100, 1, 0.75),
        (1030, 1040, 1000, -1, 0.25),
        (-30, 0, -40, -1, 0.75),
        (-5, 0, 100, 1, 0),
        (None, 0, 100, 1, 0),
        (99.9995, 0, 100, 1, 1),
        (99.99, 0, 100, 1, 0.9999),
        (101, 0, 100, 1, 1),
        (100, 100, 100, 1, 1),
        (99, 100, 100, 1, 0),
        (0, 0, 0, -1, 1),
        (99, None, 100, 1, 0),
    ],
)
def test_a_score_runs_from_the_floor_to_the_best_known(objective, floor, best, sign, expected):
    assert score(objective, floor, best, sign) == pytest.approx(expected)


def test_a_gap_is_a_share_of_the_best_known_in_either_direction():
    assert [gap(75, 100, 1), gap(125, 100, -1), gap(-75, -100, -1), gap(100.0001, 100, -1)] == [0.25, 0.25, 0.25, 0]
    assert gap(None, 100, 1) == gap(-1, 0, 1) == math.inf


def test_the_primal_integral_is_the_area_above_the_score_within_the_limit():
    assert primal_integral([(2, 0.5), (6, 1)], 10) == pytest.approx((2 + 4 * 0.5) / 10)
    assert primal_integral([], 10) == primal_integral([(10.4, 1)], 10) == 1


@given(SAMPLES)
def test_summaries_weigh_instances_equally_whatever_their_seeds(samples):
    values = evenly(samples)
    assert statistics.interquartile_mean(samples) == pytest.approx(stats.trim_mean(values, 0.25))
    assert statistics.mean(samples) == pytest.approx(np.mean(values))
    assert statistics.median(samples) == pytest.approx(np.median(values))
    assert statistics.performance_profile(samples, [0.5]) == pytest.approx(np.mean(np.array(values) >= 0.5))


@given(SAMPLES, SAMPLES)
def test_the_probability_of_improvement_is_the_mean_mann_whitney_share(first, second):
    pairs = list(zip(first, second, strict=False))
    shares = [stats.mannwhitneyu(a, b, method="exact").statistic / len(a) / len(b) for a, b in pairs]
    assert statistics.probability_of_improvement(*zip(*pairs, strict=True)) == pytest.approx(np.mean(shares))


def test_the_interval_matches_that_of_all_possible_stratified_resamples():
    samples = [[0.1, 0.5, 0.6], [0.3, 0.9, 1.0], [0.2, 0.7]]
    every = product(*(product(sample, repeat=len(sample)) for sample in samples))
    exact = np.quantile(stats.trim_mean([evenly(each) for each in every], 0.25, axis=1), [0.025, 0.975])
    assert statistics.bootstrap_interval(samples, resamples=20_000) == pytest.approx(exact, abs=0.01)


def test_differences_between_instances_do_not_widen_the_interval():
    assert statistics.bootstrap_interval([[0.0] * 3, [0.5], [1.0] * 3]) == pytest.approx((0.5, 0.5))


def test_failed_and_missing_runs_count_against_an_algorithm(tmp_path):
    answers = {
        "steady": [[plan(3)], [plan(6)]],
        "twin": [[plan(3)], [plan(6)]],
        "patchy": [[plan(4), ...], [Result(Status.OPTIMAL, plan(8)), plan(9)]],
    }
    store_answers(tmp_path, [kettle(4, "short"), kettle(8, "long")], answers, baselines=["patchy"])
    results = batchgym.load_results(tmp_path)
    ranking = results.ranking().set_index("algorithm")
    assert ranking["rank"].to_dict() == {"steady": 1, "twin": 1, "patchy": 3}
    columns = ["score", "feasible", "proven", "primal_integral", "runs", "missing"]
    assert list(ranking.loc["steady", columns]) == pytest.approx([0.75, 1, 0, 0.1 + 0.9 * 0.25, 2, 0])
    assert list(ranking.loc["patchy", columns]) == pytest.approx([0.5, 0.5, 0.25, 0.55, 3, 1])
    assert list(results.to_frame().query("algorithm == 'patchy'").status) == [
        "feasible",
        "missing",
        "optimal",
        "invalid",
    ]
    assert [target.proven for target in results.tables[0].targets] == [False, True]


def test_an_outsiders_claim_proves_nothing_and_a_plan_refutes_infeasibility(tmp_path):
    answers = {"sure": [[Result(Status.OPTIMAL, plan(4))]], "gloomy": [[Result(Status.INFEASIBLE)]]}
    store_answers(tmp_path, [kettle()], answers)
    (table,) = batchgym.load_results(tmp_path).tables
    assert [row.proof for row in table.rows] == ["claimed", "refuted"]
    assert not table.targets[0].proven
