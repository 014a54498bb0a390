"""One step of every copy: the rules of `dynamics`, and then `observation`."""

from batchgym.envs.kernels import DONE, PLANT, REWARD, TILE, Choices, Floats, Mask, Seen, kernel, tile
from batchgym.problems.scheduling.layout import Bundle
from batchgym.problems.scheduling.operations.dynamics import restart, wait, wait_until, work
from batchgym.problems.scheduling.operations.layout import in_slot
from batchgym.problems.scheduling.operations.observation import observe

PLAYED = -1
"""The choice of a copy whose step another kernel has played, so that it is only to be observed."""


@kernel
def advance(bundle: Bundle, states: Floats, choices: Choices, amounts: Floats, seen: Seen, masks: Mask) -> None:
    for block in range(len(choices)):
        state = states[block]
        arrays, rules = in_slot(bundle, int(state[PLANT, 0]))
        for first in range(0, choices.shape[1], TILE):
            lanes = tile(first, choices.shape[1])
            for lane in lanes:
                choice = choices[block, lane]
                if choice == PLAYED:
                    continue
                state[REWARD, lane] = 0.0
                if state[DONE, lane]:
                    restart(arrays, rules, state, lane)
                elif choice >= arrays.plant.first_start:
                    work(arrays, rules, choice, amounts[block], state, lane)
                else:
                    wait(arrays, rules, wait_until(arrays, rules, choice, amounts[block], state, lane), state, lane)
            observe(arrays, rules, state, seen[block], masks[block], lanes)
