"""`released_names.txt` has each module of batchgym.bench in release 0.1.0, and the public names that it defined."""

import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

RELEASED = [line.split() for line in Path(__file__).with_name("released_names.txt").read_text().splitlines()]


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line[0])
def test_a_released_module_keeps_its_names(line):
    module = import_module(line[0])
    assert [name for name in line[1:] if not hasattr(module, name)] == []


def test_every_form_of_import_finds_the_new_module():
    script = """
import batchgym.bench.online.suite
from batchgym.bench import statistics
from batchgym.bench.scores import *
assert batchgym.bench.online.suite is batchgym.bench.catalogue.online_suite
assert (statistics.__spec__.name, ties(1, 1)) == ("batchgym.bench.scoring.statistics", True)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""


def test_a_pickle_of_the_release_finds_its_class():
    assert pickle.loads(b"cbatchgym.bench.runs\nRun\n.") is import_module("batchgym.bench.records.runs").Run


@pytest.mark.parametrize("name", ["batchgym.bench.nothing", "batchgym.bench.online.nothing", "hosting"])
def test_no_other_path_is_invented(name):
    with pytest.raises(ModuleNotFoundError):
        import_module(name)
