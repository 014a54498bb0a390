"""Masking the choices that may end in an overflow.

A choice is safe if the draining rule gets from there to an idle plant. That rule waits, and when a tank is overfull
it starts the smallest batch that clears it. Its own next choice is safe again, so a safe choice is always left.
"""

from batchgym.envs.copies import CopyArrays
from batchgym.envs.kernels import DONE, PLANT, Floats, Mask, Table, inlined, kernel
from batchgym.plant.features import BASIC
from batchgym.problems.scheduling.dynamics import NEVER, WAIT, level_size, unit_row
from batchgym.problems.scheduling.layout import EXCESS, MATERIAL, UNIT, Arrays, Bundle, in_slot
from batchgym.problems.scheduling.stepping import advance_blocks

FEATURES = BASIC
"""With these, an idle plant stays safe."""
STUCK = -1


@inlined
def _draining_choice(arrays: Arrays, state: Floats, mask: Mask) -> int:
    """The first start that clears the first overfull tank, or else the one that takes most from it."""
    plant, row, over = arrays.plant, 0, 0.0
    for index in range(plant.materials):
        if arrays.materials[index].can_overflow and over <= plant.mass_tolerance:
            row = arrays.materials[index].row
            over = state[row + MATERIAL.stock, 0] - state[row + MATERIAL.tank, 0]
    best, most = STUCK, 0.0
    for index in range(plant.pairs):
        pair = arrays.pairs[index]
        for draw in range(pair.first_draw, pair.first_draw + plant.draws):
            for level in range(plant.levels if arrays.flows[draw].row == row + MATERIAL.stock else 0):
                taken = arrays.flows[draw].fraction * level_size(plant, pair, level, state, 0)
                if mask[pair.first_choice + level, 0] and taken > most:
                    best, most = pair.first_choice + level, taken
                    if taken >= over - plant.mass_tolerance:
                        return best
    return best


@inlined
def _is_idle(plant: Table, state: Floats) -> bool:
    due = NEVER
    for unit in range(plant.units):
        due = min(due, state[unit_row(plant, unit) + UNIT.due, 0])
    return due == NEVER


@kernel
def _is_safe(bundle: Bundle, scratch: CopyArrays, start: Floats, lane: int, choice: int) -> bool:
    states, choices, _, _, masks = scratch
    arrays, state = in_slot(bundle, int(start[PLANT, lane])), states[0]
    for row in range(len(state)):
        state[row, 0] = start[row, lane]
    while choice != STUCK:
        choices[0, 0] = choice
        advance_blocks(bundle, *scratch)
        if state[DONE, 0] or (state[EXCESS, 0] == 0 and _is_idle(arrays.plant, state)):
            return state[EXCESS, 0] == 0
        choice = _draining_choice(arrays, state, masks[0]) if state[EXCESS, 0] else WAIT
    return False


@kernel
def keep_safe(bundle: Bundle, scratch: CopyArrays, safe: Mask, states: Floats, masks: Mask) -> None:
    """Leave only the safe choices, as tried in one spare copy. Opening stocks that overflow may leave none to keep."""
    for block in range(len(masks)):
        state, mask = states[block], masks[block]
        for lane in range(mask.shape[1]):
            count = 0
            for choice in range(0 if state[DONE, lane] else len(mask)):
                safe[choice] = mask[choice, lane] and _is_safe(bundle, scratch, state, lane, choice)
                count += safe[choice]
            for choice in range(len(mask) if count else 0):
                mask[choice, lane] = safe[choice]
