"""The first change of a move, which is drawn at random, and the further ones, which mend what it broke."""

import math

from batchgym.envs.kernels import Table, inlined
from batchgym_baselines.scheduling.chance import pick, uniform
from batchgym_baselines.scheduling.elastic.booking import fine, least_length, lift, neighbour, obstacle, offset, put
from batchgym_baselines.scheduling.elastic.grid import IDLE, Grid


@inlined
def pushes(grid: Grid) -> int:
    return 0 if uniform(grid) < 0.35 else 1 + pick(grid, 6)


@inlined
def _nudge(grid: Grid, most: int) -> int:
    """From 1 to `most` steps either way, mostly few."""
    draw = 2 * uniform(grid) - 1
    return (1 + int(draw * draw * most)) * (1 if draw > 0 else -1)


@inlined
def _allowed(pair: Table, size: float) -> float:
    return min(max(size, pair.min_batch), pair.max_batch)


@inlined
def _filling(pair: Table, length: int) -> float:
    """The largest size that runs within a length."""
    if pair.length[1] <= 0 or pair.length[2] == 0:
        return pair.max_batch
    return _allowed(pair, (max(length - pair.length[0] - 1e-9, 0.0) / pair.length[1]) ** (1 / pair.length[2]))


@inlined
def _resize(grid: Grid, unit: int, start: int, size: float, keeps_end: bool) -> None:
    number, length, old = lift(grid, unit, start)
    pair = grid.pairs[number]
    least = least_length(pair, size)
    is_held = length > least_length(pair, old)
    span = min(max(length, least), least + pair.slack) if is_held else least
    put(grid, number, start + length - span if keeps_end else start, span, size)


