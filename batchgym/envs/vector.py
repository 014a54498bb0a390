"""The native vector environment of every problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from batchgym.core.errors import InputError
from batchgym.envs import rendering
from batchgym.envs.copies import Copies
from batchgym.envs.kernels import DONE, ILLEGAL, PLANT, SEED, add_descriptions, decode, legalise, report
from batchgym.envs.plants import DEFAULT_POOL, RENDER_MODES, Plants, require_count, require_render_mode
from batchgym.envs.simulator import Move

Step = tuple[NDArray[np.float32], NDArray[np.float64], NDArray[np.bool_], NDArray[np.bool_], dict[str, Any]]


class _Streams:
    """One random stream per copy, equal to that of a single environment, but drawn in bulk."""

    CHUNK = 256

    def __init__(self, seeds: Sequence[int | None]) -> None:
        self.generators = [seeding.np_random(None if seed is None else int(seed))[0] for seed in seeds]
        self.drawn = np.empty((len(seeds), self.CHUNK))
        self.used = np.full(len(seeds), self.CHUNK)

    def next(self, copies: NDArray[np.intp]) -> NDArray[np.float64]:
        for copy in copies[self.used[copies] == self.CHUNK]:
            self.drawn[copy], self.used[copy] = self.generators[copy].random(self.CHUNK), 0
        self.used[copies] += 1
        return self.drawn[copies, self.used[copies] - 1]


class BatchVectorEnv(VectorEnv):
    """Many copies of `BatchEnv` in one compiled call. After `reset(seed=s)`, copy i equals one seeded s + i.

    A copy whose episode has ended ignores its next action and starts again (`NEXT_STEP` autoreset).
    """

    metadata = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": 4,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        simulator: str,
        num_envs: int = 1,
        instance: Any = None,
        tier: str | None = None,
        pool: int = DEFAULT_POOL,
        strict: bool = False,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = require_count("num_envs", num_envs)
        self.render_mode = require_render_mode(render_mode)
        self.strict = strict
        self._plants = Plants(simulator, instance, tier, pool, **options)
        self.simulator = self._plants.simulator
        self.single_observation_space = self._plants.observation_space()
        self.single_action_space = self._plants.action_space()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._blocks, self._lanes = (1, num_envs) if self._plants.size == 1 else (num_envs, 1)
        self._copies = Copies(self.simulator, self._blocks, self._lanes)
        self._streams: _Streams | None = None
        self._moves: list[list[Move]] = [[] for _ in range(num_envs)]
        self._started = False

    @property
    def states(self) -> NDArray[np.float64]:
        """A copy of the simulator's rows, by copy."""
        return self._by_copy(self._copies.state[:, :, : self._lanes]).copy()

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.float32], dict[str, Any]]:
        """Restart every copy, or those where `options["reset_mask"]` is true."""
        if options and "reset_mask" in options:
            return self._reset_some(np.asarray(options["reset_mask"]), seed)
        if isinstance(seed, Sequence):
            if len(seed) != self.num_envs:
                raise InputError(f"give one seed or {self.num_envs}, not {len(seed)}")
            seeds = list(seed)
        else:
            super().reset(seed=seed)
            seeds = [None if seed is None else seed + copy for copy in range(self.num_envs)]
        if self._plants.needs_draws and (seed is not None or self._streams is None):
            self._streams = _Streams(seeds)
        self._copies.state[:, DONE] = 1
        self._started = True
        observation, _, _, _, info = self._advance()
        return observation, info

    def step(self, actions: Any) -> Step:
        if not self._started:
            raise ResetNeeded("there is no episode yet; call reset() first")
        copies, actions = self._copies, np.asarray(actions)
        if actions.shape != self.action_space.shape or not (self.simulator.amounts or actions.dtype.kind in "iu"):
            wanted = f"{self.action_space.dtype} of shape {self.action_space.shape}"
            raise InputError(f"actions must be {wanted}, not {actions.dtype} of shape {actions.shape}")
        if self.simulator.amounts:
            decode(np.array(actions, np.float64, order="C"), copies.mask, copies.state, copies.choices, copies.amounts)
        else:
            copies.choices[:] = actions.reshape(copies.choices.shape)
            legalise(copies.choices, copies.mask, copies.state)
        if self.strict and (culprits := np.flatnonzero(self._row(ILLEGAL) * (1 - self._row(DONE)))).size:
            copies.state[:, ILLEGAL] = 0
            raise InputError(f"the action of copy {culprits[0]} is illegal; choose one that action_masks() allows")
        return self._advance()

    def action_masks(self) -> NDArray[np.bool_]:
        """Which choices are legal now, by copy."""
        return self._by_copy(self._copies.mask.copy()).view(np.bool_)

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        return tuple(
            rendering.render(self.simulator, self.render_mode, state, moves)
            for state, moves in zip(self.states, self._moves, strict=True)
        )

    def _reset_some(self, chosen: NDArray[np.bool_], seed: Any) -> tuple[NDArray[np.float32], dict[str, Any]]:
        """The dynamics step every copy that they are given, so the chosen ones start in arrays of their own."""
        if not self._started or seed is not None or chosen.shape != (self.num_envs,) or chosen.dtype != np.bool_:
            raise InputError(f"reset_mask takes {self.num_envs} booleans and no seed, after a full reset")
        copies, which = self._copies, np.flatnonzero(chosen)
        self._draw_plants(which)
        fresh = Copies(self.simulator, len(which), 1)
        fresh.state[:, PLANT, 0], fresh.state[:, SEED, 0] = self._row(PLANT)[which], self._row(SEED)[which]
        fresh.advance()
        copies.observation = copies.observation.copy()
        for name in ("state", "observation", "mask"):
            self._by_copy(getattr(copies, name))[which] = getattr(fresh, name)[:, :, 0]
        for copy in which:
            self._moves[copy].clear()
        observation, _, _, _, info = self._report()
        return observation, info

    def _draw_plants(self, which: NDArray[np.intp]) -> None:
        if self._streams is not None:
            self._row(PLANT)[which], self._row(SEED)[which] = self._plants.draw(self._streams.next(which))

    def _advance(self) -> Step:
        if self._streams is not None:
            self._draw_plants(np.flatnonzero(self._row(DONE)))
        if self.render_mode == "rgb_array":
            self._remember_moves()
        self._copies.observation = np.empty(self._copies.observation.shape, np.float32)
        self._copies.advance()
        return self._report()

    def _report(self) -> Step:
        copies = self._copies
        if self._plants.tier is None:
            observation = self._by_copy(copies.observation)
        else:
            observation = np.empty((self.num_envs, self._plants.observation_size), np.float32)
            add_descriptions(copies.state, copies.observation, self._plants.descriptions, observation)
        reward, illegal = np.empty(self.num_envs), np.empty(self.num_envs, np.int64)
        flags = np.empty((6, self.num_envs), np.bool_)
        report(copies.state, reward, illegal, flags)
        info: dict[str, Any] = {
            "action_mask": self._by_copy(copies.mask.copy()),
            "illegal_actions": illegal,
            "feasible": flags[1],
            "_action_mask": flags[3],
            "_illegal_actions": flags[4],
            "_feasible": flags[5],
        }
        for name, row in self.simulator.info_rows.items():
            info[name], info[f"_{name}"] = self._row(row).copy(), flags[3].copy()
        return observation, reward, flags[0], flags[2], info

    def _remember_moves(self) -> None:
        choices, amounts = self._copies.choices.ravel().tolist(), self._by_copy(self._copies.amounts).tolist()
        for moves, ended, choice, its in zip(self._moves, self._row(DONE), choices, amounts, strict=True):
            moves[:] = [] if ended else [*moves, Move(choice, tuple(its))]

    def _row(self, row: int) -> NDArray[np.float64]:
        """A view of one row of the state, by copy."""
        return self._copies.state[0, row, : self._lanes] if self._blocks == 1 else self._copies.state[:, row, 0]

    def _by_copy(self, array: NDArray[Any]) -> NDArray[Any]:
        """A view of `[block, row, lane]` as `[copy, row]`."""
        return array[0].T if self._blocks == 1 else array[:, :, 0]
