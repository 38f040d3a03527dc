"""One series of a book: its backtest, by the same code as alone, and its losses for the pool."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import InvalidInputError, Notice, VolscoreError
from app.ingest.table import DAY
from app.losses import Linlin, Loss
from app.phrases import row_noun
from app.schemas.backtest import BacktestResult
from app.schemas.book import ModelFits
from app.schemas.common import RunSeries
from app.schemas.data import Target
from app.schemas.evaluation import EvaluationResult
from app.schemas.run import RunError
from app.schemas.standings import Standings
from app.schemas.var_evaluation import RiskBacktest, VarEvaluationResult
from app.services import backtest
from app.services.book.members import Member
from app.services.book.series_losses import (
    ACTUAL,
    BREACHED,
    CORRECTED,
    LEVEL_NOISE,
    LEVELS,
    Breaches,
    LossMatrix,
    LossTests,
    SeriesLosses,
    SeriesScores,
    SeriesSummary,
    pack,
    unpack,
)
from app.services.inputs.var_forecasts import VarForecast
from app.services.outcome import Outcome
from app.services.scoring.decision import Evidence, deciding_scores, proxy_fault_codes
from app.services.scoring.doubts import untouched_rows
from app.services.scoring.pairs import Losses
from app.services.scoring.sample import ScoredSample
from app.services.scoring.var_losses import var_losses

_A_MONDAY = 4


def forecast_part(member: Member, part: int, parts: int) -> bytes:
    """A heavy series' share of its backtest's chunks."""
    indices = np.array_split(np.arange(backtest.plan(member.request).chunks), parts)[part]
    return pack(backtest.run_chunk(member.request, index) for index in indices.tolist())


def score_series(
    member: Member, parts: Sequence[bytes] = ()
) -> tuple[SeriesLosses, Outcome[BacktestResult] | None]:
    """From the `parts` that were forecast elsewhere, or else from the start."""
    try:
        chunks = [chunk for part in parts for chunk in unpack(part)]
        # Where a part was refused, running it here meets the same refusal.
        whole = len(chunks) == backtest.plan(member.request).chunks if parts else False
        outcome = (
            backtest.finish(member.request, chunks) if whole else backtest.backtest(member.request)
        )
        return _series_losses(member, outcome), outcome
    except InvalidInputError as error:
        return failed(member, error), None


def failed(member: Member, error: VolscoreError) -> SeriesLosses:
    pointer = member.located(error).pointer
    fault = RunError(code=error.code, detail=error.detail, pointer=pointer)
    return SeriesLosses(SeriesSummary(member.position, member.name, fault))


class LossMatrices:
    """Collects a series' matrices, with their rows in order of name."""

    def __init__(self) -> None:
        self.packed: list[bytes] = []

    def add(self, names: list[str], dates: Ints, losses: Losses) -> LossMatrix:
        order = sorted(range(len(names)), key=names.__getitem__)
        own, slow = losses.own[order], losses.persistence
        self.packed.append(own.astype("<f8").tobytes())
        return LossMatrix(
            sorted(names),
            LossMatrix.pack_dates(dates),
            len(self.packed) - 1,
            own.mean(axis=1).tolist(),
            losses.shared,
            None if slow is None else slow[np.ix_(order, order)].tolist(),
            losses.steep,
        )


def _series_losses(member: Member, outcome: backtest.BacktestOutcome) -> SeriesLosses:
    request, result, collected = member.request, outcome.result, LossMatrices()
    noun = request.period if request.period != "row" else row_noun(outcome.series[0].dates)
    scored: list[tuple[int, float | None, SeriesScores]] = []
    samples = backtest.scored_samples(outcome)
    fault = next(iter(proxy_fault_codes(outcome.warnings)), None)
    for own, series, sample in zip(result.horizons, outcome.series, samples, strict=True):
        dates, horizon = shared_dates(series, noun), own.horizon
        clear = _clear_rows(member, outcome.warnings, series)
        if sample is not None:
            points = _points(own.evaluation, sample, dates, clear, fault, collected)
            scored.append((horizon, None, points))
        for tested in own.var_evaluations:
            tails = _var_forecasts(tested, series, dates, clear, collected)
            scored.append((horizon, tested.probability, tails))
    data = member.market_series
    last = next(row for row in reversed(range(len(data))) if data[row] is not None)
    summary = SeriesSummary(
        member.position,
        member.name,
        noun=noun,
        dated=request.dates is not None,
        scored=scored,
        warnings=outcome.warnings,
        fits=[
            ModelFits(name=m.name, fits=m.fits, failed_fits=m.failed_fits) for m in result.models
        ],
        next=result.next,
        last_date=request.dates[last] if request.dates else None,
    )
    return SeriesLosses(summary, collected.packed)


