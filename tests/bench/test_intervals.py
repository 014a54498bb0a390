"""Intervals and paired tests against scipy, worked examples and simulated suites whose truth is known."""

import math

import numpy as np
import pytest
from scipy import stats

from batchgym import InputError
from batchgym.bench.scoring.intervals import against_leader, holm, mean_interval, paired_difference
from benchmarks.intervals import SCORES, coverage

BELL = stats.norm.ppf(np.linspace(0.02, 0.98, 40))


@pytest.mark.parametrize(
    ("scores", "instances"),
    [("bell-shaped, 3 seeds", 5), ("seeds matter most, 3 seeds", 20), ("fails on 20% of instances", 20)],
)
def test_intervals_cover_about_95_percent(scores, instances):
    of_mean, of_difference = coverage(SCORES[scores], instances, trials=300)
    assert 0.91 <= of_mean < 1
    assert 0.91 <= of_difference <= 0.99


def test_the_mean_is_covered_where_a_small_suite_often_shows_no_failure():
    assert coverage(SCORES["fails on 4% of instances"], 10, trials=200)[0] >= 0.95


def test_on_bell_shaped_values_the_interval_and_the_test_are_students():
    first, second = 0.5 + 0.2 * BELL, 0.47 + 0.1 * BELL
    assert mean_interval(first) == pytest.approx(stats.ttest_1samp(first, 0).confidence_interval(), abs=0.004)
    ours, theirs = paired_difference(first, second), stats.ttest_rel(first, second)
    assert (ours.low, ours.high) == pytest.approx(theirs.confidence_interval(), abs=0.002)
    assert ours.p_value == pytest.approx(theirs.pvalue, abs=0.015)


def test_instances_and_seeds_both_widen_the_interval():
    assert mean_interval([[0.5, 0.5]] * 50)[1] == 0.5
    assert mean_interval([[0.0, 0.0], [1.0, 1.0]] * 25)[1] == pytest.approx(0.64, abs=0.01)
    assert mean_interval([[0.0, 1.0]] * 50)[1] == pytest.approx(0.64, abs=0.01)


def test_a_failure_stretches_the_interval_downward_as_a_binomial_interval_does():
    exact = stats.binomtest(18, 20).proportion_ci()
    assert mean_interval([1] * 18 + [0] * 2) == pytest.approx(exact, abs=0.05)


def test_a_clean_record_leaves_room_for_what_the_suite_may_have_missed():
    assert mean_interval([1] * 10) == pytest.approx((0.1**0.1, 1))
    assert mean_interval([0] * 100) == pytest.approx((0, 1 - 0.1**0.01))


def test_one_instance_says_nothing_of_others():
    assert mean_interval([[0.4, 0.5]]) == (0, 1)
    assert paired_difference([1], [0]) == (1, -math.inf, math.inf, 1, 1, 0, 0)


def test_wins_ties_and_losses_go_by_each_instances_mean():
    found = paired_difference([[1, 0], [0.5], [100.0001], [0.2, 0.2, 0.2]], [0.25, [0, 1], 100, [0.1, 0.9]])
    assert (found.mean, *found[4:]) == pytest.approx(((0.25 - 0.3) / 4, 1, 2, 1))


def test_equal_leads_convince_only_if_there_are_enough():
    assert [paired_difference([1] * count, [0] * count).low > 0 for count in (2, 3, 5)] == [False, False, True]
    assert paired_difference([0.3, 0.9], [0.3, 0.9]) == (0, 0, 0, 1, 0, 2, 0)


def test_the_test_agrees_with_the_interval_and_the_order_only_changes_the_sign():
    rng = np.random.default_rng(0)
    verdicts = set()
    for _ in range(40):
        first, second = rng.beta(4, 1, 12) * (rng.random(12) > 0.1), rng.beta(3, 2, 12)
        found, mirrored = paired_difference(first, second), paired_difference(second, first)
        verdicts.add((found.p_value < 0.05, not found.low <= 0 <= found.high))
        assert (-mirrored.high, -mirrored.low, mirrored.p_value) == pytest.approx(found[1:4])
    assert verdicts == {(True, True), (False, False)}


def test_shared_luck_cancels_when_seeds_are_paired():
    luck = np.random.default_rng(0).uniform(0, 0.9, (10, 20))
    assert paired_difference(luck + 0.02, luck).low < 0 < paired_difference(luck + 0.02, luck, same_seeds=True).low


def test_holms_correction_steps_down_and_keeps_the_order():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_a_lead_that_one_test_shows_may_not_survive_many():
    leader, close = 0.535 + 0.2 * BELL, 0.5 + 0.1 * BELL
    assert against_leader([leader, close])[1] < 0.05 < against_leader([leader, close, close, close])[1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mean_interval([]), "needs a finite value"),
        (lambda: mean_interval([[0.5], []]), "needs a finite value"),
        (lambda: mean_interval([0.5, 2]), "from 0 to 1"),
        (lambda: mean_interval([0.5, 1], confidence=95), "confidence"),
        (lambda: paired_difference([1, None], [1, 2]), "needs a finite value"),
        (lambda: paired_difference([1, 2, 3], [1, 2]), "same instances"),
        (lambda: paired_difference([[1, 2]], [[1]], same_seeds=True), "same seeds"),
    ],
)
def test_unfit_values_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
