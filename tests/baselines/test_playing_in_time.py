"""The baselines that play an environment look at the clock, and do no long work after it."""

from pathlib import Path

import pytest

import batchgym
from batchgym import Budget, Status
from batchgym.problems.scheduling import env
from batchgym.problems.scheduling.tables import Tables
from batchgym_baselines import random_play
from batchgym_baselines.scheduling import ppo
from batchgym_baselines.scheduling.elastic import annealing
from batchgym_baselines.scheduling.elastic.grid import grid_for
from batchgym_baselines.scheduling.elastic.prices import Prices, Scales
from tests.plants import line

FAULTS = Path(__file__).parents[1] / "faults"


class Countdown(Budget):
    """A budget that ends once it has been asked `seconds` times."""

    def __init__(self, looks):
        super().__init__(looks, options={"looks": 0})

    @property
    def elapsed(self):
        self.options["looks"] += 1
        return self.options["looks"] - 1


def counted(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(name) or function(*arguments))
    return calls


@pytest.mark.parametrize("name", ["week", "month"])
def test_an_endless_annealing_run_ends_with_its_budget(name):
    plant = batchgym.load(FAULTS / f"{name}.json").plant
    scales = Scales(plant, 60)
    annealing.anneal(Prices(grid_for(plant, 0.25), scales), 1000, batchgym.Budget(600))  # It may have to compile.
    annealing.anneal(Prices(grid := grid_for(plant, 0.25), scales), 1e15, batchgym.Budget(0.5))
    assert grid.plan[0]["worth"] > 0


def test_ppo_runs_its_shield_only_while_it_has_time(monkeypatch):
    calls = counted(monkeypatch, env, "keep_safe")
    ppo.solve(batchgym.load(FAULTS / "month.json"), Countdown(20))
    assert len(calls) == 1 + 20


def test_random_loads_the_plant_once_for_all_its_episodes(monkeypatch):
    calls = counted(monkeypatch, Tables, "load")
    result = random_play.solve(line(product={"demand": 1000}), Countdown(200))
    assert result.status == Status.UNKNOWN
    assert int(result.message.split()[2].replace(",", "")) > 20
    assert len(calls) == 1
