"""One step of every copy: the rules of `dynamics`, and then `observation`."""

from batchgym.envs.kernels import DONE, PLANT, REWARD, TILE, Choices, Floats, Mask, Seen, inlined, kernel, tile
from batchgym.envs.prefetch import prefetch
from batchgym.problems.scheduling.dynamics import act, restart
from batchgym.problems.scheduling.layout import Arrays, Bundle, in_slot
from batchgym.problems.scheduling.observation import observe


@inlined
def _step(
    bundle: Bundle, state: Floats, choices: Choices, amounts: Floats, seen: Seen, mask: Mask, lanes: range
) -> None:
    arrays = in_slot(bundle, int(state[PLANT, 0]))
    for lane in lanes:
        if state[DONE, lane]:
            restart(arrays, state, lane)
        else:
            state[REWARD, lane] = 0.0
            act(arrays, state, lane, choices[lane], amounts)
    observe(arrays, state, seen, mask, lanes)


@kernel
def advance_lanes(bundle: Bundle, states: Floats, choices: Choices, amounts: Floats, seen: Seen, masks: Mask) -> None:
    for block in range(len(choices)):
        for first in range(0, choices.shape[1], TILE):
            lanes = tile(first, choices.shape[1])
            _step(bundle, states[block], choices[block], amounts[block], seen[block], masks[block], lanes)


@kernel
def advance_blocks(bundle: Bundle, states: Floats, choices: Choices, amounts: Floats, seen: Seen, masks: Mask) -> None:
    """For blocks of one lane. Knowing that, the compiler drops every loop over lanes with its costly preamble."""
    if states.shape[2] != 1 or seen.shape[2] != 1 or masks.shape[2] != 1:
        raise ValueError("each block must have one lane")
    every, lanes = Arrays(*bundle), tile(0, 1)
    for block in range(len(choices)):
        if block + 2 < len(choices):  # The plants of a pool outgrow the cache, and come in no order.
            prefetch(states, block + 2)
            slot = int(states[block + 1, PLANT, 0])
            prefetch(every.plant, slot)
            prefetch(every.materials, slot)
            prefetch(every.pairs, slot)
            prefetch(every.flows, slot)
        _step(bundle, states[block], choices[block], amounts[block], seen[block], masks[block], lanes)
