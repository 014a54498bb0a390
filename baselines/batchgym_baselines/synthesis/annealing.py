"""Simulated annealing over the orders, the units to use and the materials to hand over directly."""

import math

import numpy as np

from batchgym import Budget
from batchgym.envs.kernels import Floats, Table, internal, kernel, record
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import pairs_of
from batchgym.problems.synthesis.fitting import equip
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym.problems.synthesis.solution import SynthesisSolution
from batchgym_baselines.synthesis.lots import (
    AMOUNT,
    BACKLOG,
    COUNT,
    DIRECT,
    FIRST_ORDER,
    HOSTS,
    MAKER,
    MATERIAL,
    UNIT_SIZE,
    USES_BY_PRODUCTS,
    decode,
)
from batchgym_baselines.synthesis.workspace import Workspace, workspace_for

MOST_ORDERS = 400
COLDEST = 0.002
"""Temperatures and penalties are in units of the mean price of a unit."""
FIRST_PENALTY, PENALTIES, FEASIBLE_SHARE = 0.5, (0.02, 20.0), 0.2
"""The charge for a batch's worth of infeasibility moves between its limits so that this share of plans is feasible."""
HASTE = 1.0
"""The charge for using the whole horizon, since time to spare is what lets equipment go."""

_PACE = record(**dict.fromkeys(("temperature", "penalty", "haste", "least_cost", "feasible_moves"), np.float64))


@internal
def _pick(count: int) -> int:
    return int(np.random.random() * count)


@internal
def _copy_rows(source: Floats, first: int, target: Floats, to: int, rows: int) -> None:
    for row in range(rows):
        for column in range(source.shape[1]):
            target[to + row, column] = source[first + row, column]


@internal
def _move_order(genes: Floats, order: int, to: int) -> None:
    step = 1 if to > order else -1
    for row in range(order, to, step):
        for column in range(genes.shape[1]):
            genes[row, column], genes[row + step, column] = genes[row + step, column], genes[row, column]


@internal
def _change_orders(work: Workspace, genes: Floats, draw: float) -> None:
    """Add, drop or resize orders."""
    count = int(genes[COUNT, 0])
    order, end = FIRST_ORDER + _pick(count), FIRST_ORDER + count
    material, total, alike, other = genes[order, MATERIAL], 0.0, 0, order
    for row in range(FIRST_ORDER, end):
        if genes[row, MATERIAL] == material:
            total, alike = total + genes[row, AMOUNT], alike + 1
            other = row if _pick(alike) == 0 else other
    if draw < 0.2 or count == 0:
        if end < len(genes):
            _copy_rows(genes, order, genes, end, 1)
            if draw < 0.03 or count == 0:
                genes[end, MATERIAL] = work.downstream_first[_pick(len(work.downstream_first))]
                genes[end, AMOUNT] = (1 - np.random.random()) * work.plant[0].typical_mass
            genes[COUNT, 0], alike = count + 1, alike + 1
            _move_order(genes, end, FIRST_ORDER + _pick(count + 1))
    elif draw < 0.4:
        if alike > 1 or work.materials[int(material)].low <= 0:
            _move_order(genes, order, end - 1)
            genes[COUNT, 0], alike = count - 1, alike - 1
    elif draw < 0.6:
        genes[order, AMOUNT] *= math.exp(0.8 * (np.random.random() - 0.5))
    elif draw < 0.95:
        moved = genes[order, AMOUNT] * 0.6 * np.random.random() ** 2
        genes[order, AMOUNT] -= moved
        genes[other, AMOUNT] += moved
    if draw >= 0.95 or (0.08 < draw < 0.33 and alike):
        for row in range(FIRST_ORDER, FIRST_ORDER + int(genes[COUNT, 0])):
            if genes[row, MATERIAL] == material:
                genes[row, AMOUNT] = total / alike


@internal
def _change_host(work: Workspace, genes: Floats, everywhere: bool) -> None:
    batch = work.batches[_pick(work.plant[0].count)]
    material = work.materials[batch.serves]
    column = HOSTS + work.pairs[batch.pair].task
    host = _pick(work.sources[material.first_maker].hosts + 1)
    for order in range(FIRST_ORDER, FIRST_ORDER + int(genes[COUNT, 0])):
        if everywhere or order == batch.order:
            genes[order, column] = host


@internal
def _change_equipment(work: Workspace, genes: Floats, draw: float) -> None:
    unit, material = _pick(len(work.units)), work.downstream_first[_pick(len(work.downstream_first))]
    if draw < 0.15:
        genes[UNIT_SIZE, unit] = 0.0 if genes[UNIT_SIZE, unit] else work.units[unit].largest
    elif draw < 0.3:
        source = work.sources[_pick(len(work.sources))]
        genes[UNIT_SIZE, work.pairs[work.hosts[source.first_host + _pick(source.hosts)]].unit] = 0.0
        unit = work.pairs[work.hosts[source.first_host + _pick(source.hosts)]].unit
        genes[UNIT_SIZE, unit] = work.units[unit].largest
    elif draw < 0.45:
        genes[UNIT_SIZE, unit] = work.sizes[unit, _pick(work.sizes.shape[1])] if genes[UNIT_SIZE, unit] else 0.0
    elif draw < 0.75:
        genes[DIRECT, material], genes[BACKLOG, material] = 1 - genes[DIRECT, material], 0.0
    elif draw < 0.95:
        genes[DIRECT, material] = 0.0
        genes[BACKLOG, material] = max(2 * np.random.random() - 0.5, 0.0) * work.plant[0].typical_mass
    else:
        genes[MAKER, material] = _pick(work.materials[material].makers)


