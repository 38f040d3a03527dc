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
    PooledEvaluation,
    SeriesLoss,
    SeriesRisk,
    SeriesWarning,
)
from app.schemas.common import NamedSeries, RunSeries
from app.schemas.run import RunError
from app.services.backtest import NOTHING_TO_RANK, VAR_ALONE
from app.services.book.adjustment import AdjustedTests
from app.services.book.desks import series_risks, with_desks_named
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
    models = [model.title for model in options.models]
    for horizon in options.horizons:
        # That of the point forecasts comes first, if there are any.
        panels = [each for each in pool.panels if each.horizon == horizon]
        first, adjusted, var_evaluations = panels[0], AdjustedTests(panels[0], options.level), []
        risks: dict[str, list[SeriesRisk]] = {summary.name: [] for summary in listed}
        pooled = _no_points(options, first)
        for panel in panels:
            if panel.probability is None:
                pooled, found, codes = pooled_evaluation(options, panel, adjusted, pool.noun)
            else:
                tested, found, codes = pooled_var_evaluation(options, panel, pool.noun)
                by_series = series_risks(tested, listed)
                var_evaluations.append(with_desks_named(tested, by_series, models))
                for name, own in by_series.items():
                    risks[name] += own
            notices, blocking = notices + found, blocking + codes
        horizons.append(
            BookHorizon(
                horizon=horizon,
                pooled=pooled,
                var_evaluations=var_evaluations,
                series=[_series_result(s, first, adjusted, risks[s.name]) for s in listed],
            )
        )
        series.append(_mean_series(options, first, any(summary.dated for summary in listed)))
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


def _no_points(options: BookRequest, panel: Panel) -> PooledEvaluation:
    return PooledEvaluation(
        horizon=panel.horizon,
        level=options.level,
        observations=0,
        series=len(panel.members),
        left_out=panel.left_out,
        decision=NOTHING_TO_RANK,
        verdict=VAR_ALONE,
        target=options.target,
        benchmark=options.benchmark or "",
        scores=[],
        reference_scores=[],
        tallies=[],
    )


def _series_result(
    summary: SeriesSummary, panel: Panel, adjusted: AdjustedTests, risk: list[SeriesRisk]
) -> BookSeriesResult:
    own, error = summary.at(panel.horizon, None), summary.error
    pooled, losses = summary.name in panel.members, []
    if own is not None and own.names != panel.names:
        detail = (
            f"It has the forecasts {in_words(own.names)}, where most series have "
            f"{in_words(panel.names)}. Give every series the same."
        )
        pointer = f"/series/{summary.position}/forecasts"
        error = RunError(code="different_forecasts", detail=detail, pointer=pointer)
    elif own is not None:
        title = next(tests.loss for tests in own.tests if tests.loss in panel.by_date)
        means = dict(zip(own.names, own.matrices[title].means, strict=True))
        losses = [
            SeriesLoss(name=name, excess_loss=means[name] - min(means.values()))
            for name in sorted(means, key=means.__getitem__)
        ]
    alone = own.decision if own else None
    scored = (each.observations for horizon, _, each in summary.scored if horizon == panel.horizon)
    return BookSeriesResult(
        name=summary.name,
        observations=next(scored, 0),
        pooled=pooled,
        decision=adjusted.decision(summary.name) if pooled and own else None if error else alone,
        own_decision=alone,
        losses=losses,
        error=error,
        risk=risk,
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
    means, names = panel.by_date[LEVELS], setup_of(options, panel).names
    actual, *forecasts = means.means([ACTUAL, *names]).tolist()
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
