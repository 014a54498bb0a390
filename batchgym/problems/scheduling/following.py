"""Playing scripts with discrete actions, in any simulator that runs the plant's dynamics.

A script lists batches with a size level and an earliest start. Its player starts each as soon as the mask allows, and
otherwise waits, so every script gives a legal episode. When a tank is overfull, it tries to drain it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchgym.envs.copies import Copies
from batchgym.envs.kernels import DONE, FEASIBLE, PLANT, RETURN, Choices, Floats, Mask, Table, inlined, kernel, record
from batchgym.problems.scheduling.dynamics import TICK, WAIT
from batchgym.problems.scheduling.layout import CLOCK, EXCESS, MATERIAL, NEXT_EVENT

Shield = Callable[[Floats, Mask], None]
"""Takes the unsafe choices out of the masks of some states."""

LINE = record(
    planned=float,  # The start in the solution. A script is in this order.
    earliest=float,  # It starts no sooner than this.
    began=float,  # When it really started, or else `planned`. `play` writes this.
    start=np.int32,  # The choice that starts its pair at the lowest level.
    unit=np.int32,
    level=np.int32,  # The size level wanted,
    least=np.int32,  # and the lowest that will do.
    ticks=np.int32,  # How often it is prolonged.
    is_aligned=np.bool_,  # Whether it ends at the next event, in synthesis.
    is_active=np.bool_,
)
"""One batch of a script."""
_PROLONGING = -2
_PLAYER = record(
    steps=np.int64,
    first=np.int64,  # No line before this one is still to play.
    ticks=np.int64,  # How often the latest batch is still to be prolonged.
    unit=np.int64,  # That batch's unit.
    line=np.int64,  # The line that the present choice starts, or -1, or `_PROLONGING`.
    is_aligning=np.bool_,
    has_ended=np.bool_,
    is_feasible=np.bool_,  # From here on, fields are set at the end.
    total=float,
    clock=float,
    overfull=np.int64,  # The material that overflowed, or -1.
)


class Controls(NamedTuple):
    """What a player must know of the choices."""

    levels: int
    prolong: int
    """The choice that prolongs the first unit's batch, or -1 if there is none."""
    align: int
    """Or -1."""
    tolerance: float
    """Of times."""
    tanks: NDArray[np.int64]
    """Where each material's rows begin in the state, or -1 if it cannot overflow."""
    drains: NDArray[np.bool_]
    """`[material, choice]`: whether the choice starts a batch that uses the material."""


class Scripts(NamedTuple):
    """Many scripts for one plant."""

    openings: NDArray[np.int64]
    """`[script, step]`: choices to play first, such as purchases."""
    lines: Table
    """`[script, batch]`"""

    def take(self, which: Any) -> "Scripts":
        return Scripts(self.openings[which], self.lines.take(which, axis=0))


def play(
    simulator: Any, slot: int, scripts: Scripts, controls: Controls, shield: Shield | None = None
) -> tuple[Table, NDArray[np.int64]]:
    """Each script's outcome (`steps`, `is_feasible`, `total`, `clock`, `overfull`), and the choices by step.

    A `shield` is asked about each choice as it is made, which is far quicker than a simulator that shields them all.
    """
    count = len(scripts.lines)
    copies, players = Copies(simulator, 1, count), np.zeros(count, _PLAYER)
    copies.state[0, PLANT] = slot
    is_open, held_up = scripts.lines["is_active"].copy(), np.zeros(simulator.tables.shape.units, np.bool_)
    arguments = (*scripts, players, is_open, held_up, *controls, copies.state[0], copies.mask[0], copies.choices[0])
    scripts.lines["began"], history = scripts.lines["planned"], []
    copies.advance()
    while _choose(*arguments):
        if shield is not None and _mask_if_unsafe(copies, shield):
            _choose(*arguments)
        _commit(scripts.lines, players, is_open, controls.align, copies.state[0], copies.choices[0])
        history.append(copies.choices[0].copy())
        copies.advance()
    return players, np.array(history)


def _mask_if_unsafe(copies: Copies, shield: Shield) -> bool:
    """Shield the whole mask of each lane whose choice is unsafe, and tell whether there is any."""
    lanes, chosen = np.arange(copies.mask.shape[2]), np.zeros_like(copies.mask)
    chosen[0, copies.choices[0], lanes] = 2  # The shield writes 1 for a safe choice, and may leave any other as it is.
    shield(copies.state, chosen)
    is_unsafe = (chosen[0, copies.choices[0], lanes] != 1) & (copies.state[0, DONE, : len(lanes)] == 0)
    if (unsafe := np.flatnonzero(is_unsafe)).size:
        masks = copies.mask.take(unsafe, axis=2)
        shield(copies.state.take(unsafe, axis=2), masks)
        copies.mask[:, :, unsafe] = masks
    return bool(unsafe.size)


@inlined
def _nearest_legal(mask: Mask, lane: int, wanted: int, low: int, end: int) -> int:
    """The highest legal choice from `low` to the one wanted, or else the next above it, or -1."""
    for choice in range(wanted, low - 1, -1):
        if mask[choice, lane]:
            return choice
    for choice in range(wanted + 1, end):
        if mask[choice, lane]:
            return choice
    return -1


