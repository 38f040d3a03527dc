"""Selecting members from the dataclasses whose arrays hold one row for each origin."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from app.arrays import Ints

Batch = TypeVar("Batch")


def take(batch: Batch, members: Ints) -> Batch:
    """The same kind of batch, with only the given origins."""
    whole: Any = batch
    if isinstance(whole, np.ndarray):
        whole = whole[members]
    elif is_dataclass(whole) and not isinstance(whole, type):
        parts = {part.name: take(getattr(whole, part.name), members) for part in fields(whole)}
        whole = replace(whole, **parts)
    selected: Batch = whole
    return selected
