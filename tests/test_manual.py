"""The manual's examples run and print what their comments say, and its links lead somewhere."""

import ast
import io
import re
import runpy
import sys
import tokenize
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("leaderboard/README.md")]
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")


def examples(page):
    """Blocks marked `python`. Those marked `py` need an extra or a file of the reader's."""
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def promised(code):
    """The comment after each `print`, by the line on which the call begins. Text after a semicolon is a remark."""
    tokens = tokenize.generate_tokens(io.StringIO(code).readline)
    comments = {t.start[0]: t.string[1:].partition(";")[0].strip() for t in tokens if t.type == tokenize.COMMENT}
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    return {call.lineno: comments.get(call.end_lineno) for call in calls if getattr(call.func, "id", "") == "print"}


def agrees(printed, comment):
    """Words are the same, and numbers the same to the last digit that the comment gives. "..." stands for the rest."""
    found, said = (NUMBER.split(" ".join(text.split())) for text in (printed, comment.removesuffix("...")))
    if comment.endswith("...") and len(found) >= len(said):
        found = [*found[: len(said) - 1], found[len(said) - 1][: len(said[-1])]]
    if found[::2] != said[::2]:
        return False
    pairs = zip(found[1::2], said[1::2], strict=True)
    return all(abs(float(ours) - float(its)) <= 0.501 * 10 ** -len(its.partition(".")[2]) for ours, its in pairs)


def mismatches(code, names):
    """Run an example. A comment after a `print` must give what it prints."""
    printed = {}

    def record(*values):
        printed[sys._getframe(1).f_lineno] = " ".join(map(str, values))

    names["print"] = record
    exec(compile(code, "example", "exec"), names)
    return [
        f"{code.splitlines()[line - 1]} printed {printed.get(line)}"
        for line, comment in promised(code).items()
        if line not in printed or (comment is not None and not agrees(printed[line], comment))
    ]


@pytest.mark.parametrize(
    ("comment", "is_right"),
    [
        ("# optimal 2744.375 True", True),
        ("# optimal 2744.4 True; a remark", True),
        ("# optimal 2744 ...", True),
        ("# optimal 2744.3 True", False),
        ("# feasible 2744.375 True", False),
        ("# optimal -2744.375 True", False),
        ("# optimal 2745 ...", False),
        ("# optimal 2744.375", False),
    ],
)
def test_a_wrong_comment_is_noticed(comment, is_right):
    assert (mismatches(f"print('optimal', 2744.3750001, True)  {comment}\n", {}) == []) == is_right


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_a_pages_examples_print_what_their_comments_say(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    wrong = [mismatch for code in examples(page) for mismatch in mismatches(code, names)]
    assert not wrong, "\n".join(wrong)
    comments = [comment for code in examples(page) for comment in promised(code).values()]
    assert any(comments) or any(tmp_path.iterdir()), "give at least one printed value in a comment"


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.name)
def test_an_example_script_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    lines = zip(capsys.readouterr().out.splitlines(), promised(script.read_text("utf-8")).values(), strict=True)
    assert [(printed, comment) for printed, comment in lines if not agrees(printed, comment or "")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
