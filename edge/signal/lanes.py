"""Four float64 values side by side, for kernels: one AVX2 register, or two NEON ones.

Left to itself the compiler vectorises only long loops, and a loop over eight channels is too short. `Lanes` support
`+ - * /`, and exist only inside compiled code. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, Self

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from firmware_bridge.arrays import Floats

WIDTH = 4

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class Lanes(Protocol):
    def __add__(self, other: Self) -> Self: ...
    def __sub__(self, other: Self) -> Self: ...
    def __mul__(self, other: Self) -> Self: ...
    def __truediv__(self, other: Self) -> Self: ...


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _is_table(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.ndim, array.layout) == (types.float64, 2, "C")


def _access(context: Any, builder: Any, signature: Any, arguments: Any, ragged: bool) -> Any:
    """Load, or store if there is a fourth argument. A ragged access goes lane by lane where the row ends early."""
    array, row, column, *stored = arguments
    table = context.make_array(signature.args[0])(context, builder, array)
    width = builder.extract_value(table.shape, 1)
    start = builder.gep(table.data, [builder.mul(row, width)])
    loaded = cgutils.alloca_once(builder, _VECTOR)

    def whole() -> None:
        pointer = builder.bitcast(builder.gep(start, [column]), _VECTOR.as_pointer())
        if stored:
            builder.store(stored[0], pointer, align=8)
        else:
            builder.store(builder.load(pointer, align=8), loaded)

    def lane_by_lane() -> None:
        vector, last = ir.Constant(_VECTOR, ir.Undefined), builder.sub(width, width.type(1))
        for lane in reversed(range(WIDTH)):  # the true last column is written last
            wanted = builder.add(column, column.type(lane))
            pointer = builder.gep(start, [builder.select(builder.icmp_signed("<", wanted, last), wanted, last)])
            if stored:
                builder.store(builder.extract_element(stored[0], _INDEX(lane)), pointer)
            else:
                vector = builder.insert_element(vector, builder.load(pointer), _INDEX(lane))
        builder.store(vector, loaded)

    if ragged:
        fits = builder.icmp_signed("<=", builder.add(column, column.type(WIDTH)), width)
        with builder.if_else(fits, likely=True) as (then, otherwise):
            with then:
                whole()
            with otherwise:
                lane_by_lane()
    else:
        whole()
    return context.get_dummy_value() if stored else builder.load(loaded)


def _loader(*, ragged: bool) -> Any:
    def typed(_: Any, array: Any, row: Any, column: Any) -> Any:
        if not _is_table(array):
            return None
        return _LANES(array, types.intp, types.intp), partial(_access, ragged=ragged)

    return intrinsic(typed)


def _storer(*, ragged: bool) -> Any:
    def typed(_: Any, array: Any, row: Any, column: Any, values: Any) -> Any:
        if not _is_table(array):
            return None
        return types.void(array, types.intp, types.intp, _LANES), partial(_access, ragged=ragged)

    return intrinsic(typed)


def _unary(signature: Any, build: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a: (signature, lambda context, builder, signature, values: build(builder, *values)))


def _binary(build: Callable[..., Any]) -> Any:
    signature = _LANES(_LANES, _LANES)
    return intrinsic(lambda _, a, b: (signature, lambda context, builder, signature, values: build(builder, *values)))


def _llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values)

    return build


def _splat(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(_INDEX, WIDTH), [0] * WIDTH))


def _largest(builder: Any, vector: Any) -> Any:
    best = builder.extract_element(vector, _INDEX(0))
    for lane in range(1, WIDTH):
        value = builder.extract_element(vector, _INDEX(lane))
        best = builder.select(builder.fcmp_ordered(">", value, best), value, best)
    return best


def _define_operator(symbols: tuple[Any, Any], instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    for symbol in symbols:
        overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _LANES else None)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv, operator.itruediv), "fdiv")

load: Callable[[Floats, int, int], Lanes] = _loader(ragged=False)
"""`array[row, column : column + WIDTH]` of a C-ordered table whose width is `padded`."""
store: Callable[[Floats, int, int, Lanes], None] = _storer(ragged=False)
load_ragged: Callable[[Floats, int, int], Lanes] = _loader(ragged=True)
"""For a table of any width: lanes past the row's end repeat its last value."""
store_ragged: Callable[[Floats, int, int, Lanes], None] = _storer(ragged=True)
splat: Callable[[float], Lanes] = _unary(_LANES(types.float64), _splat)
largest: Callable[[Lanes], float] = _unary(types.float64(_LANES), _largest)
sqrt: Callable[[Lanes], Lanes] = _unary(_LANES(_LANES), _llvm("sqrt"))
copysign: Callable[[Lanes, Lanes], Lanes] = _binary(_llvm("copysign"))
minimum: Callable[[Lanes, Lanes], Lanes] = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
"""Gives the second where either is NaN, as does `maximum`."""
maximum: Callable[[Lanes, Lanes], Lanes] = _binary(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