def _clear_rows(member: Member, warnings: list[Notice], series: RunSeries) -> Mask | None:
    """The scored rows that no suspect row can have touched, if any is suspect and enough remain."""
    rows = scored = np.array(series.rows)
    if member.request.period == "row":
        rows = np.arange(member.rows)
    kept, present = np.isin(rows, scored), np.ones(len(rows), bool)
    clear = untouched_rows(member.request, warnings, rows, kept, present, series.horizon)
    return None if clear is None else clear[kept]


def shared_dates(series: RunSeries, noun: str) -> Ints:
    """Each row's place on a calendar that all series share: microseconds, or else its row.

    Markets close at different hours, and end a week or month on different days. So a row counts by
    its local day, week or month, unless a day has several.
    """
    if series.dates is None:
        return np.array(series.rows, np.int64)
    days = np.array([date[:10] for date in series.dates], "datetime64[D]")
    if noun == "month":
        days = days.astype("datetime64[M]").astype("datetime64[D]")
    numbers = days.astype(np.int64)
    if noun == "week":
        numbers -= (numbers - _A_MONDAY) % 7
    if noun != "row" or 2 * np.count_nonzero(np.diff(numbers)) >= len(numbers) - 1:
        return numbers * DAY
    import pandas as pd

    instants = pd.to_datetime(series.dates, utc=True, format="ISO8601")
    return np.asarray(instants.as_unit("us").asi8)


def _unit(actual: Floats) -> float:
    """A series' scale comes from what happened, never from a forecast of it."""
    unit = float(np.abs(actual).mean())
    if unit == 0:
        detail = "Every scored value is zero, so the series has no scale by which to pool it."
        raise InvalidInputError("constant_series", detail, "/returns")
    return unit


def loss_matrices(
    sample: ScoredSample,
    dates: Ints,
    losses: Sequence[Loss],
    target: Target,
    collected: LossMatrices,
) -> dict[str, LossMatrix]:
    """Dividing the rows by their unit divides a homogeneous loss by that unit to its degree."""
    names, actual, forecasts = sample.names, sample.actual, sample.forecasts
    sent = ScoredSample(
        names, actual, forecasts, np.arange(len(actual)), level_errors=sample.level_errors
    )
    if target == "log_variance":
        free = replace(sent, actual=actual - actual.mean(), forecasts=forecasts - actual.mean())
    else:
        unit = _unit(actual)
        errors = None if sent.level_errors is None else sent.level_errors / unit
        free = replace(sent, actual=actual / unit, forecasts=forecasts / unit, level_errors=errors)
    found = {}
    for loss in losses:
        suited = (free if loss.homogeneous else sent).suited_to(loss)
        own, days = suited.losses(loss, "/losses"), dates[suited.rows]
        found[loss.title] = collected.add(names, days, own)
        if isinstance(loss, Linlin) and own.breaches:
            breached = Losses(suited.breached(loss).astype(float))
            found[BREACHED + loss.title] = collected.add(names, days, breached)
        if own.level_noise is not None:
            found[LEVEL_NOISE + loss.title] = collected.add(names, days, Losses(own.level_noise))
    levels = Losses(np.vstack([free.actual, free.forecasts]))
    return found | {LEVELS: collected.add([ACTUAL, *names], dates, levels)}


