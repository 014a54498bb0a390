import json

import pytest
from typer.testing import CliRunner

import batchgym
from batchgym.cli.app import app
from batchgym.problems.scheduling.job_shop_text import read_routes

CLASSICAL = "3 3\n0 3 1 2 2 2\n0 2 2 1 1 4\n1 4 2 3 0 12\n"
ROUTES = [[{0: 3}, {1: 2}, {2: 2}], [{0: 2}, {2: 1}, {1: 4}], [{1: 4}, {2: 3}, {0: 12}]]
FLEXIBLE = "2 3 1.4\n3 2 1 5 3 4 1 2 7 1 3 6\n2 1 3 2 2 1 1 2 9\n"
FLEXIBLE_ROUTES = [[{1: 5, 3: 4}, {2: 7}, {3: 6}], [{3: 2}, {1: 1, 2: 9}]]
OR_LIBRARY = " +++++++++++++\n\n instance demo\n\n +++++++++++++\n Someone's 3x3 instance (Table 1, instance 5)\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="shop.txt"):
        (path := tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save


def wrapped(text, width):
    header, body = text.split("\n", 1)
    words = body.split()
    return "\n".join([header, *(" ".join(words[i : i + width]) for i in range(0, len(words), width))]) + "\n"


FORMS = {
    "plain": lambda text: text,
    "comments": lambda text: "# 2 jobs\n#+++\n" + text.replace("\n", " # 1 2\n") + "// the end\n",
    "or-library": lambda text: OR_LIBRARY + text + " +++++ EOF +++++\n",
    "tabs": lambda text: text.replace(" ", "\t").replace("\n", "\t\n"),
    "windows": lambda text: "\ufeff" + text.replace("\n", "\r\n") + "\x1a",
    "old mac": lambda text: text.replace("\n", "\r"),
    "utf-16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: "\n \n" + text.replace("\n", "\n\n"),
    "no last newline": str.strip,
    "commas": lambda text: text.replace(" ", ",").replace("\n", ",,\n"),
    "semicolons": lambda text: text.replace(" ", ";").replace(".", ","),
    "decimal comma": lambda text: text.replace(".", ","),
    "no average": lambda text: text.replace(" 1.4", ""),
    "wrapped at 4": lambda text: wrapped(text, 4),
    "wrapped at 7": lambda text: wrapped(text, 7),
    "wrapped at 11, no average": lambda text: wrapped(text.replace(" 1.4", ""), 11),
    "one line": lambda text: wrapped(text, 99),
}


@pytest.mark.parametrize("form", FORMS)
def test_both_formats_are_read_as_people_save_them_under_any_name(form, saved):
    for name in ("shop", "shop.txt", "shop.FJS", "shop.dat"):
        assert read_routes(saved(FORMS[form](CLASSICAL), name)) == ROUTES
        assert read_routes(saved(FORMS[form](FLEXIBLE), name)) == FLEXIBLE_ROUTES


def test_jobs_may_differ_in_length_and_return_to_a_machine(saved):
    routes = [[{0: 3}, {0: 2.5}, {1: 1}], [{1: 4}]]
    assert read_routes(saved("2 2\n0 3 0 2.5 1 1\n1 4\n")) == routes
    assert read_routes(saved("2 2\n0 3 0 2.5 1 1 -1 -1\n1 4 -1 -1\n")) == routes


def test_only_the_suffix_tells_a_file_that_fits_both_formats(saved):
    text = "1 3\n1 1 2 2\n"
    assert read_routes(saved(text, "a.txt")) == [[{1: 1}, {2: 2}]]
    assert read_routes(saved(text, "a.fjs")) == [[{2: 2}]]
    with pytest.raises(batchgym.InputError, match="fits both formats"):
        read_routes(saved(text, "a"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no job shop"),
        ("3 3\n", "line 1: no jobs follow"),
        (CLASSICAL.replace("3 3", "0 3"), "line 1: the number of jobs is 0"),
        (CLASSICAL.replace("3 3", "4 3"), "line 4: line 1 announces 4 jobs, but 3 lines"),
        (CLASSICAL.replace("3 3", "2 3"), "line 4: line 1 announces 2 jobs, but 3 lines"),
        (CLASSICAL[4:], "line 1: the first line of numbers has 6"),
        (CLASSICAL.replace("2 1 1 4", "2 1 3 4"), "line 3: there is no machine 3.* from 0 to 2"),
        (CLASSICAL.replace("2 1 1 4", "2 1 1"), "line 3: job 2 has 5 numbers"),
        (CLASSICAL.replace("2 1 1 4", "2 1 1 -4"), "line 3: the time -4 is negative"),
        (CLASSICAL.replace("2 1 1 4", "2 1 1 4,5"), "line 3: '4,5' is not a number"),
        (CLASSICAL.replace("12", "nan"), "line 4: 'nan' is not a number"),
        (CLASSICAL.replace("12", "1e999"), "line 4: '1e999' is not a number"),
        (CLASSICAL.replace("12", "1e9"), "the time 1 is too short"),
        ("5 2\n" + "0 3 1 2\n" * 4 + "0 3", "line 6: the file stops after 1 of the last job's 2"),
        ("1 2\n0 0 1 0\n", "no operation takes any time"),
        (OR_LIBRARY + CLASSICAL + OR_LIBRARY.replace("demo", "next") + CLASSICAL, "line 13: a second instance, next"),
        (FLEXIBLE.replace(" 3 6\n", " 3\n"), "line 2: the numbers end before job 1 of 2"),
        (FLEXIBLE.replace("2 9", "0 9"), "line 3: there is no machine 0.* from 1 to 3"),
        (FLEXIBLE.replace("2 9", "1 9"), "line 3: an operation has two times on machine 1"),
        (FLEXIBLE + "1 1 1 1\n", "line 4: numbers are left over after job 2"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(text, words, saved):
    with pytest.raises(batchgym.InputError, match=f"shop.txt: {words}"):
        batchgym.from_job_shop(saved(text))


@pytest.mark.parametrize(
    ("storage", "feasible"),
    [("unlimited", {"at once", "later"}), ("none", {"at once", "held"}), ("zero-wait", {"at once"})],
)
def test_storage_says_where_a_lot_may_wait(storage, feasible, saved):
    shop = batchgym.from_job_shop(saved("2 2\n0 3 1 2\n0 1\n"), storage)
    assert (shop.name, shop.horizon) == ("shop" if storage == "unlimited" else f"shop-{storage}", 6)
    shop = shop.replace(horizon=9)

    def verdict(second, hold):
        rows = [("job1_op1", 0, 0, 3, hold), ("job1_op2", 1, second, 2, 0), ("job2_op1", 0, 4, 1, 0)]
        batches = [
            {"task": task, "unit": f"machine{machine}", "start": start, "duration": time, "size": 1, "hold": held}
            for task, machine, start, time, held in rows
        ]
        return batchgym.check(shop, {"batches": batches})

    verdicts = {"at once": verdict(3, 0), "later": verdict(4, 0), "held": verdict(4, 1)}
    assert {way for way, each in verdicts.items() if each.feasible} == feasible
    assert verdicts["at once"].objective == 5


def test_operations_that_take_no_time_are_left_out_and_listed(saved):
    shop = batchgym.from_job_shop(saved("2 3\n0 3 1 0 2 4\n0 0 1 0 2 0\n"))
    assert list(shop.tasks) == ["job1_op1", "job1_op3"]
    assert list(shop.units) == ["machine0", "machine2"]
    assert shop.tasks["job1_op1"].outputs == shop.tasks["job1_op3"].inputs
    assert "job1_op2, job2_op1" in shop.notes


def test_convert_writes_what_the_function_gives_and_never_over_its_input(saved, tmp_path):
    def convert(*arguments):
        return CliRunner().invoke(app, ["convert", *map(str, arguments)])

    path, out = saved(FLEXIBLE, "shop"), tmp_path / "shop.yaml"
    assert convert(path, "--storage", "none", "--out", out).exit_code == 0
    assert batchgym.load(out) == batchgym.from_job_shop(path, "none")
    assert batchgym.load(json.loads(convert(path).stdout)) == batchgym.from_job_shop(path)
    assert convert(path, "--out", path).exit_code == 2
    assert path.read_text() == FLEXIBLE
    refused = convert(path, "--storage", "zero_wait")
    assert (refused.exit_code, "did you mean 'zero-wait'" in refused.output) == (2, True)
