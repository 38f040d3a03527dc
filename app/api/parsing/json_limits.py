"""The limits on a JSON body's shape, checked on its brackets and commas before it is parsed.

Parsing takes seconds and many times the body's size; counting takes neither.
"""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from app.errors import InvalidInputError
from app.schemas.data import MAX_ROWS

MAX_DEPTH = 16
MAX_FIELDS = 100
MAX_CONTAINERS = 20_000

_OPENING = re.compile(rb"(\xef\xbb\xbf)?\s*[\[{]")
_CLOSERS = {ord("["): ord("]"), ord("{"): ord("}")}
_IS_BRACKET = bytes(code in b"[]{}" for code in range(256))
_LONGEST_KEY_SHOWN = 200


@dataclass
class _Container:
    start: int
    is_array: bool
    commas: int = 0


def pointer_to(path: Sequence[str | int]) -> str:
    """The RFC 6901 pointer of a path."""
    parts = (str(part)[:_LONGEST_KEY_SHOWN] for part in path)
    return "".join("/" + part.replace("~", "~0").replace("/", "~1") for part in parts)


def check(body: bytes) -> None:
    """Refuse a body that is too deep or has too many items. The parser reports what is not JSON."""
    if not _OPENING.match(body):
        return
    outline = _without_strings(body)
    path: list[_Container] = []
    containers = last = 0
    for position in _brackets(outline):
        if path:
            path[-1].commas += outline.count(b",", last, position)
            _check_items(body, path)
        last = position
        if outline[position] in _CLOSERS:
            path.append(_Container(position, is_array=outline[position] == ord("[")))
            containers += 1
            _check_nesting(body, path, containers)
        elif outline[position] != _CLOSERS[outline[path.pop().start]] or not path:
            return
    path[-1].commas += outline.count(b",", last)
    _check_items(body, path)


def _without_escapes(text: bytes) -> bytes:
    """Of the same length, and each quote that is left opens or closes a string."""
    return text.replace(b"\\\\", b"__").replace(b'\\"', b"__")


def _without_strings(body: bytes) -> bytes:
    codes = np.frombuffer(_without_escapes(body), np.uint8)
    in_string = np.logical_xor.accumulate(codes == ord('"'))
    return (codes * ~in_string).tobytes()


def _brackets(outline: bytes) -> Iterator[int]:
    marks = outline.translate(_IS_BRACKET)
    position = -1
    while (position := marks.find(1, position + 1)) >= 0:
        yield position


def _check_items(body: bytes, path: list[_Container]) -> None:
    innermost = path[-1]
    if innermost.commas < (MAX_ROWS if innermost.is_array else MAX_FIELDS):
        return
    pointer = _pointer(body, path)
    subject = pointer or "The body"
    if innermost.is_array:
        detail = f"{subject} is over the limit of {MAX_ROWS:,} items. Send fewer."
        raise InvalidInputError("invalid_request", detail, pointer)
    raise InvalidInputError(
        "too_many_items",
        f"{subject} has more than the limit of {MAX_FIELDS} fields. Send a series as an array of "
        "numbers, with its dates in `dates`.",
        pointer,
    )


def _check_nesting(body: bytes, path: list[_Container], containers: int) -> None:
    if len(path) > MAX_DEPTH:
        pointer = _pointer(body, path)
        character = len(body[: path[-1].start].decode("utf-8-sig", "replace"))
        raise InvalidInputError(
            "nested_too_deeply",
            f"The body nests deeper than the limit of {MAX_DEPTH} levels at {pointer} (character "
            f"{character}). Flatten it.",
            pointer,
        )
    if containers > MAX_CONTAINERS:
        pointer = _pointer(body, path)
        raise InvalidInputError(
            "too_many_items",
            f"The body passes the limit of {MAX_CONTAINERS:,} objects and arrays at {pointer}. "
            "Send each series as one flat array of numbers.",
            pointer,
        )


def _pointer(body: bytes, path: list[_Container]) -> str:
    return pointer_to(
        [
            parent.commas if parent.is_array else _last_string(body[parent.start : child.start])
            for parent, child in pairwise(path)
        ]
    )


def _last_string(text: bytes) -> str:
    quotes = _without_escapes(text)
    end = quotes.rfind(b'"')
    try:
        string: str = json.loads(text[quotes.rindex(b'"', 0, end) : end + 1].decode())
    except ValueError:
        return ""
    return string.encode(errors="replace").decode()
