"""How kernels, their routines and their primitives are handed to Numba."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import types
from numba.extending import lower_builtin, type_callable

Number = Any  # a vector, a float or a complex number
Function = TypeVar("Function", bound=Callable)

# Nothing here allocates, so nothing needs reference counts.
_FLAGS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
jit = numba.njit(nogil=True, **_FLAGS)
JIT_IS_OFF = bool(vars(numba.config)["DISABLE_JIT"])


def routine(function: Function, forceinline: bool = False) -> Function:
    """A function that only compiled code calls."""
    flags = {**_FLAGS, "forceinline": forceinline, "no_cpython_wrapper": True}
    compiled = numba.njit(**flags)(function)
    if resolve := getattr(compiled, "get_call_template", None):
        # Numba would compile it again for each literal argument.
        compiled.get_call_template = lambda args, kws: resolve([*map(types.unliteral, args)], kws)
    return compiled


def inlined(function: Function) -> Function:
    return routine(function, forceinline=True)


def primitive(python: Callable, typer: Callable) -> Callable[[Callable], Callable]:
    """Give a Python function its compiled meaning: its result's type, and the decorated code."""

    def register(generate: Callable) -> Callable:
        type_callable(python)(lambda _: typer)
        lower_builtin(python, types.VarArg(types.Any))(generate)
        return generate

    return register
