"""From each series' rows to one row a date: the mean over the series that have that date.

Series move together, so neither their rows nor their wins are independent. Their dates nearly are.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError, Notice
from app.ingest.wording import quoted
from app.schemas.book import BookRequest, LeftOut
from app.services.book.series_losses import LossMatrix, Scored, SeriesLosses, SeriesSummary
from app.services.scoring.decision import bearing_on, blocking_codes
from app.services.scoring.pairs import Losses

# A blocking warning on more of the series than this, and on more than one, is the whole book's.
_MOST_IN_DOUBT = 0.1
_MOST_POOLED_VALUES = 10_000_000
_DIFFERENT = "different_forecasts"


class DateMeans:
    """One block, averaged by date over the series that are added to it."""

    def __init__(self, blocks: list[LossMatrix]) -> None:
        self.names, self._steep = blocks[0].names, blocks[0].steep
        calendars = Counter(block.packed_dates for block in blocks)
        dates = {block.packed_dates: block for block in blocks}
        self.dates = np.unique(np.concatenate([block.dates for block in dates.values()]))
        if len(self.dates) * len(self.names) > _MOST_POOLED_VALUES:
            raise InvalidInputError(
                "too_many_values",
                f"The series have {len(self.dates):,} different times between them, too many to "
                "pool. Put them on the same intervals.",
                "/series",
            )
        self.counts = np.zeros(len(self.dates))
        for packed, block in dates.items():
            np.add.at(self.counts, self._places(block), calendars[packed])
        self.weights: dict[str, float] = {}
        """Each series' share of the pooled mean."""
        self.contributions: dict[str, Floats] = {}
        """Each series' part of each name's pooled mean."""
        self._sums = np.zeros((len(self.names), len(self.dates)))
        self._shared = float(np.mean([block.shared for block in blocks]))
        self._persistence: Floats | None = None
        if blocks[0].persistence is not None:
            self._persistence = np.mean([np.array(block.persistence) for block in blocks], axis=0)

    def _places(self, block: LossMatrix) -> Ints:
        return np.searchsorted(self.dates, block.dates)

    def add(self, series: str, block: LossMatrix, matrix: Floats) -> None:
        places = self._places(block)
        for sums, values in zip(self._sums, matrix, strict=True):
            np.add.at(sums, places, values)
        weights = 1 / (self.counts[places] * len(self.dates))
        self.weights[series] = float(weights.sum())
        self.contributions[series] = (matrix * weights).sum(axis=1)

    def losses(self, names: list[str]) -> Losses:
        """With its rows in this order."""
        order = [self.names.index(name) for name in names]
        slow = None if self._persistence is None else self._persistence[np.ix_(order, order)]
        return Losses(self._sums[order] / self.counts, self._shared, slow, self._steep)


@dataclass(frozen=True)
class Panel:
    """The series that can be compared at one horizon: their point forecasts, or their VaR."""

    horizon: int
    probability: float | None
    members: dict[str, Scored]
    left_out: list[LeftOut]
    warnings: list[Notice]
    """Those that can withhold its decision: the faults of the proxy, and blocking warnings that
    too many series have for those series to be left out."""
    means: dict[str, DateMeans] = field(default_factory=dict)

    @classmethod
    def of(
        cls, summaries: list[SeriesSummary], horizon: int, probability: float | None
    ) -> Self | None:
        scored = {s.name: own for s in summaries if (own := s.at(horizon, probability))}
        if not scored:
            return None
        fields = Counter(tuple(own.names) for own in scored.values())
        usual = max(fields, key=lambda names: (fields[names], len(names), names))
        members = {name: own for name, own in scored.items() if tuple(own.names) == usual}
        bearing = {s.name: bearing_on(s.warnings, horizon, probability) for s in summaries}
        # A fault that leaves a series' own decision standing can still swamp the pool.
        in_doubt = {name: codes[0] for name in members if (codes := blocking_codes(bearing[name]))}
        if len(in_doubt) <= min(max(1, _MOST_IN_DOUBT * len(members)), len(members) - 1):
            members = {name: own for name, own in members.items() if name not in in_doubt}
        left_out = [
            LeftOut(
                series=s.name, code=s.error.code if s.error else in_doubt.get(s.name, _DIFFERENT)
            )
            for s in summaries
            if s.name not in members
        ]
        own_warnings = [each for name in members for each in bearing[name]]
        held = set(blocking_codes(own_warnings))
        held |= {own.proxy_fault for own in members.values() if own.proxy_fault}
        shared = [each for each in own_warnings if each.code in held]
        return cls(horizon, probability, members, left_out, shared, _common_blocks(members))

    @property
    def names(self) -> list[str]:
        return next(iter(self.members.values())).names

    def add(self, losses: SeriesLosses) -> None:
        if own := self.members.get(losses.summary.name):
            for key, means in self.means.items():
                block = own.block(key)
                assert block is not None
                means.add(losses.summary.name, block, losses.matrix(block))


def _common_blocks(members: dict[str, Scored]) -> dict[str, DateMeans]:
    """A loss is pooled only if it scored the same forecasts in every series."""
    means = {}
    for key in dict.fromkeys(key for own in members.values() for key in own.blocks):
        blocks = [block for own in members.values() if (block := own.block(key))]
        if len(blocks) == len(members) and all(block.names == blocks[0].names for block in blocks):
            means[key] = DateMeans(blocks)
    return means


@dataclass(frozen=True)
class PooledSeries:
    """All that is kept of a book's series. Its size does not grow with their rows."""

    summaries: list[SeriesSummary]
    """In order of name."""
    panels: list[Panel]

    @classmethod
    def of(cls, options: BookRequest, all_series: Callable[[], Iterable[SeriesLosses]]) -> Self:
        """Reads the series twice, one at a time: for who takes part, and then for their rows."""
        summaries = [losses.summary for losses in all_series()]
        if all(summary.error for summary in summaries):
            first = min(summaries, key=lambda summary: summary.position)
            assert first.error is not None
            detail = f"No series could be scored. Series {quoted(first.name)}: {first.error.detail}"
            raise InvalidInputError(first.error.code, detail, first.error.pointer)
        panels = [
            panel
            for horizon in options.horizons
            for probability in (None, *options.tail_probabilities)
            if (panel := Panel.of(summaries, horizon, probability))
        ]
        for losses in all_series():
            for panel in panels:
                panel.add(losses)
        return cls(summaries, panels)

    @property
    def noun(self) -> str:
        """What one pooled row is called."""
        nouns = {summary.noun for summary in self.summaries if not summary.error}
        return nouns.pop() if len(nouns) == 1 else "date"
