"""The order of a table, its marks, and the comparison of two of its algorithms."""

import json
import re

import pytest
from typer.testing import CliRunner

import batchgym
from batchgym import InputError, Result, Status
from batchgym.bench.report import charts
from batchgym.bench.report.formatting import place
from batchgym.bench.report.notes import notes
from batchgym.cli.app import app
from tests.bench.contenders import plan
from tests.bench.plants import kettle, store_answers

BATCHES = {
    "steady": [9, 9, 9, 9, 9, 9, 8, 8, 9, 10],
    "brittle": [10] * 8 + [None] * 2,
    "greedy": [4, 5, 6, 5, 4, 5, 6, 5, 9, 10],
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Ten plants with a published optimum of ten batches."""
    folder, plants = tmp_path_factory.mktemp("results"), [kettle(10, f"kettle-{number}") for number in range(10)]
    answers = {name: [[count and plan(count)] for count in counts] for name, counts in BATCHES.items()}
    store_answers(folder, plants, answers, baselines=["greedy"], published={"objective": 100, "bound": 125})
    return batchgym.leaderboard(folder, pictures=False)


def test_the_rank_follows_the_mean_in_which_failures_count_and_score_keeps_its_meaning(results):
    lines = results.tables[0].standings
    assert [(line.rank, line.algorithm) for line in lines] == [(1, "steady"), (2, "brittle"), (3, "greedy")]
    assert [line.mean_score for line in lines] == pytest.approx([0.89, 0.8, 0.59])
    assert lines[1][2:5] == pytest.approx((1, 1, 1))
    assert lines[1].mean_low < 0.5 < 0.95 < lines[1].mean_high


def test_only_a_steady_shortfall_is_told_from_the_leader(results):
    assert list(map(place, results.tables[0].standings)) == ["leader", "undecided", "behind"]
    assert re.search(r"\| 2 \| brittle \| 0.800 \| 0.\d{3} to 1.000 \| undecided \| 1.000 \|", results.to_markdown())


def test_compare_gives_the_paired_difference_and_the_record(results):
    (found,) = batchgym.compare("greedy", "steady", results.folder)
    assert (found.difference, found.wins, found.ties, found.losses) == pytest.approx((-0.3, 0, 2, 8))
    assert found.low < -0.3 < found.high < 0
    assert (found.better, results.compare("steady", "brittle")[0].better) == ("steady", None)


def test_the_command_prints_the_same(results):
    arguments = ["compare", "steady", "greedy", str(results.folder)]
    (found,) = json.loads(CliRunner().invoke(app, [*arguments, "--suite", "kettles", "--json"]).stdout)
    assert (found["difference"], found["better"]) == (pytest.approx(0.3), "steady")
    line = rf"\+0.300 +\+{found['low']:.3f} to \+{found['high']:.3f} .* 8 +2 +0 +steady"
    assert re.search(line, CliRunner().invoke(app, arguments).stdout)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("stedy", "greedy"), "did you mean 'steady'"),
        (("greedy", "greedy"), "name two"),
        (("steady", "greedy", "kettle"), "did you mean 'kettles'"),
    ],
)
def test_a_wrong_name_is_refused(results, arguments, words):
    with pytest.raises(InputError, match=words):
        results.compare(*arguments)


def test_runs_under_other_limits_are_not_compared(tmp_path):
    store_answers(tmp_path, [kettle()], {"a": [[plan(1)]]})
    store_answers(tmp_path, [kettle()], {"b": [[plan(1)]]}, suite="others")
    with pytest.raises(InputError, match="share no table"):
        batchgym.compare("a", "b", tmp_path)


def test_an_algorithm_is_ranked_and_compared_only_on_the_problems_that_it_serves(tmp_path):
    best, declined = batchgym.reference("rhee-cho-1").solution, Result(Status.UNSUPPORTED)
    answers = {"wide": [[plan(2)], [best]], "narrow": [[plan(4)], [...]], "picky": [[declined], [best]]}
    plants = [kettle(), batchgym.load("rhee-cho-1")]
    store_answers(tmp_path, plants, answers, problems={"narrow": ["scheduling"]})
    results = batchgym.leaderboard(tmp_path, pictures=False)
    assert [
        (line["algorithm"], line["problems"], line["rank"], line["mean_score"]) for line in results.standings()
    ] == [
        ("wide", "scheduling, campaign", 1, 0.75),
        ("narrow", "scheduling", 1, 1),
        ("picky", "campaign", 1, 1),
    ]
    assert [part.names for part in results.tables[0].parts] == [["wide"], ["wide", "narrow"], ["wide", "picky"]]
    assert not any("Declined" in note for note in notes(results.tables[0]))
    (found,) = results.compare("narrow", "wide")
    assert (found.suite, found.difference, found.low, found.high) == ("kettles (scheduling)", 0.5, -1, 1)
    assert batchgym.verify(tmp_path).ok


def test_declining_part_of_a_problem_or_everything_is_failing(tmp_path):
    declined = [Result(Status.UNSUPPORTED)]
    store_answers(tmp_path, [kettle(), kettle(5, "b")], {"some": [[plan(4)], declined], "none": [declined] * 2})
    results = batchgym.load_results(tmp_path)
    assert [line["mean_score"] for line in results.standings()] == [0.5, 0]
    assert {note for note in notes(results.tables[0]) if "Declined" in note} == {
        "Declined as unsupported, which scores 0: b, by some.",
        "Declined as unsupported, which scores 0: the 2 instances, by none.",
    }


def test_the_overview_shows_no_score_for_an_algorithm_that_declines_a_whole_suite(tmp_path):
    store_answers(tmp_path, [kettle()], {"picky": [[Result(Status.UNSUPPORTED)]], "failing": [[None]]})
    store_answers(tmp_path, [kettle(5, "b")], {"picky": [[plan(4)]]}, suite="others")
    batchgym.leaderboard(tmp_path, pictures=False)
    assert (tmp_path / "index.html").read_text().count(">declines<") == 1


@pytest.mark.parametrize(("second", "noted"), [("Slow 1", False), ("Fast 9", True)])
def test_a_note_names_the_processors_of_a_table_that_mixes_them(tmp_path, monkeypatch, second, noted):
    machines = iter([{"processor": "Slow 1", "cores": 2}, {"processor": second, "cores": 8}])
    monkeypatch.setattr("batchgym.bench.execution.jobs.machine", lambda: next(machines))
    store_answers(tmp_path, [kettle()], {"ours": [[plan(4)]], "theirs": [[plan(3)]]})
    found = [note for note in notes(batchgym.load_results(tmp_path).tables[0]) if "processors" in note]
    assert ["(Fast 9; Slow 1)" in note for note in found] == [True] * noted


def test_the_page_sets_one_pass_apart_and_lists_the_open_instances(results):
    page = (results.folder / "index.html").read_text()
    ranking = page[page.index('class="sortable ranking"') :]
    assert ranking.index("brittle") < ranking.index("One episode or one pass") < ranking.index("greedy")
    assert page[page.index('id="open"') :].count(">20.00%<") == 10


def test_the_time_chart_puts_each_algorithm_at_its_time_and_score(results):
    chart = charts.time_chart(results.tables[0])
    brittle = chart.points[1]
    assert brittle.x == next(x for x, label in chart.x_ticks if label == "1")
    assert brittle.low > brittle.y == charts.BOTTOM - 0.8 * (charts.BOTTOM - charts.TOP) > brittle.high
    assert [point.one_pass for point in chart.points] == [False, False, True]
