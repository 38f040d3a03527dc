"""What lean kernels use in place of Python's references: to functions, tuples and memory."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
)
from numba.np.arrayobj import populate_array

from app.arrays import Floats

Value = TypeVar("Value")
_utilities: Any = cgutils
_ADDRESSES: dict[Callable[..., None] | None, int] = {None: 0}


def address(kernel: Callable[..., None] | None, *arguments: Any) -> int:
    """Where a lean kernel's machine code lies, or 0 for none. It must always take these types.

    Kernels that `call` it by address are compiled and cached once, whichever they are handed.
    """
    if kernel not in _ADDRESSES:
        dispatcher, signature = cast(Any, kernel), tuple(map(cast(Any, numba).typeof, arguments))
        dispatcher.compile(signature)
        compiled = dispatcher.overloads[signature]
        assert compiled.signature.return_type == types.none
        name = compiled.fndesc.llvm_func_name
        _ADDRESSES[kernel] = compiled.library.get_pointer_to_function(name)
    return _ADDRESSES[kernel]


def _call(_: Any, target: Any, arguments: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, passed = [], []
        for kind, value in zip(arguments, _utilities.unpack_tuple(builder, values[1]), strict=True):
            whole = isinstance(kind, _Reference)
            kinds.append(kind.target if whole else kind)
            passed.append(builder.load(value) if whole else value)
        pointer = context.call_conv.get_function_type(types.none, kinds).as_pointer()
        function = builder.inttoptr(values[0], pointer)
        context.call_conv.call_function(builder, function, types.none, kinds, passed)

    return types.none(types.int64, arguments), lower


def _scratch(_: Any, shape: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lengths = _utilities.unpack_tuple(builder, values[0])
        itemsize = context.get_constant(types.intp, 8)
        strides: list[Any] = []
        count = context.get_constant(types.intp, 1)
        for length in reversed(lengths):
            strides.insert(0, builder.mul(count, itemsize))
            count = builder.mul(count, length)
        array = context.make_array(signature.return_type)(context, builder)
        data = builder.alloca(context.get_data_type(types.float64), size=count)
        cast(Any, populate_array)(array, data, lengths, strides, itemsize, meminfo=None)
        return array._getvalue()

    return cast(Any, types).Array(types.float64, len(shape), "C")(shape), lower


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference({target})")

    def field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        pointer = manager.lookup(kind.target).get_value_type().as_pointer()
        super().__init__(manager, kind, pointer)  # type: ignore[no-untyped-call]


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return kind.field(name)


def _get_field(context: Any, builder: Any, kind: _Reference, value: Any, name: str) -> Any:
    place = _utilities.gep_inbounds(builder, value, 0, kind.target.fields.index(name))
    return place if isinstance(kind.field(name), _Reference) else builder.load(place)


def _by_reference(_: Any, kind: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _utilities.alloca_once_value(builder, values[0])

    return cast(Any, _Reference(kind))(kind), lower


cast(Any, lower_getattr_generic)(_Reference)(_get_field)

call = cast(Callable[[int, tuple[Any, ...]], None], intrinsic(_call))
"""Call an `address`, with a tuple of the very types that it was taken for."""
scratch = cast(Callable[[tuple[int, ...]], Floats], intrinsic(_scratch))
"""Outside any loop, a small uninitialised array that lasts until the kernel returns."""
by_reference: Callable[[Value], Value] = cast(Any, intrinsic)(_by_reference)
"""A named tuple that is passed on as one word, and not as nine for each array that it holds."""
