"""Turning a list of orders into a schedule, backward from the horizon, and pricing the equipment that it needs.

An order asks for an amount of a material. Its batch pulls the batches that supply it. Those of a `DIRECT` material
end just as their user starts, so they form one rigid block with it and need no vessel. Other inputs stay owed until
the debt passes the material's `BACKLOG`, and a new block then pays it. Each block goes to the latest gap that fits.
"""

import math

from batchgym.envs.kernels import Floats, internal
from batchgym_baselines.synthesis.workspace import Workspace

# Rows of the genes. The columns are units, materials, or those of an order.
COUNT, UNIT_SIZE, DIRECT, BACKLOG, MAKER, FIRST_ORDER = range(6)
# Columns of an order. A task's column, from HOSTS, holds 1 + the number of its host, or 0 for the least busy one.
MATERIAL, AMOUNT, USES_BY_PRODUCTS, HOSTS = range(4)


@internal
def _power(fixed: float, coefficient: float, exponent: float, size: float) -> float:
    return fixed + coefficient * (size if exponent == 1 else size**exponent)


@internal
def _add_batch(
    work: Workspace, genes: Floats, order: int, material: int, amount: float, first: int, due: float
) -> bool:
    """Add a batch that releases a material at `due`, on a unit that the block from `first` on leaves free."""
    plant = work.plant[0]
    made = work.materials[material]
    if plant.count >= len(work.batches) or made.makers == 0:
        return False
    source = work.sources[made.first_maker + int(genes[MAKER, material]) % made.makers]
    batch, least = work.batches[plant.count], math.inf
    named, wanted = int(genes[order, HOSTS + source.task]), amount / source.gain
    for turn in range(source.hosts if plant.count > first else 2 * source.hosts):  # A second turn tries unused units.
        host = turn + max(named - 1, 0)
        while host >= source.hosts:
            host -= source.hosts
        number = work.hosts[source.first_host + host]
        pair = work.pairs[number]
        allowed = genes[UNIT_SIZE, pair.unit]
        if least < 0 or (turn == source.hosts and least < math.inf):
            break
        if allowed == 0 and turn < source.hosts:
            continue
        size = min(wanted, pair.max_batch)
        if plant.count == first and plant.is_paying and allowed > 0:
            size = min(size, allowed)
        size = max(size, pair.min_batch)
        duration = _power(pair.fixed, pair.coefficient, pair.exponent, size)
        start = due - source.share * duration
        score = -1.0 if named and not turn else work.units[pair.unit].hours + duration * max(wanted / size, 1.0) ** 2
        for other in range(first, plant.count):
            rival = work.batches[other]
            if (
                rival.unit == pair.unit
                and start + duration + work.gaps[number, rival.pair] > rival.start + plant.no_time
                and rival.end + work.gaps[rival.pair, number] > start + plant.no_time
            ):
                score = math.inf
        if score < least:
            least = score
            batch.pair, batch.unit, batch.size, batch.start, batch.end = (
                number,
                pair.unit,
                size,
                start,
                start + duration,
            )
    if least == math.inf:
        return False
    batch.order, batch.serves, batch.gives = order, material, min(amount, batch.size * source.gain)
    batch.passed = 0
    work.units[batch.unit].hours += batch.end - batch.start
    plant.count += 1
    return True


@internal
def _grow_block(work: Workspace, genes: Floats, order: int, first: int) -> None:
    """Add the suppliers of direct materials, and note what else the block draws."""
    plant = work.plant[0]
    member = first
    while member < plant.count:
        batch = work.batches[member]
        pair = work.pairs[batch.pair]
        for index in range(pair.first_input, pair.first_output):
            flow = work.flows[index]
            owed = flow.fraction * batch.size
            work.materials[flow.material].gain -= owed
            while genes[DIRECT, flow.material] and owed > plant.no_mass:
                if not _add_batch(work, genes, order, flow.material, owed, first, batch.start):
                    break
                owed -= work.batches[plant.count - 1].gives
            work.materials[flow.material].drawn += owed
        member += 1


@internal
def _pay_debts(work: Workspace, genes: Floats, order: int, first: int) -> float:
    """Set the block's outputs against what is owed. Returns the latest shift at which they come in time."""
    plant = work.plant[0]
    shift = math.inf
    for member in range(first, plant.count):
        batch = work.batches[member]
        pair = work.pairs[batch.pair]
        shift = min(shift, plant.horizon - batch.end)
        for index in range(pair.first_output, pair.last_flow):
            flow = work.flows[index]
            material, amount = work.materials[flow.material], flow.fraction * batch.size
            material.gain += amount
            is_main = flow.material == batch.serves
            pays = (member == first and plant.is_paying) if is_main else genes[order, USES_BY_PRODUCTS] > 0
            if pays and material.owed > plant.no_mass:
                shift = min(shift, material.due - batch.start - flow.share * (batch.end - batch.start))
                material.owed = max(material.owed - amount, 0.0)
    return shift


@internal
def _latest_fit(work: Workspace, first: int, shift: float) -> float:
    """Move the block earlier until each member has a gap. Each unit's queue is in order from latest to earliest."""
    plant = work.plant[0]
    member, fitted = first, 0
    while fitted < plant.count - first:
        batch = work.batches[member]
        fitted += 1
        while batch.passed < work.units[batch.unit].queued:
            rival = work.batches[work.queues[batch.unit, batch.passed]]
            if rival.end + work.gaps[rival.pair, batch.pair] <= batch.start + shift + plant.no_time:
                break
            latest = rival.start - work.gaps[batch.pair, rival.pair] - batch.end
            if shift > latest + plant.no_time:
                shift, fitted = latest, 1
            batch.passed += 1
        member = member + 1 if member + 1 < plant.count else first
    return shift


