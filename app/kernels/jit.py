"""The one way that a function is compiled, and where its machine code is kept."""

import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import caching, compiler, lowering, typed_passes
from numba.core.compiler_machinery import register_pass
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

_CACHES: list["_CacheFiles"] = []
_OWN_SOURCES = [str(file) for file in Path(__file__).parent.glob("*.py")]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return _cached(function)


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder sums and fuse products, so that its loops use vector units."""
    return _cached(function, fastmath={"reassoc", "contract"})


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays but `scratch`, and so counts no references to any.

    Each count is an atomic operation, and a tuple of arrays pays for all of them at every call.
    """
    return _cached(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A small part of lean kernels, copied into each. Python cannot call it."""
    return _internal(function, forceinline=True)


def subroutine(function: Function) -> Function:
    """A larger part of lean kernels, whose loops are short. Python cannot call it."""
    return _internal(function, forceinline=False, pipeline_class=_SmallCode)


def cache_is_cold() -> bool:
    """Whether a kernel that has been imported could be on disk for this processor, and is not."""
    return any(files.can_save() and not files.holds_code() for files in _CACHES)


def _internal(function: Function, **options: Any) -> Function:
    options |= {"_nrt": False, "no_cpython_wrapper": True}
    compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    # numba would compile it anew for every constant that it is called with.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: resolve(
        tuple(map(types.unliteral, kinds)), named
    )
    return cast(Function, compiled)


class _LowerSmall(lowering.Lower):
    def setup_function(self, fndesc: Any) -> None:
        cast(Any, super()).setup_function(fndesc)
        for attribute in ("optsize", "noinline"):
            self.function.attributes.add(attribute)


@cast(Any, register_pass)(mutates_CFG=True, analysis_only=False)
class _SmallLowering(typed_passes.NativeLowering):
    _name = "small_lowering"
    lowering_class = _LowerSmall


class _SmallCode(compiler.Compiler):
    """Unrolls and vectorises no loop, which more than halves the time that compiling takes."""

    def define_pipelines(self) -> Any:
        (manager,) = cast(Any, super()).define_pipelines()
        for place, (step, description) in enumerate(manager.passes):
            if step is typed_passes.NativeLowering:
                manager.passes[place] = _SmallLowering, description
        manager.finalize()
        return [manager]


def _cached(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    compiled._cache = cast(Any, _Cache)(function)
    name, codegen = compiled._cache._impl.filename_base, compiled.targetctx.codegen()
    compiled._cache._cache_file = _CacheFiles(function, name, codegen.magic_tuple())
    _CACHES.append(compiled._cache._cache_file)
    return cast(Function, compiled)


class _Locator(caching.InTreeCacheLocator):
    """Accepts any kernel, since `_CacheFiles` chooses the folders."""

    def ensure_cache_path(self) -> None:
        pass


class _Serialiser(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _Serialiser


class _Index(caching.IndexDataCacheFile):
    def _load_index(self) -> Any:
        # numba unpickles an index before it looks at the stamp, and an earlier release's index
        # may name classes that are gone.
        try:
            return cast(Any, super())._load_index()
        except (AttributeError, ImportError, EOFError, pickle.UnpicklingError):
            return {}


class _CacheFiles:
    """A kernel's code on disk: saved to the first writable folder, and loaded from any up to it.

    It goes stale with a change to any kernel that it may call. numba watches only the function's
    own file, and would go on running an edited callee's old code.
    """

    def __init__(self, function: Callable[..., Any], name: str, processor: Any) -> None:
        sources = set(_OWN_SOURCES)
        _gather_sources(function.__globals__, sources)
        stamp = hashlib.sha256(b"".join(map(_source, sorted(sources)))).digest()
        folders, self._writable = _folders(Path(function.__code__.co_filename).parent)
        index: Any = _Index
        self._indexes = [index(str(folder), name, stamp) for folder in folders]
        self._processor = processor

    def can_save(self) -> bool:
        return self._writable

    def holds_code(self) -> bool:
        return any(key[1] == self._processor for i in self._indexes for key in i._load_index())

    def load(self, key: Any) -> Any:
        return next(filter(None, (index.load(key) for index in self._indexes)), None)

    def save(self, key: Any, data: Any) -> None:
        if self._writable:
            self._indexes[-1].save(key, data)
        else:
            _warn_of_no_cache()


@cache
def _folders(package: Path) -> tuple[list[Path], bool]:
    """The folders for a package's kernels, up to the first that is writable, and whether one is."""
    own = cast(Any, _Locator).get_suitable_cache_subpath(str(package / "module.py"))
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  # Path.home() raises if there is none.
    given = os.environ.get("NUMBA_CACHE_DIR")
    candidates = [
        Path(given, own) if given else package / "__pycache__",
        Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache", "numba", own),
        Path(os.environ.get("XDG_DATA_HOME") or home / ".local/share", "volscore/kernels", own),
    ]
    readable = []
    for folder in candidates:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            if os.access(folder, os.R_OK | os.X_OK) and folder.is_dir():
                readable.append(folder)
        else:
            return [*readable, folder], True
    return readable, False


@cache
def _source(file: str) -> bytes:
    return Path(file).read_bytes()


def _gather_sources(namespace: dict[str, Any], files: set[str]) -> None:
    if namespace["__file__"] in files:
        return
    files.add(namespace["__file__"])
    package = namespace["__name__"].partition(".")[0]
    for value in list(namespace.values()):
        if cast(Any, is_jitted)(value):
            _gather_sources(value.py_func.__globals__, files)
        elif isinstance(value, ModuleType) and value.__name__.startswith(f"{package}."):
            _gather_sources(vars(value), files)


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "No writable folder for compiled code, so every start compiles it. Set NUMBA_CACHE_DIR."
    )
