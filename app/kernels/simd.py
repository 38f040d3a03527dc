"""Vectors of eight floats for kernels, on which arithmetic takes one instruction or a few.

Each row of a recursion waits on the last, so no compiler can vectorise it over time. Written on
vectors, it runs for eight parameter sets or eight simulated paths at the cost of one. Vectors take
+, -, *, /, abs, < and >, with each other or with numbers. Like the functions here, they exist only
inside kernels; to a type checker they are arrays.
"""

import operator
from collections.abc import Callable
from math import factorial, pi
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from app.arrays import Floats, Mask
from app.kernels.jit import inlined

WIDTH = 8
Vector: TypeAlias = Floats

_FLOATS, _INTEGERS, _FLAGS = (
    ir.VectorType(element, WIDTH) for element in (ir.DoubleType(), ir.IntType(64), ir.IntType(1))
)
_MANTISSA_BITS = 52


class _VectorType(types.Type):
    def __init__(self, machine_type: ir.VectorType) -> None:
        self.machine_type = machine_type
        super().__init__(str(machine_type))


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.machine_type)  # type: ignore[no-untyped-call]


_VECTOR, _MASK = _VectorType(_FLOATS), _VectorType(_FLAGS)


def _lowering(build: Callable[..., Any]) -> Callable[..., Any]:
    """Code that first copies each number among the arguments to every element of a vector."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = []
        for value, kind in zip(arguments, signature.args, strict=True):
            if not isinstance(kind, _VectorType):
                number = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(_FLOATS(0.0), number, ir.IntType(32)(0))
                value = builder.shuffle_vector(
                    first, first, ir.VectorType(ir.IntType(32), WIDTH)(0)
                )
            vectors.append(value)
        return build(builder, *vectors)

    return lower


def _define(function: Any, build: Callable[..., Any], result: Any = _VECTOR) -> None:
    """Teach numba a unary or binary operator."""

    def typer(first: Any, second: Any = None) -> Any:
        return result if _VECTOR in (first, second) else None

    type_callable(function)(lambda _: typer)
    vector, number = _VectorType, types.Number
    for kinds in (vector,), (vector, vector), (vector, number), (number, vector):
        cast(Any, lower_builtin)(function, *kinds)(_lowering(build))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _builtin(name: str) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        kind, symbol = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{WIDTH}f64"
        function = cast(Any, cgutils).get_or_insert_function(builder.module, kind, symbol)
        return builder.call(function, [value])

    return build


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _arithmetic(_instruction))
_define(operator.neg, lambda builder, a: builder.fneg(a))
_define(abs, _builtin("fabs"))
_define(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), _MASK)
_define(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), _MASK)


def _unary(build: Callable[..., Any]) -> Callable[[Vector | float], Vector]:
    function: Any = intrinsic(lambda _, value: (_VECTOR(value), _lowering(build)))
    return cast(Callable[[Vector | float], Vector], function)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(table.data, _FLOATS.as_pointer()), [row])


def _load(_: Any, table: Any, row: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return (_VECTOR(table, row), lower) if table.layout == "C" else None


def _store(_: Any, table: Any, row: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)

    return (types.none(table, row, _VECTOR), lower) if table.layout == "C" else None


def _where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _VECTOR(mask, chosen, otherwise), _lowering(lambda builder, *a: builder.select(*a))


def _power_of_two(builder: Any, shifted: Any) -> Any:
    """2^k, from a float whose lowest bits hold the integer k."""
    biased = builder.add(builder.bitcast(shifted, _INTEGERS), _INTEGERS(1023))
    return builder.bitcast(builder.shl(biased, _INTEGERS(_MANTISSA_BITS)), _FLOATS)


def _exponent_bits(builder: Any, value: Any) -> Any:
    """The k for which value / 2^k lies between √½ and √2."""
    least = _INTEGERS(int(np.sqrt(0.5).view(np.int64)))
    above = builder.sub(builder.bitcast(value, _INTEGERS), least)
    return builder.ashr(above, _INTEGERS(_MANTISSA_BITS))


def _exponent(builder: Any, value: Any) -> Any:
    narrow = builder.trunc(_exponent_bits(builder, value), ir.VectorType(ir.IntType(32), WIDTH))
    return builder.sitofp(narrow, _FLOATS)


def _mantissa(builder: Any, value: Any) -> Any:
    exponent = builder.shl(_exponent_bits(builder, value), _INTEGERS(_MANTISSA_BITS))
    return builder.bitcast(builder.sub(builder.bitcast(value, _INTEGERS), exponent), _FLOATS)


load = cast(Callable[[Floats, int], Vector], intrinsic(_load))
"""One row of a `table`. Like `store`, it checks no bounds."""
store = cast(Callable[[Floats, int, Vector], None], intrinsic(_store))
where = cast(Callable[[Mask, Vector | float, Vector | float], Vector], intrinsic(_where))
full = _unary(lambda _, value: value)
sqrt = _unary(_builtin("sqrt"))
_two_to_the, _exponent_of, _mantissa_of = map(_unary, (_power_of_two, _exponent, _mantissa))


def table(rows: int) -> Floats:
    """Zeros, one vector a row, each within one cache line."""
    memory = np.zeros((rows + 1) * WIDTH)
    skipped = -memory.__array_interface__["data"][0] // memory.itemsize % WIDTH
    return memory[skipped : skipped + rows * WIDTH].reshape(rows, WIDTH)


_LN2, _LOG2_E = float(np.log(2)), float(np.log2(np.e))
# ln 2 in two parts, the first so short that its product with a whole number is exact.
_LN2_HIGH, _LN2_LOW = 0.693359375, -2.121944400546905827679e-4
# Adding this rounds to a whole number, and leaves it in the lowest bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_TAYLOR = tuple(1 / factorial(order) for order in range(13))
_HALF_LOG_TWO_PI = float(np.log(2 * pi) / 2)


@inlined
def exp(x: Vector) -> Vector:
    """To within two units in the last place. An argument beyond ±700 counts as ±700."""
    scale, excess = exp_in_parts(where(x > 700, 700, where(x < -700, -700, x)))
    return (1 + excess) * scale


@inlined
def exp_in_parts(x: Vector) -> tuple[Vector, Vector]:
    """exp(x) as scale·(1 + excess). The scale is a power of two, which stops at about exp(±700).

    It is known long before the excess, so a recursion can put it to use meanwhile.
    """
    shifted = x * _LOG2_E + _ROUNDER
    whole = shifted - _ROUNDER
    r, c = x - whole * _LN2_HIGH - whole * _LN2_LOW, _TAYLOR
    r2 = r * r
    r4 = r2 * r2
    low = r + r2 * (c[2] + c[3] * r)
    middle = c[4] + c[5] * r + r2 * (c[6] + c[7] * r)
    high = c[8] + c[9] * r + r2 * (c[10] + c[11] * r) + r4 * c[12]
    shifted = where(x > 700, _ROUNDER + 1010, where(x < -700, _ROUNDER - 1010, shifted))
    return _two_to_the(shifted), low + r4 * middle + r4 * r4 * high


@inlined
def log(x: Vector) -> Vector:
    """As accurate as `exp`. An argument below 10⁻³⁰⁰ counts as that, and infinity gives NaN."""
    x = where(x < 1e-300, 1e-300, x)
    mantissa = _mantissa_of(x)
    r = (mantissa - 1) / (mantissa + 1)
    r2 = r * r
    r4 = r2 * r2
    even = 2 / 3 + r4 * (2 / 7 + r4 * (2 / 11 + r4 * (2 / 15 + r4 * (2 / 19))))
    odd = 2 / 5 + r4 * (2 / 9 + r4 * (2 / 13 + r4 * (2 / 17)))
    return (_exponent_of(x) + 0 * x) * _LN2 + r * (2 + r2 * (even + r2 * odd))


@inlined
def log_gamma(x: Vector) -> Vector:
    """ln Γ(x) for x > 0, by Stirling's series at x + 10."""
    product = full(1.0)
    for _ in range(10):
        product, x = product * x, x + 1
    r = 1 / (x * x)
    series = 1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r * (1 / 1188 - r / 521))))
    return (x - 0.5) * log(x) - x + _HALF_LOG_TWO_PI + series / x - log(product)
