import pytest

from batchgym.bench.execution import fingerprints
from batchgym.bench.execution.entrants import Entrant


@pytest.mark.parametrize(
    ("file", "counts"),
    [("problems/periodic/network.py", True), ("plant/network.py", False), ("problems/periodic/plot.py", False)],
)
def test_the_library_fingerprint_leaves_out_only_what_draws(file, counts, tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprints, "_BATCHGYM", tmp_path)
    before = fingerprints.library_fingerprint("periodic")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("STEPS = 1\n")
    assert (fingerprints.library_fingerprint("periodic") != before) == counts


def test_any_option_that_names_a_file_counts_by_its_content(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    options = {"nets": {"actor": [str(first)], "critic": second}, "folder": str(tmp_path), "text": "x" * 999 + "\0"}
    seen = []
    for contents in ("ab", "ab", "ba", "aa"):
        first.write_text(contents[0])
        second.write_text(contents[1])
        seen.append(fingerprints.options_fingerprint(Entrant("a", "greedy", options=options)))
    assert (seen[0] == seen[1], len(set(seen))) == (True, 3)
