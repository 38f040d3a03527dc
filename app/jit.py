"""The one way that a function is compiled.

Machine code is cached in `NUMBA_CACHE_DIR` if that is set, else beside the source, else (when the
install is read-only) in the user's cache folder.
"""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic, overload

Array = TypeVar("Array")
Function = TypeVar("Function", bound=Callable[..., Any])

_CACHES: list[Any] = []


def cache_is_cold() -> bool:
    """Whether a kernel that has been imported could be in the disk cache, and is not."""
    return not all(store._cache_file._load_index() for store in _CACHES)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return _compiled(function, fastmath=False)


def fusing_kernel(function: Function) -> Function:
    """A kernel that may fuse a product with a sum, but keeps the order of its terms."""
    return _compiled(function, fastmath={"contract"})


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder sums and fuse products, so that its loops use vector units."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def borrowed(argument: Array) -> Array:
    """A kernel's argument, as an array whose views count no references.

    Each count is an atomic operation, and a tuple of views pays for all of them at every call.
    Only the caller keeps the memory alive, so no view may outlive the call.
    """
    return argument


@intrinsic
def _without_owner(_: Any, array_type: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array = context.make_array(array_type)(context, builder, arguments[0])
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()

    return array_type(array_type), build


@overload(borrowed)
def _borrowed_in_kernel(argument: Any) -> Any:
    def implementation(argument: Any) -> Any:
        return _without_owner(argument)  # type: ignore[call-arg]  # numba passes the first.

    return implementation


def _compiled(function: Function, fastmath: bool | set[str]) -> Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    if isinstance(compiled, Dispatcher):  # It is the plain function under NUMBA_DISABLE_JIT.
        try:
            _CACHES.append(_cache_of(function))
            cast(Any, compiled)._cache = _CACHES[-1]
        except RuntimeError:
            _warn_of_no_cache()
    return cast(Function, compiled)


def _cache_of(function: Callable[..., Any]) -> Any:
    """numba's cache, made stale by a change to this file or to any kernel that `function` calls.

    numba watches only the function's own file, and would go on running an edited callee's old code.
    """
    files = {__file__}
    _gather_files(function.__globals__, files)
    stamp = hashlib.sha256(b"".join(Path(file).read_bytes() for file in sorted(files))).digest()
    store = cast(Any, FunctionCache)(function)
    store._cache_file = cast(Any, IndexDataCacheFile)(
        store.cache_path, store._impl.filename_base, stamp
    )
    return store


def _gather_files(namespace: dict[str, Any], files: set[str]) -> None:
    if namespace["__file__"] in files:
        return
    files.add(namespace["__file__"])
    package = namespace["__name__"].partition(".")[0]
    for value in list(namespace.values()):
        if isinstance(value, Dispatcher):
            _gather_files(value.py_func.__globals__, files)
        elif isinstance(value, ModuleType) and value.__name__.startswith(f"{package}."):
            _gather_files(vars(value), files)


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "No writable folder for compiled code, so every start compiles it. Set NUMBA_CACHE_DIR."
    )
