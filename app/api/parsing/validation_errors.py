"""pydantic's errors, retold for a person: a true JSON pointer, and what to do."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from app.api.parsing.json_limits import pointer_to
from app.api.problems import RefusalError
from app.schemas.run import Fault

MAX_FAULTS = 20

Path = tuple[str | int, ...]
Error = Mapping[str, Any]
Models = list[type[BaseModel]]

_ERRORS_READ = 1000
_LONGEST_SHOWN = 40
_EXPECTED_TYPES = {
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "dict_type": "an object",
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number of at most 18 digits, written without a decimal point",
    "int_parsing": "a whole number",
    "list_type": "an array",
    "model_type": "an object",
    "model_attributes_type": "an object",
    "string_type": "a string",
}


def body_refusal(model: type[BaseModel], document: Any, error: ValidationError) -> RefusalError:
    places: dict[Path, tuple[Models, list[Error]]] = {}
    for item in error.errors(include_url=False)[:_ERRORS_READ]:
        path, models = _locate(item, model, document)
        places.setdefault(path, (models, []))[1].append(item)
    # A union reports each member. Only the member that got furthest was meant.
    entered = {path[:length] for path in places for length in range(len(path))}
    faults = []
    for path, (models, items) in places.items():
        telling = [item for item in items if item["type"] not in _EXPECTED_TYPES]
        if telling or path not in entered:
            pointer = pointer_to(path)
            message = _message(telling or items, models)
            faults.append(Fault(pointer=pointer, detail=_sentence(pointer, message)))
    return RefusalError("invalid_request", _summary(faults), faults[:MAX_FAULTS])


def parameter_refusal(errors: Sequence[Error]) -> RefusalError:
    faults = []
    for item in errors:
        place, name = item["loc"][:2]
        subject = "The header" if place == "header" else f"The {place} parameter"
        faults.append(Fault(pointer="", detail=f"{subject} `{name}` {_requirement([item])}"))
    return RefusalError("invalid_parameter", _summary(faults), faults[:MAX_FAULTS])


def suggestion(name: str, known: Iterable[str]) -> str:
    """The nearest known name, or else all of them."""
    names = list(known)
    if near := difflib.get_close_matches(name[:_LONGEST_SHOWN].lower(), names, n=1, cutoff=0.7):
        return f"Did you mean `{near[0]}`?"
    return f"Known here: {', '.join(names)}." if names else "Remove it."


def shown(value: Any) -> str:
    """A short description of what was sent."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "an array"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = repr(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."


def _summary(faults: list[Fault]) -> str:
    count = f"The first {MAX_FAULTS}" if len(faults) > MAX_FAULTS else f"All {len(faults)}"
    return faults[0].detail + (f" {count} faults are in `errors`." if len(faults) > 1 else "")


def _sentence(pointer: str, message: str) -> str:
    return f"{pointer or 'The body'}{'' if message.startswith(':') else ' '}{message}"


def _locate(error: Error, model: type[BaseModel], document: Any) -> tuple[Path, Models]:
    """The error's path in the document, and the models that the last object on it can be.

    pydantic's location also names the members of unions, which are no part of the document.
    """
    location = error["loc"]
    names_a_field = error["type"] in ("missing", "extra_forbidden")
    path: list[str | int] = []
    node, models = document, [model]
    for part in location[:-1] if names_a_field else location:
        fields = [each.model_fields[part] for each in models if part in each.model_fields]
        if isinstance(node, dict) and part in node and fields:
            models = [found for field in fields for found in _models_in(field.annotation)]
        elif not (isinstance(node, list) and isinstance(part, int)):
            continue
        path.append(part)
        node = node[part]
        if isinstance(node, dict):
            models = [each for each in models if node.get("kind") in _kinds_of(each)] or models
    if names_a_field:
        path.append(location[-1])
    elif error["type"].startswith("union_tag") and isinstance(node, dict):
        path.append("kind")
    return tuple(path), models


def _message(errors: list[Error], models: Models) -> str:
    error = errors[0]
    kinds = [kind for model in models for kind in _kinds_of(model)]
    match error["type"]:
        case "extra_forbidden":
            fields = dict.fromkeys(name for model in models for name in model.model_fields)
            return f"is not a field here. {suggestion(str(error['loc'][-1]), fields)}"
        case "union_tag_not_found":
            return f"is required. Add one of: {', '.join(kinds)}."
        case "union_tag_invalid":
            tag = error["input"]["kind"]
            return f"cannot be {shown(tag)}. {suggestion(str(tag), kinds)}"
    return _requirement(errors)


def _requirement(errors: list[Error]) -> str:
    error = errors[0]
    context, sent = error.get("ctx", {}), shown(error.get("input"))
    if error["type"] in _EXPECTED_TYPES:
        expected = dict.fromkeys(_EXPECTED_TYPES[item["type"]] for item in errors)
        return f"must be {' or '.join(expected)}, not {sent}."
    unit = "characters" if error["type"].startswith("string") else "items"
    match error["type"]:
        case "missing":
            return "is required. Add it."
        case "finite_number":
            in_series = isinstance(error["loc"][-1], int)
            advice = " Use null for a missing value." if in_series else ""
            return f"must be a finite number, not {sent}.{advice}"
        case "too_long" | "string_too_long":
            return f"is over the limit of {context['max_length']:,} {unit}. Send fewer."
        case "too_short" | "string_too_short":
            least = context["min_length"]
            return "must not be empty." if least == 1 else f"needs at least {least:,} {unit}."
        case "string_pattern_mismatch" if context["pattern"].startswith(r"^[^\x00"):
            return "must hold no control characters, such as tabs and line breaks."
        case "string_pattern_mismatch" if "dates" in error["loc"]:
            return f"must be an ISO date, as 2024-01-31 or 2024-01-31T16:00:00, not {sent}."
        case "string_pattern_mismatch" if error["loc"][0] == "header":
            return "must be printable ASCII."
        case "value_error":
            return f": {str(context['error']).rstrip('.')}."
    message: str = error["msg"]
    for opening in ("Input should ", "String should "):
        if message.startswith(opening):
            return f"must {message.removeprefix(opening)}, not {sent}."
    return f": {message.rstrip('.')}."


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    elif hasattr(annotation, "__value__"):
        yield from _models_in(annotation.__value__)
    else:
        arguments = get_args(annotation)
        for argument in arguments[:1] if get_origin(annotation) is Annotated else arguments:
            yield from _models_in(argument)


def _kinds_of(model: type[BaseModel]) -> tuple[str, ...]:
    field = model.model_fields.get("kind")
    return get_args(field.annotation) if field else ()
