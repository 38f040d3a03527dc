"""Each undocumented name of numba and DBOS that we rely on, so that an upgrade fails here first.

docs/benchmarks.md says what each buys. Before you lift a pin, read how these names have changed.
"""

import ast
import inspect
import pkgutil
from functools import cache
from operator import attrgetter
from pathlib import Path

import numba
import pytest
from dbos import DBOS
from numba.core import caching

from app import kernels

# What `app.kernels` imports from outside `numba` itself and `numba.extending`, and then uses.
IMPORTED = [
    "numba.core.caching.CompileResultCacheImpl._locator_classes",
    "numba.core.caching.FunctionCache._impl_class",
    "numba.core.caching.InTreeCacheLocator.ensure_cache_path",
    "numba.core.caching.InTreeCacheLocator.get_suitable_cache_subpath",
    "numba.core.caching.IndexDataCacheFile._load_index",
    "numba.core.caching.IndexDataCacheFile.load",
    "numba.core.caching.IndexDataCacheFile.save",
    "numba.core.cgutils.alloca_once_value",
    "numba.core.cgutils.gep_inbounds",
    "numba.core.cgutils.get_or_insert_function",
    "numba.core.cgutils.unpack_tuple",
    "numba.core.compiler.Compiler.define_pipelines",
    "numba.core.compiler_machinery.register_pass",
    "numba.core.errors.TypingError",
    "numba.core.lowering.Lower.setup_function",
    "numba.core.typed_passes.NativeLowering.lowering_class",
    "numba.core.typing.templates.AttributeTemplate",
    "numba.np.arrayobj.populate_array",
]
# Options of `njit`.
OPTIONS = ["_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"]
OF_A_DISPATCHER = [
    "_cache._cache_file",
    "_cache._impl.filename_base",
    "get_call_template",
    "targetctx.call_conv.call_function",
    "targetctx.call_conv.get_function_type",
    "targetctx.make_array",
]
OF_COMPILED_CODE = ["fndesc.llvm_func_name", "library.get_pointer_to_function"]


def nothing():
    pass


@cache
def dispatcher():
    compiled = numba.njit(nothing)
    compiled()
    compiled._cache = caching.FunctionCache(nothing)
    return compiled


@pytest.mark.parametrize("name", IMPORTED)
def test_numba_has_the_name(name):
    assert pkgutil.resolve_name(name) is not None


def test_every_import_of_numbas_internals_is_listed():
    imported = {
        f"{node.module}.{alias.name}"
        for file in Path(kernels.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("numba.core", "numba.np"))
        for alias in node.names
    }
    assert imported
    assert not [name for name in imported if not any(each.startswith(name) for each in IMPORTED)]


@pytest.mark.parametrize("option", OPTIONS)
def test_numba_has_the_option(option):
    assert hasattr(dispatcher().targetdescr.options, option)


@pytest.mark.parametrize("name", OF_A_DISPATCHER)
def test_a_dispatcher_has_the_attribute(name):
    assert attrgetter(name)(dispatcher()) is not None


@pytest.mark.parametrize("name", OF_COMPILED_CODE)
def test_compiled_code_has_the_attribute(name):
    assert attrgetter(name)(dispatcher().overloads[()]) is not None


def test_an_array_under_construction_gives_its_value():
    assert dispatcher().targetctx.make_array(numba.float64[::1])._getvalue


def test_a_cache_key_holds_the_processor_in_second_place():
    codegen = dispatcher().targetctx.codegen()
    assert dispatcher()._cache._index_key((), codegen)[1] == codegen.magic_tuple()


def test_dbos_has_a_switch_for_retrying_a_lost_connection():
    """A worker sets `_sys_db._retry_connection_errors`, which would pass in silence if unread."""
    assert isinstance(DBOS._sys_db, property)
    module = pkgutil.resolve_name("dbos._sys_db")
    assert "self._retry_connection_errors =" in inspect.getsource(module.SystemDatabase.__init__)
    assert "_retry_connection_errors" in inspect.getsource(module.db_retry)
