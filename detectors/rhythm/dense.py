"""Small matrix products for kernels.

A BLAS call costs more than such a product, may start threads, and rounds a row differently according to the rows around
it. Here each row is summed in one order, so a result cannot depend on how the work was batched.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import ArrayLike

from ...arrays import Floats
from ..jit import kernel

COLUMNS = 16
"""A layer's width is a multiple of this."""
f4 = cast(Callable[[Any], float], np.float32)
"""Keeps a kernel's arithmetic in single precision."""
LINEAR, RECTIFIED = f4(-np.inf), f4(0.0)
_ROWS, _LAGS = 6, 64


def _vector_at(builder: Any, address: Any, width: int) -> Any:
    return builder.bitcast(address, ir.VectorType(ir.FloatType(), width).as_pointer())


def _spread(builder: Any, value: Any, width: int) -> Any:
    one = builder.insert_element(ir.VectorType(ir.FloatType(), width)(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), width)(None))


def _add_product(builder: Any, total: Any, address: Any, vector: Any) -> None:
    product = builder.fmul(_spread(builder, builder.load(address), vector.type.count), vector, flags=["contract"])
    builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)


def _tile_of(rows: int) -> Any:
    """Code for `rows` by `COLUMNS` results that keeps the sums in vector registers, as compiled loops would not."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        inputs, layer, out = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3))
        first, column, floor = arguments[3:]

        def address(array: Any, row: Any, place: Any) -> Any:
            width = builder.extract_value(array.shape, 1)
            return builder.gep(array.data, [builder.add(builder.mul(row, width), place)])

        def columns(array: Any, row: Any) -> Any:
            return _vector_at(builder, address(array, row, column), COLUMNS)

        depth = builder.sub(builder.extract_value(layer.shape, 0), first.type(1))
        bias = builder.load(columns(layer, depth), align=4)
        sums = {builder.add(first, first.type(row)): cgutils.alloca_once_value(builder, bias) for row in range(rows)}
        with cgutils.for_range(builder, depth) as loop:
            weights = builder.load(columns(layer, loop.index), align=4)
            for row, total in sums.items():
                _add_product(builder, total, address(inputs, row, loop.index), weights)
        least = _spread(builder, floor, COLUMNS)
        for row, total in sums.items():
            value = builder.load(total)
            value = builder.select(builder.fcmp_ordered("<", value, least), least, value)
            builder.store(value, columns(out, row), align=4)

    def tile(_typing: Any, inputs: Any, layer: Any, out: Any, row: Any, column: Any, floor: Any) -> Any:
        return types.void(inputs, layer, out, types.int64, types.int64, types.float32), generate

    return intrinsic(tile)


def _lag_tile(_typing: Any, series: Any, out: Any, count: Any, lag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        series, out = (context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in range(2))
        count, lag = arguments[2:]
        total = cgutils.alloca_once_value(builder, ir.VectorType(ir.FloatType(), _LAGS)(None))
        with cgutils.for_range(builder, count) as loop:
            later = _vector_at(builder, builder.gep(series, [builder.add(loop.index, lag)]), _LAGS)
            _add_product(builder, total, builder.gep(series, [loop.index]), builder.load(later, align=4))
        builder.store(builder.load(total), _vector_at(builder, builder.gep(out, [lag]), _LAGS), align=4)

    return types.void(series, out, types.int64, types.int64), generate


_lagged = intrinsic(_lag_tile)
_many_rows, _two_rows, _one_row = _tile_of(_ROWS), _tile_of(2), _tile_of(1)


@kernel("void(f4[:, ::1], Array(f4, 2, 'C', readonly=True), f4[:, ::1], f4)", allocates=False)
def dense(inputs: Floats, layer: Floats, out: Floats, floor: float) -> None:
    """`out = max(inputs @ layer[:-1] + layer[-1], floor)`. Further columns of `inputs` and `out` are left alone."""
    for column in range(0, layer.shape[1], COLUMNS):
        row = 0
        while row + _ROWS <= len(inputs):
            _many_rows(inputs, layer, out, row, column, floor)
            row += _ROWS
        if 0 < row < len(inputs) - 1:  # Doing some rows again costs less than waiting for the sums of a few.
            _many_rows(inputs, layer, out, len(inputs) - _ROWS, column, floor)
            continue
        while row + 2 <= len(inputs):
            _two_rows(inputs, layer, out, row, column, floor)
            row += 2
        if row < len(inputs):
            _one_row(inputs, layer, out, row, column, floor)


@kernel("void(f4[::1], i8, f4[::1])", allocates=False)
def slide(series: Floats, count: int, out: Floats) -> None:
    """`out[lag] = series[:count] @ series[lag : lag + count]`, for a multiple of 64 lags."""
    for lag in range(0, len(out), _LAGS):
        _lagged(series, out, count, lag)  # type: ignore[call-arg]


def as_layer(weights: ArrayLike, bias: ArrayLike = 0.0) -> Floats:
    """Weights over their bias, widened with zeros."""
    depth, width = np.shape(weights)
    layer = np.zeros((depth + 1, width + -width % COLUMNS), np.float32)
    layer[:-1, :width], layer[-1, :width] = weights, bias
    return layer
