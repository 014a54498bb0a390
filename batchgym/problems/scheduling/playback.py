"""Between batches and the moves that start them, for any simulator that runs the plant's dynamics."""

from collections.abc import Iterable

from batchgym.core.errors import BatchGymError
from batchgym.envs.copies import Rehearsal
from batchgym.envs.kernels import DONE, FEASIBLE, PLANT, Floats
from batchgym.envs.simulator import Move
from batchgym.plant.batches import Batch
from batchgym.plant.pairs import pairs_of
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling import dynamics as rows
from batchgym.problems.scheduling.tables import Tables, share_of


def batches_of(rehearsal: Rehearsal, moves: Iterable[Move], tables: Tables, plant: Plant) -> tuple[Batch, ...]:
    """Play moves from time 0, and note each batch as its unit's rows show it."""
    pairs, state = pairs_of(plant), rehearsal.state
    batches: dict[tuple[int, float], Batch] = {}
    units = {name: index for index, name in enumerate(plant.units)}
    for move in moves:
        rehearsal.play(move)
        if move.choice < tables.first_start:
            continue
        unit = move.choice - tables.first_prolong
        if unit < 0:
            unit = units[pairs[(move.choice - tables.first_start) // max(tables.levels, 1)].unit]
        own = state[tables.unit_row + unit * rows.UNIT_ROWS :]
        pair, start, duration = pairs[int(own[rows.PAIR])], own[rows.START], own[rows.DURATION]
        hold = own[rows.END] - start - duration
        batches[unit, start] = Batch(
            task=pair.task,
            unit=pair.unit,
            start=start,
            duration=duration,
            size=own[rows.SIZE],
            hold=hold if hold > 1e-6 * plant.tolerances.time else 0.0,
        )
    return tuple(batches.values())


def replay(rehearsal: Rehearsal, batches: Iterable[Batch], tables: Tables, plant: Plant) -> None:
    """Play a feasible schedule from time 0 with continuous moves, which the rehearsal keeps."""
    state, horizon, tolerance = rehearsal.state, plant.horizon, plant.tolerances.time
    pairs = {(pair.task, pair.unit): (number, pair) for number, pair in enumerate(pairs_of(plant))}
    for batch in sorted(batches, key=lambda batch: batch.start):
        number, pair = pairs[batch.task, batch.unit]
        choice = tables.first_start + number
        while not state[DONE] and not state[rows.EXCESS]:
            ahead = batch.start - state[rows.CLOCK]
            if ahead <= tolerance and rehearsal.mask[choice]:
                break
            rehearsal.play(Move(rows.WAIT, (0.0, 0.5 + max(ahead, 0) / horizon / 2, 0.0)))
        if state[DONE] or not rehearsal.mask[choice]:
            break
        size = tables.size_amount(int(state[PLANT]), number, batch.size)
        stretch = share_of(batch.duration - pair.shortest, pair.longest - pair.shortest) if pair.is_free else 0.0
        rehearsal.play(Move(choice, (size, 0.5 + stretch / 2, 0.5 + share_of(batch.hold, horizon) / 2)))
    else:
        while not state[DONE] and rehearsal.mask[rows.WAIT]:
            rehearsal.play(Move(rows.WAIT, (0.0, 0.0, 0.0)))
    if not state[FEASIBLE]:
        raise BatchGymError(
            f"the schedule cannot be replayed past time {state[rows.CLOCK]:g}, where it leans on the checker's "
            "tolerances; write its times and sizes with more digits"
        )


def plant_text(state: Floats, tables: Tables, plant: Plant) -> str:
    pairs, width = pairs_of(plant), max(map(len, [*plant.units, *plant.materials]))
    lines = [f"time {state[rows.CLOCK]:g} of {plant.horizon:g}"]
    for index, name in enumerate(plant.units):
        own = state[tables.unit_row + index * rows.UNIT_ROWS :]
        work = "idle"
        if own[rows.DUE] < rows.NEVER:
            work = f"{pairs[int(own[rows.PAIR])].task}, size {own[rows.SIZE]:g}, until {own[rows.END]:g}"
        lines.append(f"  {name:{width}}  {work}")
    for index, (name, material) in enumerate(plant.materials.items()):
        row = rows.PLANT_ROWS + index * rows.MATERIAL_ROWS
        out_of_reach = material.initial - tables.openings[int(state[PLANT]), row + rows.STOCK]
        stock, tank, _ = state[row:][: rows.MATERIAL_ROWS] + out_of_reach
        level = f"{stock:g}" + (f" of {tank:g}" if plant.storage[name] < rows.NEVER else "")
        lines.append(f"  {name:{width}}  {'unlimited' if material.is_unlimited else level}")
    return "\n".join(lines)
