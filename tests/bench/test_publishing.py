"""The exports and the page as text. `test_browser` looks at the page in Chromium."""

import csv
import re

import pytest
from PIL import Image

import batchgym
from batchgym.bench.report import charts
from batchgym.bench.report.exports import latex_text, markdown_text
from batchgym.bench.report.formatting import percent
from tests.bench.contenders import plan
from tests.bench.plants import kettle, store_answers

FORMULA, MARKUP = '=SUM(A1,"x")', '"><script>alert(1)</script>'


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    answers = {FORMULA: [[plan(4)]], MARKUP: [[plan(2)]], "a|b\\\n_c": [[{"batches": [{MARKUP: 1}]}]]}
    store_answers(folder, [kettle(name=f"$x^{{ {MARKUP}")], answers, suite=MARKUP)
    return batchgym.leaderboard(folder)


def test_names_stay_text_in_the_page_which_loads_nothing_from_elsewhere(results):
    page = (results.folder / "index.html").read_text()
    assert page.count("<script>") == 1
    assert "&#34;&gt;&lt;script&gt;alert(1)" in page
    links = re.findall(r'(?:href|src)="(?!#|data:)([^"]*)"', page)
    assert links
    assert all((results.folder / link).is_file() for link in links)


def test_names_stay_text_in_csv(results):
    rows = list(csv.DictReader(results.to_csv().splitlines()))
    assert [(row["algorithm"], row["score"]) for row in rows] == [
        (f"'{FORMULA}", "1"),
        (MARKUP, "0.5"),
        ("a|b\\ _c", "0"),
    ]
    assert results.to_frame().algorithm[0] == FORMULA


def test_names_stay_text_in_latex_and_markdown(results):
    assert latex_text(r"\input{a_b} & 5% $#") == r"\textbackslash{}input\{a\_b\} \& 5\% \$\#"
    assert markdown_text("a|*b*<i>") == r"a\|\*b\*\<i\>"
    for text, rule in ((results.to_latex(), r"(?<!\\)&"), (results.to_markdown(), r"(?<!\\)\|")):
        counts = [count for line in text.splitlines() if (count := len(re.findall(rule, line)))]
        assert len(counts) >= 4
        assert len(set(counts)) == 1


def test_a_share_is_not_rounded_to_all_or_nothing():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]


def test_the_charts_step_where_the_scores_do(results):
    def steps(path):
        return [float(number) for number in re.findall(r"[\d.]+", path)]

    middle, anytime = (charts.TOP + charts.BOTTOM) / 2, charts.anytime_chart(results.tables[0])
    one_second = next(x for x, label in anytime.x_ticks if label == "1")
    assert steps(anytime.lines[MARKUP])[1:4] == pytest.approx([charts.BOTTOM, one_second, middle], abs=2)
    profile = charts.profile_chart(results.tables[0])
    half = charts.RIGHT - (charts.RIGHT - charts.LEFT) * 0.30103 / charts.DECADES
    assert steps(profile.lines[MARKUP])[1:4] == pytest.approx([charts.BOTTOM, half, charts.TOP], abs=2)


def test_the_best_plan_is_drawn_and_replaced_when_it_is_beaten(tmp_path):
    pictures = []
    for name, batches in (("a", 1), ("b", 2)):
        store_answers(tmp_path, [kettle()], {name: [[plan(batches)]]})
        batchgym.leaderboard(tmp_path)
        pictures += tmp_path.glob("pictures/*")
    assert [path.exists() for path in pictures] == [False, True]
    with Image.open(pictures[1]) as picture:
        assert picture.convert("L").getextrema()[0] < 100
