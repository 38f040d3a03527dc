"""The catalogue, read off the same unions that validate requests."""

from functools import cache
from inspect import cleandoc
from typing import Any, get_args

from typing_extensions import TypeAliasType

from app.covariance import AnyCovarianceModel
from app.covariance.losses import AnyMatrixLoss
from app.definition import Definition, members
from app.losses import AnyLoss
from app.predictors import AnyPredictor
from app.schemas.catalog import Catalog, CatalogEntry, CatalogParameter, Section
from app.series import AnyProxy
from app.volatility import AnyModel
from app.volatility.distributions import AnyDistribution

Schema = dict[str, Any]

UNIONS: dict[str, TypeAliasType] = {
    "losses": AnyLoss,
    "models": AnyModel,
    "distributions": AnyDistribution,
    "proxies": AnyProxy,
    "predictors": AnyPredictor,
    "covariance_models": AnyCovarianceModel,
    "matrix_losses": AnyMatrixLoss,
}


@cache
def catalog() -> Catalog:
    entries = {name: get_args(field.annotation)[0] for name, field in Catalog.model_fields.items()}
    return Catalog(**{section: _entries(section, entry) for section, entry in entries.items()})


def _entries(section: str, entry: type[CatalogEntry]) -> list[Any]:
    # The fields that a section's entries add are facts of the same name on each class.
    facts = entry.model_fields.keys() - CatalogEntry.model_fields.keys()
    return [
        entry(**_describe(definition), **{fact: getattr(definition, fact) for fact in facts})
        for definition in members(UNIONS[section])
    ]


def _describe(definition: type[Definition]) -> dict[str, Any]:
    schema = definition.model_json_schema()
    fields = schema["properties"]
    return {
        "kind": _kind(definition),
        "summary": _one_line(cleandoc(definition.__doc__ or "").split("\n\n")[0]),
        "parameters": [_parameter(name, schema) for name in fields if name != "kind"],
        "formula": definition.formula,
        "source": definition.source,
    }


def _parameter(name: str, schema: Schema) -> CatalogParameter:
    field = _resolve(schema["properties"][name], schema)
    item = _resolve(field["items"], schema) if "items" in field else None
    choices, section = _choices(item or field)
    default = field.get("default")
    if isinstance(default, dict):
        default = default["kind"]
    return CatalogParameter(
        name=name,
        type=field.get("type", "object"),
        item_type=item.get("type", "object") if item else None,
        section=section,
        choices=choices,
        required=name in schema["required"],
        default=None if default == [] else default,
        minimum=field.get("minimum"),
        maximum=field.get("maximum"),
        exclusive_minimum=field.get("exclusiveMinimum"),
        exclusive_maximum=field.get("exclusiveMaximum"),
        description=_one_line(field.get("description", "")),
    )


def _resolve(field: Schema, schema: Schema) -> Schema:
    """A field's JSON schema, with its reference followed and its null alternative set aside."""
    if "anyOf" in field:
        (option,) = (option for option in field["anyOf"] if option.get("type") != "null")
        return _resolve(option, schema) | field
    if "$ref" in field:
        return _resolve(schema["$defs"][field["$ref"].split("/")[-1]], schema) | field
    return field


def _choices(field: Schema) -> tuple[list[str] | None, Section | None]:
    """The values that a field allows, or the kinds that it allows and where they are described."""
    if "discriminator" not in field:
        return [field["const"]] if "const" in field else field.get("enum"), None
    allowed = field["discriminator"]["mapping"].keys()
    for section in get_args(Section):
        kinds = [_kind(definition) for definition in members(UNIONS[section])]
        if allowed <= set(kinds):
            return [kind for kind in kinds if kind in allowed], section
    return list(allowed), None


def _kind(definition: type[Definition]) -> str:
    kind: str = get_args(definition.model_fields["kind"].annotation)[0]
    return kind


def _one_line(text: str) -> str:
    return " ".join(text.split())
