"""The vector as a numba type.

It has the arithmetic and the comparisons of a float, with `abs`, `min`, `max` and `math`'s `sqrt`, `log` and `exp`. A
plain number beside it takes its precision. A comparison gives a mask, which has `&`, `|` and `~`.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import models, register_model

LANES = 8
Lanes = float
"""A value for each channel of a group."""
Mask = Any
"""A flag for each channel of a group."""

intrinsic: Callable[[Any], Any] = extending.intrinsic
lower_builtin: Callable[..., Callable[[Any], Any]] = extending.lower_builtin

_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_FUSED = ("contract",)


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        vector = ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES)
        super().__init__(manager, lanes, vector)  # type: ignore[no-untyped-call]

    # A function returns through memory, where flags have to be whole bytes.
    def get_return_type(self) -> Any:
        return _INTEGERS if self.fe_type.dtype == types.boolean else self.be_type

    def as_return(self, builder: Any, value: Any) -> Any:
        return builder.sext(value, _INTEGERS) if self.fe_type.dtype == types.boolean else value

    def from_return(self, builder: Any, value: Any) -> Any:
        return builder.trunc(value, self.be_type) if self.fe_type.dtype == types.boolean else value


_SINGLE, _DOUBLE, _MASK = LanesType(types.float32), LanesType(types.float64), LanesType(types.boolean)


def repeated(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _INTEGERS(None))


def as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    return value if given == wanted else repeated(builder, context.cast(builder, value, given, wanted.dtype))


def _common(*operands: Any) -> LanesType | None:
    """The one kind of vector among these, if the others are numbers."""
    kinds = {each for each in operands if not isinstance(each, types.Number)}
    return kinds.pop() if len(kinds) == 1 and isinstance(next(iter(kinds)), LanesType) else None


def declare(function: Any, count: int, result: Callable[..., Any]) -> None:
    """`result` takes the types of `count` arguments, and gives that of the result or None.

    numba asks it of every use of the function, for which its own `type_callable` is slow.
    """

    def generic(_: Any, arguments: Any, keywords: Any) -> Any:
        kind = result(*arguments) if len(arguments) == count and not keywords else None
        return None if kind is None else kind(*arguments)

    infer_global(function)(type("LanesTemplate", (AbstractTemplate,), {"generic": generic}))


def _define(function: Any, count: int, emit: Callable[..., Any], gives: LanesType | None = None) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, operands = _common(*signature.args), zip(arguments, signature.args, strict=True)
        assert lanes
        return emit(builder, *(as_lanes(context, builder, value, given, lanes) for value, given in operands))

    declare(function, count, lambda *operands: (lanes := _common(*operands)) and (gives or lanes))
    shapes = [(LanesType,)] if count == 1 else [(LanesType,) * 2, (LanesType, types.Number), (types.Number, LanesType)]
    for shape in shapes:
        lower_builtin(function, *shape)(lower)


def _instruction(name: str, *flags: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=flags)


def _compare(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    return (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, a, b)


def _choose(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(symbol, b, a), b, a)


def llvm_name(vector: Any) -> str:
    return f"v{LANES}{vector.element.intrinsic_name}"


def _builtin(name: str, builder: Any, x: Any) -> Any:
    kind = ir.FunctionType(x.type, [x.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{llvm_name(x.type)}"), [x])


def _series(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """From the highest power down."""
    terms = [x.type([value] * LANES) for value in coefficients]
    return reduce(lambda so_far, term: builder.fadd(builder.fmul(so_far, x, flags=_FUSED), term, flags=_FUSED), terms)


def _log(builder: Any, x: Any) -> Any:
    """Of positive singles. With x = m × 2ⁿ and m within √2 of 1, it is n log 2 + 2 artanh((m − 1) / (m + 1))."""
    bits, shift = builder.bitcast(x, _INTEGERS), _INTEGERS([23] * LANES)
    power = builder.ashr(builder.sub(bits, _INTEGERS([0x3F3504F3] * LANES)), shift)  # The bits of √½.
    m, one = builder.bitcast(builder.sub(bits, builder.shl(power, shift)), x.type), x.type([1.0] * LANES)
    z = builder.fdiv(builder.fsub(m, one), builder.fadd(m, one))
    near = builder.fmul(z, _series(builder, builder.fmul(z, z), [2 / n for n in (9, 7, 5, 3, 1)]))
    return builder.fadd(near, builder.fmul(builder.sitofp(power, x.type), x.type([math.log(2)] * LANES)))


def _exp(builder: Any, x: Any) -> Any:
    """Of singles, held within ±87. It is 2ⁿ for the nearest n, times Taylor's series of what is left."""
    x = _choose("<", builder, _choose(">", builder, x, x.type([-87.0] * LANES)), x.type([87.0] * LANES))
    power = _builtin("rint", builder, builder.fmul(x, x.type([1 / math.log(2)] * LANES)))
    for piece in (0.693359375, math.log(2) - 0.693359375):  # The first has so few bits that its multiples are exact.
        x = builder.fsub(x, builder.fmul(power, x.type([piece] * LANES)))
    near = builder.bitcast(_series(builder, x, [1 / math.factorial(n) for n in range(7, -1, -1)]), _INTEGERS)
    return builder.bitcast(
        builder.add(near, builder.shl(builder.fptosi(power, _INTEGERS), _INTEGERS([23] * LANES))), x.type
    )


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), 2, _instruction(_code, *_FUSED))
for _name, _code in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), 2, partial(_compare, _code), _MASK)
_define(operator.and_, 2, _instruction("and_"))
_define(operator.or_, 2, _instruction("or_"))
_define(operator.invert, 1, lambda builder, x: builder.xor(x, x.type([1] * LANES)))
_define(operator.neg, 1, lambda builder, x: builder.fneg(x))
_define(min, 2, partial(_choose, "<"))
_define(max, 2, partial(_choose, ">"))
_define(abs, 1, partial(_builtin, "fabs"))
_define(math.sqrt, 1, partial(_builtin, "sqrt"))
_define(math.log, 1, _log)
_define(math.exp, 1, _exp)


