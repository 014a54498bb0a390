"""Programs rely on these names. A release may add to them, and never takes one away."""

import inspect
import json

import pytest
import typer.main

import batchgym
from batchgym.cli.app import app
from batchgym.problems import PROBLEMS

FUNCTIONS = {
    "algorithms": "problem",
    "as_algorithm": "policy",
    "batched": "policy",
    "benchmark": "suite algorithms policies time_limit seeds jobs out",
    "check": "instance solution",
    "demonstrate": "problem dataset_id plants algorithm time_limit continuous out",
    "deterministic": "algorithm",
    "diagnose": "instance",
    "environments": "",
    "export": "instance path name",
    "from_stn": "network horizon name",
    "frontier": "instance time_limit backend",
    "generate": "problem tier seed",
    "instances": "problem",
    "leaderboard": "folder",
    "load": "instance",
    "load_results": "folder",
    "load_solution": "solution",
    "model": "instance name backend",
    "play": "instance policy seed",
    "plot": "instance solution path",
    "reference": "name",
    "reproduce": "problem case",
    "sampling": "policy copies",
    "schema": "problem solution",
    "solve": "instance algorithm time_limit seed backend",
    "starter": "problem",
    "suites": "",
    "train": "name out steps time_limit seed",
    "verify": "folder",
    "warmed_by": "warm_up",
    "Budget": "seconds seed options",
    "Result": "status solution objective bound seconds message details",
    "Verdict": "feasible objective violations details",
    "Violation": "rule where message time amount",
}
COMMANDS = {
    "bench": "--algorithm --policy --time-limit --seeds --jobs --out --cluster --json",
    "check": "--json",
    "demonstrate": "--tier --instances --plants --algorithm --time-limit --continuous --option --name --out --json",
    "export": "--out --model",
    "frontier": "--out --plot --json",
    "generate": "--tier --seed --out",
    "leaderboard": "--json",
    "list": "--json",
    "new": "--out",
    "online": "--controller --policy --suite --out --redo --json",
    "plot": "--out",
    "reproduce": "--json",
    "schema": "--out",
    "show": "--json",
    "solve": "--algorithm --backend --time-limit --seed --out --plot --json",
    "train": "--steps --time-limit --seed --out --json",
    "verify": "--json",
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_its_arguments_in_order(name):
    expected = FUNCTIONS[name].split()
    assert list(inspect.signature(getattr(batchgym, name)).parameters)[: len(expected)] == expected


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_keeps_its_flags(name):
    flags = {flag for parameter in typer.main.get_command(app).commands[name].params for flag in parameter.opts}
    assert set(COMMANDS[name].split()) <= flags


@pytest.mark.parametrize("problem", ["scheduling", "synthesis", "periodic", "sizing", "campaign"])
def test_a_problem_keeps_its_ids_and_algorithms(problem):
    kinds = ("",) if problem == "campaign" else ("", "Continuous")
    assert {f"batchgym/{problem.capitalize()}{kind}-v0" for kind in kinds} <= set(batchgym.environments())
    assert {"exact", "milp", "random", "greedy", "search"} <= set(batchgym.algorithms(problem))
    assert problem in PROBLEMS


def test_a_result_is_plain_json():
    assert json.loads(json.dumps(batchgym.Result(batchgym.Status.UNKNOWN).to_dict()))["status"] == "unknown"
