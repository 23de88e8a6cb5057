"""Reads a pickle as a description of data, without Python's unpickler.

Nothing that the file names is imported or called. A call becomes an inert `Call`, and a name that is not on the list
of data types ends the reading there.
"""

import pickletools
from dataclasses import dataclass, field
from typing import IO, Any

from ..source import FormatError
from .unpacking import check_unpacked

_DATA_TYPES = {
    "builtins": "set frozenset slice range bytes bytearray complex list dict tuple object getattr",
    "collections": "OrderedDict",
    "copyreg": "_reconstructor",
    "_codecs": "encode",
    "datetime": "datetime date time timedelta timezone",
    "zoneinfo": "ZoneInfo",
    "dateutil": "tzutc tzoffset",
    "pytz": "_UTC _p",
    "numpy": "ndarray dtype matrix _reconstruct _frombuffer scalar",
    "pandas": "DataFrame Series BlockManager SingleBlockManager _unpickle_block new_block Index _new_Index RangeIndex "
    "Int64Index Float64Index DatetimeIndex _new_DatetimeIndex DatetimeArray TimedeltaArray DatetimeTZDtype StringArray "
    "StringDtype ArrowStringArray __pyx_unpickle_NDArrayBacked Timestamp _unpickle_timestamp _timedelta_unpickle NA "
    "_nat_unpickle __nat_unpickle Day Hour Minute Second Milli Micro Nano",
    "pyarrow": "_restore_array py_buffer type_for_alias",
}
_OLD_MODULES = {"__builtin__": "builtins", "copy_reg": "copyreg"}
_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False}
_TUPLE_SIZES = {"EMPTY_TUPLE": 0, "TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3}
_IGNORED = {"PROTO", "FRAME", "STOP", "READONLY_BUFFER"}
MOST_STEPS = 5_000_000
"""An array is a few steps whatever its size, and a list is one for each number."""


@dataclass(eq=False)
class Call:
    """What the pickle asks to be made: `name(*arguments)`, then given `state` and `items`."""

    name: str
    arguments: Any = field(default=(), repr=False)
    state: Any = field(default=None, repr=False)
    items: dict[Any, Any] = field(default_factory=dict, repr=False)


class _Counted:
    """Refuses a length that the pickle declares before any memory is set aside for it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._total = file, 0

    def read(self, size: int) -> bytes:
        self._total += size
        check_unpacked(self._total)
        return self._file.read(size)

    def readline(self) -> bytes:
        line = self._file.readline(2**28)
        self._total += len(line)
        check_unpacked(self._total)
        return line


def load_inert(file: IO[bytes]) -> Any:
    """Plain values and containers, with a `Call` for all else. Damage raises whatever it trips over."""
    machine = _Machine()
    counted: Any = _Counted(file)
    for steps, (opcode, argument, _) in enumerate(pickletools.genops(counted)):
        if steps > MOST_STEPS:
            raise FormatError(f"holds over {MOST_STEPS} separate values, the limit. Save the signal as a NumPy array.")
        machine.step(opcode.name, argument)
    return machine.stack.pop()


def _named(module: object, name: object) -> Call:
    if not isinstance(module, str) or not isinstance(name, str):
        raise ValueError("a name in it is not text")
    package = module.partition(".")[0]
    if name not in _DATA_TYPES.get(_OLD_MODULES.get(package, package), "").split():
        raise _not_data(f"{module[:60]}.{name[:60]}")
    return Call(name)


def _not_data(name: str) -> FormatError:
    return FormatError(f"names {name!a}, which is not plain data, so it was refused. Nothing in it was run.")


def _key(value: object) -> object:
    # Hashing nested tuples can be made to take for ever, and no field has such a name.
    return value if isinstance(value, str | bytes) else id(value)


class _Machine:
    def __init__(self) -> None:
        self.stack: list[Any] = []
        self._marks: list[int] = []
        self._memo: dict[int, Any] = {}
        self._getattr_named = self._getattr_for_zones = False

    def step(self, name: str, argument: Any) -> None:
        stack = self.stack
        if name == "STOP" and self._getattr_named > self._getattr_for_zones:
            raise _not_data("builtins.getattr")
        if name in _IGNORED:
            pass
        elif name.endswith("PUT") or name == "MEMOIZE":
            self._memo[len(self._memo) if argument is None else argument] = stack[-1]
        elif name.endswith("GET"):
            stack.append(self._memo[argument])
        elif name in ("GLOBAL", "INST"):
            self._push_named(*argument.split(" ", 1))
        elif name.startswith("EXT") or "PERSID" in name:
            raise FormatError("refers to something outside itself, so it was refused. Nothing in it was run.")
        elif argument is not None:
            stack.append(argument)
        elif name in _CONSTANTS:
            stack.append(_CONSTANTS[name])
        elif name in _TUPLE_SIZES:
            stack.append(tuple(self._take(_TUPLE_SIZES[name])))
        else:
            self._build(name)

    def _push_named(self, module: object, name: object) -> None:
        self.stack.append(_named(module, name))
        self._getattr_named |= name == "getattr"

    def _take(self, count: int) -> list[Any]:
        return [self.stack.pop() for _ in range(count)][::-1]

    def _since_mark(self) -> list[Any]:
        return self._take(len(self.stack) - self._marks.pop())

    def _build(self, name: str) -> None:
        stack = self.stack
        match name:
            case "MARK":
                self._marks.append(len(stack))
            case "POP":
                stack.pop()
            case "POP_MARK":
                self._since_mark()
            case "DUP":
                stack.append(stack[-1])
            case "EMPTY_LIST" | "EMPTY_SET":
                stack.append([])
            case "LIST" | "FROZENSET":
                stack.append(self._since_mark())
            case "TUPLE":
                stack.append(tuple(self._since_mark()))
            case "APPEND" | "APPENDS" | "ADDITEMS":
                values = self._take(1) if name == "APPEND" else self._since_mark()
                stack[-1].extend(values)
            case "EMPTY_DICT" | "DICT" | "SETITEM" | "SETITEMS":
                flat = [] if name == "EMPTY_DICT" else self._take(2) if name == "SETITEM" else self._since_mark()
                if name.endswith("DICT"):
                    stack.append({})
                target = stack[-1].items if isinstance(stack[-1], Call) else stack[-1]
                target.update(zip(map(_key, flat[::2]), flat[1::2], strict=True))
            case "STACK_GLOBAL":
                self._push_named(*self._take(2))
            case "REDUCE" | "NEWOBJ" | "NEWOBJ_EX":
                maker, arguments, *_ = self._take(3 if name == "NEWOBJ_EX" else 2)
                if maker.name == "getattr":
                    # A date's time zone is pickled through getattr, and that is all that it is let through for.
                    if getattr(arguments[0], "name", "") != "ZoneInfo" or arguments[1] != "_unpickle":
                        raise _not_data("builtins.getattr")
                    self._getattr_for_zones, maker = True, arguments[0]
                stack.append(Call(maker.name, arguments))
            case "BUILD":
                state = stack.pop()
                stack[-1].state = state
            case _:
                raise ValueError(f"it uses the pickle instruction {name}, which data does not need")
