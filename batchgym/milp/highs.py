"""HiGHS: the library that batchgym is tested with, and the calls that python-mip lacks or makes slowly."""

import ctypes
import gc
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any

import highsbox
import mip

from batchgym.core.errors import InputError

LIBRARY_VARIABLE = "PMIP_HIGHS_LIBRARY"
"""The environment variable by which a user asks python-mip, and batchgym, for another build of HiGHS."""
_IMPROVING_SOLUTION = 4


@cache
def interface() -> Any:
    """The module `mip.highs`, bound to highsbox's library.

    Left alone, it prefers any installed highspy, some of which prove false optima. If it was imported
    already, a new copy takes its place; models made before then keep their library.
    """
    chosen = os.environ.get(LIBRARY_VARIABLE)
    spec: Any = find_spec("mip.highs")
    module = module_from_spec(spec)
    os.environ[LIBRARY_VARIABLE] = library = chosen or _shipped_library()
    try:
        spec.loader.exec_module(module)
    finally:
        if not chosen:
            del os.environ[LIBRARY_VARIABLE]
    if not module.has_highs:
        fix = f"correct or unset {LIBRARY_VARIABLE}" if chosen else "install highsbox again"
        raise InputError(f"HiGHS cannot be loaded from {library}; {fix}")
    module.library_path = library  # type: ignore[attr-defined]
    sys.modules["mip.highs"] = mip.highs = module
    return module


def _shipped_library() -> str:
    root = Path(highsbox.highs_dist_dir())
    files = [root / name for name in ("lib/libhighs.so", "lib/libhighs.dylib", "bin/highs.dll")]
    return str(next(filter(Path.exists, files), files[0]))


def version() -> str:
    return interface().ffi.string(interface().highslib.Highs_version()).decode()


@contextmanager
def afresh(model: mip.Model) -> Iterator[None]:
    """Keep a solve apart from earlier and later ones. Enter it in the thread that solves.

    HiGHS charges an LP with the time of all solves of its model. And the first solve in a thread fixes
    the size of its pool, after which a solve that asks for another size fails.
    """
    library = model.solver._lib
    library.Highs_zeroAllClocks(model.solver._model)
    library.Highs_resetGlobalScheduler(1)
    try:
        yield
    finally:
        library.Highs_resetGlobalScheduler(1)


def has_searched(model: mip.Model) -> bool:
    """Whether the last solve of a MILP got beyond presolve."""
    module = interface()
    iterations = module.ffi.new("int*")
    module.highslib.Highs_getIntInfoValue(model.solver._model, b"simplex_iteration_count", iterations)
    return iterations[0] > 0


@contextmanager
def without_presolve(model: mip.Model) -> Iterator[None]:
    module = interface()
    before = module.ffi.new("char[]", 512)
    module.highslib.Highs_getStringOptionValue(model.solver._model, b"presolve", before)
    model.solver._set_string_option_value("presolve", "off")
    try:
        yield
    finally:
        model.solver._set_string_option_value("presolve", module.ffi.string(before).decode())


@contextmanager
def on_each_improvement(model: mip.Model, read: Callable[[], None]) -> Iterator[None]:
    """Call `read` in the solver's thread whenever the variables hold a better solution.

    python-mip's description of the callback's data is out of date, so the library is asked for it by name.
    The garbage collector is paused meanwhile: destroying any old model in that thread would take away the pool of
    the running solve, and crash it.
    """
    library, solver, count = ctypes.CDLL(interface().library_path), model.solver, model.num_cols
    handle = ctypes.c_void_p(int(interface().ffi.cast("uintptr_t", solver._model)))
    library.Highs_getCallbackDataOutItem.restype = ctypes.POINTER(ctypes.c_double)

    @ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_char_p, *[ctypes.c_void_p] * 3)
    def callback(_kind: int, _message: bytes, data: int, *_: int) -> None:
        solver._x = library.Highs_getCallbackDataOutItem(ctypes.c_void_p(data), b"mip_solution")[:count]
        read()

    solver.improvement_callback = callback  # It must live as long as a solve that was given up on.
    library.Highs_setCallback(handle, callback, None)
    library.Highs_startCallback(handle, _IMPROVING_SOLUTION)
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        library.Highs_stopCallback(handle, _IMPROVING_SOLUTION)
        if was_collecting:
            gc.enable()


def all_bounds(model: mip.Model) -> list[tuple[float, float]]:
    """The lower and upper bound of every variable, in one call."""
    module, count = interface(), model.num_cols
    new, null = module.ffi.new, module.ffi.NULL
    lows, highs = new("double[]", count), new("double[]", count)
    model.solver._flush()
    wanted = (new("int*"), null, lows, highs, new("int*"), null, null, null)
    module.check(module.highslib.Highs_getColsByRange(model.solver._model, 0, count - 1, *wanted))
    return list(zip(lows, highs, strict=True))


def set_bounds(model: mip.Model, columns: Sequence[int], bounds: Sequence[tuple[float, float]]) -> None:
    """Give columns their lower and upper bounds, in one call."""
    module, (lows, highs) = interface(), zip(*bounds, strict=True)
    model.solver._flush()
    module.check(module.highslib.Highs_changeColsBoundsBySet(model.solver._model, len(columns), columns, lows, highs))
