"""What pooling needs of one series: a small summary, and its rows without their units."""

import struct
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AliasChoices, ConfigDict, Field, TypeAdapter, with_config

from app.arrays import Floats, Ints
from app.errors import Notice
from app.schemas.backtest import NextForecast
from app.schemas.book import ModelFits
from app.schemas.decision import Decision
from app.schemas.run import RunError
from app.schemas.var_evaluation import BaselZone, Fault, Frtb

# The keys of the matrices that are not losses. No loss's title begins like these.
LEVELS, BREACHED, CORRECTED = "mean levels", "breached rows", "corrected "
LEVEL_NOISE = "level noise of "
ACTUAL = "\0actual"
_LENGTH = struct.Struct("<Q")


def pack(parts: Iterable[bytes]) -> bytes:
    return b"".join(piece for part in parts for piece in (_LENGTH.pack(len(part)), part))


def unpack(packed: bytes) -> list[bytes]:
    parts, start = [], 0
    while start < len(packed):
        (length,) = _LENGTH.unpack_from(packed, start)
        start += _LENGTH.size + length
        parts.append(packed[start - length : start])
    return parts


@dataclass(frozen=True)
class LossMatrix:
    """A matrix with a row for each name and a column for each date, kept apart as bytes."""

    names: list[str]
    packed_dates: bytes
    part: int
    """Its place among the matrices of its series."""
    means: list[float]
    shared: float
    persistence: list[list[float]] | None
    steep: bool

    @property
    def dates(self) -> Ints:
        return np.frombuffer(zlib.decompress(self.packed_dates), "<i8").cumsum()

    @staticmethod
    def pack_dates(dates: Ints) -> bytes:
        return zlib.compress(np.diff(dates, prepend=0).astype("<i8").tobytes(), 1)


@dataclass(frozen=True)
class LossTests:
    """A series' own tests under one deciding loss."""

    loss: str
    ranks: dict[str, int]
    beaten: list[str]
    copies: dict[str, str]
    tested: bool
    wins: list[tuple[str, str, float, float]]
    """The better, the worse, the p-value and Holm's, for each pair that may be significant."""


@dataclass(frozen=True)
class Breaches:
    """One forecaster's own backtest on a series."""

    count: int
    expected: float
    p_value: float
    faults: list[Fault]
    zone: Literal["green", "yellow", "red"]
    """The worse of the traffic light and the FRTB's count."""
    frtb: Frtb | None = None
    attribution: BaselZone | None = None


@dataclass(frozen=True)
class SeriesScores:
    """A series' point forecasts at one horizon, or its VaR forecasts at one probability there."""

    order: list[str]
    """The forecasts' names, as its request has them."""
    observations: int
    decision: Decision
    # Version 0.2 stored these as `blocks`.
    matrices: Annotated[
        dict[str, LossMatrix], Field(validation_alias=AliasChoices("matrices", "blocks"))
    ]
    """One for each loss, by its title, and others whose keys no loss has."""
    tests: list[LossTests] = field(default_factory=list)
    breaches: dict[str, Breaches] = field(default_factory=dict)
    proxy_fault: str | None = None
    """The code of a warning about the proxy. The `CORRECTED` matrices are without it."""
    clear: dict[str, LossMatrix] = field(default_factory=dict)
    """Where some rows are suspect, the same for the rows that they cannot have touched."""

    def matrix(self, key: str) -> LossMatrix | None:
        return self.matrices.get(key) or self.matrices.get(key.removeprefix(CORRECTED))

    def doubts(self, name: str) -> bool:
        """Whether the series' own input is too much in doubt to judge this forecast."""
        return self.decision.status == "check_input" or name in (self.decision.set_aside or ())

    @property
    def names(self) -> list[str]:
        """Sorted, as the rows of its matrices are."""
        return sorted(self.order)


@with_config(
    ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="constants")
)
@dataclass(frozen=True)
class SeriesSummary:
    position: int
    name: str
    error: RunError | None = None
    noun: str = "row"
    """What one of its rows is called."""
    dated: bool = False
    scored: list[tuple[int, float | None, SeriesScores]] = field(default_factory=list)
    """With the horizon, and the probability of VaR forecasts."""
    warnings: list[Notice] = field(default_factory=list)
    fits: list[ModelFits] = field(default_factory=list)
    next: list[NextForecast] = field(default_factory=list)
    last_date: str | None = None

    def at(self, horizon: int, probability: float | None) -> SeriesScores | None:
        return next((own for *key, own in self.scored if key == [horizon, probability]), None)


_SUMMARY = TypeAdapter(SeriesSummary)


@dataclass(frozen=True)
class SeriesLosses:
    summary: SeriesSummary
    packed: list[bytes] = field(default_factory=list)

    def values(self, matrix: LossMatrix) -> Floats:
        return np.frombuffer(self.packed[matrix.part], "<f8").reshape(len(matrix.names), -1)

    def to_bytes(self) -> bytes:
        return pack([_SUMMARY.dump_json(self.summary), *self.packed])

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        summary, *parts = unpack(packed)
        return cls(_SUMMARY.validate_json(summary), parts)
