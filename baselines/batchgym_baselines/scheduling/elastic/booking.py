"""Adding and removing batches, what that does to stocks and fines, and taking it back."""

import math

from batchgym.envs.kernels import Table, inlined
from batchgym_baselines.scheduling.elastic.grid import IDLE, MOST_CHANGES, Grid


@inlined
def _curve(terms: Table, size: float) -> float:
    return terms[0] + terms[1] * (size if terms[2] == 1 else size ** terms[2])


@inlined
def least_length(pair: Table, size: float) -> int:
    return max(math.ceil(_curve(pair.length, size)), 1)


@inlined
def offset(pair: Table, flow: Table, length: int, size: float) -> int:
    """The steps from a batch's start to one of its transfers."""
    if flow.share == 0 or flow.share == 1:
        return int(flow.share) * length
    return math.ceil(flow.share * min(length, least_length(pair, size) + pair.stretch) - 1e-7)


@inlined
def fine(cell: Table, excess: float) -> float:
    return excess * cell.price[1] if excess > 0 else -excess * cell.price[0]


@inlined
def _write(grid: Grid, number: int, start: int, length: int, size: float, sign: int) -> None:
    plan, pair = grid.plan[0], grid.pairs[number]
    for step in range(start, start + length):
        grid.slots[pair.unit, step].start = start if sign > 0 else IDLE
    slot = grid.slots[pair.unit, start]
    slot.pair, slot.length, slot.size = number, length, size
    plan.worth += sign * (pair.margin * size - _curve(pair.cost, size))
    for index in range(pair.first_flow, pair.last_flow):
        flow = grid.flows[index]
        material, step = grid.materials[flow.material], start + offset(pair, flow, length, size)
        amount = sign * (flow.fixed + flow.fraction * size)
        material.gain += amount
        grid.cells[flow.material, step].transfer += amount
        if material.first == IDLE:
            material.first = material.last = step
            grid.touched[plan.touched] = flow.material
            plan.touched += 1
        else:
            material.first, material.last = min(material.first, step), max(material.last, step)


@inlined
def _note(change: Table, pair: int, start: int, length: int, size: float, sign: int) -> None:
    change.pair, change.start, change.length, change.size, change.sign = pair, start, length, size, sign


@inlined
def lift(grid: Grid, unit: int, start: int) -> tuple[int, int, float]:
    """Have `carry_out` remove a batch. Returns its pair, length and size."""
    plan, slot = grid.plan[0], grid.slots[unit, start]
    _note(grid.changes[plan.changes], slot.pair, start, slot.length, slot.size, -1)
    plan.changes += 1
    return slot.pair, slot.length, slot.size


@inlined
def put(grid: Grid, pair: int, start: int, length: int, size: float) -> None:
    """Have `carry_out` add a batch, as near to that length as it may be."""
    plan = grid.plan[0]
    _note(grid.waiting[plan.waiting], pair, start, length, size, 0)
    plan.waiting += 1


@inlined
def neighbour(grid: Grid, unit: int, step: int, way: int, reach: int) -> int:
    """The start of the first batch met in `reach` steps, from a step on in one direction, or `IDLE`."""
    for _ in range(reach):
        if not 0 <= step < grid.plan[0].steps:
            break
        if grid.slots[unit, step].start != IDLE:
            return grid.slots[unit, step].start
        step += way
    return IDLE


@inlined
def obstacle(grid: Grid, number: int, start: int, length: int) -> int:
    """The start of a batch that is in the way of a new one, or `IDLE`."""
    pair = grid.pairs[number]
    other = neighbour(grid, pair.unit, start, 1, length + pair.longest_gap)
    if other != IDLE and other < start + length + grid.gaps[number, grid.slots[pair.unit, other].pair]:
        return other
    other = neighbour(grid, pair.unit, start - 1, -1, pair.longest_gap)
    if other != IDLE:
        slot = grid.slots[pair.unit, other]
        if other + slot.length + grid.gaps[slot.pair, number] > start:
            return other
    return IDLE


@inlined
def carry_out(grid: Grid, done: int, pushes: int) -> None:
    """Make the changes after the first `done`. Up to `pushes` batches give way to new ones, and any others go."""
    plan = grid.plan[0]
    while True:
        while done < plan.changes:
            change = grid.changes[done]
            _write(grid, change.pair, change.start, change.length, change.size, change.sign)
            done += 1
        if not plan.waiting:
            return
        entry = grid.waiting[plan.waiting - 1]
        number, start, size, way = entry.pair, entry.start, entry.size, entry.sign
        pair = grid.pairs[number]
        least = least_length(pair, size)
        length = min(max(entry.length, least), least + pair.slack)
        if start < 0 or start + length > plan.steps or done == MOST_CHANGES:
            plan.is_void = True
            return
        if pair.has_downtime and grid.downtime[pair.unit, start].begins < start + length:
            down = grid.downtime[pair.unit, start]
            entry.sign = way if way else 1 if 2 * start + length > down.begins + down.ends else -1
            entry.start = down.ends if entry.sign > 0 else down.begins - length
            continue
        other = obstacle(grid, number, start, length)
        if other == IDLE:
            _note(grid.changes[done], number, start, length, size, 1)
            plan.changes, plan.waiting = done + 1, plan.waiting - 1
            continue
        moved, span, amount = lift(grid, pair.unit, other)
        side = way if way else 1 if 2 * other + span >= 2 * start + length else -1
        to = start + length + grid.gaps[number, moved] if side > 0 else start - span - grid.gaps[moved, number]
        if pushes and 0 <= to <= plan.steps - span:
            _note(entry, moved, to, span, amount, side)
            _note(grid.waiting[plan.waiting], number, start, length, size, way)
            plan.waiting, pushes = plan.waiting + 1, pushes - 1


