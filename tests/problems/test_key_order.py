"""Whatever batchgym writes means the same after another tool has sorted or shuffled its keys."""

import json
import random
from pathlib import Path

import pytest
import yaml

import batchgym
from batchgym.bench.catalogue import suites
from batchgym.core.library import shipped
from batchgym.problems import PROBLEMS

TWO_STAGES = Path(__file__).parents[1] / "faults" / "two-stages.yaml"


def rekeyed(data, arrange):
    if isinstance(data, dict):
        return {key: rekeyed(data[key], arrange) for key in arrange(list(data))}
    return [rekeyed(item, arrange) for item in data] if isinstance(data, list) else data


def rearrangements(data):
    draw = random.Random(0)
    ways = sorted, reversed, lambda keys: draw.sample(keys, len(keys))
    return [rekeyed(data, arrange) for arrange in ways]


def findings(verdict):
    return verdict.feasible, sorted((violation.rule, violation.where) for violation in verdict.violations)


def resized(data, factor):
    if isinstance(data, dict):
        return {key: value * factor if key == "size" else resized(value, factor) for key, value in data.items()}
    return [resized(item, factor) for item in data] if isinstance(data, list) else data


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_order_of_keys_changes_no_verdict(problem):
    rejected = 0
    for name in (name for name in batchgym.instances(problem) if "literature" in shipped()[name].parts or "-0" in name):
        instance, solution = batchgym.load(name), batchgym.reference(name).solution.to_dict()
        plants = [batchgym.load(data) for data in rearrangements(instance.to_dict())]
        assert plants == [instance] * 3
        for plan in (solution, resized(solution, 0.45), resized(solution, 7)):
            expected = batchgym.check(instance, plan)
            rejected += not expected.feasible
            for plant, other in zip(plants, rearrangements(plan)[::-1], strict=True):
                verdict = batchgym.check(plant, other)
                assert findings(verdict) == findings(expected)
                assert verdict.objective == pytest.approx(expected.objective)
    assert rejected


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_order_of_keys_changes_no_optimum_of_a_starter(problem):
    data = yaml.safe_load(batchgym.starter(problem))
    expected = batchgym.solve(data)
    for other in rearrangements(data)[::2]:
        result = batchgym.solve(other)
        assert batchgym.load(other) == batchgym.load(data)
        assert (result.status, result.objective) == ("optimal", pytest.approx(expected.objective, rel=2e-6))


@pytest.mark.parametrize("suffix", ["json", "yaml"])
def test_a_saved_plant_survives_a_tool_that_sorts_keys(suffix, tmp_path):
    batchgym.load(TWO_STAGES).save(path := tmp_path / f"plant.{suffix}")
    data = yaml.safe_load(path.read_text())
    path.write_text(json.dumps(data, sort_keys=True) if suffix == "json" else yaml.safe_dump(data))
    assert batchgym.solve(path).objective == pytest.approx(400 * 100 + 100 * 10)


def test_the_copy_in_a_result_folder_survives_sorted_keys(tmp_path):
    batchgym.benchmark(TWO_STAGES, ["greedy"], time_limit=5, seeds=1, out=tmp_path, page=False)
    (copy,) = (tmp_path / "instances").glob("*.json")
    assert batchgym.load(rekeyed(json.loads(copy.read_text()), sorted)) == batchgym.load(TWO_STAGES)


def test_lists_that_follow_other_keys_are_another_plant():
    data = yaml.safe_load(TWO_STAGES.read_text())
    assert batchgym.load(rekeyed(data, sorted)) != batchgym.load(data)


def test_recording_the_order_alters_no_checksum_unless_it_says_something():
    for name in (f"sizing-{tier}-0" for tier in ("small", "medium", "large")):
        data = batchgym.load(name).to_dict()
        assert suites.checksum(data) == suites.catalogue().case(name).checksum
        data["order"]["stages"].reverse()
        assert suites.checksum(data) != suites.catalogue().case(name).checksum
