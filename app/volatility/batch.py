"""Selecting members from the dataclasses whose arrays hold one row for each origin."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from app.arrays import Ints

Batch = TypeVar("Batch")

SHARED = {"shared": True}
"""The metadata of a field that serves all origins whole."""


def take(batch: Batch, members: Ints) -> Batch:
    """The same kind of batch, with only the given origins."""
    whole: Any = batch
    if isinstance(whole, np.ndarray):
        whole = whole[members]
    elif type(whole) is tuple:
        whole = tuple(take(part, members) for part in whole)
    elif is_dataclass(whole) and not isinstance(whole, type):
        own = (part.name for part in fields(whole) if not part.metadata)
        whole = replace(whole, **{name: take(getattr(whole, name), members) for name in own})
    selected: Batch = whole
    return selected
