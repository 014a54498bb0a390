"""The native vector environment of every problem."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, cast

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from batchgym.core.any_problem import AnyInstance, AnySolution
from batchgym.core.errors import InputError, require_seed, unknown
from batchgym.core.records import Solution
from batchgym.envs import rendering, replay
from batchgym.envs.copies import Copies
from batchgym.envs.history import History
from batchgym.envs.kernels import DONE, ILLEGAL, PLANT, SEED, add_descriptions, decode, legalise, report
from batchgym.envs.options import known_options
from batchgym.envs.plants import DEFAULT_POOL, RENDER_MODES, Plants, require_count, require_flag, require_render_mode
from batchgym.envs.policies import part_of
from batchgym.envs.properties import SharedProperties
from batchgym.envs.random_streams import RandomStreams
from batchgym.envs.saved import Arrays, SavedState, SavedStates, gathered, require_own, transfer

Observations = Any
"""A float32 array, or a dict of arrays with `observation="graph"`. The copies are the first axis."""
Start = tuple[Observations, dict[str, Any]]
Step = tuple[Observations, NDArray[np.float64], NDArray[np.bool_], NDArray[np.bool_], dict[str, Any]]


class BatchVectorEnv(SharedProperties, VectorEnv):
    """Many copies of `BatchEnv`, stepped in one compiled call. `gymnasium.make_vec(id, num_envs, ...)` makes one.

    Observations, actions, rewards and each entry of the infos have a row for each copy.

    Args:
        simulator: The dynamics, as `"module:class"`. The id supplies it.
        num_envs: How many copies.
        instance: As in `BatchEnv`.
        tier: As in `BatchEnv`. Each copy draws its own plants.
        pool: As in `BatchEnv`.
        strict: As in `BatchEnv`.
        render_mode: As in `BatchEnv`.
        autoreset_mode: What a copy does once its episode has ended. With `NEXT_STEP` it ignores its next action and
            starts again. With `SAME_STEP` it starts at once, and the infos have `final_obs` and `final_info`. With
            `DISABLED` you restart it. The mode's name will do.
        max_episode_steps: Truncate episodes after so many steps, as Gymnasium's `TimeLimit` does.
        row_major: Return C-contiguous observations and masks. Otherwise they may be column-major, which is quicker.
        **options: As in `BatchEnv`.

    Raises:
        InputError: As `BatchEnv` does.
        UnsupportedError: As `BatchEnv` does.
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
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        row_major: bool = False,
        **options: Any,
    ) -> None:
        self.num_envs = require_count("num_envs", num_envs)
        self.render_mode = require_render_mode(render_mode)
        self.strict: bool | NDArray[np.bool_] = strict
        """For all copies, or for each."""
        self.autoreset_mode = _require_autoreset_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        is_unlimited = max_episode_steps in (None, -1)  # `gymnasium.make` reads -1 in the same way.
        self.max_episode_steps = None if is_unlimited else require_count("max_episode_steps", max_episode_steps)
        self.row_major = require_flag("row_major", row_major)
        self._plants = Plants(simulator, instance, tier, pool, **options)
        self.simulator = self._plants.simulator
        self.single_observation_space = self._plants.observation_space()
        self.single_action_space = self._plants.action_space()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._blocks, self._lanes = (1, num_envs) if self._plants.size == 1 else (num_envs, 1)
        self._copies = Copies(self.simulator, self._blocks, self._lanes)
        self._streams: RandomStreams | None = None
        self._history = History(self.simulator, num_envs)
        self._every = np.arange(num_envs)
        self._restarts_at_once = self.autoreset_mode == AutoresetMode.SAME_STEP
        self._never_restarts = self.autoreset_mode == AutoresetMode.DISABLED
        self._final: tuple[NDArray[np.intp], Arrays] | None = None  # The episodes that the latest step restarted.
        self._started = False

    @property
    def states(self) -> NDArray[np.float64]:
        """A copy of the simulator's rows, by copy."""
        return self._by_copy(self._copies.state[:, :, : self._lanes]).copy()

    @property
    def lengths(self) -> NDArray[np.int64]:
        """How many steps each copy's episode has had."""
        return self._history.lengths.copy()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | NDArray[np.integer] | None = None,
        options: dict[str, Any] | None = None,
    ) -> Start:
        """Restart every copy, or some.

        Args:
            seed: One for each copy, or one number s, with which copy i equals a single environment seeded s + i.
            options: `"instance"` picks plants by number or name, one for all copies or one each; a copy given None
                draws its own. `"reset_mask"`, a boolean for each copy, restarts only those where it is true.

        Returns:
            The observations and infos of all copies.

        Raises:
            InputError: If a seed or a plant is wrong, a list has the wrong length, or a mask comes before a full reset.
        """
        known = known_options(options, ["instance", "reset_mask"])
        picked = None if known.get("instance") is None else self._slots(known["instance"])
        if "reset_mask" in known:
            chosen = np.asarray(known["reset_mask"])
            if not self._started or chosen.shape != (self.num_envs,) or chosen.dtype != np.bool_:
                raise InputError(f"reset_mask takes {self.num_envs} booleans, after a full reset")
            if seed is not None:
                self._seed(seed, np.flatnonzero(chosen))
            self._restart(np.flatnonzero(chosen), picked)
            return self._start()
        self._seed(seed)
        self._copies.state[:, DONE] = 1
        self._history.lengths[:] = 0
        self._started, self._final = True, None
        self._advance(picked)
        return self._start()

    def step(self, actions: Any) -> Step:
        """Play one action in each copy.

        Args:
            actions: Whole numbers on a discrete id, and a row of scores and amounts for each copy on a continuous one.

        Returns:
            The observations, rewards, terminations, truncations and infos, each as in `BatchEnv.step`.

        Raises:
            InputError: If the actions have the wrong type or shape, or one is illegal under `strict`.
            gymnasium.error.ResetNeeded: Before a reset, or if a copy has ended and autoreset is disabled.
        """
        self._require_episode()
        copies, actions = self._copies, np.asarray(actions)
        if actions.shape != self.action_space.shape or not (self.simulator.amounts or actions.dtype.kind in "iu"):
            wanted = f"{self.action_space.dtype} of shape {self.action_space.shape}"
            raise InputError(f"actions must be {wanted}, not {actions.dtype} of shape {actions.shape}")
        if self.max_episode_steps is not None:
            self._row(DONE)[self._history.lengths >= self.max_episode_steps] = 1
        if self._never_restarts and (ended := np.flatnonzero(self._row(DONE))).size:
            raise ResetNeeded(f"the episode of copy {ended[0]} has ended; call reset() with a reset_mask")
        counted = None if self.strict is False else self._row(ILLEGAL).copy()
        if self.simulator.amounts:
            decode(np.array(actions, np.float64, order="C"), copies.mask, copies.state, copies.choices, copies.amounts)
        else:
            copies.choices[:] = actions.reshape(copies.choices.shape)
            legalise(copies.choices, copies.mask, copies.state)
        if counted is not None:
            self._refuse_if_strict(counted)
        self._history.note(copies)
        self._advance()
        return self._restart_ended(self._report()) if self._restarts_at_once else self._report()

    def action_masks(self) -> NDArray[np.bool_]:
        """Which choices are legal now, by copy."""
        return self._handed_out(self._copies.mask).view(np.bool_)

    def instance(self, copy: int, final: bool = False) -> AnyInstance:
        """Get the plant that a copy plays.

        Args:
            copy: Its number, from 0.
            final: Take the episode that the latest step ended, even if the copy has begun another.

        Returns:
            The instance.

        Raises:
            InputError: If there is no such copy or episode.
            gymnasium.error.ResetNeeded: Before a reset.
        """
        arrays, index = self._episode(copy, final)
        return self.simulator.instance_of(arrays.column(arrays.state, index))

    def solution(self, copy: int, final: bool = False) -> AnySolution:
        """Get the plan of a copy's episode so far. That of an ended episode stays until the copy restarts.

        Args:
            copy: Its number, from 0.
            final: Take the episode that the latest step ended, even if the copy has begun another.

        Returns:
            The plan, exactly as it was played.

        Raises:
            InputError: If there is no such copy or episode.
            gymnasium.error.ResetNeeded: Before a reset.
        """
        arrays, index = self._episode(copy, final)
        return cast(
            AnySolution, self.simulator.solution(arrays.column(arrays.state, index).copy(), arrays.moves(index))
        )

    def actions_for(self, solution: Solution | Mapping[str, Any], copy: int = 0) -> replay.Actions:
        """Find the actions of a whole episode that follows a solution, as `BatchEnv.actions_for` does.

        Args:
            solution: A feasible solution of the copy's plant, as an object or a dict.
            copy: Its number, from 0.

        Returns:
            That one copy's actions, step by step.

        Raises:
            InputError: If there is no such copy, or the checker rejects the solution.
            UnsupportedError: On the online ids.
        """
        return replay.actions_for(self.simulator, int(self._row(PLANT)[self._number(copy)]), solution)

    def get_state(self) -> SavedStates:
        """The episodes of all copies, for `set_state`. Index it to choose. Raises `ResetNeeded` before a reset."""
        self._require_episode()
        arrays, longest = self._arrays(), self._history.lengths.max()
        parts: list[Any] = [*arrays[:4], arrays.choices[:, :longest], arrays.amounts[:, :longest]]
        return SavedStates(self._plants.signature, Arrays(*(part.copy() for part in parts)), self._every)

    def set_state(self, states: SavedStates | SavedState | Iterable[SavedState], copies: Any = None) -> Start:
        """Go on from saved states.

        Args:
            states: One state for all of `copies`, or one for each. `get_state()[picks]` is the quickest.
            copies: Which copies to set: a list of numbers or a boolean mask. By default, all.

        Returns:
            The observations and infos of all copies.

        Raises:
            InputError: If the counts differ, or a state is of an environment made with other arguments.
        """
        which, signature = self._every if copies is None else self._numbers(copies), self._plants.signature
        if isinstance(states, SavedState) or not isinstance(states, Iterable):
            states = gathered([states], self.simulator, signature)[np.zeros_like(which)]
        elif not isinstance(states, SavedStates):
            states = gathered(states, self.simulator, signature)
        require_own(states, SavedStates, signature)
        if len(states) != len(which):
            raise InputError(f"give one state or {len(which)}, not {len(states)}; `copies` says which copies to set")
        if not self._started:
            self.reset()
        if self._plants.size > 1:
            self._plants.prepare(states.arrays.state[states.picks, PLANT, 0].astype(np.int64))
        self._history.widen(states.arrays.choices.shape[1])
        seen = self._copies.observation  # The caller may still hold it.
        self._copies.observation = np.empty_like(seen) if copies is None else seen.copy()
        transfer(states.arrays, states.picks, self._arrays(), None if copies is None else which)
        self._final = None
        return self._start()

    def render(self) -> tuple[Any, ...] | None:
        """What `BatchEnv.render` gives, for each copy. None with no `render_mode`."""
        if self.render_mode is None:
            return None
        moves = map(self._arrays().moves, range(self.num_envs))
        return tuple(
            rendering.render(self.simulator, self.render_mode, *own) for own in zip(self.states, moves, strict=True)
        )

    def _seed(self, seed: Any, which: NDArray[np.intp] | None = None) -> None:
        """Seed all copies, or some."""
        if seed is None:
            seeds: list[Any] = [None] * self.num_envs
        elif np.ndim(seed) == 0:
            super().reset(seed=require_seed(np.asarray(seed).item()))
            seeds = [int(seed) + copy for copy in range(self.num_envs)]
        elif len(seed) == self.num_envs:
            seeds = [None if own is None else require_seed(own) for own in seed]
        else:
            raise InputError(f"give one seed or {self.num_envs}, not {len(seed)}")
        if which is not None and self._streams is not None:
            self._streams.reseed(which, seeds)
        elif self._plants.needs_draws and (seed is not None or self._streams is None):
            self._streams = RandomStreams(seeds)

    def _slots(self, plants: Any) -> NDArray[np.int64]:
        if not isinstance(plants, list | tuple | range) and not getattr(plants, "ndim", 0):
            return np.full(self.num_envs, self._plants.slot_of(plants))
        if len(plants) != self.num_envs:
            raise InputError(f"option instance: give one plant or {self.num_envs}, not {len(plants)}")
        return np.array([-1 if plant is None else self._plants.slot_of(plant) for plant in plants])

    def _number(self, copy: Any) -> int:
        if isinstance(copy, bool) or not isinstance(copy, Integral) or not 0 <= int(copy) < self.num_envs:
            raise InputError(f"copy must be a number from 0 to {self.num_envs - 1}, not {copy!r}")
        return int(copy)

    def _numbers(self, copies: Any) -> NDArray[np.intp]:
        try:
            return self._every[np.asarray(copies) if np.size(copies) else []].reshape(-1)
        except (IndexError, ValueError):
            raise InputError(f"copies must be numbers below {self.num_envs}, or as many booleans") from None

    def _episode(self, copy: Any, final: bool) -> tuple[Arrays, int]:
        """Where a copy's running or final episode is kept."""
        self._require_episode()
        copy = self._number(copy)
        if final and self._final is not None and copy in self._final[0]:
            return self._final[1], int(self._final[0].searchsorted(copy))
        if final and not (self._row(DONE)[copy] or self._history.lengths[copy] == self.max_episode_steps):
            raise InputError(f"the latest step ended no episode of copy {copy}; leave out `final`")
        return self._arrays(), copy

    def _arrays(self) -> Arrays:
        copies, history = self._copies, self._history
        return Arrays(copies.state, copies.observation, copies.mask, history.lengths, history.choices, history.amounts)

    def _restart_ended(self, step: Step) -> Step:
        """Same-step autoreset, with Gymnasium's `final_obs` and `final_info`."""
        observation, reward, terminated, truncated, info = step
        ended, self._final = terminated | truncated, None
        if not (which := np.flatnonzero(ended)).size:
            return step
        running = self._arrays()
        columns = (self._by_copy(array)[which, :, None] for array in running[:3])
        self._final = which, Arrays(*columns, *(array[which] for array in running[3:]))
        final_observations = np.full(self.num_envs, None, object)
        for copy in which.tolist():
            final_observations[copy] = part_of(observation, copy)
        final_info = {name: ended.copy() if name.startswith("_") else value for name, value in info.items()}
        self._restart(which)
        observation, info = self._start()
        info |= {"final_obs": final_observations, "_final_obs": ended, "final_info": final_info}
        return observation, reward, terminated, truncated, info | {"_final_info": ended.copy()}

    def _restart(self, which: NDArray[np.intp], picked: NDArray[np.int64] | None = None) -> None:
        """The dynamics step every copy that they are given, so the chosen ones start in arrays of their own."""
        copies = self._copies
        self._draw_plants(which, picked)
        fresh = Copies(self.simulator, len(which), 1)
        fresh.state[:, PLANT, 0], fresh.state[:, SEED, 0] = self._row(PLANT)[which], self._row(SEED)[which]
        fresh.advance()
        copies.observation = copies.observation.copy()
        for name in ("state", "observation", "mask"):
            self._by_copy(getattr(copies, name))[which] = getattr(fresh, name)[:, :, 0]
        self._history.lengths[which] = 0

    def _draw_plants(self, which: NDArray[np.intp], picked: NDArray[np.int64] | None) -> None:
        if self._streams is not None:
            drawn = self._plants.draw(self._streams.next(which), None if picked is None else picked[which])
            self._row(PLANT)[which], self._row(SEED)[which] = drawn

    def _advance(self, picked: NDArray[np.int64] | None = None) -> None:
        if self._streams is not None:
            self._draw_plants(np.flatnonzero(self._row(DONE)), picked)
        self._copies.observation = np.empty(self._copies.observation.shape, np.float32)
        self._copies.advance()

    def _start(self) -> Start:
        observation, _, _, _, info = self._report()
        return observation, info

    def _report(self) -> Step:
        copies = self._copies
        if not self._plants.is_described:
            observation = self._by_copy(copies.observation)
            observation = observation.copy() if self.row_major else observation
        else:
            observation = np.empty((self.num_envs, self._plants.observation_size), np.float32)
            add_descriptions(copies.state, copies.observation, self._plants.descriptions, observation)
        reward, illegal = np.empty(self.num_envs), np.empty(self.num_envs, np.int64)
        flags = np.empty((6, self.num_envs), np.bool_)
        report(copies.state, reward, illegal, flags)
        info: dict[str, Any] = {
            "action_mask": self._handed_out(copies.mask),
            "illegal_actions": illegal,
            "feasible": flags[1],
            "_action_mask": flags[3],
            "_illegal_actions": flags[4],
            "_feasible": flags[5],
        }
        for name, row in self.simulator.info_rows.items():
            info[name], info[f"_{name}"] = self._row(row).copy(), flags[3].copy()
        if self._plants.is_described:
            info["instance"], info["_instance"] = self._row(PLANT).astype(np.int64), flags[3].copy()
        if self.max_episode_steps is not None:
            flags[2] = self._history.lengths >= self.max_episode_steps
        if self._plants.graph is not None:
            return self._plants.graph(observation, info["action_mask"]), reward, flags[0], flags[2], info
        return observation, reward, flags[0], flags[2], info

    def _handed_out(self, array: NDArray[Any]) -> NDArray[Any]:
        """A copy of `[block, row, lane]` as `[copy, row]`, in the order that is quickest unless `row_major` is set."""
        return self._by_copy(array).copy() if self.row_major else self._by_copy(array.copy())

    def _refuse_if_strict(self, counted: NDArray[np.float64]) -> None:
        """Raise, and put the counts of illegal actions back, if that of a strict copy has risen."""
        is_illegal = (self._row(ILLEGAL) > counted) & (self._row(DONE) == 0)
        if (culprits := np.flatnonzero(np.logical_and(is_illegal, self.strict))).size:
            self._row(ILLEGAL)[:] = counted
            raise InputError(f"the action of copy {culprits[0]} is illegal; choose one that action_masks() allows")

    def _require_episode(self) -> None:
        if not self._started:
            raise ResetNeeded("there is no episode yet; call reset() first")

    def _row(self, row: int) -> NDArray[np.float64]:
        """A view of one row of the state, by copy."""
        return self._copies.state[0, row, : self._lanes] if self._blocks == 1 else self._copies.state[:, row, 0]

    def _by_copy(self, array: NDArray[Any]) -> NDArray[Any]:
        """A view of `[block, row, lane]` as `[copy, row]`."""
        return array[0].T if self._blocks == 1 else array[:, :, 0]


def _require_autoreset_mode(mode: Any) -> AutoresetMode:
    """Gymnasium's own, or its name or value, such as "same_step" or "SameStep"."""
    for each in AutoresetMode:
        if mode in (each, each.value, each.name, each.name.lower()):
            return each
    raise InputError(unknown("autoreset_mode", mode, [each.value for each in AutoresetMode]))
