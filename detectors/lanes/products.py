"""Sums of products, which are most of the network's work. Eight sums at a time stay in the processor's registers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numpy.typing import ArrayLike

from ...arrays import Floats
from ..jit import part
from .values import intrinsic, repeated
from .views import Rows, address_of

_SUMS = 8
LINEAR, RECTIFIED = -np.inf, 0.0


def _sum_products(
    builder: Any, kind: Any, inputs: Any, out: Any, count: Any, initial: list[Any], factor: Callable[[Any, int], Any]
) -> None:
    """`out[j] = initial[j] + Σ inputs[i] × factor(i, j)`, over the first `count` inputs."""
    sums = [cgutils.alloca_once_value(builder, value) for value in initial]
    with cgutils.for_range(builder, count) as loop:
        value = builder.load(address_of(builder, kind, inputs, loop.index), align=1)
        for place, so_far in enumerate(sums):
            product = builder.fmul(value, factor(loop.index, place), flags=["contract"])
            builder.store(builder.fadd(builder.load(so_far), product, flags=["contract"]), so_far)
    for place, so_far in enumerate(sums):
        builder.store(builder.load(so_far), address_of(builder, kind, out, count.type(place)), align=1)


def _type_columns(_: Any, inputs: Any, layer: Any, out: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> None:
        array = context.make_array(layer)(context, builder, given[1])
        rows, width = cgutils.unpack_tuple(builder, array.shape)
        depth, first = builder.sub(rows, rows.type(1)), builder.gep(array.data, [given[3]])

        def weight(row: Any, place: int) -> Any:
            address = builder.gep(builder.gep(first, [builder.mul(row, width)]), [row.type(place)])
            return repeated(builder, builder.load(address))

        biases = [weight(depth, place) for place in range(_SUMS)]
        _sum_products(builder, inputs, given[0], given[2], depth, biases, weight)

    return types.void(inputs, layer, inputs, types.intp), generate


def _type_lags(_: Any, series: Any, later: Any, count: Any, out: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> None:
        def lagged(row: Any, place: int) -> Any:
            return builder.load(address_of(builder, series, given[1], builder.add(row, row.type(place))), align=1)

        zero = address_of(builder, series, given[0], given[2]).type.pointee(None)
        _sum_products(builder, series, given[0], given[3], given[2], [zero] * _SUMS, lagged)

    return types.void(series, series, types.intp, series), generate


_columns: Callable[[Rows, Floats, Rows, int], None] = intrinsic(_type_columns)
_lags: Callable[[Rows, Rows, int, Rows], None] = intrinsic(_type_lags)


@part
def dense(inputs: Rows, layer: Floats, out: Rows, floor: float) -> None:
    """`out = max(inputs @ layer[:-1] + layer[-1], floor)`, for a layer from `as_layer`."""
    for column in range(0, layer.shape[1], _SUMS):
        _columns(inputs, layer, out + column, column)
    for column in range(layer.shape[1]):
        out[column] = max(out[column], floor)


@part
def slide(series: Rows, count: int, lags: int, out: Rows) -> None:
    """`out[lag] = series[:count] @ series[lag : lag + count]`, for a multiple of 8 lags."""
    for lag in range(0, lags, _SUMS):
        _lags(series, series + lag, count, out + lag)


def as_layer(weights: ArrayLike, bias: ArrayLike = 0.0) -> Floats:
    """Weights over their bias, widened with zeros to a multiple of 8."""
    depth, width = np.shape(weights)
    layer = np.zeros((depth + 1, width + -width % _SUMS), np.float32)
    layer[:-1, :width], layer[-1, :width] = weights, bias
    return layer
