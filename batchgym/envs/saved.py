"""Episodes saved part of the way, for beam and tree search."""

from collections.abc import Iterable, Iterator, Sequence
from numbers import Integral
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from batchgym.core.errors import InputError
from batchgym.envs.history import choice_type
from batchgym.envs.kernels import Floats, Mask, Seen, kernel
from batchgym.envs.simulator import Move, Simulator


class SavedState(NamedTuple):
    """One episode, from `get_state`. It never changes, and can be hashed, pickled and restored any number of times."""

    signature: bytes
    """Of the environment's arguments."""
    rows: bytes
    observation: bytes
    mask: bytes
    choices: bytes
    """Of the moves so far, as are the amounts."""
    amounts: bytes

    def __repr__(self) -> str:
        return f"<SavedState {hash(self) % 16**8:08x}>"


class Arrays(NamedTuple):
    """Episodes in the form of a vector environment: the first three as `[block, row, lane]`, the rest by copy."""

    state: Floats
    observation: Seen
    mask: Mask
    lengths: NDArray[np.int64]
    choices: NDArray[np.unsignedinteger]
    amounts: Floats

    def moves(self, copy: int) -> list[Move]:
        """The moves of one episode so far."""
        choices, amounts = (array[copy, : self.lengths[copy]].tolist() for array in (self.choices, self.amounts))
        return [Move(choice, tuple(own)) for choice, own in zip(choices, amounts, strict=True)]

    def column(self, array: NDArray[Any], copy: int) -> NDArray[Any]:
        """A view of one episode's part of the state, the observation or the mask."""
        block, lane = divmod(copy, self.mask.shape[2])
        return array[block, :, lane]


class SavedStates(Sequence[SavedState]):
    """Many episodes, from a vector environment's `get_state`.

    A number picks one `SavedState`. A slice, a list or an array picks many, in any order and with repeats, and
    copies nothing.
    """

    def __init__(self, signature: bytes, arrays: Arrays, picks: NDArray[np.intp]) -> None:
        self.signature, self.arrays, self.picks = signature, arrays, picks

    def __len__(self) -> int:
        return len(self.picks)

    @overload
    def __getitem__(self, which: int) -> SavedState: ...
    @overload
    def __getitem__(self, which: slice | Sequence[int] | NDArray[Any]) -> "SavedStates": ...
    def __getitem__(self, which: Any) -> "SavedState | SavedStates":
        if not isinstance(which, Integral):
            return SavedStates(self.signature, self.arrays, self.picks[which].reshape(-1))
        arrays, copy = self.arrays, int(self.picks[int(which)])
        columns = (arrays.column(array, copy) for array in arrays[:3])
        moves = (array[copy, : arrays.lengths[copy]] for array in (arrays.choices, arrays.amounts))
        return SavedState(self.signature, *(part.tobytes() for part in (*columns, *moves)))

    def __iter__(self) -> Iterator[SavedState]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"<{len(self)} SavedStates>"


def require_own(saved: Any, kind: type, signature: bytes) -> None:
    """Raise `InputError` unless this is what `get_state` gave in an environment with that signature."""
    if not isinstance(saved, kind):
        hint = "; pick one, as in states[0]" if isinstance(saved, SavedStates) else ""
        raise InputError(f"set_state takes what get_state returned, not a {type(saved).__name__}{hint}")
    if saved.signature != signature:  # type: ignore[attr-defined]
        raise InputError("this state is of another environment; make both with the same id, plants and options")


def gathered(states: Iterable[SavedState], simulator: Simulator, signature: bytes) -> SavedStates:
    """Single states as one batch, with a block for each."""
    listed, kind = list(states), choice_type(simulator)
    for saved in listed:
        require_own(saved, SavedState, signature)
    lengths = np.array([len(saved.choices) // kind.itemsize for saved in listed], np.int64)
    longest = int(lengths.max(initial=0))

    def stacked(field: str, dtype: Any, rows: int, lanes: int = 1) -> NDArray[Any]:
        size = rows * lanes * np.dtype(dtype).itemsize
        joined = bytearray().join(getattr(saved, field).ljust(size, b"\0") for saved in listed)
        return np.frombuffer(joined, dtype).reshape(len(listed), rows, lanes)

    arrays = Arrays(
        stacked("rows", np.float64, simulator.state_rows),
        stacked("observation", np.float32, simulator.observation_rows),
        stacked("mask", np.int8, simulator.choices),
        lengths,
        stacked("choices", kind, longest)[:, :, 0],
        stacked("amounts", np.float64, longest, simulator.amounts),
    )
    return SavedStates(signature, arrays, np.arange(len(listed)))


def transfer(source: Arrays, picks: NDArray[np.intp], target: Arrays, copies: NDArray[np.intp] | None) -> None:
    """Write episode `picks[i]` of the source over episode `copies[i]` of the target, or over episode i.

    The target's history must be wide enough.
    """
    is_source_wide, is_target_wide = source.mask.shape[2] > 1, target.mask.shape[2] > 1
    which: Any = slice(len(picks)) if copies is None else copies
    for name in ("state", "observation", "mask"):
        old, new = getattr(source, name), getattr(target, name)
        if copies is None and is_source_wide and is_target_wide:
            _pick_lanes(old[0], picks, new[0])
        elif copies is None and not (is_source_wide or is_target_wide):
            old.take(picks, axis=0, out=new, mode="clip")  # The default mode goes through a buffer.
        else:
            picked = (old[0].T if is_source_wide else old[:, :, 0])[picks]
            (new[0].T if is_target_wide else new[:, :, 0])[which] = picked
    target.lengths[which], steps = source.lengths[picks], source.choices.shape[1]
    target.choices[which, :steps] = source.choices.take(picks, axis=0)
    if source.amounts.size:
        target.amounts[which, :steps] = source.amounts.take(picks, axis=0)


@kernel
def _pick_lanes(old: NDArray[Any], picks: NDArray[np.intp], new: NDArray[Any]) -> None:
    """Four rows at a time, so that each pick is read a quarter as often. The last row may be written again."""
    last = len(old) - 1
    for first in range(0, len(old), 4):
        rows = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        sources = old[rows[0]], old[rows[1]], old[rows[2]], old[rows[3]]
        targets = new[rows[0]], new[rows[1]], new[rows[2]], new[rows[3]]
        for lane in range(np.uint32(len(picks))):
            pick = np.uint32(picks[lane])
            picked = sources[0][pick], sources[1][pick], sources[2][pick], sources[3][pick]
            targets[0][lane], targets[1][lane], targets[2][lane], targets[3][lane] = picked
