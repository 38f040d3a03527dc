"""From the pool to a book's result."""

from collections import Counter

from app.ingest import Stamps
from app.ingest.table import DAY
from app.phrases import in_words
from app.schemas.book import (
    BookHorizon,
    BookNextForecast,
    BookRequest,
    BookResult,
    BookSeriesResult,
    ModelFits,
    SeriesLoss,
    SeriesWarning,
)
from app.schemas.common import NamedSeries, RunSeries
from app.schemas.run import RunError
from app.services.book.adjustment import AdjustedTests
from app.services.book.notices import book_notices, series_notices
from app.services.book.pooled_risk import pooled_var_evaluation
from app.services.book.pooled_scores import pooled_evaluation, setup_of
from app.services.book.pooling import Panel, PooledSeries
from app.services.book.series_losses import ACTUAL, LEVELS, SeriesSummary
from app.services.outcome import Outcome, distinct
from app.services.scoring.decision import marked


def conclude_book(options: BookRequest, pool: PooledSeries) -> Outcome[BookResult]:
    listed = sorted(pool.summaries, key=lambda summary: summary.position)
    notices, horizons, series = book_notices(options, pool), [], []
    blocking: list[str] = []
    for panel in (each for each in pool.panels if each.probability is None):
        adjusted = AdjustedTests(panel, options.level)
        pooled, found, codes = pooled_evaluation(options, panel, adjusted, pool.noun)
        risks = [
            pooled_var_evaluation(options, each, pool.noun)
            for each in pool.panels
            if each.horizon == panel.horizon and each.probability is not None
        ]
        notices += found + [notice for _, own, _ in risks for notice in own]
        blocking += codes + [code for _, _, own in risks for code in own]
        horizons.append(
            BookHorizon(
                horizon=panel.horizon,
                pooled=pooled,
                var_evaluations=[risk for risk, _, _ in risks],
                series=[_series_summary(summary, panel, adjusted) for summary in listed],
            )
        )
        series.append(_mean_series(options, panel, any(summary.dated for summary in listed)))
    result = BookResult(
        horizons=horizons,
        models=_fits(listed),
        next=[
            BookNextForecast(**dict(ahead), series=summary.name, last_date=summary.last_date)
            for summary in listed
            for ahead in summary.next
        ],
        series_warnings=[
            SeriesWarning.of(notice, series=summary.name)
            for summary in listed
            for notice in summary.warnings
        ],
    )
    return Outcome(
        result, distinct(notices + marked(series_notices(pool.summaries), blocking)), series
    )


def _series_summary(
    summary: SeriesSummary, panel: Panel, adjusted: AdjustedTests
) -> BookSeriesResult:
    own, error, pooled = (
        summary.at(panel.horizon, None),
        summary.error,
        summary.name in panel.members,
    )
    losses = []
    if own is not None and own.names != panel.names:
        detail = (
            f"It has the forecasts {in_words(own.names)}, where most series have "
            f"{in_words(panel.names)}. Give every series the same."
        )
        pointer = f"/series/{summary.position}/forecasts"
        error = RunError(code="different_forecasts", detail=detail, pointer=pointer)
    elif own is not None:
        title = next(tests.loss for tests in own.tests if tests.loss in panel.means)
        means = dict(zip(own.names, own.blocks[title].means, strict=True))
        losses = [
            SeriesLoss(name=name, excess_loss=means[name] - min(means.values()))
            for name in sorted(means, key=means.__getitem__)
        ]
    alone = own.decision if own else None
    return BookSeriesResult(
        name=summary.name,
        observations=own.observations if own else 0,
        pooled=pooled,
        decision=adjusted.decision(summary.name) if pooled else None if error else alone,
        own_decision=alone,
        losses=losses,
        error=error,
    )


def _fits(summaries: list[SeriesSummary]) -> list[ModelFits]:
    fits: Counter[str] = Counter()
    failed: Counter[str] = Counter()
    for model in (model for summary in summaries for model in summary.fits):
        fits[model.name] += model.fits
        failed[model.name] += model.failed_fits
    return [ModelFits(name=name, fits=fits[name], failed_fits=failed[name]) for name in fits]


def _mean_series(options: BookRequest, panel: Panel, dated: bool) -> RunSeries:
    """Each date's mean actual and mean forecasts, in the units of the pool."""
    means, names = panel.means[LEVELS], setup_of(options, panel).names
    actual, *forecasts = means.losses([ACTUAL, *names]).own.tolist()
    daily = not (means.dates % DAY).any()
    stamps = Stamps(means.dates, None if daily else 0 * means.dates, daily)
    return RunSeries(
        horizon=panel.horizon,
        rows=list(range(len(actual))) if dated else means.dates.tolist(),
        dates=stamps.iso() if dated else None,
        actual=actual,
        forecasts=[
            NamedSeries(name=name, values=values)
            for name, values in zip(names, forecasts, strict=True)
        ],
    )