@internal
def _add_block(work: Workspace, genes: Floats, order: int, material: int, amount: float) -> bool:
    plant = work.plant[0]
    first = plant.count
    if not _add_batch(work, genes, order, material, amount, first, 0.0):
        return False
    _grow_block(work, genes, order, first)
    shift = _latest_fit(work, first, _pay_debts(work, genes, order, first))
    for member in range(first, plant.count):
        batch = work.batches[member]
        batch.start += shift
        batch.end += shift
        unit, pair = work.units[batch.unit], work.pairs[batch.pair]
        place = unit.queued
        while place and work.batches[work.queues[batch.unit, place - 1]].start < batch.start:
            work.queues[batch.unit, place] = work.queues[batch.unit, place - 1]
            place -= 1
        work.queues[batch.unit, place] = member
        unit.queued += 1
        for index in range(pair.first_input, pair.first_output):
            taken = work.materials[work.flows[index].material]
            if taken.drawn > plant.no_mass or taken.block == first:
                taken.due = min(taken.due, batch.start) if taken.owed > plant.no_mass else batch.start
                taken.owed += taken.drawn
                taken.drawn, taken.block = 0.0, first
    return True


@internal
def _lay_out(work: Workspace, genes: Floats) -> None:
    plant = work.plant[0]
    plant.count = 0
    for unit in work.units:
        unit.hours, unit.queued, unit.need = 0.0, 0, -1.0
    for material in work.materials:
        material.owed = material.drawn = material.gain = material.ordered = material.total = 0.0
        material.moves, material.block = 0, -1
    closing = FIRST_ORDER + int(genes[COUNT, 0])
    for order in range(FIRST_ORDER, closing):
        work.materials[int(genes[order, MATERIAL])].total += genes[order, AMOUNT]
    for order in range(FIRST_ORDER, closing):
        number = int(genes[order, MATERIAL])
        material = work.materials[number]
        material.ordered += (
            genes[order, AMOUNT] / material.total * min(max(material.total, material.low), material.high)
        )
        plant.is_paying = False
        while True:
            short = material.ordered - material.gain - material.owed
            if short <= plant.no_mass or not _add_block(work, genes, order, number, short):
                break
        plant.is_paying, rank = True, 0
        while rank < len(work.downstream_first):
            number = work.downstream_first[rank]
            debt = work.materials[number].owed - work.materials[number].initial
            backlog = genes[BACKLOG, number] if order + 1 < closing else 0.0
            rank = 0 if debt > backlog + plant.no_mass and _add_block(work, genes, order, number, debt) else rank + 1


@internal
def _note_move(work: Workspace, number: int, time: float, amount: float) -> None:
    """Keep a material's transfers in order from latest to earliest."""
    material = work.materials[number]
    if material.is_timed:
        place = material.moves
        while place and work.times[number, place - 1] < time:
            work.times[number, place], work.amounts[number, place] = (
                work.times[number, place - 1],
                work.amounts[number, place - 1],
            )
            place -= 1
        work.times[number, place], work.amounts[number, place] = time, amount
        material.moves += 1


@internal
def _price(work: Workspace, item: int, need: float) -> float:
    """From the item's list, whose last size is the most that can be had."""
    plant = work.plant[0]
    low, high = 0, work.sizes.shape[1] - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if work.sizes[item, middle] >= need - plant.no_mass else (middle + 1, high)
    return work.prices[item, low]


@internal
def decode(work: Workspace, genes: Floats) -> tuple[float, float, float]:
    """Fill `work.batches`. Returns the cost, how far the plan is from feasible, and the time that it takes."""
    plant = work.plant[0]
    _lay_out(work, genes)
    cost, missed, overrun, opens = 0.0, 0.0, 0.0, plant.horizon
    for number in range(plant.count):
        batch = work.batches[number]
        pair = work.pairs[batch.pair]
        cost += (
            _power(pair.cost_fixed, pair.cost_coefficient, pair.cost_exponent, batch.size) - pair.margin * batch.size
        )
        work.units[batch.unit].need = max(work.units[batch.unit].need, batch.size)
        for index in range(pair.first_input, pair.last_flow):
            flow = work.flows[index]
            amount = flow.fraction * (batch.size if index >= pair.first_output else -batch.size)
            _note_move(work, flow.material, batch.start + flow.share * (batch.end - batch.start), amount)
    for number, unit in enumerate(work.units):
        if unit.queued:
            start = work.batches[work.queues[number, unit.queued - 1]].start
            cost += _price(work, number, unit.need)
            overrun += -start if start < -plant.no_time else 0.0
            opens = min(opens, start)
    for number, material in enumerate(work.materials):
        miss = max(material.low - material.gain, material.gain - material.high, 0.0)
        if material.initial < math.inf:
            stock = material.initial
            lowest, peak = 0.0, max(stock, stock + material.gain)
            for place in range(material.moves - 1, 0, -1):
                stock += work.amounts[number, place]
                if work.times[number, place - 1] > work.times[number, place] + 4 * plant.no_time:
                    lowest, peak = min(lowest, stock), max(peak, stock)
            miss += max(peak - material.storage, 0.0) - lowest
            cost += _price(work, len(work.units) + number, peak - material.capacity)
        missed += miss if miss > 10 * plant.no_mass else 0.0
    return cost, overrun / plant.typical_time + missed / plant.typical_mass, plant.horizon - opens