@inlined
def _next_start(
    lines: Table, is_open: Mask, held_up: Mask, first: int, levels: int, now: float, mask: Mask, lane: int
) -> tuple[int, int, float]:
    """The first line that can start and its choice, or -1 for both, and then the next time at which one falls due.

    A line passes an earlier one of its unit only once its own planned start has come.
    """
    soonest = np.inf
    for unit in range(len(held_up)):
        held_up[unit] = False
    for index in range(first, len(lines)):
        line = lines[index]
        if is_open[index]:
            due = max(line.earliest, line.planned) if held_up[line.unit] else line.earliest
            held_up[line.unit] = True
            if due > now:
                soonest = min(soonest, due)
                continue
            low = line.start + min(line.least, line.level)
            choice = _nearest_legal(mask, lane, line.start + line.level, low, line.start + levels)
            if choice >= 0:
                return index, choice, soonest
    return -1, -1, soonest


@inlined
def _fullest(tanks: NDArray[np.int64], state: Floats, lane: int) -> int:
    """The material that overflows most."""
    fullest, most = -1, 0.0
    for material, row in enumerate(tanks):
        over = state[row + MATERIAL.stock, lane] - state[row + MATERIAL.tank, lane] if row >= 0 else 0.0
        if over > most:
            fullest, most = material, over
    return fullest


@inlined
def _drain(
    lines: Table, is_open: Mask, first: int, drains: NDArray[np.bool_], mask: Mask, lane: int
) -> tuple[int, int]:
    """The first line that can draw on a tank now and its choice; or else -1 and any such choice, or -1 again."""
    for index in range(first, len(lines)):
        low = lines[index].start
        if is_open[index] and drains[low]:
            choice = _nearest_legal(mask, lane, low + lines[index].level, low, low)
            if choice >= 0:
                return index, choice
    for choice in range(len(drains) - 1, -1, -1):
        if drains[choice] and mask[choice, lane]:
            return -1, choice
    return -1, -1


@kernel
def _choose(
    openings: Choices,
    scripts: Table,
    players: Table,
    are_open: Mask,
    held_up: Mask,
    levels: int,
    prolong: int,
    align: int,
    tolerance: float,
    tanks: NDArray[np.int64],
    drains: NDArray[np.bool_],
    state: Floats,
    mask: Mask,
    choices: Choices,
) -> int:
    """Write a legal choice for each lane, and return how many still play."""
    playing = 0
    for lane in range(len(players)):
        player, lines, is_open = players[lane], scripts[lane], are_open[lane]
        if state[DONE, lane] and not player.has_ended:
            player.has_ended, player.is_feasible = True, state[FEASIBLE, lane] == 1
            player.total, player.clock = state[RETURN, lane], state[CLOCK, lane]
            player.overfull = _fullest(tanks, state, lane) if state[EXCESS, lane] else -1
        if player.has_ended:
            state[DONE, lane] = 1  # Restarting is the cheapest way to stand still.
            continue
        playing += 1
        player.line = -1
        if player.steps < openings.shape[1]:
            choices[lane] = _nearest_legal(mask, lane, openings[lane, player.steps], align + 1, len(mask))
            continue
        if player.ticks > 0 and prolong >= 0 and mask[prolong + player.unit, lane]:
            player.line = _PROLONGING
            choices[lane] = prolong + player.unit
            continue

        while player.first < len(lines) and not is_open[player.first]:
            player.first += 1
        now = state[CLOCK, lane] + tolerance
        index, choice, soonest = _next_start(lines, is_open, held_up, player.first, levels, now, mask, lane)
        if index < 0:
            choice = TICK if mask[TICK, lane] and soonest < state[NEXT_EVENT, lane] - tolerance else WAIT
            if state[EXCESS, lane] and _fullest(tanks, state, lane) >= 0:
                index, choice = _drain(lines, is_open, player.first, drains[_fullest(tanks, state, lane)], mask, lane)
            elif not mask[choice, lane] and not mask[TICK, lane]:  # Something must start, so a line starts early.
                index, choice, _ = _next_start(lines, is_open, held_up, player.first, levels, np.inf, mask, lane)
            if choice < 0 or not mask[choice, lane]:
                choice = _nearest_legal(mask, lane, WAIT, WAIT, len(mask))
        if index >= 0 and lines[index].is_aligned and align >= 0 and mask[align, lane] and not player.is_aligning:
            index, choice = -1, align
        player.line, choices[lane] = index, choice
    return playing


@kernel
def _commit(scripts: Table, players: Table, are_open: Mask, align: int, state: Floats, choices: Choices) -> None:
    """Note that the choices are played. A line that starts closes those before it on its unit."""
    for lane in range(len(players)):
        player, lines = players[lane], scripts[lane]
        if not player.has_ended:
            player.steps += 1
            player.is_aligning = choices[lane] == align
            player.ticks = player.ticks - 1 if player.line == _PROLONGING else 0
            if player.line >= 0:
                lines[player.line].began = state[CLOCK, lane]
                player.ticks, player.unit = lines[player.line].ticks, lines[player.line].unit
                for earlier in range(player.first, player.line + 1):
                    are_open[lane, earlier] &= lines[earlier].unit != player.unit
