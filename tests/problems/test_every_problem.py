"""What holds for every problem's cases, files, generator, plots and models."""

import json

import pytest

import batchgym
from batchgym.core.library import shipped
from batchgym.core.problem import TIERS
from batchgym.problems import PROBLEMS

LITERATURE = [name for name in batchgym.instances() if "literature" in shipped()[name].parts]


@pytest.mark.parametrize("name", batchgym.instances())
def test_the_checker_gives_each_stored_solution_its_reference_value(name):
    stored = json.loads(shipped()[name].with_name("references.json").read_text())[name]
    assert batchgym.reference(name).objective == pytest.approx(stored["objective"], rel=1e-6)
    assert batchgym.load(name).source


@pytest.mark.parametrize("suffix", ["json", "yaml"])
@pytest.mark.parametrize("name", LITERATURE)
def test_files_survive_saving_and_loading(name, suffix, tmp_path):
    instance, solution = batchgym.load(name), batchgym.reference(name).solution
    instance.save(tmp_path / f"instance.{suffix}")
    solution.save(tmp_path / f"solution.{suffix}")
    assert batchgym.load(tmp_path / f"instance.{suffix}") == instance
    assert batchgym.load_solution(tmp_path / f"solution.{suffix}") == solution
    assert instance.tables()
    assert solution.tables()


@pytest.mark.parametrize("tier", TIERS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_seed_fixes_the_generated_instance(problem, tier):
    first, again, other = (batchgym.generate(problem, tier, seed) for seed in (7, 7, 8))
    assert first == again == batchgym.load(first.to_dict())
    assert first.replace(name="x") != other.replace(name="x")


@pytest.mark.parametrize("problem", PROBLEMS)
def test_an_unknown_generator_parameter_is_named(problem):
    with pytest.raises(batchgym.InputError, match="unknown field 'flavour'"):
        batchgym.generate(problem, flavour=1)
