"""Counting brackets and commas finds what a walk through the parsed document would."""

import json
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.api.parsing import json_limits, strict_json
from app.errors import InvalidInputError
from app.schemas.data import MAX_ROWS

MOST = 3
awkward = st.text('a,[]{}"\\:/~é', max_size=4)
documents = st.recursive(
    st.none() | st.integers() | awkward,
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(awkward, inner, max_size=5),
    max_leaves=25,
)


def crowded(node, path=()):
    if isinstance(node, dict | list):
        if len(node) > MOST:
            yield json_limits.pointer_to(path)
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from crowded(item, (*path, key))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(documents, st.booleans())
def test_it_points_at_a_crowded_container_if_there_is_one(document, ascii_only):
    expected, found = set(crowded(document)), set()
    with patch.multiple(json_limits, MAX_ROWS=MOST, MAX_FIELDS=MOST):
        try:
            json_limits.check(json.dumps(document, ensure_ascii=ascii_only).encode())
        except InvalidInputError as refusal:
            found.add(refusal.pointer)
    assert found <= expected
    assert bool(found) == bool(expected)


def test_a_series_over_the_limit_is_never_parsed():
    body = b'{"forecasts": [{}, {"name": "a,[", "values": [' + b"0," * MAX_ROWS + b"0]}]}"
    with patch.object(json, "JSONDecoder") as parser, pytest.raises(InvalidInputError) as refusal:
        strict_json.parse(body)
    assert refusal.value.pointer == "/forecasts/1/values"
    assert not parser.called
