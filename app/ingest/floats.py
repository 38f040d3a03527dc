"""Digits in, the nearest float out: the same float that JSON gives for the same number."""

import math

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats, Ints, Mask
from app.ingest.cells import Codes, Column
from app.ingest.grid import Bytes, Positions
from app.ingest.number_forms import COMMA, POINT, NumberForm
from app.ingest.vocabulary import POWERS_OF_TEN
from app.kernels.jit import kernel

_ZERO, _NINE, _MINUS, _EXPONENT = b"09-e"
_LOWER_CASE_BIT = 32
_TO_POINT = bytes.maketrans(b",", b".")
_GROUPING = {ord(POINT): ",'’ ".encode(), ord(COMMA): ".'’ ".encode()}
# Within this power of ten, 19 digits neither overflow nor become subnormal.
_LARGEST_POWER = 280
_EXACT_INTEGERS = np.uint64(2**53)
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])


def _binary_powers() -> tuple[NDArray[np.uint64], Floats]:
    """Each power of ten as its leading 64 bits, and the power of two that they stand in."""
    leading, scales = [], []
    for power in range(-_LARGEST_POWER, _LARGEST_POWER + 1):
        scaled = (10 ** max(power, 0) << 1024) // 10 ** max(-power, 0)
        excess = scaled.bit_length() - 64
        leading.append(scaled >> excess)
        scales.append(math.ldexp(1.0, excess - 1024))
    return np.array(leading, np.uint64), np.array(scales)


_LEADING_BITS, _SCALES = _binary_powers()


def to_floats(column: Column, forms: dict[int, NumberForm], mark: str) -> Floats:
    """A column's numbers, given its decimal mark, with NaN in the other cells.

    A suffix moves the exponent before rounding, since 5.54 / 100 is not the float 0.0554.
    """
    recipes = np.zeros((len(column.examples), 5), np.int64)
    for shape, form in forms.items():
        own_mark = ord(POINT if form.stored else mark)
        power = POWERS_OF_TEN.get(form.suffix, 0)
        recipes[shape] = (*form.span, own_mark, -1 if form.negative else 1, power)
    starts = column.starts()
    values, unsure = _parse(column.grid.data, starts, column.codes, recipes, _LEADING_BITS, _SCALES)
    content = column.grid.content
    for start, row in zip(starts[unsure].tolist(), np.flatnonzero(unsure).tolist(), strict=True):
        begin, end, own_mark, sign, power = recipes[column.codes[row]].tolist()
        plain = content[start + begin : start + end].translate(_TO_POINT, _GROUPING[own_mark])
        values[row] = sign * float(b"%se%d" % (plain, power) if power else plain)
    return values


@kernel
def _parse(
    data: Bytes,
    starts: Positions,
    codes: Codes,
    recipes: Ints,
    leading_bits: NDArray[np.uint64],
    scales: Floats,
) -> tuple[Floats, Mask]:
    """The values, and the few rows whose rounding must be left to Python."""
    values = np.full(len(codes), np.nan)
    unsure = np.zeros(len(codes), np.bool_)
    for row in range(len(codes)):
        shape = codes[row]
        at, end = starts[row] + recipes[shape, 0], starts[row] + recipes[shape, 1]
        if at == end:
            continue
        mark, power = recipes[shape, 2], recipes[shape, 4]
        digits = np.uint64(0)
        past_mark = 0
        while at < end:
            byte = data[np.uint64(at)]
            at += 1
            if _ZERO <= byte <= _NINE and digits < np.uint64(10**18):
                digits = np.uint64(10) * digits + np.uint64(byte - _ZERO)
                power -= past_mark
            elif _ZERO <= byte <= _NINE:
                power += 1 - past_mark
            elif byte == mark:
                past_mark = 1
            elif byte | _LOWER_CASE_BIT == _EXPONENT:
                break
        if at < end:
            exponent = 0
            for place in range(at, end):
                if data[place] >= _ZERO:
                    exponent = min(10 * exponent + data[place] - _ZERO, 10**6)
            power += -exponent if data[at] == _MINUS else exponent
        nearest = np.nan
        if digits < _EXACT_INTEGERS and 0 <= -power < len(_EXACT_POWERS):
            # Both are floats exactly, so their quotient is rounded once (Clinger, 1990).
            nearest = digits / _EXACT_POWERS[-power]
        elif abs(power) <= _LARGEST_POWER:
            nearest = (
                _round(digits, leading_bits[power + _LARGEST_POWER])
                * scales[power + _LARGEST_POWER]
            )
        values[row] = recipes[shape, 3] * nearest
        unsure[row] = np.isnan(nearest)
    return values, unsure


@kernel
def _round(digits: np.uint64, factor: np.uint64) -> float:
    """The product of two truncated integers as a float, or NaN if truncation could change it.

    This is the first step of Lemire's method (Number Parsing at a Gigabyte per Second, 2021).
    """
    if digits == 0:
        return 0.0
    # Dropped digits, the factor's dropped bits and the product's low half all err downwards.
    slack = np.uint64(3 if digits < np.uint64(10**18) else 11)
    scale = 2.0**65
    for shift in (32, 16, 8, 4, 2, 1):
        if digits >> np.uint64(64 - shift) == 0:
            digits <<= np.uint64(shift)
            scale /= 1 << shift
    half, low = np.uint64(32), np.uint64(0xFFFFFFFF)
    high_digits, high_factor = digits >> half, factor >> half
    product = high_digits * high_factor
    product += (high_digits * (factor & low) >> half) + ((digits & low) * high_factor >> half)
    # Halving leaves room to add the slack.
    product >>= np.uint64(1)
    least, most = float(product), float(product + slack)
    return least * scale if least == most else np.nan
