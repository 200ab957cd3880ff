"""How the model's equations are compiled.

Each part of the model is a few pure functions over named tuples of floats. Numba inlines them all
into the solver's loop, where the tuples cost nothing.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])

# Without "nnan" and "ninf", so that a run which diverges can still be told by its values.
_FAST_MATH = {"arcp", "contract", "nsz"}


def equation(function: _Function) -> _Function:
    """Compile a function for use inside the solver."""
    compile_ = numba.njit(fastmath=_FAST_MATH, error_model="numpy", forceinline=True)
    return cast("_Function", compile_(function))


def loop(function: _Function, *, cache: bool = False) -> _Function:
    """Compile a long-running function, which lets other threads work meanwhile."""
    compile_ = numba.njit(fastmath=_FAST_MATH, error_model="numpy", nogil=True, cache=cache)
    return cast("_Function", compile_(function))


@equation
def relax(value: float, target: float, lag_s: float, step_s: float) -> float:
    """One step of a first-order lag, by backward Euler, so stable however short the lag."""
    return value + (target - value) * step_s / (lag_s + step_s)
