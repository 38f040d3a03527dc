"""Reading JSON that can mean only one thing, and that both databases can store."""

import json
import re
from collections import Counter
from functools import partial
from typing import Any

from app.api.parsing import json_limits
from app.api.parsing.json_limits import pointer_to
from app.errors import InvalidInputError, VolscoreError

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_INT64_DIGITS = 18
_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


class _Ambiguous(dict[str, Any]):
    """An object in which `repeated` came twice."""

    repeated: str


def parse(body: bytes) -> Any:
    """The document in `body`. NaN and infinities pass, for the schema to refuse by position."""
    json_limits.check(body)
    # Python's own `int` is several times quicker, and serves unless some number is very long.
    integer = _integer if b"0" * (_INT64_DIGITS + 1) in body.translate(_DIGITS_AS_ZERO) else None
    ambiguous: list[_Ambiguous] = []
    try:
        text = body.decode("utf-8-sig")
        document = json.loads(
            text, object_pairs_hook=partial(_object, ambiguous), parse_int=integer
        )
    except UnicodeDecodeError as error:
        raise _malformed(f"byte {error.start} is not UTF-8. Encode the body as UTF-8") from None
    except json.JSONDecodeError as error:
        if not text.strip():
            raise _malformed("it is empty. Send a JSON object") from None
        place = f"line {error.lineno}, column {error.colno}"
        if text[error.pos : error.pos + 1] == "\x00":
            detail = f"The body holds NUL (U+0000) at {place}. Remove it, and encode as UTF-8."
            raise InvalidInputError("invalid_text", detail) from None
        raise _malformed(f"{error.msg.removesuffix(' at')} at {place}") from None
    # NUL and half a surrogate pair can only be written as escapes.
    if ambiguous or b"\\u" in body:
        _check_node(document, ())
    return document


def _object(ambiguous: list[_Ambiguous], pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) == len(pairs):
        return fields
    ambiguous.append(own := _Ambiguous(fields))
    own.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return own


def _integer(digits: str) -> int | float:
    # As a float, a huge integer still serves as a number and is refused as a count.
    return int(digits) if len(digits) <= _INT64_DIGITS else float(digits)


def _malformed(reason: str) -> VolscoreError:
    return VolscoreError("malformed_json", f"The body is not JSON: {reason}.")


def _check_text(text: str, path: tuple[str | int, ...], what: str) -> None:
    if found := _UNSTORABLE.search(text):
        pointer = pointer_to(path)
        name = "NUL" if found[0] == "\x00" else "half of a surrogate pair"
        raise InvalidInputError(
            "invalid_text",
            f"{what} {pointer or 'the body'} holds {name} (U+{ord(found[0]):04X}) at character "
            f"{found.start()}. Remove it.",
            pointer,
        )


def _check_node(node: Any, path: tuple[str | int, ...]) -> None:
    if isinstance(node, str):
        _check_text(node, path, "The text at")
    elif isinstance(node, dict):
        _check_names(node, path)
        for key, value in node.items():
            _check_node(value, (*path, key))
    elif isinstance(node, list) and not _is_plain(node):
        for position, item in enumerate(node):
            if isinstance(item, str | dict | list):
                _check_node(item, (*path, position))


def _is_plain(items: list[Any]) -> bool:
    """Whether it is a series of numbers or of clean text, found without a Python loop."""
    types = set(map(type, items))
    if types == {str}:
        return not _UNSTORABLE.search("".join(items))
    return types <= {float, int, bool, type(None)}


def _check_names(fields: dict[str, Any], path: tuple[str | int, ...]) -> None:
    for key in fields:
        _check_text(key, path, "A field's name in")
    if isinstance(fields, _Ambiguous):
        pointer = pointer_to((*path, fields.repeated))
        raise InvalidInputError(
            "duplicate_field", f"{pointer} is given twice. Keep the one you mean.", pointer
        )
