"""The base of every request, result, loss, model, proxy and predictor."""

from typing import Annotated, Any, ClassVar, get_args

from pydantic import BaseModel, ConfigDict, StringConstraints
from typing_extensions import TypeAliasType

# Control characters are refused because Postgres cannot store NUL and logs must stay one line.
Name = Annotated[
    str, StringConstraints(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")
]


class Record(BaseModel):
    """Immutable data that refuses unknown fields, coerced types and non-finite numbers."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )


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
