"""A plant on a time grid, and a plan for it, as the arrays that the annealer's kernels work on."""

import math
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.kernels import Table, record
from batchgym.plant.pairs import Pair, pairs_of, timed_materials
from batchgym.plant.schedule import Plant
from batchgym.plant.windows import is_paid_to_run
from batchgym_baselines.scheduling.elastic import calendar

_REAL, _WHOLE = np.float64, np.int64
IDLE = -1
MOST_CHANGES = 256
"""Of batches, in one move."""
BEFORE_HOLD = 1 - 1e-9
"""The share of a flow that moves when the duration is over. One with a share of 1 waits for the hold too."""

_PLAN = record(
    steps=_WHOLE,  # In the horizon. Each unit and each material has one place more than this.
    step=_REAL,  # Their length.
    reach=_WHOLE,  # How many steps a move looks ahead or back.
    random=np.uint64,  # The state of the generator.
    worth=_REAL,  # The value added, less batch costs.
    charges=_REAL,  # Holding costs, backlog costs and utility bills.
    best=_REAL,  # The worth less charges of `best_slots`. While it is infinite, no plan is remembered.
    noise=_REAL,  # A sum of money that counts as none.
    fines=_REAL,  # The price of every shortage and overflow.
    changes=_WHOLE,  # How much this move has written to `changes`,
    overwritten=_WHOLE,  # to `overwritten`,
    troubles=_WHOLE,  # to `troubles`,
    waiting=_WHOLE,  # to `waiting`,
    touched=_WHOLE,  # and to `touched`.
    is_void=_WHOLE,  # Whether this move broke a rule that has no price.
)
_PAIR = record(
    unit=_WHOLE,
    min_batch=_REAL,
    max_batch=_REAL,
    margin=_REAL,
    cost=(_REAL, 3),  # The fixed part, the coefficient and the exponent of a curve,
    length=(_REAL, 3),  # here of the duration in steps, before it is rounded up.
    stretch=_WHOLE,  # By how many steps a free duration may be longer,
    slack=_WHOLE,  # and by how many the batch may stay, holding included.
    longest_gap=_WHOLE,  # Between any two batches of its unit.
    has_downtime=_WHOLE,
    first_flow=_WHOLE,  # Its stretch of `flows`.
    last_flow=_WHOLE,
    first_twin=_WHOLE,  # Its task's stretch of `twins`.
    twins=_WHOLE,
)
_FLOW = record(
    pair=_WHOLE,
    material=_WHOLE,
    fraction=_REAL,  # Negative for an input.
    share=_REAL,  # Of the duration, after which it moves.
    fixed=_REAL,  # What moves whatever the size. Only a utility has that.
)
_MATERIAL = record(
    is_timed=_WHOLE,  # Whether it has a stock to follow, and not only a gain.
    is_charged=_WHOLE,  # Whether that has `terms`.
    is_utility=_WHOLE,  # Its stock is then the total rate, scaled to be like a mass.
    floor=_REAL,  # The least stock: minus infinity where orders may be late.
    initial=_REAL,
    tank=_REAL,
    low=_REAL,  # The limits on its net gain.
    high=_REAL,
    noise=_REAL,  # An amount that counts as none.
    sides=(_WHOLE, 3),  # In `sides`, where its users begin, where its makers do, and where they end.
    gain=_REAL,
    first=_WHOLE,  # The first and last step whose transfers have changed since its stock was worked out.
    last=_WHOLE,
)
_CELL = record(
    transfer=_REAL,  # What arrives less what leaves.
    stock=_REAL,  # After the step, cut off at empty and at full.
    excess=_REAL,  # What was cut off: an overflow, or a shortage if negative.
    price=(_REAL, 2),  # Of a unit of shortage, and of overflow.
)
_TERMS = record(
    limit=_REAL,  # On a stock or a rate.
    above=_REAL,  # What each unit of it costs until the next step, above 0 and below.
    below=_REAL,
)
_DOWNTIME = record(begins=_WHOLE, ends=_WHOLE)
_SLOT = record(
    start=_WHOLE,  # That of the batch that keeps the unit in this step, or `IDLE`.
    pair=_WHOLE,  # This and the next two are those of a batch that starts here.
    length=_WHOLE,
    size=_REAL,
)
_CHANGE = record(pair=_WHOLE, start=_WHOLE, length=_WHOLE, size=_REAL, sign=_WHOLE)
_OLD_CELL = record(material=_WHOLE, step=_WHOLE, stock=_REAL, excess=_REAL)


