"""From each series' rows to one row a date, in which every row of every series weighs the same.

Series move together, so neither their rows nor their wins are independent. Their dates nearly are.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError, Notice
from app.ingest.wording import quoted
from app.schemas.book import BookRequest, LeftOut
from app.services.book.series_losses import LossMatrix, SeriesLosses, SeriesScores, SeriesSummary
from app.services.scoring.decision import bearing_on, blocking_codes
from app.services.scoring.doubts import of_data
from app.services.scoring.pairs import Losses

# A blocking warning on more of the series than this, and on more than one, is the whole book's.
_MOST_IN_DOUBT = 0.1
_MOST_POOLED_VALUES = 10_000_000
_DIFFERENT = "different_forecasts"


class DateMeans:
    """One matrix, averaged by date over the series that are added to it."""

    def __init__(self, matrices: list[LossMatrix]) -> None:
        self.names, self._steep = matrices[0].names, matrices[0].steep
        calendars = Counter(matrix.packed_dates for matrix in matrices)
        dates = {matrix.packed_dates: matrix for matrix in matrices}
        self.dates = np.unique(np.concatenate([matrix.dates for matrix in dates.values()]))
        if len(self.dates) * len(self.names) > _MOST_POOLED_VALUES:
            raise InvalidInputError(
                "too_many_values",
                f"The series have {len(self.dates):,} different times between them, too many to "
                "pool. Put them on the same intervals.",
                "/series",
            )
        self.counts = np.zeros(len(self.dates))
        for packed, matrix in dates.items():
            np.add.at(self.counts, self._places(matrix), calendars[packed])
        self.weights: dict[str, float] = {}
        """Each series' share of the pooled mean."""
        self.contributions: dict[str, Floats] = {}
        """Each series' part of each name's pooled mean."""
        self._sums = np.zeros((len(self.names), len(self.dates)))
        self._shared = float(np.mean([matrix.shared for matrix in matrices]))
        self._persistence: Floats | None = None
        if matrices[0].persistence is not None:
            self._persistence = np.mean(
                [np.array(matrix.persistence) for matrix in matrices], axis=0
            )

    def _places(self, matrix: LossMatrix) -> Ints:
        return np.searchsorted(self.dates, matrix.dates)

    def add(self, series: str, matrix: LossMatrix, values: Floats) -> None:
        places = self._places(matrix)
        for sums, row in zip(self._sums, values, strict=True):
            np.add.at(sums, places, row)
        self.weights[series] = len(places) / self.counts.sum()
        self.contributions[series] = values.sum(axis=1) / self.counts.sum()

    def means(self, names: list[str]) -> Floats:
        """Each date's mean over the series that have it, with a row for each of these names."""
        return np.asarray(self._sums[[self.names.index(name) for name in names]] / self.counts)

    def losses(self, names: list[str]) -> Losses:
        """A value for each date, whose mean and its error are those of the mean over all rows.

        A date's distance from that mean counts by how many series have it, as in Driscoll and
        Kraay's test. So a weekend on which two series trade does not weigh as much as a weekday.
        """
        order, means = [self.names.index(name) for name in names], self.means(names)
        slow = None if self._persistence is None else self._persistence[np.ix_(order, order)]
        weights = self.counts / self.counts.mean()
        overall = (means * weights).mean(axis=1, keepdims=True)
        return Losses(means + (weights - 1) * (means - overall), self._shared, slow, self._steep)


@dataclass(frozen=True)
class Panel:
    """The series that can be compared at one horizon: their point forecasts, or their VaR."""

    horizon: int
    probability: float | None
    members: dict[str, SeriesScores]
    left_out: list[LeftOut]
    warnings: list[Notice]
    """Those that can withhold its decision: the faults of the proxy, and blocking warnings that
    too many series have for those series to be left out."""
    by_date: dict[str, DateMeans] = field(default_factory=dict)
    recheck: "Panel | None" = None
    """The same without the rows that are in doubt, where there are any."""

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
        recheck = None
        doubted = [name for name in members if of_data(bearing[name])]
        if doubted and (clear := _without_suspect_rows(members, doubted)):
            recheck = cls(horizon, probability, clear, [], [], _common_matrices(clear))
        means = _common_matrices(members)
        return cls(horizon, probability, members, left_out, shared, means, recheck)

    @property
    def names(self) -> list[str]:
        return next(iter(self.members.values())).names

    def add(self, losses: SeriesLosses) -> None:
        if own := self.members.get(losses.summary.name):
            for key, means in self.by_date.items():
                matrix = own.matrix(key)
                assert matrix is not None
                means.add(losses.summary.name, matrix, losses.values(matrix))
        if self.recheck:
            self.recheck.add(losses)


def _without_suspect_rows(
    members: dict[str, SeriesScores], doubted: list[str]
) -> dict[str, SeriesScores]:
    """A doubted series keeps only its clear rows, and is dropped if it has too few."""
    kept = {name: own for name, own in members.items() if name not in doubted}
    for name in (name for name in doubted if members[name].clear):
        own = members[name]
        # Backtests that may turn on the suspect rows cannot count against a forecast.
        if own.decision.status == "check_input":
            breaches = {key: replace(each, p_value=1.0) for key, each in own.breaches.items()}
            own = replace(own, breaches=breaches)
        kept[name] = replace(own, matrices=own.clear)
    return kept


def _common_matrices(members: dict[str, SeriesScores]) -> dict[str, DateMeans]:
    """A loss is pooled only if it scored the same forecasts in every series."""
    means = {}
    for key in dict.fromkeys(key for own in members.values() for key in own.matrices):
        matrices = [matrix for own in members.values() if (matrix := own.matrix(key))]
        if len(matrices) == len(members) and all(
            matrix.names == matrices[0].names for matrix in matrices
        ):
            means[key] = DateMeans(matrices)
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
            Panel.of(summaries, horizon, probability)
            for horizon in options.horizons
            for probability in (None, *options.tail_probabilities)
        ]
        # A probability that only some series send is theirs alone, and leaves no other out.
        sent = {(horizon, p) for summary in summaries for horizon, p, _ in summary.scored if p}
        panels += [
            Panel.of([each for each in summaries if each.at(horizon, p)], horizon, p)
            for horizon, p in sorted(sent)
            if p not in options.tail_probabilities
        ]
        found = [panel for panel in panels if panel]
        for losses in all_series():
            for panel in found:
                panel.add(losses)
        return cls(summaries, found)

    @property
    def noun(self) -> str:
        """What one pooled row is called."""
        nouns = {summary.noun for summary in self.summaries if not summary.error}
        return nouns.pop() if len(nouns) == 1 else "date"
