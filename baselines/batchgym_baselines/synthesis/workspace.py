"""An instance as the arrays that the annealer reads, with the scratch space that it writes."""

import math
from collections.abc import Mapping
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.core.offers import Offer
from batchgym.envs.kernels import Floats, Table, record
from batchgym.plant.pairs import Pair, makers_and_users, pairs_of, timed_materials
from batchgym.plant.schedule import Plant
from batchgym.plant.windows import earliest_starts
from batchgym.problems.synthesis.fitting import cover
from batchgym.problems.synthesis.instance import SynthesisInstance

PRICE_STEPS = 48
MOST_BATCHES = 3000


_REAL, _WHOLE = np.float64, np.int64

_PLANT = record(
    horizon=_REAL,
    no_time=_REAL,  # A time this short counts as none,
    no_mass=_REAL,  # and so does a mass this small.
    typical_time=_REAL,  # The mean shortest duration,
    typical_mass=_REAL,  # and the mean largest batch.
    count=_WHOLE,  # How many batches the plan has so far.
    is_paying=_WHOLE,  # Whether the block being added makes up what is owed, rather than an order.
)
_PAIR = record(
    **dict.fromkeys(("min_batch", "max_batch", "margin"), _REAL),
    **dict.fromkeys(("fixed", "coefficient", "exponent"), _REAL),  # The duration's curve.
    **dict.fromkeys(("cost_fixed", "cost_coefficient", "cost_exponent"), _REAL),
    **dict.fromkeys(("task", "unit"), _WHOLE),
    **dict.fromkeys(("first_input", "first_output", "last_flow"), _WHOLE),  # Its stretch of `flows`.
)
_FLOW = record(fraction=_REAL, share=_REAL, material=_WHOLE)  # `share` of the duration passes before it moves.
_SOURCE = record(
    gain=_REAL,  # The fraction of the batch that is the material,
    share=_REAL,  # and the share of the duration after which it leaves.
    **dict.fromkeys(("task", "first_host", "hosts"), _WHOLE),  # The task, and its stretch of `hosts`.
)
_MATERIAL = record(
    **dict.fromkeys(("low", "high"), _REAL),  # The limits on its net gain.
    **dict.fromkeys(("initial", "capacity", "storage"), _REAL),  # `storage` counts every vessel on offer too.
    **dict.fromkeys(("first_maker", "makers"), _WHOLE),  # Its stretch of `sources`.
    is_timed=_WHOLE,  # Whether it is both made and used.
    owed=_REAL,  # Taken by planned batches and not yet made,
    due=_REAL,  # and when that is first needed.
    drawn=_REAL,  # Taken by the block being added.
    block=_WHOLE,  # The first batch of the last block that took any.
    gain=_REAL,  # Its net gain so far.
    ordered=_REAL,  # What the orders handled so far ask for,
    total=_REAL,  # and what all of them do.
    moves=_WHOLE,  # How many of its transfers are in `times` and `amounts`.
)
_UNIT = record(
    largest=_REAL,  # Its largest size on offer.
    hours=_REAL,  # Its work so far.
    need=_REAL,  # Its largest batch so far.
    queued=_WHOLE,  # How many of its batches are in `queues`.
)
_BATCH = record(
    **dict.fromkeys(("size", "start", "end"), _REAL),
    **dict.fromkeys(("pair", "unit", "order"), _WHOLE),
    serves=_WHOLE,  # The material that it was added for,
    gives=_REAL,  # and how much of what was wanted it gives.
    passed=_WHOLE,  # How many batches of its unit it has been moved awhole of.
)


def _rows(rows: list[tuple], kind: np.dtype) -> Table:
    """Records whose first fields are given. The others start at 0."""
    return np.array([(*row, *[0] * (len(kind.names or ()) - len(row))) for row in rows], kind)


class Workspace(NamedTuple):
    plant: Table
    pairs: Table
    flows: Table
    sources: Table
    """A task that makes a material. Those of one material are together, the one nearest the feeds first."""
    hosts: NDArray[np.int64]
    """The pairs that can run each source."""
    gaps: Floats
    """The least time between the batches of two pairs."""
    downstream_first: NDArray[np.int64]
    """The materials that can be made, from the products back to the feeds."""
    sizes: Floats
    """With `prices`, a price list for each unit and then for each material's vessels."""
    prices: Floats
    materials: Table
    units: Table
    batches: Table
    queues: NDArray[np.int64]
    """Each unit's batches, from the latest to the earliest."""
    times: Floats
    """With `amounts`, each material's transfers, from the latest to the earliest."""
    amounts: Floats