def _spread(_: Any, number: Any) -> Any:
    return _SINGLE(number), lambda context, builder, _, given: as_lanes(context, builder, given[0], number, _SINGLE)


def _widen(_: Any, lanes: Any) -> Any:
    return _DOUBLE(_SINGLE), lambda context, builder, _, given: builder.fpext(*given, context.get_value_type(_DOUBLE))


def _narrow(_: Any, lanes: Any) -> Any:
    return _SINGLE(_DOUBLE), lambda context, builder, _, given: builder.fptrunc(*given, context.get_value_type(_SINGLE))


def _where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    lanes = _common(a, b) or _SINGLE

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        choices = as_lanes(context, builder, given[1], a, lanes), as_lanes(context, builder, given[2], b, lanes)
        return builder.select(given[0], *choices)

    return lanes(_MASK, a, b), generate


def _fold(emit: Callable[..., Any]) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        each = (builder.extract_element(given[0], ir.IntType(32)(lane)) for lane in range(LANES))
        return reduce(partial(emit, builder), each)

    return intrinsic(lambda _, lanes: (lanes.dtype(lanes), generate))


spread: Callable[[float], Lanes] = intrinsic(_spread)
"""A number in every lane, in single precision."""
widen: Callable[[Lanes], Lanes] = intrinsic(_widen)
narrow: Callable[[Lanes], Lanes] = intrinsic(_narrow)
where: Callable[[Mask, Lanes, Lanes], Lanes] = intrinsic(_where)
total: Callable[[Lanes], float] = _fold(_instruction("fadd"))
highest: Callable[[Lanes], float] = _fold(partial(_choose, ">"))
any_of: Callable[[Mask], bool] = _fold(_instruction("or_"))
