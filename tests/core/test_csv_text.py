"""The one CSV writer."""

import csv
import io

import pandas as pd
import pytest

import batchgym
from batchgym.cli.studies import frontier
from batchgym.core.csv_text import format_csv, read_csv
from batchgym.core.studies import Frontier

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", " =1+1", "\t=1+1", "\r=1+1", "\n @x", "\N{NO-BREAK SPACE}=1"]


def cells(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("form", [list, pd.DataFrame])
@pytest.mark.parametrize("text", FORMULAS)
def test_a_formula_stays_text_in_a_cell_and_in_a_heading(text, form):
    assert cells(format_csv(form([{text: text, "x": -1.5}]))) == [[f"'{text}", "x"], [f"'{text}", "-1.5"]]


def test_a_line_break_in_a_name_starts_no_row():
    assert cells(format_csv([{"name": "a\r=1"}, {"name": "b\n=1"}])) == [["name"], ["a\r=1"], ["b\n=1"]]


@pytest.mark.parametrize("form", [list, pd.DataFrame])
def test_numbers_keep_every_digit_and_gaps_are_empty(form):
    assert format_csv(form([{"a": 2.0, "b": 0.1 + 0.2}, {"a": 1e20, "c": "x"}]), "\t") == (
        "a\tb\tc\n2\t0.30000000000000004\t\n1e+20\t\tx\n"
    )


@pytest.mark.parametrize("name", ["=a", " =a", "'a", "'=a", "a=b"])
def test_a_guarded_name_is_read_back_as_it_was(name, tmp_path):
    (tmp_path / "t.csv").write_text(format_csv([{"task": name, "size": 1.0}]))
    assert read_csv(tmp_path / "t.csv", ["task"], ["size"], []) == [{"task": name, "size": 1}]


def test_a_frontier_is_guarded(tmp_path, monkeypatch):
    curve = Frontier("plant", [{"=unit": " =task", "cost": -2.5}], {}, lambda: None)
    monkeypatch.setattr(batchgym, "frontier", lambda *_, **__: curve)
    frontier("plant", out=str(tmp_path / "f.csv"))
    assert cells((tmp_path / "f.csv").read_text()) == [["'=unit", "cost"], ["' =task", "-2.5"]]