class Grid(NamedTuple):
    plan: Table
    pairs: Table
    flows: Table
    materials: Table
    """The utilities follow them."""
    sides: NDArray[np.int64]
    """The flows, by material."""
    twins: NDArray[np.int64]
    """The pairs, by task."""
    gaps: NDArray[np.int64]
    """The least number of steps between the batches of two pairs."""
    cells: Table
    """By material and step. One further cell stands for the limits on the material's gain."""
    slots: Table
    """By unit and step."""
    best_slots: Table
    """The same for the best plan so far that broke nothing."""
    terms: Table
    """By material and step."""
    downtime: Table
    """By unit and step, the first downtime that has not ended by then."""
    changes: Table
    """The batches that this move added (sign 1) and removed (sign -1)."""
    overwritten: Table
    """What cells held before this move."""
    troubles: Table
    """The cells that this move made worse, as they were before."""
    touched: NDArray[np.int64]
    """The materials whose stock is out of date."""
    waiting: Table
    """Batches to add, last first. One that gave way pushes others on: later (sign 1) or earlier (sign -1)."""


def grid_for(plant: Plant, step: float, squeeze: float = 0.0) -> Grid:
    """An empty plan. A duration that grows with the size may overrun its steps by `squeeze` of a step."""
    pairs, timed, steps = pairs_of(plant), timed_materials(plant), int(plant.horizon / step + 1e-7)
    numbers = {name: number for number, name in enumerate(plant.materials)}
    followed = {name for name in numbers if name in timed or plant.gain_limits(name) != (-math.inf, math.inf)}
    flows = [
        (number, numbers[name], sign * fraction, pair.recipe.share(name) if sign > 0 else 0.0, 0.0)
        for number, pair in enumerate(pairs)
        for sign, fractions in ((-1, pair.recipe.inputs), (1, pair.recipe.outputs))
        for name, fraction in fractions.items()
        if name in followed and not (sign > 0 and name not in timed and plant.gain_limits(name) == (0, math.inf))
    ]
    scales = _utility_scales(plant, pairs, step)
    for place, (name, scale) in enumerate(scales.items(), len(numbers)):
        flows += [
            (number, place, sign * scale * (rate(1) - rate(0)), share, sign * scale * rate(0))
            for number, pair in enumerate(pairs)
            if (rate := pair.operation.utilities.get(name)) is not None
            for sign, share in ((1, 0.0), (-1, BEFORE_HOLD))
        ]
    flows.sort(key=lambda flow: flow[0])
    rows, units = len(numbers) + len(scales), len(plant.units)
    grid = Grid(
        np.zeros(1, _PLAN),
        np.zeros(len(pairs), _PAIR),
        np.array(flows, _FLOW),
        np.zeros(rows, _MATERIAL),
        np.zeros(len(flows), _WHOLE),
        np.array(sorted(range(len(pairs)), key=lambda pair: pairs[pair].task), _WHOLE),
        np.zeros((len(pairs), len(pairs)), _WHOLE),
        np.zeros((rows, steps + 2), _CELL),
        np.zeros((units, steps + 1), _SLOT),
        np.zeros((units, steps + 1), _SLOT),
        np.zeros((rows, steps + 1), _TERMS),
        np.zeros((units, steps + 1), _DOWNTIME),
        np.zeros(MOST_CHANGES, _CHANGE),
        np.zeros(32 * (steps + 2), _OLD_CELL),
        np.zeros(32, _OLD_CELL),
        np.zeros(rows, _WHOLE),
        np.zeros(16, _CHANGE),
    )
    grid.slots["start"] = grid.best_slots["start"] = IDLE
    grid.plan["best"] = math.inf
    grid.plan["steps"], grid.plan["step"] = steps, step
    grid.plan["reach"] = max(
        round(2 * np.mean([min(pair.curve(pair.max_batch), plant.horizon) for pair in pairs]) / step), 2
    )
    _fill_pairs(grid, plant, pairs, squeeze)
    _fill_materials(grid, plant, timed)
    _fill_sides(grid, len(numbers))
    calendar.fill_stocks(grid, plant)
    calendar.fill_utilities(grid, plant, scales)
    calendar.fill_downtime(grid, plant)
    return grid