def workspace_for(instance: SynthesisInstance) -> Workspace:
    plant = instance.superstructure
    pairs = pairs_of(plant)
    materials, sources, hosts, ranking = _material_records(plant, pairs)
    mass, time = (float(np.mean(column)) for column in zip(*((p.max_batch, p.shortest) for p in pairs), strict=True))
    lists = [_price_list({name: unit}) for name, unit in instance.units.items()]
    lists += [_price_list(instance.vessels_for(name)) for name in plant.materials]
    width = max(len(listed) for listed in lists)
    sizes, prices = np.array([listed + listed[-1:] * (width - len(listed)) for listed in lists]).transpose(2, 0, 1)
    most = min(int(sum(plant.horizon / time for _ in plant.units)) * 2 + 20, MOST_BATCHES)
    whole = [(plant.horizon, 0.01 * plant.tolerances.time, 0.01 * plant.tolerances.mass, time, mass)]
    gaps = np.zeros((len(pairs), len(pairs)))
    for _, own in groupby(enumerate(pairs), lambda item: item[1].unit):
        for (row, before), (column, after) in product(own, repeat=2):
            gaps[row, column] = plant.units[before.unit].gap(before.task, after.task)
    return Workspace(
        _rows(whole, _PLANT),
        *_pair_records(plant, pairs),
        sources,
        hosts,
        gaps,
        ranking,
        sizes.copy(),
        prices.copy(),
        materials,
        _rows([(size,) for size in plant.capacities.values()], _UNIT),
        _rows([()] * most, _BATCH),
        np.zeros((len(plant.units), most), np.int64),
        np.zeros((len(plant.materials), 2 * most)),
        np.zeros((len(plant.materials), 2 * most)),
    )


def _price_list(offers: Mapping[str, Offer]) -> list[tuple[float, float]]:
    steps = np.linspace(0, sum(offer.largest for offer in offers.values()), PRICE_STEPS).tolist()
    sizes = sorted({*steps, *(size for offer in offers.values() for size in offer.catalogue or [offer.smallest])})
    return [(size, sum(offers[name].cost(part) for name, part in cover(offers, size).items())) for size in sizes]


def _pair_records(plant: Plant, pairs: list[Pair]) -> tuple[Table, Table]:
    names, rows = list(plant.materials), []
    flows: list[tuple] = []
    for pair in pairs:
        recipe, first = pair.recipe, len(flows)
        flows += [(part, 0.0, names.index(name)) for name, part in recipe.inputs.items()]
        flows += [(part, recipe.share(name), names.index(name)) for name, part in recipe.outputs.items()]
        curves = [number for curve in (pair.curve, pair.operation.cost) for _, number in curve]
        place = list(plant.tasks).index(pair.task), list(plant.units).index(pair.unit)
        rows.append(
            (
                pair.min_batch,
                pair.max_batch,
                pair.margin,
                *curves,
                *place,
                first,
                first + len(recipe.inputs),
                len(flows),
            )
        )
    return _rows(rows, _PAIR), _rows(flows, _FLOW)


def _material_records(plant: Plant, pairs: list[Pair]) -> tuple[Table, Table, NDArray[np.int64], NDArray[np.int64]]:
    depth = {pair.task: start for pair, start in earliest_starts(plant, pairs).items() if start < math.inf}
    timed, rows = timed_materials(plant), []
    by_material = makers_and_users(pairs)[0]
    depths: dict[int, float] = {}
    sources: list[tuple] = []
    hosts: list[int] = []
    for number, (name, material) in enumerate(plant.materials.items()):
        makers = sorted(
            {pair.task: 0 for pair in by_material[name] if pair.task in depth and pair.recipe.net(name) > 0},
            key=depth.__getitem__,
        )
        makers = [] if material.is_unlimited else makers
        low, high = plant.gain_limits(name)
        limits = low, high, material.initial, min(material.capacity, 1e300), plant.storage[name]
        rows.append((*limits, len(sources), len(makers), name in timed))
        for task in makers:
            own = [index for index, pair in enumerate(pairs) if pair.task == task]
            recipe = plant.tasks[task]
            sources.append(
                (recipe.outputs[name], recipe.share(name), list(plant.tasks).index(task), len(hosts), len(own))
            )
            hosts += own
            depths.setdefault(number, depth[task])
    return (
        _rows(rows, _MATERIAL),
        _rows(sources, _SOURCE),
        np.array(hosts, np.int64),
        np.array(sorted(depths, key=lambda number: -depths[number]), np.int64),
    )
