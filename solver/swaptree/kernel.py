"""Run one Python function either as it stands or compiled by Numba, whichever ends sooner.

A kernel takes numbers, arrays, `Wholes` and named tuples of those, writes its results into its
arrays and allocates nothing. Both ways do the same arithmetic in the same order, so the results are
identical.
"""

from __future__ import annotations

import hashlib
import inspect
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swaptree.progress import interlude
from swaptree.wholes import UNBOUNDED, Wholes

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

LARGE_ARRAY = 3000  # input of this length is always worth compiling for
COMPILE_SECONDS = 1.0  # about what one kernel costs to compile
STEP_SECONDS = 5e-7  # about what one interpreted step of an inner loop costs
IDLE_SECONDS = 1.0  # after a pause this long, earlier calls no longer argue for compiling

_compiler_lock = threading.Lock()
_registered_helpers: set[FunctionType] = set()


class Kernel:
    """Decorates a function, which may call plain helper functions of this package."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Each width of `Wholes` is compiled apart, so each must be worth it.
        self._compiled: dict[int | None, Callable[..., Any]] = {}
        self._busy_seconds: defaultdict[int | None, float] = defaultdict(float)
        self._last_call = 0.0

    def __call__(self, *arguments: Any, steps: float = 0) -> Any:
        """Run it. `steps` is the work that the caller expects, if that is more than linear."""
        bits = next(_widths(arguments), None)
        if bits in self._compiled or self._worth_compiling(arguments, bits, steps):
            converted = tuple(map(_as_machine_numbers, arguments))
            if bits not in self._compiled:
                with interlude("compiling, for this run and later ones"):
                    self._compiled[bits] = _compile(self._function, converted)
            return self._compiled[bits](*converted)
        started = time.process_time()
        result = self._function(*map(_as_view, arguments))
        self._busy_seconds[bits] += time.process_time() - started
        self._last_call = time.monotonic()
        return result

    def _worth_compiling(self, arguments: tuple[Any, ...], bits: int | None, steps: float) -> bool:
        if bits == UNBOUNDED:
            return False
        # A loop of small solves earns a compiler; a daemon's occasional ones never wait for it.
        if time.monotonic() - self._last_call > IDLE_SECONDS:
            self._busy_seconds.clear()
        return self._busy_seconds[bits] + steps * STEP_SECONDS > COMPILE_SECONDS or any(
            len(array) >= LARGE_ARRAY
            for array in arguments
            if isinstance(array, (np.ndarray, Wholes))
        )


def _widths(arguments: tuple[Any, ...]) -> Iterator[int]:
    for argument in arguments:
        if isinstance(argument, Wholes):
            yield argument.bits
        elif isinstance(argument, tuple):
            yield from _widths(argument)


def _as_machine_numbers(argument: Any) -> Any:
    if isinstance(argument, Wholes):
        from swaptree.wide import as_wide_array

        return as_wide_array(argument)
    if isinstance(argument, tuple):
        return type(argument)(*map(_as_machine_numbers, argument))
    return argument


def _as_view(argument: Any) -> Any:
    """A memoryview yields Python's own numbers, several times faster than NumPy's scalars."""
    if isinstance(argument, np.ndarray):
        return argument.data
    if isinstance(argument, Wholes):
        return argument.objects()
    if isinstance(argument, tuple):
        return type(argument)(*map(_as_view, argument))
    return argument


def _helpers(function: Callable[..., Any]) -> Iterator[FunctionType]:
    for name in function.__code__.co_names:
        helper = function.__globals__.get(name)
        if isinstance(helper, FunctionType):
            yield helper
            yield from _helpers(helper)


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
    import numba
    from numba.extending import register_jitable

    from swaptree import wide

    # Nothing is allocated, so reference counting (_nrt) would only slow the helpers down.
    options: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
    helpers = list(dict.fromkeys(_helpers(function)))
    with _compiler_lock:
        for helper in helpers:
            if helper not in _registered_helpers:
                register_jitable(forceinline=True, **options)(helper)
                _registered_helpers.add(helper)
    # Numba's cache watches only the kernel's own file; the name makes it watch the helpers' too.
    try:
        sources = "".join(inspect.getsource(inspect.getmodule(h) or h) for h in helpers)
        sources += inspect.getsource(wide)
        digest = hashlib.sha256(sources.encode()).hexdigest()[:8]
        function.__qualname__ = f"{function.__name__}_{digest}"
        compiled = numba.njit(cache=True, nogil=True, **options)(function)
    except (OSError, RuntimeError):  # no source, or nowhere to write a cache
        compiled = numba.njit(nogil=True, **options)(function)
    compiled.compile(tuple(map(numba.typeof, arguments)))
    return compiled