def _utility_scales(plant: Plant, pairs: list[Pair], step: float) -> dict[str, float]:
    """For each utility that matters, the factor by which a typical batch draws its own mass over all its steps."""
    scales = {}
    for name, utility in plant.utilities.items():
        draws = [
            max(rate.extremes(pair.min_batch, pair.max_batch)) * pair.curve(pair.max_batch) / step / pair.max_batch
            for pair in pairs
            if (rate := pair.operation.utilities.get(name)) is not None
        ]
        if any(draws) and (utility.is_limited or utility.is_priced):
            scales[name] = 1 / float(np.mean(draws))
    return scales


def _fill_pairs(grid: Grid, plant: Plant, pairs: list[Pair], squeeze: float) -> None:
    step, steps, timed = grid.plan[0]["step"], grid.plan[0]["steps"], timed_materials(plant)
    for unit, (name, own) in enumerate(groupby(range(len(pairs)), lambda number: pairs[number].unit)):
        numbers = list(own)
        for before, after in product(numbers, repeat=2):
            gap = plant.units[name].gap(pairs[before].task, pairs[after].task)
            grid.gaps[before, after] = min(math.ceil(gap / step - 1e-7), steps)
        grid.pairs["unit"][numbers], grid.pairs["longest_gap"][numbers] = unit, grid.gaps[numbers].max()
    tasks = [pairs[number].task for number in grid.twins]
    for number, (row, pair) in enumerate(zip(grid.pairs, pairs, strict=True)):
        row["min_batch"], row["max_batch"], row["margin"] = pair.min_batch, pair.max_batch, pair.margin
        row["cost"] = [term for _, term in pair.operation.cost]
        curve, overrun = pair.curve, squeeze if pair.is_sized and pair.curve.coefficient > 0 else 0.0
        row["length"] = curve.fixed / step - overrun - 1e-7, curve.coefficient / step, curve.exponent
        row["stretch"] = min(int((pair.longest - pair.shortest) / step + 1e-7), steps) if pair.is_free else 0
        if plant.allow_hold and pair.operation.utilities:  # It is held rather than run for longer.
            row["stretch"] = 0
        outputs = timed & pair.recipe.outputs.keys()
        may_wait = any(plant.storage[name] < math.inf or plant.materials[name].holding_cost for name in outputs)
        may_wait |= is_paid_to_run(plant, pair)
        row["slack"] = (steps if plant.allow_hold else row["stretch"]) if may_wait else 0
        row["first_flow"], row["last_flow"] = np.searchsorted(grid.flows["pair"], (number, number + 1))
        row["first_twin"], row["twins"] = tasks.index(pair.task), tasks.count(pair.task)


def _fill_materials(grid: Grid, plant: Plant, timed: set[str]) -> None:
    for row, (name, material) in zip(grid.materials, plant.materials.items(), strict=False):
        row["is_timed"], row["initial"], row["tank"] = name in timed, material.initial, plant.storage[name]
        limits = (material.demand.low, material.demand.high) if name in timed else plant.gain_limits(name)
        row["low"], row["high"], row["noise"] = *limits, 0.01 * plant.tolerances.mass
    grid.materials["first"] = IDLE


def _fill_sides(grid: Grid, materials: int) -> None:
    flows = grid.flows
    adds = np.where(flows["material"] < materials, flows["fraction"] > 0, flows["share"] == 0)
    keys = 2 * flows["material"] + adds
    grid.sides[:] = np.argsort(keys, kind="stable")
    grid.materials["sides"] = np.searchsorted(keys[grid.sides], 2 * np.arange(len(grid.materials))[:, None] + range(3))
