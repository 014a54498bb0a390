"""Between batches and the moves that start them, for any simulator that runs the plant's dynamics."""

from collections.abc import Iterable

from batchgym.core.errors import BatchGymError
from batchgym.envs.copies import Rehearsal
from batchgym.envs.kernels import DONE, FEASIBLE, PLANT, Floats
from batchgym.envs.simulator import Move
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import pairs_of
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.dynamics import NEVER, WAIT
from batchgym.problems.scheduling.layout import CLOCK, EXCESS, MATERIAL
from batchgym.problems.scheduling.operations.calendar import downtimes
from batchgym.problems.scheduling.tables import Tables, share_of


def batches_of(rehearsal: Rehearsal, moves: Iterable[Move], tables: Tables, plant: Plant) -> tuple[Batch, ...]:
    """Play moves from time 0, and note each batch as its unit's rows show it."""
    pairs, now = pairs_of(plant), tables.state.view(rehearsal.state)
    batches: dict[tuple[int, float], Batch] = {}
    units = {name: index for index, name in enumerate(plant.units)}
    for move in moves:
        rehearsal.play(move)
        if move.choice in tables.starts:
            unit = units[pairs[tables.starts.index(move.choice) // max(tables.levels, 1)].unit]
        elif move.choice in tables.prolongs:
            unit = tables.prolongs.index(move.choice)
        else:
            continue
        pair, start, duration = pairs[int(now.pair[unit])], now.start[unit], now.duration[unit]
        hold = now.end[unit] - start - duration
        hold = hold if hold > 1e-6 * plant.tolerances.time else 0.0
        batch = Batch(task=pair.task, unit=pair.unit, start=start, duration=duration, size=now.size[unit], hold=hold)
        batches[unit, start] = batch
    return tuple(batches.values())


def replay(rehearsal: Rehearsal, batches: Iterable[Batch], tables: Tables, plant: Plant) -> None:
    """Play a feasible schedule from time 0 with continuous moves, which the rehearsal keeps."""
    state, horizon, tolerance = rehearsal.state, plant.horizon, plant.tolerances.time
    pairs = {(pair.task, pair.unit): (number, pair) for number, pair in enumerate(pairs_of(plant))}
    for batch in sorted(batches, key=lambda batch: batch.start):
        number, pair = pairs[batch.task, batch.unit]
        choice = tables.start_choice(number)
        while not state[DONE] and not state[EXCESS]:
            ahead = batch.start - state[CLOCK]
            if ahead <= tolerance and rehearsal.mask[choice]:
                break
            rehearsal.play(Move(WAIT, (0.0, 0.5 + max(ahead, 0) / horizon / 2, 0.0)))
        if state[DONE] or not rehearsal.mask[choice]:
            break
        size = tables.size_amount(int(state[PLANT]), number, batch.size)
        stretch = share_of(batch.duration - pair.shortest, pair.longest - pair.shortest) if pair.is_free else 0.0
        rehearsal.play(Move(choice, (size, 0.5 + stretch / 2, 0.5 + share_of(batch.hold, horizon) / 2)))
    else:
        while not state[DONE] and rehearsal.mask[WAIT]:
            rehearsal.play(Move(WAIT, (0.0, 0.0, 0.0)))
    if not state[FEASIBLE]:
        raise BatchGymError(
            f"the schedule cannot be replayed past time {state[CLOCK]:g}, where it leans on the checker's "
            "tolerances; write its times and sizes with more digits"
        )


def plant_text(state: Floats, tables: Tables, plant: Plant) -> str:
    pairs, now = pairs_of(plant), tables.state.view(state)
    width = max(map(len, [*plant.units, *plant.materials, *plant.utilities]))
    lines = [f"time {state[CLOCK]:g} of {plant.horizon:g}"]
    if plant.minimises_makespan:
        lines[0] += f", makespan {now.makespan.item():g} so far"
    for name, pair, size, end, due in zip(plant.units, now.pair, now.size, now.end, now.due, strict=False):
        work = f"{pairs[int(pair)].task}, size {size:g}, until {end:g}" if due < NEVER else "idle"
        downtime = [f"; down {a:g} to {b:g}" for a, b in downtimes(plant.units[name]) if b > state[CLOCK]]
        lines.append(f"  {name:{width}}  {work}{''.join(downtime[:1])}")
    for index, (name, material) in enumerate(plant.materials.items()):
        opening = tables.arrays.opening[int(state[PLANT]), tables.material_rows[index] + MATERIAL.stock]
        stock, tank = (rows[index] + (material.initial - opening) for rows in (now.stock, now.tank))
        level = f"{stock:g}" + (f" of {tank:g}" if plant.storage[name] < NEVER else "")
        if hasattr(now, "transfer_time") and (time := now.transfer_time[index, 0]) < NEVER:
            amount = now.transfer_amount[index, 0]
            level += f"; {abs(amount):g} {'arrives' if amount > 0 else 'is due'} at {time:g}"
        lines.append(f"  {name:{width}}  {'unlimited' if material.is_unlimited else level}")
    for name, utility in plant.utilities.items():
        instant = state[CLOCK] + plant.tolerances.time
        batches = zip(now.pair, now.size, now.drawing, strict=True)
        running = [(pairs[int(pair)].operation.utilities, size) for pair, size, until in batches if until > instant]
        total, limit = sum(rates[name](size) for rates, size in running if name in rates), utility.limit.at(instant)
        use = f"{total:g}" + (f" of {limit:g}" if limit < NEVER else "")
        lines.append(f"  {name:{width}}  {use}" + (f" at {utility.price.at(instant):g}" if utility.is_priced else ""))
    return "\n".join(lines)
