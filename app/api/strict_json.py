"""Reading JSON that can mean only one thing, and that both databases can store."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from app.api.problems import RefusalError
from app.errors import InvalidInputError

MAX_DEPTH = 16
MAX_FIELDS = 100
MAX_CONTAINERS = 20_000

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_STRING_OR_BRACKET = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}]')
_INT64_DIGITS = 18
_LONGEST_KEY_SHOWN = 200


class _Ambiguous(dict[str, Any]):
    """An object in which `repeated` came twice."""

    repeated: str


def pointer_to(path: Sequence[str | int]) -> str:
    """The RFC 6901 pointer of a path."""
    parts = (str(part)[:_LONGEST_KEY_SHOWN] for part in path)
    return "".join("/" + part.replace("~", "~0").replace("/", "~1") for part in parts)


def parse(body: bytes) -> Any:
    """The document in `body`. NaN and infinities pass, for the schema to refuse by position."""
    try:
        text = body.decode("utf-8-sig")
        document = json.loads(text, object_pairs_hook=_object, parse_int=_integer)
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
    except RecursionError:
        raise _too_deep(f"character {_first_too_deep(text)}") from None
    _Inspection().visit(document, ())
    return document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) == len(pairs):
        return fields
    ambiguous = _Ambiguous(fields)
    ambiguous.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return ambiguous


def _integer(digits: str) -> int | float:
    # As a float, a huge integer still serves as a number and is refused as a count.
    return int(digits) if len(digits) <= _INT64_DIGITS else float(digits)


def _malformed(reason: str) -> RefusalError:
    return RefusalError(400, "malformed_json", f"The body is not JSON: {reason}.")


def _too_deep(place: str, pointer: str = "") -> InvalidInputError:
    detail = f"The body nests deeper than the limit of {MAX_DEPTH} levels at {place}. Flatten it."
    return InvalidInputError("nested_too_deeply", detail, pointer)


def _first_too_deep(text: str) -> int:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += {"[": 1, "{": 1, "]": -1, "}": -1}.get(token[0], 0)
        if depth > MAX_DEPTH:
            return token.start()
    return len(text)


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


class _Inspection:
    def __init__(self) -> None:
        self._containers = 0

    def visit(self, node: Any, path: tuple[str | int, ...]) -> None:
        if isinstance(node, str):
            _check_text(node, path, "The text at")
        elif isinstance(node, dict):
            self._enter(path)
            self._check_fields(node, path)
            for key, value in node.items():
                self.visit(value, (*path, key))
        elif isinstance(node, list):
            self._enter(path)
            if not self._is_plain(node):
                for position, item in enumerate(node):
                    self.visit(item, (*path, position))

    @staticmethod
    def _is_plain(items: list[Any]) -> bool:
        """Whether it is a series of numbers or of clean text, found without a Python loop."""
        types = set(map(type, items))
        if types == {str}:
            return not _UNSTORABLE.search("".join(items))
        return types <= {float, int, bool, type(None)}

    def _enter(self, path: tuple[str | int, ...]) -> None:
        self._containers += 1
        if len(path) >= MAX_DEPTH:
            raise _too_deep(pointer_to(path), pointer_to(path))
        if self._containers > MAX_CONTAINERS:
            raise InvalidInputError(
                "too_many_items",
                f"The body passes the limit of {MAX_CONTAINERS:,} objects and arrays at "
                f"{pointer_to(path)}. Send each series as one flat array of numbers.",
                pointer_to(path),
            )

    @staticmethod
    def _check_fields(fields: dict[str, Any], path: tuple[str | int, ...]) -> None:
        if len(fields) > MAX_FIELDS:
            raise InvalidInputError(
                "too_many_items",
                f"{pointer_to(path) or 'The body'} has more than the limit of {MAX_FIELDS} "
                "fields. Send a series as an array of numbers, with its dates in `dates`.",
                pointer_to(path),
            )
        for key in fields:
            _check_text(key, path, "A field's name in")
        if isinstance(fields, _Ambiguous):
            pointer = pointer_to((*path, fields.repeated))
            raise InvalidInputError(
                "duplicate_field", f"{pointer} is given twice. Keep the one you mean.", pointer
            )
