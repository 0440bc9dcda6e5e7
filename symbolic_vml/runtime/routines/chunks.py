"""Neighbouring floats of a flat array as one vector. Complex numbers go one at a time."""

from typing import Any

from numba import types
from numba.core import cgutils

from symbolic_vml.runtime.routines.building import Array, Number, address, primitive
from symbolic_vml.runtime.routines.vectors import REGISTER, WIDTH, vector


def _chunk(array: types.Array) -> types.Type:
    return vector if array.dtype == types.float64 else array.dtype


def _pointer(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    first = address(context, builder, sig.args[0], *args[:2])
    return builder.bitcast(first, REGISTER.as_pointer()) if _chunk(sig.args[0]) == vector else first


def chunk_size(array: Array) -> int:
    return WIDTH


@primitive(chunk_size, lambda array: types.intp)
def _chunk_size(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return cgutils.intp_t(WIDTH if _chunk(sig.args[0]) == vector else 1)


def load(array: Array, index: int) -> Number:
    return array[index : index + WIDTH].copy()


@primitive(load, lambda array, index: _chunk(array))
def _load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.load(_pointer(context, builder, sig, args), align=8)


def store(array: Array, index: int, chunk: Number) -> None:
    array[index : index + WIDTH] = chunk


@primitive(store, lambda array, index, chunk: types.none)
def _store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    builder.store(args[2], _pointer(context, builder, sig, args), align=8)
    return context.get_dummy_value()


def total(chunk: Number) -> Number:
    return chunk.sum()


@primitive(total, lambda chunk: types.float64 if chunk == vector else chunk)
def _total(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    if sig.args[0] != vector:
        return args[0]
    double = REGISTER.element
    kind = cgutils.ir.FunctionType(double, [double, REGISTER])
    name = f"llvm.vector.reduce.fadd.v{WIDTH}f64"
    reduce = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(reduce, [double(-0.0), args[0]], fastmath=("reassoc", "nsz"))
