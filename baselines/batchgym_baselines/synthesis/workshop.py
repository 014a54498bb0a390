"""An instance as the tables that the annealer reads, with the scratch space that it writes."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.core.offers import Offer
from batchgym.envs.kernels import Floats, Table, record
from batchgym.plant.pairs import Pair, pairs_of, timed_materials
from batchgym.plant.schedule import Plant
from batchgym.plant.windows import earliest_starts
from batchgym.problems.synthesis.fitting import cover
from batchgym.problems.synthesis.instance import SynthesisInstance

PRICE_STEPS = 48
MOST_BATCHES = 3000


def _rows(rows: list[tuple], reals: str, wholes: str) -> Table:
    """A table whose rows give the reals and then the first of the whole numbers. The others start at 0."""
    kind = record(**dict.fromkeys(reals.split(), np.float64), **dict.fromkeys(wholes.split(), np.int64))
    return np.array([(*row, *[0] * (len(kind.names or ()) - len(row))) for row in rows], kind)


class Workshop(NamedTuple):
    head: Table
    pairs: Table
    flows: Table
    sources: Table
    """A task that makes a material. Those of one material are together, the one nearest the feeds first."""
    hosts: NDArray[np.int64]
    gaps: Floats
    downstream_first: NDArray[np.int64]
    sizes: Floats
    """With `prices`, a price list for each unit and then for each material's vessels."""
    prices: Floats
    materials: Table
    units: Table
    batches: Table
    queues: NDArray[np.int64]
    times: Floats
    amounts: Floats


def workshop(instance: SynthesisInstance) -> Workshop:
    plant = instance.superstructure
    pairs = pairs_of(plant)
    materials, sources, hosts, ranking = _material_tables(plant, pairs)
    mass, time = (float(np.mean(column)) for column in zip(*((p.max_batch, p.shortest) for p in pairs), strict=True))
    lists = [_price_list({name: unit}) for name, unit in instance.units.items()]
    lists += [_price_list(instance.vessels_for(name)) for name in plant.materials]
    width = max(len(listed) for listed in lists)
    sizes, prices = np.array([listed + listed[-1:] * (width - len(listed)) for listed in lists]).transpose(2, 0, 1)
    most = min(int(sum(plant.horizon / time for _ in plant.units)) * 2 + 20, MOST_BATCHES)
    head = [(plant.horizon, 0.01 * plant.tolerances.time, 0.01 * plant.tolerances.mass, time, mass)]
    return Workshop(
        _rows(head, "horizon instant crumb typical_time typical_mass", "count is_paying"),
        *_pair_tables(plant, pairs),
        sources,
        hosts,
        np.array(
            [[plant.units[a.unit].gap(a.task, b.task) if a.unit == b.unit else 0.0 for b in pairs] for a in pairs]
        ),
        ranking,
        sizes.copy(),
        prices.copy(),
        materials,
        _rows([(size,) for size in plant.capacities.values()], "largest hours need", "queued"),
        _rows([()] * most, "size start end gives", "pair unit order serves passed"),
        np.zeros((len(plant.units), most), np.int64),
        np.zeros((len(plant.materials), 2 * most)),
        np.zeros((len(plant.materials), 2 * most)),
    )


def _price_list(offers: Mapping[str, Offer]) -> list[tuple[float, float]]:
    steps = np.linspace(0, sum(offer.largest for offer in offers.values()), PRICE_STEPS).tolist()
    sizes = sorted({*steps, *(size for offer in offers.values() for size in offer.catalogue or [offer.smallest])})
    return [(size, sum(offers[name].cost(part) for name, part in cover(offers, size).items())) for size in sizes]


def _pair_tables(plant: Plant, pairs: list[Pair]) -> tuple[Table, Table]:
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
    reals = "min_batch max_batch margin fixed coefficient exponent cost_fixed cost_coefficient cost_exponent"
    return _rows(rows, reals, "task unit first_input first_output last_flow"), _rows(
        flows, "fraction share", "material"
    )


def _material_tables(plant: Plant, pairs: list[Pair]) -> tuple[Table, Table, NDArray[np.int64], NDArray[np.int64]]:
    depth = {pair.task: start for pair, start in earliest_starts(plant, pairs).items() if start < math.inf}
    timed, rows = timed_materials(plant), []
    depths: dict[int, float] = {}
    sources: list[tuple] = []
    hosts: list[int] = []
    for number, (name, material) in enumerate(plant.materials.items()):
        makers = sorted((task for task in depth if plant.tasks[task].net(name) > 0), key=depth.__getitem__)
        makers = [] if material.is_unlimited else makers
        low, high = plant.gain_limits(name)
        limits = low, high, material.initial, min(material.capacity, 1e300), plant.storage[name]
        rows.append((*limits, *[0.0] * 6, len(sources), len(makers), name in timed))
        for task in makers:
            own = [index for index, pair in enumerate(pairs) if pair.task == task]
            recipe = plant.tasks[task]
            sources.append(
                (recipe.outputs[name], recipe.share(name), list(plant.tasks).index(task), len(hosts), len(own))
            )
            hosts += own
            depths.setdefault(number, depth[task])
    reals = "low high initial capacity room owed drawn due gain ordered total"
    return (
        _rows(rows, reals, "first_maker makers is_timed moves block"),
        _rows(sources, "gain share", "task first_host hosts"),
        np.array(hosts, np.int64),
        np.array(sorted(depths, key=lambda number: -depths[number]), np.int64),
    )
