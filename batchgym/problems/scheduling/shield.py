"""Masking the choices that may end in an overflow.

A choice is safe if the draining rule gets from there to an idle plant. That rule waits, and when a tank is overfull
it starts the smallest batch that clears it. Its own next choice is safe again, so a safe choice is always left.
"""

from collections.abc import Callable

from batchgym.envs.copies import CopyArrays
from batchgym.envs.kernels import DONE, PLANT, Floats, Mask, inlined, internal, kernel
from batchgym.plant.features import BASIC, OPERATIONS
from batchgym.problems.scheduling.dynamics import WAIT, is_idle, level_size
from batchgym.problems.scheduling.layout import EXCESS, MATERIAL, Arrays, Bundle, in_slot
from batchgym.problems.scheduling.operations import layout as operations
from batchgym.problems.scheduling.operations.accounts import MASS, transfer_row
from batchgym.problems.scheduling.operations.stepping import advance as advance_operations
from batchgym.problems.scheduling.stepping import advance_blocks

FEATURES = (*BASIC, *OPERATIONS)
"""With these, an idle plant stays safe once its last delivery is in."""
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
def _is_idle(bundle: Bundle, state: Floats) -> bool:
    return is_idle(in_slot(bundle, int(state[PLANT, 0])).plant, state, 0)


@inlined
def _is_idle_for_good(bundle: Bundle, state: Floats) -> bool:
    """Whether no batch runs, and no delivery is still to come."""
    arrays, rules = operations.in_slot(bundle, int(state[PLANT, 0]))
    for index in range(arrays.plant.materials):
        for number in range(rules.plant.kept_transfers):
            if state[transfer_row(rules.accounts[index], number) + MASS, 0] > 0:
                return False
    return is_idle(arrays.plant, state, 0)


def _shield(step: Callable[..., None], is_settled: Callable[..., bool]) -> Callable[..., None]:
    """The kernel that shields the simulator whose kernel is `step`."""

    @internal
    def is_safe(bundle: Bundle, arrays: Arrays, scratch: CopyArrays, start: Floats, lane: int, choice: int) -> bool:
        states, choices, _, _, masks = scratch
        state = states[0]
        for row in range(len(state)):
            state[row, 0] = start[row, lane]
        while choice != STUCK:
            choices[0, 0] = choice
            step(bundle, *scratch)
            if state[DONE, 0] or (state[EXCESS, 0] == 0 and is_settled(bundle, state)):
                return state[EXCESS, 0] == 0
            choice = _draining_choice(arrays, state, masks[0]) if state[EXCESS, 0] else WAIT
        return False

    @kernel
    def keep_safe(bundle: Bundle, plain: Bundle, scratch: CopyArrays, safe: Mask, states: Floats, masks: Mask) -> None:
        """Leave only the safe choices, as tried in one spare copy. If there are none, the mask stays as it is.

        A wait that gives up a demand is tried last, since it may be the only safe choice.
        """
        for block in range(len(masks)):
            state, mask = states[block], masks[block]
            arrays = in_slot(plain, int(state[PLANT, 0]))
            for lane in range(mask.shape[1]):
                count = 0
                for choice in range(-1 if state[DONE, lane] else len(mask) - 1, -1, -1):
                    is_open = mask[choice, lane] or (choice == WAIT and count == 0 and state[EXCESS, lane] == 0)
                    safe[choice] = is_open and is_safe(bundle, arrays, scratch, state, lane, choice)
                    count += safe[choice]
                for choice in range(len(mask) if count else 0):
                    mask[choice, lane] = safe[choice]

    return keep_safe


keep_safe = _shield(advance_blocks, _is_idle)
keep_operations_safe = _shield(advance_operations, _is_idle_for_good)
