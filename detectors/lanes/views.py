"""How kernels read and write a group of channels in an array.

A view checks no bounds and does not keep its array alive, so take views only of a function's arguments.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_jitable, register_model
from numpy.typing import DTypeLike, NDArray

from .values import LANES, LanesType, as_lanes, declare, intrinsic, llvm_name, lower_builtin, repeated

_ALIGNMENT_BYTES = 64


class Rows(Protocol):
    """The rows of an array, for one group. `rows + 3` starts three rows on."""

    def __getitem__(self, row: int, /) -> Any: ...
    def __setitem__(self, row: int, value: Any, /) -> None: ...
    def __add__(self, rows: int, /) -> "Rows": ...


def groups_of(channels: int) -> int:
    return -(-channels // LANES)


register_jitable(groups_of)


def packed_zeros(*shape: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Of this shape and then `LANES`. No row straddles two lines of the processor's cache."""
    size = math.prod(shape) * LANES * np.dtype(dtype).itemsize
    memory = np.zeros(size + _ALIGNMENT_BYTES, np.uint8)
    return memory[-memory.ctypes.data % _ALIGNMENT_BYTES :][:size].view(dtype).reshape(*shape, LANES)


def pack(values: NDArray[Any]) -> NDArray[np.float32]:
    """(channels, rows) to (groups, rows, `LANES`)."""
    padded = np.pad(values.astype(np.float32), ((0, -len(values) % LANES), (0, 0)))
    return np.ascontiguousarray(padded.reshape(-1, LANES, values.shape[1]).swapaxes(1, 2))


def unpack(values: NDArray[Any], channels: int) -> NDArray[Any]:
    """(…, groups, rows, `LANES`) to (…, channels, rows)."""
    *others, groups, rows, _ = values.shape
    return np.ascontiguousarray(values.swapaxes(-1, -2).reshape(*others, groups * LANES, rows)[..., :channels, :])


class RowsType(types.Type):
    def __init__(self, dtype: Any, is_packed: bool) -> None:
        self.dtype, self.is_packed = dtype, is_packed
        super().__init__(f"{'packed' if is_packed else 'strip'}({dtype})")


@register_model(RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, rows: RowsType) -> None:
        fields = [("data", types.CPointer(rows.dtype)), ("stride", types.intp), ("count", types.intp)]
        super().__init__(manager, rows, fields)  # type: ignore[no-untyped-call]


def address_of(builder: Any, kind: RowsType, rows: Any, row: Any) -> Any:
    stride = row.type(LANES) if kind.is_packed else builder.extract_value(rows, 1)
    address = builder.gep(builder.extract_value(rows, 0), [builder.mul(row, stride)])
    return builder.bitcast(address, ir.VectorType(address.type.pointee, LANES).as_pointer())


def _load_some(builder: Any, address: Any, count: Any) -> Any:
    vector, lanes = address.type.pointee, ir.VectorType(count.type, LANES)(list(range(LANES)))
    arguments = [address, ir.IntType(32)(1), builder.icmp_signed("<", lanes, repeated(builder, count)), vector(None)]
    function = ir.FunctionType(vector, [each.type for each in arguments])
    name = f"llvm.masked.load.{llvm_name(vector)}.p0"
    return builder.call(cgutils.get_or_insert_function(builder.module, function, name), arguments)


def _store_some(builder: Any, address: Any, count: Any, value: Any) -> None:
    """Lane by lane, since some processors take far longer over a masked store."""
    first, done = builder.bitcast(address, value.type.element.as_pointer()), builder.append_basic_block()
    for lane in map(count.type, range(LANES - 1)):
        builder.cbranch(builder.icmp_signed("<", lane, count), more := builder.append_basic_block(), done)
        builder.position_at_end(more)
        builder.store(builder.extract_element(value, lane), builder.gep(first, [lane]))
    builder.branch(done)
    builder.position_at_end(done)


def _row_at(context: Any, builder: Any, signature: Any, given: Any) -> tuple[Any, Any, Any]:
    """Its address, how many channels are left in it, and whether they fill the lanes."""
    kind, rows = signature.args[0], given[0]
    address = address_of(builder, kind, rows, context.cast(builder, given[1], signature.args[1], types.intp))
    count = builder.trunc(builder.extract_value(rows, 2), ir.IntType(32))
    return address, count, builder.icmp_signed(">=", count, count.type(LANES))


def _is_row(rows: Any, row: Any) -> bool:
    return isinstance(rows, RowsType) and isinstance(row, types.Integer)


def _fits(rows: Any, row: Any, value: Any) -> bool:
    return _is_row(rows, row) and (isinstance(value, types.Number) or value == LanesType(rows.dtype))


declare(operator.getitem, 2, lambda rows, row: LanesType(rows.dtype) if _is_row(rows, row) else None)
declare(operator.add, 2, lambda rows, row: rows if _is_row(rows, row) else None)
declare(operator.setitem, 3, lambda rows, row, value: types.none if _fits(rows, row, value) else None)


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    address, count, is_whole = _row_at(context, builder, signature, given)
    if signature.args[0].is_packed:
        return builder.load(address, align=1)
    result = cgutils.alloca_once(builder, address.type.pointee)
    with builder.if_else(is_whole) as (whole, ragged):
        with whole:
            builder.store(builder.load(address, align=1), result)
        with ragged:
            builder.store(_load_some(builder, address, count), result)
    value = builder.load(result)
    return builder.icmp_unsigned("!=", value, value.type(None)) if signature.args[0].dtype == types.boolean else value


@lower_builtin(operator.setitem, RowsType, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    value = as_lanes(context, builder, given[2], signature.args[2], LanesType(signature.args[0].dtype))
    address, count, is_whole = _row_at(context, builder, signature, given)
    if signature.args[0].is_packed:
        builder.store(value, address, align=1)
    else:
        with builder.if_else(is_whole) as (whole, ragged):
            with whole:
                builder.store(value, address, align=1)
            with ragged:
                _store_some(builder, address, count, value)
    return context.get_dummy_value()


@lower_builtin(operator.add, RowsType, types.Integer)
def _move_on(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    row = context.cast(builder, given[1], signature.args[1], types.intp)
    address = address_of(builder, signature.args[0], given[0], row)
    return builder.insert_value(given[0], builder.bitcast(address, given[0].type.elements[0]), 0)


def _view(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, given[0])
    channels = builder.extract_value(array.shape, kind.ndim - 1)
    first = builder.mul(given[1], channels.type(LANES)) if len(given) > 1 else channels.type(0)
    return cgutils.make_anonymous_struct(
        builder, [builder.gep(array.data, [first]), channels, builder.sub(channels, first)]
    )


def _packed(_: Any, array: Any) -> Any:
    return (RowsType(array.dtype, is_packed=True)(array), _view) if array.layout == "C" else None


def _strip(_: Any, array: Any, group: Any) -> Any:
    return (RowsType(array.dtype, is_packed=False)(array, types.intp), _view) if array.layout == "C" else None


packed: Callable[[Any], Rows] = intrinsic(_packed)
"""The rows of an array of (…, `LANES`)."""
strip: Callable[[Any, int], Rows] = intrinsic(_strip)
"""One group's columns in an array of (…, channels). Lanes beyond the last channel read as 0, and are not written."""
