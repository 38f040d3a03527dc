"""What lean kernels use in place of Python's references: to functions, tuples and memory."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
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
Signature: TypeAlias = Any
_numba: Any = numba
_utilities: Any = cgutils
_ADDRESSES: dict[tuple[Callable[..., None], str], int] = {}
_ANNOTATIONS = {types.int64: int, types.float64: float, types.boolean: bool}


def signature_of(*examples: Any) -> Signature:
    """The types of these arguments. Both an `address` and each `call` of it are held to them."""
    return _numba.typeof(examples)


def address(signature: Signature, kernel: Callable[..., None] | None) -> int:
    """Where a lean kernel's machine code for this signature lies, or 0 for no kernel.

    Kernels that `call` it by address are compiled and cached once, whichever they are handed.
    """
    if kernel is None:
        return 0
    key = kernel, signature.name
    if key not in _ADDRESSES:
        _ADDRESSES[key] = _bind(tuple(signature), kernel)
    return _ADDRESSES[key]


def _bind(kinds: tuple[Any, ...], kernel: Any) -> int:
    declared = [each.annotation for each in inspect.signature(kernel).parameters.values()]
    passed = [_annotation(kind) for kind in kinds]
    if declared != passed:
        raise TypeError(f"{kernel.__name__} takes {declared}, but would be called with {passed}.")
    kernel.compile(kinds)
    compiled = kernel.overloads[kinds]
    if compiled.signature.return_type != types.none:
        raise TypeError(f"{kernel.__name__} returns a value, which a call by address cannot take.")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _annotation(kind: Any) -> Any:
    """How a kernel's source declares an argument of this compiled type."""
    if isinstance(kind, types.BaseNamedTuple):
        return cast(Any, kind).instance_class
    if isinstance(kind, types.Array) and kind.dtype == types.float64:
        return Floats
    return _ANNOTATIONS.get(kind, kind)


def _call(_: Any, expected: Any, target: Any, arguments: Any) -> Any:
    kinds = [
        kind.target if isinstance(kind, _Reference) else _numba.types.unliteral(kind)
        for kind in arguments
    ]
    if kinds != list(expected.instance_type):
        raise cast(Any, TypingError)(
            f"A call by address passes {kinds}, but its signature is {expected.instance_type}."
        )

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(arguments, _utilities.unpack_tuple(builder, values[2]), strict=True)
        passed = [builder.load(v) if isinstance(kind, _Reference) else v for kind, v in given]
        pointer = context.call_conv.get_function_type(types.none, kinds).as_pointer()
        function = builder.inttoptr(values[1], pointer)
        context.call_conv.call_function(builder, function, types.none, kinds, passed)

    return types.none(expected, types.int64, arguments), lower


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

    return _numba.types.Array(types.float64, len(shape), "C")(shape), lower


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

call = cast(Callable[[Signature, int, tuple[Any, ...]], None], intrinsic(_call))
"""Call an `address`, with a tuple of arguments. It compiles only if they fit the signature."""
scratch = cast(Callable[[tuple[int, ...]], Floats], intrinsic(_scratch))
"""Outside any loop, a small uninitialised array that lasts until the kernel returns."""
by_reference: Callable[[Value], Value] = cast(Any, intrinsic)(_by_reference)
"""A named tuple that is passed on as one word, and not as nine for each array that it holds."""
