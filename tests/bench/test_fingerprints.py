"""A fingerprint changes with the code that a run imports, and with nothing else."""

import json
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

import batchgym
from batchgym.api.algorithms import find_algorithm
from batchgym.bench.execution import fingerprints
from batchgym.bench.execution.entrants import Entrant, enter
from batchgym.bench.execution.source_code import outline
from batchgym.problems import PROBLEMS

PACKAGE = Path(batchgym.__file__).resolve().parent
CODE = """
import os
LIMIT = 1
def f(x, *, y=None):
    if x:
        x += 1
    return f"{x!r:>{y}} and {y:.2f}" " more", u"\\N{MELTING FACE}", {**x, 1: 2.0}, lambda: b"a"
class A(int):
    async def g(self): return [each for each in self]
"""


def digest(text):
    return outline(text.encode()).digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import os", '"""A module."""\nimport os  # A comment.\n\n'),
        ("LIMIT = 1", 'LIMIT = (\n    1\n)\n"""A constant."""'),
        ("    if x:", '    """A function."""\n    if x:'),
        ('b"a"', "b'a'"),
        ("import os", "import os\nif TYPE_CHECKING:\n    import sys"),
        ("\n", "\r\n"),
    ],
)
def test_comments_docstrings_and_layout_do_not_count(old, new):
    assert old in CODE
    assert digest(CODE.replace(old, new)) == digest(CODE)


def test_a_docstring_alone_is_no_code():
    assert digest('"""A package."""') == digest("")


def test_every_change_of_code_counts():
    changes = [("= 1", "= 1.0"), ("= 1", "= True"), ("= 1", "= '1'"), ("+=", "-="), ("!r", "!s"), (".2f", ".3f")]
    changes += [("    return f", "        return f"), ("y=None", "y"), (" more", " less"), ("import os", "import re")]
    assert len({digest(CODE), *(digest(CODE.replace(*change)) for change in changes)}) == 1 + len(changes)


def test_every_version_of_python_gives_one_digest():
    """The value was found alike under 3.11, 3.12 and 3.13, and tox runs this under more than one."""
    assert digest(CODE)[:16] == "89b27fc1c70d403f"


def covered(problem, *own):
    files = fingerprints.imported_files(own, problem)
    return {str(path.relative_to(PACKAGE)) if PACKAGE in path.parents else path.name for path in files}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_core_counts_everywhere_and_plant_where_it_is_imported(problem):
    files = covered(problem)
    assert {"core/verdict.py", "core/records.py", "api/referee.py", f"problems/{problem}/check.py"} <= files
    assert any(name.startswith("plant/") for name in files) == (problem not in ("sizing", "campaign"))
    assert not [name for name in files if name.startswith(("bench/", "cli/")) or name.endswith("/plot.py")]


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("import my_helper", "my_helper.py"),
        ("from my_folder.deep import x", "deep.py"),
        ("from my_package import inner", "further.py"),
        ("import batchgym.problems.scheduling.models.ssn", "problems/scheduling/models/ssn.py"),
        ("batchgym.model(instance, name)", "problems/scheduling/models/ssn.py"),
        ("batchgym.solve(instance, 'rolling-horizon')", "rolling_horizon.py"),
        ("batchgym.solve(instance, time_limit=1)", "exact.py"),
    ],
)
def test_what_a_function_imports_when_it_runs_counts(line, file, tmp_path):
    others = {"my_helper.py": "", "my_folder/deep.py": "", "my_package/__init__.py": "", "my_package/further.py": ""}
    for name, text in (others | {"my_package/inner.py": "from . import further"}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    seen = []
    for body in ("import numpy", line):
        (tmp_path / "mine.py").write_text(f"def solve(instance, budget):\n    {body}\n")
        seen.append(file in covered("scheduling", tmp_path / "mine.py"))
    assert seen == [False, True]


REAL_IMPORTS = """
import sys, batchgym
batchgym.solve(batchgym.generate(sys.argv[1], "small", 1000), sys.argv[2], time_limit=0.5)
print(*(module.__file__ for name, module in sys.modules.items() if name.startswith("batchgym")), sep="\\n")
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["greedy", "exact"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_all_that_a_real_run_imports_is_covered(problem, name):
    done = subprocess.run(
        [sys.executable, "-c", REAL_IMPORTS, problem, name], capture_output=True, text=True, check=True
    )
    real = {Path(line).resolve() for line in done.stdout.splitlines()}
    home = Path(sys.modules[find_algorithm(problem, name).__module__].__file__).resolve()
    assert home in real
    registry = {PACKAGE / "problems" / other / "__init__.py" for other in PROBLEMS if other != problem}
    assert real - registry - fingerprints.imported_files([home], problem) == set()


@pytest.mark.slow
def test_an_edit_of_batchgym_repeats_just_the_runs_that_it_may_change(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "batchgym", ignore=shutil.ignore_patterns("__pycache__"))
    script = """if True:
        import json
        from batchgym.bench.execution.entrants import Entrant
        from batchgym.bench.execution.fingerprints import load_and_fingerprint
        entrant = Entrant("a", "random")
        print(json.dumps({name: load_and_fingerprint(entrant, name).fingerprint for name in ("periodic", "sizing")}))
    """

    def after(file, text):
        with (tmp_path / "batchgym" / file).open("a") as source:
            source.write(text)
        return json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path))

    edits = [("core/verdict.py", ""), ("core/verdict.py", '"""Words."""  # More.\n'), ("plant/stock.py", "X = 1\n")]
    seen = [after(*edit) for edit in [*edits, ("core/verdict.py", "X = 1\n")]]
    changed = [[name for name in new if new[name] != old[name]] for old, new in pairwise(seen)]
    assert changed == [[], ["periodic"], ["periodic", "sizing"]]


def test_any_option_that_names_a_file_counts_by_its_content(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    options = {"nets": {"actor": [str(first)], "critic": second}, "folder": str(tmp_path), "text": "x" * 999 + "\0"}
    seen = []
    for contents in ("ab", "ab", "ba", "aa"):
        first.write_text(contents[0])
        second.write_text(contents[1])
        seen.append(fingerprints.options_fingerprint(Entrant("a", "greedy", options=options)))
    assert (seen[0] == seen[1], len(set(seen))) == (True, 3)


def test_a_folder_that_an_option_names_counts_by_its_files(tmp_path):
    entrant = Entrant("a", "greedy", options={"weights": str(tmp_path)})
    seen = [fingerprints.options_fingerprint(entrant)]

    def has_changed():
        seen.append(fingerprints.options_fingerprint(entrant))
        return seen[-1] != seen[-2]

    def counts(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        return has_changed()

    assert [counts("actor/0", text) for text in "aab"] == [True, False, True]
    assert not any(counts(name, "a") for name in (".lock", ".git/index", "__pycache__/net.pyc"))
    (tmp_path / "actor").rename(tmp_path / "critic")
    assert has_changed()


def test_a_folder_that_holds_the_results_or_the_working_folder_does_not_count(tmp_path, monkeypatch):
    for name in ("work", "store", "weights"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "file").touch()
    monkeypatch.chdir(tmp_path / "work")
    (entrant,) = enter("greedy", None, {"names": [".", "..", "../store", "../weights"]}, tmp_path / "store" / "out")
    assert entrant.option_files == [Path("../weights/file")]