@internal
def _mutate(work: Workspace, genes: Floats) -> None:
    draw, count = np.random.random(), int(genes[COUNT, 0])
    order = FIRST_ORDER + _pick(count)
    if draw < 0.25 or count == 0:
        _change_orders(work, genes, np.random.random())
    elif draw < 0.45:
        _change_equipment(work, genes, np.random.random())
    elif draw < 0.7:
        _change_host(work, genes, draw < 0.5)
    elif draw < 0.73:
        genes[order, USES_BY_PRODUCTS] = 1 - genes[order, USES_BY_PRODUCTS]
    else:
        to = FIRST_ORDER + _pick(count) if draw < 0.87 else order + _pick(7) - 3
        _move_order(genes, order, min(max(to, FIRST_ORDER), FIRST_ORDER + count - 1))


@kernel
def _anneal(work: Workspace, genes: Floats, pace: Table, moves: int, seed: int) -> None:
    """A stretch of a run. `genes` are the current, the trial and the best. The first move only decodes."""
    np.random.seed(seed)
    current, trial, best, now = genes[0], genes[1], genes[2], pace[0]
    energy, is_feasible, now.feasible_moves = math.inf, False, 0
    for move in range(moves):
        _copy_rows(current, 0, trial, 0, FIRST_ORDER + int(current[COUNT, 0]))
        for _ in range(1 + (np.random.random() < 0.25) if move else 0):
            _mutate(work, trial)
        cost, distance, span = decode(work, trial)
        rows = FIRST_ORDER + int(trial[COUNT, 0])
        if distance == 0 and cost < now.least_cost:
            now.least_cost = cost
            _copy_rows(trial, 0, best, 0, rows)
        weighed = cost + now.penalty * distance + now.haste * span
        if weighed < energy - now.temperature * math.log(1 - np.random.random()):
            energy, is_feasible = weighed, distance == 0
            _copy_rows(trial, 0, current, 0, rows)
        now.feasible_moves += is_feasible


class Annealer:
    """Runs of annealing on one instance. `record` holds the cheapest feasible genes of them all."""

    def __init__(self, instance: SynthesisInstance, seed: int) -> None:
        self.instance, self.work = instance, workspace_for(instance)
        self.pairs = pairs_of(instance.superstructure)
        self.rng = np.random.default_rng(seed)
        self.money = float(np.abs(self.work.prices[: len(instance.units), -1]).mean()) or 1.0
        self.record: tuple[float, Floats] | None = None

    def first_genes(self) -> Floats:
        """Every unit in use, and each demand in equal lots that take turns."""
        work, instance = self.work, self.instance
        width = max(len(instance.units), len(instance.materials), HOSTS + len(instance.tasks))
        genes = np.zeros((FIRST_ORDER + min(len(work.batches), MOST_ORDERS), width))
        genes[UNIT_SIZE, : len(work.units)] = work.units["largest"]
        orders = []
        for number in work.downstream_first[work.materials["low"][work.downstream_first] > 0]:
            material = work.materials[number]
            full = work.plant[0]["typical_mass"] * work.sources[material["first_maker"]]["gain"]
            lots = min(math.ceil(material["low"] / full), MOST_ORDERS)
            orders += [((lot + self.rng.random()) / lots, number, material["low"] / lots) for lot in range(lots)]
        for row, (_, number, amount) in zip(genes[FIRST_ORDER:], sorted(orders), strict=False):
            row[MATERIAL], row[AMOUNT], row[USES_BY_PRODUCTS] = number, amount, self.rng.integers(2)
            genes[COUNT, 0] += 1
        return genes

    def batches(self, genes: Floats) -> list[Batch]:
        _anneal(self.work, np.array([genes] * 3), np.zeros(1, _PACE), 1, 0)
        rows = self.work.batches[: self.work.plant[0]["count"]][["pair", "start", "size"]].tolist()
        return [self.pairs[pair].batch(max(start, 0.0), size) for pair, start, size in rows]

    def run(self, start: Floats, moves: int, heat: float, budget: Budget) -> SynthesisSolution | None:
        """The best feasible plan of one run. It cools by moves, or by the clock if the budget would end first."""
        genes, pace = np.array([start] * 3), np.zeros(1, _PACE)
        now, stretch, done = pace[0], min(moves // 100 + 2, 300), 0
        now["least_cost"], now["penalty"] = math.inf, FIRST_PENALTY * self.money
        while len(self.work.downstream_first) and done < moves and budget.remaining:
            # The clock has a plant start to make up, so that a run with time to spare repeats exactly.
            progress = max(done / moves, 1 - 1.2 * budget.remaining / budget.seconds)
            now["temperature"] = self.money * heat * (COLDEST / heat) ** progress
            now["haste"] = self.money * HASTE * (1 - progress) / self.instance.horizon
            _anneal(self.work, genes, pace, stretch, int(self.rng.integers(2**31)))
            factor = 1.2 if now["feasible_moves"] < FEASIBLE_SHARE * stretch else 1 / 1.2
            now["penalty"] = min(max(now["penalty"] * factor, PENALTIES[0] * self.money), PENALTIES[1] * self.money)
            done += stretch
        if now["least_cost"] == math.inf:
            return None
        if self.record is None or now["least_cost"] < self.record[0]:
            self.record = now["least_cost"], genes[2]
        return equip(self.instance, self.batches(genes[2]))
