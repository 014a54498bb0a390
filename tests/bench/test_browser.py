"""The page in headless Chromium. A probe is added to a copy of it, and reports through the dumped document."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import batchgym
from tests.bench.contenders import plan
from tests.bench.plants import kettle, store_answers

pytestmark = pytest.mark.browser

MARKUP = '<img src=x onerror="window.injected=1"></script>'
LISTENER = "<script>const errors = []; for (const kind of ['error', 'securitypolicyviolation']) addEventListener(kind, (event) => errors.push(event.message ?? kind), true)</script>"  # noqa: E501
PROBE = """<script>addEventListener("load", async () => {
  const seen = {}, shown = () => all("section").filter((each) => each.offsetHeight).map((each) => each.id);
  const names = (table) => all("tbody th", table).map((cell) => cell.textContent);
  const click = (table, heading) => all("thead th", table).find((cell) => cell.textContent === heading).click();
  seen.atFirst = shown();
  await new Promise((go) => { addEventListener("hashchange", go); all("nav a[href='#suite-kettles']")[0].click(); });
  seen.afterLink = shown();
  const section = all("#suite-kettles")[0], ranking = all(".ranking", section)[0];
  seen.ranked = names(ranking);
  for (const key of ["byGap", "byGapAgain"]) { click(ranking, "Median gap"); seen[key] = names(ranking); }
  click(all(".instances", section)[0], "Best known");
  seen.byBest = names(all(".instances", section)[0]);
  seen.points = all(".point circle", section).map((point) => point.getBBox().width);
  seen.shades = new Set(all(".instances .tone", section).map((cell) => getComputedStyle(cell).backgroundColor)).size;
  seen.lines = all(".line", section).map((line) => line.getTotalLength());
  const images = all(".gallery img", section);
  await Promise.all(images.map((image) => new Promise((go) => {
    image.loading = "eager";
    if (image.complete) go(); else image.onload = image.onerror = go;
  })));
  seen.pictures = images.map((image) => image.naturalWidth);
  images[0].click();
  seen.enlarged = all("dialog[open] img").map((image) => image.alt);
  seen.overflow = document.documentElement.scrollWidth - innerWidth;
  await new Promise((go) => { addEventListener("hashchange", go); all("nav a[href='#online']")[0].click(); });
  const online = all("#online .ranking")[0];
  click(online, "Entrant");
  seen.online = [shown(), names(online), new Set(all(".name i", online).map((dot) => dot.style.background)).size];
  seen.overflow = Math.max(seen.overflow, document.documentElement.scrollWidth - innerWidth);
  Object.assign(seen, { errors, injected: "injected" in window });
  document.body.dataset.seen = JSON.stringify(seen);
})</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    answers = {"none": [[None], [None]], MARKUP: [[plan(3)], [plan(1)]], "best": [[plan(12)], [plan(4)]]}
    store_answers(folder, [kettle(12, "long"), kettle(4, "short")], answers)
    store_answers(folder, [kettle(4, "short")], {"best": [[plan(4)]]}, suite="others")
    shutil.copytree(Path(__file__).parents[2] / "leaderboard" / "online", folder / "online")
    batchgym.leaderboard(folder)
    text = (folder / "index.html").read_text().replace("<title>", LISTENER + "<title>", 1)
    (folder / "probed.html").write_text(text.replace("</body>", PROBE + "</body>"))
    return folder / "probed.html"


@pytest.fixture(scope="module", params=[1400, 500], ids=["wide", "narrow"])
def seen(page, request, tmp_path_factory):
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    assert browser, "install Chromium, or name it in CHROMIUM"
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--disable-component-update"]
    flags += ["--no-first-run", "--host-resolver-rules=MAP * ~NOTFOUND", *["--no-sandbox"] * (os.geteuid() == 0)]
    flags += [f"--user-data-dir={tmp_path_factory.mktemp('profile')}", f"--window-size={request.param},900"]
    command = [browser, *flags, "--virtual-time-budget=20000", "--dump-dom", page.as_uri()]
    document = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout
    return json.loads(html.unescape(re.search(r'data-seen="([^"]*)"', document)[1]))


def test_the_page_loads_offline_without_errors_or_sideways_scrolling(seen):
    assert seen["errors"] == []
    assert seen["overflow"] <= 0


def test_a_link_shows_its_suite_alone(seen):
    assert (seen["atFirst"], seen["afterLink"]) == (["overview"], ["suite-kettles"])


def test_a_name_is_shown_as_text(seen):
    assert seen["ranked"] == ["best", MARKUP, "none"]
    assert not seen["injected"]


def test_tables_sort_by_value_in_both_directions(seen):
    assert seen["byGap"] == seen["byGapAgain"][::-1] == ["best", MARKUP, "none"]
    assert seen["byBest"] == ["short", "long"]


def test_the_online_table_has_a_section_sorts_and_tells_its_entrants_apart(seen):
    assert seen["online"] == [["online"], ["greedy", "ppo", "ppo-orders", "re-solve", "right-shift"], 5]


def test_the_charts_and_the_best_plans_are_drawn(seen):
    assert [length > 400 for length in seen["lines"]] == [True] * 6
    assert (seen["points"], seen["shades"]) == ([8] * 3, 2)
    assert [width > 100 for width in seen["pictures"]] == [True] * 2
    assert seen["enlarged"] == ["The best plan for long"]