@inlined
def change(grid: Grid) -> None:
    plan, draw = grid.plan[0], uniform(grid)
    number, step = pick(grid, len(grid.pairs)), pick(grid, plan.steps)
    pair = grid.pairs[number]
    unit = pair.unit
    start = grid.slots[unit, step].start
    if draw < 0.15 or start == IDLE:
        size = pair.max_batch if uniform(grid) < 0.6 else _allowed(pair, uniform(grid) * pair.max_batch)
        length = least_length(pair, size)
        before = neighbour(grid, unit, step, -1, length)
        if start != IDLE:  # In its place.
            step = start if uniform(grid) < 0.5 else start + grid.slots[unit, start].length - length
            lift(grid, unit, start)
        elif before != IDLE:
            step = before + grid.slots[unit, before].length + grid.gaps[grid.slots[unit, before].pair, number]
        put(grid, number, min(step, plan.steps - length), length, size)
        return
    slot = grid.slots[unit, start]
    pair = grid.pairs[slot.pair]
    if draw < 0.4:
        if draw < 0.2:
            size = pair.max_batch
        elif draw < 0.28 and pair.length[1] > 0:
            size = _filling(pair, slot.length + pick(grid, 3) - 1)
        else:
            size = _allowed(pair, slot.size + (2 * uniform(grid) - 1) ** 3 * pair.max_batch)
        if size == slot.size:
            plan.is_void = True
        else:
            _resize(grid, unit, start, size, uniform(grid) < 0.5)
        return
    number, length, size = lift(grid, unit, start)
    if draw < 0.45:
        return
    if draw < 0.53 and pair.slack:
        least = least_length(pair, size)
        span = min(max(length + _nudge(grid, plan.reach // 2), least), least + pair.slack)
        put(grid, number, start if draw < 0.49 else start + length - span, span, size)
    elif draw < 0.72:
        put(grid, number, start + _nudge(grid, plan.reach), length, size)
    elif draw < 0.85:  # Swap with the next batch.
        after = neighbour(grid, unit, start + length, 1, plan.reach)
        plan.is_void = after == IDLE
        if after != IDLE:
            other, span, amount = lift(grid, unit, after)
            put(grid, number, max(after + span - length, start + span + grid.gaps[other, number]), length, size)
            put(grid, other, start, span, amount)
    else:  # To any unit of its task, and any time nearby.
        number = grid.twins[pair.first_twin + pick(grid, pair.twins)]
        is_elsewhere = grid.pairs[number].unit != unit and uniform(grid) < 0.6
        size = _allowed(grid.pairs[number], size)
        put(grid, number, start + (0 if is_elsewhere else _nudge(grid, 3 * plan.reach)), 0, size)


@inlined
def _nearest(
    grid: Grid, material: int, side: int, low: int, high: int, step: int, has_space: bool
) -> tuple[int, int, int]:
    """The flow, start and transfer step of the user (side 0) or maker (1) that transfers nearest to a step."""
    best, found = math.inf, (IDLE, IDLE, IDLE)
    for index in range(grid.materials[material].sides[side], grid.materials[material].sides[side + 1]):
        flow = grid.flows[grid.sides[index]]
        pair, at = grid.pairs[flow.pair], max(low - side, 0)
        while at <= min(high, grid.plan[0].steps - 1):
            start = grid.slots[pair.unit, at].start
            if start == IDLE:
                at += 1
                continue
            slot = grid.slots[pair.unit, start]
            at = start + slot.length
            if slot.pair == flow.pair and not (has_space and slot.size == pair.max_batch):
                moves = start + offset(pair, flow, slot.length, slot.size)
                distance = abs(moves - step) + 1.5 * uniform(grid)
                if low <= moves <= high and distance < best:
                    best, found = distance, (grid.sides[index], start, moves)
    return found


@inlined
def _retime(grid: Grid, flow: Table, start: int, by: int) -> None:
    """Make a transfer so many steps later, by the batch's length where that can be, or else by its start."""
    pair = grid.pairs[flow.pair]
    number, length, size = lift(grid, pair.unit, start)
    span = length + (by if flow.share == 1 else -by)
    if 0 <= span - least_length(pair, size) <= pair.slack and uniform(grid) < 0.6:
        put(grid, number, start if flow.share == 1 else start + by, span, size)
    else:
        put(grid, number, start + by, length, size)


@inlined
def _add_for(grid: Grid, material: int, side: int, step: int, amount: float, reach: int) -> bool:
    """A new batch that makes or takes an amount by a step, where its unit is free if it is anywhere near."""
    sides = grid.materials[material].sides
    if sides[side] == sides[side + 1]:
        return False
    flow = grid.flows[grid.sides[sides[side] + pick(grid, sides[side + 1] - sides[side])]]
    pair = grid.pairs[flow.pair]
    size = pair.max_batch if reach and uniform(grid) < 0.3 else _allowed(pair, amount / abs(flow.fraction))
    length = least_length(pair, size)
    latest = min(step - offset(pair, flow, length, size), grid.plan[0].steps - length)
    if latest < 0:
        return False
    start = latest
    while start >= max(latest - reach, 0) and obstacle(grid, flow.pair, start, length) != IDLE:
        start -= 1
    if start < max(latest - reach, 0):
        start = max(latest - int(uniform(grid) ** 2 * (reach + 1)), 0)
    put(grid, flow.pair, start, length, size)
    return True


@inlined
def mend(grid: Grid, material: int, step: int, retreats: bool) -> bool:
    """One try at a shortage or an overflow. False if that try has nothing to work with.

    One that `retreats` only shrinks and removes batches, which always leads back to a feasible plan in the end.
    """
    plan, excess, draw = grid.plan[0], grid.cells[material, step].excess, 0.5 if retreats else uniform(grid)
    if grid.materials[material].is_utility:  # A start raises its rate and an end lowers it, but no new batch helps.
        draw = 0.42 + 0.58 * draw if not retreats else draw
    relief, amount = int(excess < 0), abs(excess)
    # What happened earlier still counts only where there is a tank to carry it.
    back = plan.reach if grid.materials[material].tank > 0 else 0
    if step > plan.steps:
        step, back = pick(grid, plan.steps + 1), plan.reach
    if draw < 0.2:
        return _add_for(grid, material, relief, step, amount, back)
    grows, shrinks, advances = draw < 0.42, 0.42 <= draw < 0.65, 0.65 <= draw < 0.83
    # Look for a batch to work on, or first for the transfer that it is to meet.
    target = step
    while True:
        is_later = draw >= 0.65 and target == step
        low = step + 1 if is_later and back else step - plan.reach if is_later else step - back
        side = relief if grows or is_later else 1 - relief
        index, start, moves = _nearest(grid, material, side, low, step + plan.reach * is_later, step, grows)
        if index == IDLE or (is_later and moves == step):
            return False
        if advances or not is_later:
            break
        target = moves
    flow = grid.flows[index]
    pair = grid.pairs[flow.pair]
    size = grid.slots[pair.unit, start].size + amount / abs(flow.fraction) * (1 if grows else -1)
    if not (grows or shrinks):
        _retime(grid, flow, start, target - moves)
    elif size < 1e-6 * pair.max_batch or (size < pair.min_batch and (retreats or uniform(grid) < 0.5)):
        lift(grid, pair.unit, start)
    else:
        _resize(grid, pair.unit, start, _allowed(pair, size), flow.share > 0)
    return True


@inlined
def worst_trouble(grid: Grid) -> tuple[int, int]:
    """The material and the step whose fine this move has raised most, or `IDLE`."""
    most, worst = 1e-9, (IDLE, IDLE)
    for index in range(grid.plan[0].troubles):
        old = grid.troubles[index]
        cell = grid.cells[old.material, old.step]
        rise = fine(cell, cell.excess) - fine(cell, old.excess)
        if rise > most:
            most, worst = rise, (old.material, old.step)
    return worst


@inlined
def any_trouble(grid: Grid) -> tuple[int, int]:
    """A cell with a shortage or an overflow, near a random one, or `IDLE`."""
    material, first = pick(grid, len(grid.materials)), pick(grid, grid.cells.shape[1])
    for step in range(first, min(first + 4 * grid.plan[0].reach, grid.cells.shape[1])):
        if grid.cells[material, step].excess:
            return material, step
    return (material, grid.plan[0].steps + 1) if grid.cells[material, -1].excess else (IDLE, IDLE)