def _points(
    result: EvaluationResult,
    sample: ScoredSample,
    dates: Ints,
    clear: Mask | None,
    fault: str | None,
    collected: LossMatrices,
) -> SeriesScores:
    assert result.decision is not None
    scores = result.scores + result.reference_scores
    deciding = deciding_scores(scores, result.target)
    found = loss_matrices(sample, dates, [score.loss for score in scores], result.target, collected)
    losses, rechecked = [score.loss for score in deciding], {}
    if sample.corrected:
        corrected = loss_matrices(sample.corrected, dates, losses, result.target, collected)
        found |= {CORRECTED + key: own for key, own in corrected.items()}
    if clear is not None:
        rechecked = loss_matrices(
            sample.where(clear), dates[clear], losses, result.target, collected
        )
    return SeriesScores(
        sample.names,
        result.observations,
        result.decision,
        found,
        [_tests(score, result.level) for score in deciding],
        proxy_fault=fault,
        clear=rechecked,
    )


def _tests(score: Standings, level: float) -> LossTests:
    evidence, wins = Evidence.of(score), []
    for pair in score.comparisons:
        better, worse = (pair.first, pair.second)[:: 1 if pair.mean_difference < 0 else -1]
        if pair.outcome == "constant_difference":
            wins.append((better, worse, 0.0, 0.0))
        elif pair.p_value is not None and pair.holm_p_value is not None and pair.p_value < level:
            wins.append((better, worse, pair.p_value, pair.holm_p_value))
    ranks, copies = dict(evidence.ranks), dict(evidence.copies)
    return LossTests(score.title, ranks, sorted(evidence.beaten), copies, evidence.tested, wins)


def var_matrices(
    returns: Floats, forecasts: Sequence[VarForecast], dates: Ints, collected: LossMatrices
) -> dict[str, LossMatrix]:
    unit, names = _unit(returns), [forecast.name for forecast in forecasts]
    free = [forecast.mapped(lambda values: values / unit) for forecast in forecasts]
    found: dict[str, LossMatrix] = {
        kind: collected.add(scored, dates, losses)
        for kind, (scored, losses) in var_losses(returns / unit, free).items()
    }
    breached = np.array([-returns > forecast.value_at_risk for forecast in forecasts], float)
    return found | {BREACHED: collected.add(names, dates, Losses(breached))}


def _var_forecasts(
    result: VarEvaluationResult,
    series: RunSeries,
    dates: Ints,
    clear: Mask | None,
    collected: LossMatrices,
) -> SeriesScores:
    assert result.decision is not None
    tested = [each for each in series.risk if each.probability == result.probability]
    returns = np.array(tested[0].returns, float)
    kept = ~np.isnan(returns)
    if kept.sum() < 2:
        detail = "Its VaR and variance forecasts share under two rows. Check their nulls."
        raise InvalidInputError("too_few_rows", detail, "/risk_forecasts")
    joint = {s.name for score in result.scores if score.loss.kind == "fz0" for s in score.ranking}
    forecasts = [
        VarForecast(
            each.name,
            each.probability,
            np.array(each.value_at_risk, float),
            np.array(each.expected_shortfall, float) if each.name in joint else None,
        )
        for each in tested
    ]

    def on(rows: Mask) -> dict[str, LossMatrix]:
        return var_matrices(
            returns[rows], [own.at(rows) for own in forecasts], dates[rows], collected
        )

    names, found = [each.name for each in tested], on(kept)
    if not series.forecasts:
        levels = np.stack([returns, *(own.value_at_risk for own in forecasts)])[:, kept]
        levels = levels / _unit(returns[kept])
        found[LEVELS] = collected.add([ACTUAL, *names], dates[kept], Losses(levels))
    return SeriesScores(
        names,
        result.observations,
        result.decision,
        found,
        breaches={
            test.name: Breaches(
                test.breaches,
                test.expected_breaches,
                1.0 if test.adjusted_p_value is None else test.adjusted_p_value,
                test.faults or [],
                _zone(test),
                test.frtb,
                result.attribution.zone if result.attribution else None,
            )
            for test in result.forecasts
        },
        clear=on(kept & clear) if clear is not None and np.sum(kept & clear) > 1 else {},
    )


def _zone(test: RiskBacktest) -> Literal["green", "yellow", "red"]:
    """The FRTB also counts hypothetical P&L and missing days, so it can be worse."""
    light, frtb = test.traffic_light.zone, test.frtb
    if frtb and (frtb.zone == "red" or frtb.desk_passes is False):
        return "red"
    return "yellow" if frtb and frtb.zone == "amber" and light == "green" else light
