"""The base of every request, result, loss, model, proxy and predictor."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, get_args

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler, StringConstraints
from pydantic.json_schema import JsonSchemaValue
from typing_extensions import TypeAliasType

# Control characters are refused because Postgres cannot store NUL and logs must stay one line.
Name = Annotated[
    str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")
]


class Record(BaseModel):
    """Immutable data that refuses unknown fields, coerced types and non-finite numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    @classmethod
    def __get_pydantic_json_schema__(
        cls, core_schema: Any, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        """A field's docstring is its description.

        pydantic's `use_attribute_docstrings` would read them all on import, which took a fifth of
        every start. Only a model of query parameters needs that.
        """
        schema, docstrings = handler(core_schema), cls._docstrings()
        for name, field in handler.resolve_ref_schema(schema).get("properties", {}).items():
            if name in docstrings:
                field.setdefault("description", docstrings[name])
        return schema

    @classmethod
    def _docstrings(cls) -> dict[str, str]:
        docstrings: dict[str, str] = {}
        for base in reversed(cls.__mro__):
            if issubclass(base, Record):
                docstrings |= _docstrings_in(base.__module__).get(base.__name__, {})
        return docstrings


@cache
def _docstrings_in(module: str) -> dict[str, dict[str, str]]:
    """For each class of a module, the docstring of each field that has one."""
    try:
        statements = ast.parse(inspect.getsource(sys.modules[module])).body
    except (OSError, TypeError):
        # A class that was typed into a notebook has no source.
        return {}
    found: dict[str, dict[str, str]] = {}
    for own in (each for each in statements if isinstance(each, ast.ClassDef)):
        for pair in pairwise(own.body):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found.setdefault(own.name, {})[name] = inspect.cleandoc(text)
    return found


class Definition(Record):
    """One entry of the catalogue: its parameters, its mathematics and its facts.

    The first line of a subclass's docstring is its summary in the catalogue.
    """

    formula: ClassVar[str]
    source: ClassVar[str]

    kind: str


def members(union: TypeAliasType) -> tuple[Any, ...]:
    """The classes of a named, discriminated union."""
    return get_args(get_args(union.__value__)[0])
