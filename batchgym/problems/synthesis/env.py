"""The simulators behind `Synthesis-v0` and `SynthesisContinuous-v0`."""

from collections.abc import Iterator, Sequence
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from batchgym.core.errors import InputError
from batchgym.core.offers import Design, Purchase
from batchgym.envs.copies import Rehearsal
from batchgym.envs.kernels import PLANT, Floats, Mask, Seen
from batchgym.envs.plants import require_count
from batchgym.envs.simulator import Move, Simulator
from batchgym.problems.scheduling import playback
from batchgym.problems.scheduling.env import MOST_LEVELS
from batchgym.problems.scheduling.tables import share_of
from batchgym.problems.synthesis import PROBLEM, dynamics
from batchgym.problems.synthesis.generate import TIERS
from batchgym.problems.synthesis.instance import SynthesisInstance
from batchgym.problems.synthesis.solution import SynthesisSolution
from batchgym.problems.synthesis.tables import ShopShape, ShopTables

LEVELS = 8
SIZES = 6


class _SynthesisSimulator(Simulator):
    problem = PROBLEM
    default_instance = "kps-linear"

    def __init__(
        self, example: SynthesisInstance, tier: str | None, slots: int, levels: int, sizes: int, tick: float | None
    ) -> None:
        super().__init__()
        shape = ShopShape.of(example) if tier is None else TIERS[tier].shape
        self.tables = own = ShopTables(shape, slots, levels, sizes, tick)
        self.state_rows, self.observation_rows, self.choices = own.state_rows, own.observation_rows, own.choices
        base = own.running
        self._arrays = (
            *(base.plants, base.materials, base.pairs, base.flows, base.gaps, base.openings),
            *(own.shops, own.offers, own.deals, own.limits),
        )

    @property
    def decline_action(self) -> int:
        return self.tables.first_choice + dynamics.DECLINE

    def buy_action(self, level: int = 0) -> int:
        """The choice that buys the present offer, at a size level from 0."""
        return self.tables.first_choice + dynamics.BUY + level

    def start_action(self, pair: int, level: int = 0) -> int:
        """The choice that starts a pair, numbered as in `pairs_of` the superstructure, at a size level from 0."""
        return self.tables.running.first_start + pair * max(self.tables.running.levels, 1) + level

    def load(self, slot: int, instance: SynthesisInstance) -> None:
        self.tables.load(slot, instance)

    def describe(self, slot: int) -> NDArray[np.floating]:
        return self.tables.describe(slot, self.instances[slot])

    def advance(
        self, state: Floats, choices: NDArray[np.int64], amounts: Floats, observation: Seen, mask: Mask
    ) -> None:
        dynamics.advance(*self._arrays, state, choices, amounts, observation, mask)

    def solution(self, state: Floats, moves: Sequence[Move]) -> SynthesisSolution:
        instance, rehearsal = self.instance_of(state), Rehearsal(self, int(state[PLANT]))

        def scheduling_moves() -> Iterator[Move]:
            for move in moves:
                if move.choice < self.tables.running.choices:
                    yield move
                else:
                    rehearsal.play(move)

        batches = playback.batches_of(rehearsal, scheduling_moves(), self.tables.running, instance.superstructure)
        return SynthesisSolution(instance=instance.name, design=self._design(state), batches=batches)

    def text(self, state: Floats) -> str:
        instance = self.instance_of(state)
        bought = ", ".join(f"{name} {item.size:g}" for name, item in self._design(state).items()) or "nothing"
        for name, offer in list(instance.offers.items())[int(state[self.tables.row + dynamics.OFFER]) :]:
            return f"bought: {bought}\non offer: {name}, size x from {offer.sizes_in_words()}, cost {offer.cost}"
        return f"bought: {bought}\n{playback.plant_text(state, self.tables.running, instance.superstructure)}"

    def _design(self, state: Floats) -> dict[str, Purchase]:
        own = state[self.tables.offer_row : self.tables.limit_row].reshape(-1, dynamics.OFFER_ROWS)
        offers = zip(self.instance_of(state).offers, own, strict=False)
        return {name: Purchase(size=rows[dynamics.SIZE]) for name, rows in offers if rows[dynamics.SHOWN] >= 0}


class DiscreteSimulator(_SynthesisSimulator):
    """Decline or buy each offer at one of `sizes` sizes. Then act as in scheduling, or align the next batch."""

    def __init__(
        self,
        example: SynthesisInstance,
        tier: str | None,
        slots: int,
        levels: int = LEVELS,
        sizes: int = SIZES,
        tick: float | None = None,
    ) -> None:
        if require_count("levels", levels) > MOST_LEVELS:
            raise InputError(f"levels must be at most {MOST_LEVELS}; the continuous id offers every batch size")
        if not (tick is None or (isinstance(tick, Real) and tick > 0)):
            raise InputError(f"tick must be a positive time, not {tick!r}")
        super().__init__(example, tier, slots, levels, require_count("sizes", sizes), tick)

    @property
    def align_action(self) -> int:
        return self.tables.first_choice + dynamics.ALIGN


class ContinuousSimulator(_SynthesisSimulator):
    """Decline or buy each offer at any size. Then act as in scheduling."""

    amounts = 3

    def __init__(self, example: SynthesisInstance, tier: str | None, slots: int) -> None:
        super().__init__(example, tier, slots, 0, 0, None)

    def purchase_moves(self, instance: SynthesisInstance, design: Design, slot: int = 0) -> Iterator[Move]:
        """The moves that buy a design, from a reset."""
        for (name, offer), loaded in zip(instance.offers.items(), self.tables.offers[slot], strict=False):
            if name not in design:
                yield Move(self.decline_action, (0.0, 0.0, 0.0))
                continue
            size = offer.nearest(design[name].size)
            if offer.catalogue:
                share = (offer.catalogue.index(size) + 0.5) / len(offer.catalogue)
            else:
                share = share_of(size - offer.smallest, loaded["largest"] - offer.smallest) ** (1 / loaded["skew"])
            yield Move(self.buy_action(), (share, 0.0, 0.0))

    def moves_for(self, slot: int, solution: SynthesisSolution) -> list[Move]:
        instance, rehearsal = self.instances[slot], Rehearsal(self, slot)
        for move in self.purchase_moves(instance, solution.design, slot):
            rehearsal.play(move)
        playback.replay(rehearsal, solution.batches, self.tables.running, instance.superstructure)
        return rehearsal.moves
