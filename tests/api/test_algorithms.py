"""Importing `file.py:function` leaves the file, and the modules of this process, as they were."""

import json
import subprocess
import sys
import zlib

import pytest

from batchgym import InputError
from batchgym.api.algorithms import find_function

KERNEL = """
import numba

@numba.njit(cache=True)
def double(x):
    return 2 * x
"""
AS_RELEASED = """
import sys
from importlib.util import module_from_spec, spec_from_file_location

module = sys.modules[sys.argv[1]] = module_from_spec(spec_from_file_location(*sys.argv[1:]))
module.__spec__.loader.exec_module(module)
module.double(2)
"""


@pytest.fixture(autouse=True)
def own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in [name for name in sys.modules if name.startswith("my_")]:
        del sys.modules[name]


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.parametrize("module", ["my_file", pytest.param("my_package.my_file", marks=pytest.mark.slow)])
def test_a_kernel_cached_through_batchgym_loads_without_it(module, tmp_path):
    file = write(tmp_path / f"{module.replace('.', '/')}.py", KERNEL)
    if "." in module:
        write(file.with_name("__init__.py"), "")
    assert find_function(f"{file}:double")(2) == 4
    script = f"from {module} import double; print(double(3), len(double.stats.cache_hits))"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["6", "1"], done.stderr


@pytest.mark.slow
def test_a_cache_that_the_first_release_wrote_still_loads(tmp_path):
    file = write(tmp_path / "my_file.py", KERNEL)
    name = f"batchgym_user_{zlib.crc32(bytes(file) + file.read_bytes()):08x}"
    subprocess.run([sys.executable, "-c", AS_RELEASED, name, file], check=True)
    double = find_function(f"{file}:double")
    assert (double(3), len(double.stats.cache_hits)) == (6, 1)


def test_an_edit_and_a_namesake_each_give_their_own_function(tmp_path):
    found = []
    for folder, value in (("a", 1), ("a", 2), ("b", 3)):
        file = write(tmp_path / folder / "my_file.py", f"def f(): return {value}")
        found.append(find_function(f"{file}:f"))
    assert [(f(), f.__module__) for f in found] == [(1, "my_file"), (2, "my_file"), (3, "my_file")]


def test_a_file_named_like_a_library_does_not_replace_it(tmp_path):
    file = write(tmp_path / "json.py", "import json\ndef f(): return json.dumps(1)")
    assert (find_function(f"{file}:f")(), sys.modules["json"]) == ("1", json)


def test_the_users_own_import_stays_and_a_failed_one_leaves_nothing(tmp_path):
    file = write(tmp_path / "my_file.py", "1 / 0")
    with pytest.raises(InputError, match="ZeroDivisionError"):
        find_function(f"{file}:f")
    assert "my_file" not in sys.modules
    write(file, "def f(): return 1")
    import my_file

    write(file, "def f(): return 2")
    assert (find_function(f"{file}:f")(), sys.modules["my_file"]) == (2, my_file)


def test_a_file_in_a_package_that_cannot_be_imported_still_loads(tmp_path):
    write(tmp_path / "my_package" / "__init__.py", "1 / 0")
    assert find_function(f"{write(tmp_path / 'my_package' / 'my_file.py', 'def f(): return 1')}:f")() == 1
