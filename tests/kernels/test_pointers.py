"""A call by address is held to one signature, both where it is bound and where it is made."""

from typing import NamedTuple

import numpy as np
import pytest
from numba.core.errors import TypingError

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.pointers import address, call, signature_of


class Scaled(NamedTuple):
    values: Floats
    factor: float


SCALE = signature_of(Scaled(np.zeros(1), 1.0), 0)


@lean_kernel
def scale(scaled: Scaled, count: int) -> None:
    for row in range(count):
        scaled.values[row] *= scaled.factor


@lean_kernel
def run(target, scaled, count):
    call(SCALE, target, (scaled, count))


def test_a_kernel_that_fits_is_called_with_its_arguments():
    values = np.ones(3)
    run(address(SCALE, scale), Scaled(values, 2.5), 2)
    assert values.tolist() == [2.5, 2.5, 1]


def too_few(scaled: Scaled) -> None: ...
def swapped(count: int, scaled: Scaled) -> None: ...
def takes_a_flag(scaled: Scaled, simulated: bool) -> None: ...
def returns_a_value(scaled: Scaled, count: int) -> int:
    return count


@pytest.mark.parametrize("function", [too_few, swapped, takes_a_flag, returns_a_value])
def test_a_kernel_that_does_not_fit_is_refused_by_name(function):
    with pytest.raises(TypeError, match=f"^{function.__name__} (takes|returns)"):
        address(SCALE, lean_kernel(function))


@pytest.mark.parametrize(
    "arguments",
    [(Scaled(np.ones(3), 2), 2), (Scaled(np.ones(6)[::2], 2.0), 2), (Scaled(np.ones(3), 2.0), 2.0)],
    ids=["a whole number in a field", "a strided array", "a float for a count"],
)
def test_a_call_with_other_types_does_not_compile(arguments):
    with pytest.raises(TypingError, match="A call by address passes"):
        run(address(SCALE, scale), *arguments)


def test_a_kernel_has_one_address_for_each_signature():
    strided = signature_of(Scaled(np.zeros(4)[::2], 1.0), 0)
    assert address(SCALE, scale) == address(SCALE, scale) != address(strided, scale)
