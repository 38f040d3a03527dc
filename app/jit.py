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

Function = TypeVar("Function", bound=Callable[..., Any])

_CACHES: list[Any] = []


def cache_is_cold() -> bool:
    """Whether a kernel that has been imported could be in the disk cache, and is not."""
    return not all(store._cache_file._load_index() for store in _CACHES)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return _compiled(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder sums and fuse products, so that its loops use vector units."""
    return _compiled(function, fastmath={"reassoc", "contract"})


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
    """numba's cache, made stale by a change to any file whose kernels this one can call.

    numba watches only the function's own file, and would go on running an edited callee's old code.
    """
    files: set[str] = set()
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
