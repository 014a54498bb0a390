import json

import jsonschema
import pytest

import batchgym
from batchgym.api.authoring import from_stn, schema, starter
from batchgym.core.library import shipped
from batchgym.core.yaml_text import parse_yaml
from batchgym.problems import PROBLEMS
from tests.plants import line


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_schema_accepts_the_shipped_files_and_the_starter(problem):
    described = json.loads(json.dumps(schema(problem), allow_nan=False))
    jsonschema.Draft202012Validator.check_schema(described)
    instances, solutions = (jsonschema.Draft202012Validator(each) for each in (described, schema(solution=True)))
    instances.validate(parse_yaml(starter(problem)))
    for name in (name for name in batchgym.instances(problem) if "literature" in shipped()[name].parts):
        instances.validate(json.loads(shipped()[name].read_text(encoding="utf-8")))
        solutions.validate(batchgym.reference(name).solution.to_dict())


@pytest.mark.parametrize("change", [{"horizon": 0}, {"horizont": 1}, {"materials": {"a": {"capacity": "some"}}}])
def test_the_schema_rejects_a_wrong_field(change):
    validator = jsonschema.Draft202012Validator(schema())
    assert validator.is_valid(line().to_dict())
    assert not validator.is_valid(line().to_dict() | change)


NETWORK = {
    "TIME": range(5),
    "STATES": {"A": {"capacity": 500, "initial": 500, "price": 0}, "B": {"price": 10}, "C": {"price": 1}},
    "ST_ARCS": {("A", "split"): {"rho": 1.0}},
    "TS_ARCS": {("split", "B"): {"dur": 1, "rho": 0.9}, ("split", "C"): {"dur": 2, "rho": 0.1}},
    "UNIT_TASKS": {("still", "split"): {"Bmin": 5, "Bmax": 100, "Cost": 7, "vCost": 0.1, "Tclean": 0}},
}


def test_pyomo_dicts_convert_in_one_call():
    instance = from_stn(NETWORK)
    assert instance.tasks["split"].release == {"B": 0.5}
    assert batchgym.solve(instance, "milp").objective == pytest.approx(2 * (900 + 10 - 7 - 10))


def test_time_may_be_the_horizon_alone():
    assert from_stn(NETWORK | {"TIME": 8}) == from_stn(NETWORK | {"TIME": range(2, 11)}) == from_stn(NETWORK, 8)
    for wrong in ("8", [], None):
        with pytest.raises(batchgym.InputError, match="TIME: must be the horizon or a list of time points"):
            from_stn(NETWORK | {"TIME": wrong})


def test_faults_in_pyomo_dicts_are_named_together():
    with pytest.raises(batchgym.InputError, match=r"(?s)TS_ARCS: is missing.*did you mean 'Bmax'"):
        from_stn(NETWORK | {"TS_ARCS": None, "UNIT_TASKS": {("still", "split"): {"BMax": 1}}})