@inlined
def _set(grid: Grid, number: int, step: int, stock: float, excess: float) -> None:
    plan, cell = grid.plan[0], grid.cells[number, step]
    old = grid.overwritten[plan.overwritten]
    old.material, old.step, old.stock, old.excess = number, step, cell.stock, cell.excess
    plan.overwritten += 1
    if excess != cell.excess:
        rise = fine(cell, excess) - fine(cell, cell.excess)
        plan.fines += rise
        if rise > 0 and plan.troubles < len(grid.troubles):
            grid.troubles[plan.troubles] = old
            plan.troubles += 1
    cell.stock, cell.excess = stock, excess


@inlined
def _charge(terms: Table, level: float) -> float:
    return level * terms.above if level > 0 else -level * terms.below


@inlined
def _follow_charged(grid: Grid, number: int, first: int, last: int) -> None:
    """Bring a level up to date that costs money, may be negative, or is a utility's rate, which is never cut off."""
    plan, material = grid.plan[0], grid.materials[number]
    noise, floor, charges = material.noise, material.floor, 0.0
    stock = grid.cells[number, first - 1].stock if first else material.initial
    for step in range(first, plan.steps + 1):
        cell, terms = grid.cells[number, step], grid.terms[number, step]
        level = stock + cell.transfer
        allowed = min(max(level, floor), terms.limit)
        stock = level if material.is_utility else allowed
        has_rejoined = abs(stock - cell.stock) <= 0.001 * noise
        charges += _charge(terms, stock) - _charge(terms, cell.stock)
        _set(grid, number, step, stock, level - allowed if abs(level - allowed) > noise else 0.0)
        if has_rejoined and step >= last:
            break
    plan.charges += charges


@inlined
def settle(grid: Grid) -> None:
    """Bring stocks, charges and fines up to date. A stock is followed until it rejoins its old course."""
    plan = grid.plan[0]
    while plan.touched:
        if plan.overwritten + plan.steps + 2 > len(grid.overwritten):
            plan.is_void = True
            return
        plan.touched -= 1
        number = grid.touched[plan.touched]
        material = grid.materials[number]
        first, last, tank, noise = material.first, material.last, material.tank, material.noise
        material.first = IDLE
        excess = material.gain - min(max(material.gain, material.low), material.high)
        if excess or grid.cells[number, plan.steps + 1].excess:
            _set(grid, number, plan.steps + 1, 0.0, excess if abs(excess) > noise else 0.0)
        if material.is_charged:
            _follow_charged(grid, number, first, last)
        elif material.is_timed:
            stock = grid.cells[number, first - 1].stock if first else material.initial
            for step in range(first, plan.steps + 1):
                cell = grid.cells[number, step]
                level = stock + cell.transfer
                stock = min(max(level, 0.0), tank)
                has_rejoined = abs(stock - cell.stock) <= 0.001 * noise
                _set(grid, number, step, stock, level - stock if abs(level - stock) > noise else 0.0)
                if has_rejoined and step >= last:
                    break


@inlined
def keeps_gaps(grid: Grid) -> bool:
    """Removing a batch can leave two others too close, where it was a short cut between them."""
    for index in range(grid.plan[0].changes):
        change = grid.changes[index]
        pair = grid.pairs[change.pair]
        if change.sign < 0 and pair.longest_gap > change.length:
            for step in range(change.start, change.start + change.length + 1):
                before = neighbour(grid, pair.unit, step - 1, -1, pair.longest_gap)
                after = neighbour(grid, pair.unit, step, 1, pair.longest_gap)
                if IDLE != before != after != IDLE:
                    slot = grid.slots[pair.unit, before]
                    if before + slot.length + grid.gaps[slot.pair, grid.slots[pair.unit, after].pair] > after:
                        return False
    return True


@inlined
def keep(grid: Grid) -> None:
    """End a move."""
    plan = grid.plan[0]
    plan.changes = plan.overwritten = plan.troubles = plan.waiting = plan.is_void = 0


@inlined
def undo(grid: Grid) -> None:
    """End a move by taking it back. The caller restores `fines` and `charges`."""
    plan = grid.plan[0]
    for index in range(plan.changes - 1, -1, -1):
        change = grid.changes[index]
        _write(grid, change.pair, change.start, change.length, change.size, -change.sign)
    for index in range(plan.overwritten - 1, -1, -1):
        old = grid.overwritten[index]
        cell = grid.cells[old.material, old.step]
        cell.stock, cell.excess = old.stock, old.excess
    for index in range(plan.touched):
        grid.materials[grid.touched[index]].first = IDLE
    plan.touched = 0
    keep(grid)
