"""How the model's equations are compiled.

Each part of the model is a few pure functions over named tuples of floats. They stay plain Python,
to be called or debugged as such; Numba is loaded only to inline them all into the solver's loop,
where the tuples cost nothing.
"""

from collections.abc import Callable
from typing import cast

lazy from numba import njit
lazy from numba.extending import register_jitable

# Without "nnan" and "ninf", so that a run which diverges can still be recognised by its values.
_OPTIONS = {"fastmath": {"arcp", "contract", "nsz"}, "error_model": "numpy"}

_is_inlined: dict[Callable[..., object], bool] = {}


def equation[Function: Callable[..., object]](function: Function) -> Function:
    """Mark a function that is inlined into the compiled solver."""
    _is_inlined[function] = True
    return function


def subroutine[Function: Callable[..., object]](function: Function) -> Function:
    """Mark a function that the compiled solver calls, and that is too large to inline."""
    _is_inlined[function] = False
    return function


def compile_solver[Function: Callable[..., object]](function: Function) -> Function:
    """Compile a function with all that are marked. Threads may run it at once.

    It is cached on disk if there is anywhere to write, and otherwise compiled in each process.
    """
    for marked, is_inlined in _is_inlined.items():
        register_jitable(forceinline=is_inlined, **_OPTIONS)(marked)
    try:
        solver = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # Numba has no narrower error for "no locator available".
        solver = njit(nogil=True, **_OPTIONS)(function)
    return cast("Function", solver)


@equation
def relax(value: float, target: float, lag_s: float, step_s: float) -> float:
    """One step of a first-order lag, by backward Euler, so stable however short the lag."""
    return value + (target - value) * step_s / (lag_s + step_s)
