"""One series of a book: its backtest, by the same code as alone, and its digest for the pool."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from app.arrays import Floats, Ints
from app.errors import InvalidInputError, VolscoreError
from app.inference.persistence import persistence
from app.inference.tail_risk import fz0_loss, quantile_loss
from app.ingest.table import DAY
from app.losses import Linlin, Loss
from app.phrases import row_noun
from app.schemas.backtest import BacktestResult
from app.schemas.book import ModelFits
from app.schemas.common import RunSeries
from app.schemas.data import Target
from app.schemas.evaluation import EvaluationResult, Score
from app.schemas.run import RunError
from app.schemas.standings import Standings
from app.schemas.var_evaluation import VarEvaluationResult
from app.series import SessionProxy
from app.services import backtest
from app.services.backtest.timeline import Timeline
from app.services.book.digest import (
    ACTUAL,
    BREACHED,
    CORRECTED,
    LEVEL_NOISE,
    LEVELS,
    Block,
    Breaches,
    Digest,
    Scored,
    Summary,
    Tests,
    pack,
    unpack,
)
from app.services.book.members import Member
from app.services.forecasting.study import Study
from app.services.outcome import Outcome
from app.services.scoring.decision import Evidence, deciding_scores
from app.services.scoring.pairs import Losses
from app.services.scoring.sample import ScoredSample

_PROXY_FAULTS = {"proxy_level", "mean_in_proxy"}
_A_MONDAY = 4


def forecast_part(member: Member, part: int, parts: int) -> bytes:
    """A heavy series' share of its backtest's chunks."""
    indices = np.array_split(np.arange(backtest.plan(member.request).chunks), parts)[part]
    return pack(backtest.run_chunk(member.request, index) for index in indices.tolist())


def score_series(
    member: Member, parts: Sequence[bytes] = ()
) -> tuple[Digest, Outcome[BacktestResult] | None]:
    """From the `parts` that were forecast elsewhere, or else from the start."""
    try:
        chunks = [chunk for part in parts for chunk in unpack(part)]
        # Where a part was refused, running it here meets the same refusal.
        whole = len(chunks) == backtest.plan(member.request).chunks if parts else False
        outcome = (
            backtest.finish(member.request, chunks) if whole else backtest.backtest(member.request)
        )
        return _digest(member, outcome), outcome
    except InvalidInputError as error:
        return failed(member, error), None


def failed(member: Member, error: VolscoreError) -> Digest:
    pointer = member.located(error).pointer
    fault = RunError(code=error.code, detail=error.detail, pointer=pointer)
    return Digest(Summary(member.position, member.name, fault))


class Blocks:
    """Collects a series' matrices, with their rows in order of name."""

    def __init__(self) -> None:
        self.matrices: list[bytes] = []

    def add(self, names: list[str], dates: Ints, losses: Losses) -> Block:
        order = sorted(range(len(names)), key=names.__getitem__)
        own, slow = losses.own[order], losses.persistence
        self.matrices.append(own.astype("<f8").tobytes())
        return Block(
            sorted(names),
            Block.pack_dates(dates),
            len(self.matrices) - 1,
            own.mean(axis=1).tolist(),
            losses.shared,
            None if slow is None else slow[np.ix_(order, order)].tolist(),
            losses.steep,
        )


def _digest(member: Member, outcome: Outcome[BacktestResult]) -> Digest:
    request, result, blocks = member.request, outcome.result, Blocks()
    noun = request.period if request.period != "row" else row_noun(outcome.series[0].dates)
    scored: list[tuple[int, float | None, Scored]] = []
    faulty = any(notice.code in _PROXY_FAULTS for notice in outcome.warnings)
    rescaled = isinstance(request.proxy, SessionProxy) and request.proxy.rescale
    study = Study.of(request) if faulty or rescaled else None
    for own, series in zip(result.horizons, outcome.series, strict=True):
        dates = shared_dates(series, noun)
        corrected = _corrected(study, series) if study else {}
        errors = study.level_errors(own.horizon) if study else None
        if study and errors is not None:
            errors = _on_scored_rows(study, series, errors)
        points = _points(own.evaluation, series, dates, corrected, errors, blocks)
        scored.append((own.horizon, None, points))
        scored += [
            (own.horizon, tested.probability, _limits(tested, series, dates, blocks))
            for tested in own.var_evaluations
        ]
    data = member.market_series
    last = next(row for row in reversed(range(len(data))) if data[row] is not None)
    summary = Summary(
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
    return Digest(summary, blocks.matrices)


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
    instants = pd.to_datetime(series.dates, utc=True, format="ISO8601")
    return np.asarray(instants.as_unit("us").asi8)


def _unit(actual: Floats) -> float:
    """A series' scale comes from what happened, never from a forecast of it."""
    unit = float(np.abs(actual).mean())
    if unit == 0:
        detail = "Every scored value is zero, so the series has no scale by which to pool it."
        raise InvalidInputError("constant_series", detail, "/returns")
    return unit


def loss_blocks(
    names: list[str],
    actual: Floats,
    forecasts: Floats,
    dates: Ints,
    losses: Sequence[Loss],
    target: Target,
    blocks: Blocks,
    level_errors: Floats | None = None,
) -> dict[str, Block]:
    """Dividing the rows by their unit divides a homogeneous loss by that unit to its degree."""
    rows, nothing = np.arange(len(actual)), np.full(len(actual), np.nan)
    sent = ScoredSample(names, actual, forecasts, nothing, rows, None, (), level_errors)
    if target == "log_variance":
        level = actual.mean()
        free = ScoredSample(names, actual - level, forecasts - level, nothing, rows, None, ())
    else:
        unit = _unit(actual)
        errors = None if level_errors is None else level_errors / unit
        free = ScoredSample(names, actual / unit, forecasts / unit, nothing, rows, None, (), errors)
    found = {}
    for loss in losses:
        suited = (free if loss.homogeneous else sent).suited_to(loss)
        own, days = suited.losses(loss, "/losses"), dates[suited.rows]
        found[loss.title] = blocks.add(names, days, own)
        if isinstance(loss, Linlin) and own.breaches:
            breached = Losses(suited.breached(loss).astype(float))
            found[BREACHED + loss.title] = blocks.add(names, days, breached)
        if own.level_noise is not None:
            found[LEVEL_NOISE + loss.title] = blocks.add(names, days, Losses(own.level_noise))
    levels = Losses(np.vstack([free.actual, free.forecasts]))
    return found | {LEVELS: blocks.add([ACTUAL, *names], dates, levels)}


def _on_scored_rows(study: Study, series: RunSeries, by_period: Floats) -> Floats:
    timeline = Timeline.of(study, series.horizon)
    return timeline.of_periods(by_period)[np.searchsorted(timeline.rows, series.rows)]


def _corrected(study: Study, series: RunSeries) -> dict[str, Floats]:
    """By the code of a warning about the proxy, the scored rows' actual without that fault."""
    found = {}
    for code, values in study.corrected(series.horizon).items():
        own = _on_scored_rows(study, series, values)
        found[code] = np.where(np.isnan(own), np.array(series.actual, float), own)
    return found


def _points(
    result: EvaluationResult,
    series: RunSeries,
    dates: Ints,
    corrected: dict[str, Floats],
    level_errors: Floats | None,
    blocks: Blocks,
) -> Scored:
    assert result.decision is not None
    names, scores = [f.name for f in series.forecasts], result.scores + result.reference_scores
    forecasts = np.array([each.values for each in series.forecasts], float)
    deciding = deciding_scores(scores, result.target)

    def blocks_of(actual: Floats, wanted: list[Score]) -> dict[str, Block]:
        losses = [score.loss for score in wanted]
        return loss_blocks(
            names, actual, forecasts, dates, losses, result.target, blocks, level_errors
        )

    found, fault = blocks_of(np.array(series.actual, float), scores), next(iter(corrected), None)
    if fault:
        found |= {
            CORRECTED + key: own for key, own in blocks_of(corrected[fault], deciding).items()
        }
    tests = [_tests(score, result.level) for score in deciding]
    return Scored(names, result.observations, result.decision, found, tests, proxy_fault=fault)


def _tests(score: Standings, level: float) -> Tests:
    evidence, wins = Evidence.of(score), []
    for pair in score.comparisons:
        better, worse = (pair.first, pair.second)[:: 1 if pair.mean_difference < 0 else -1]
        if pair.outcome == "constant_difference":
            wins.append((better, worse, 0.0, 0.0))
        elif pair.p_value is not None and pair.holm_p_value is not None and pair.p_value < level:
            wins.append((better, worse, pair.p_value, pair.holm_p_value))
    ranks, copies = dict(evidence.ranks), dict(evidence.copies)
    return Tests(score.title, ranks, sorted(evidence.beaten), copies, evidence.tested, wins)


def limit_blocks(
    returns: Floats,
    value_at_risk: dict[str, Floats],
    shortfall: dict[str, Floats],
    probability: float,
    dates: Ints,
    blocks: Blocks,
) -> dict[str, Block]:
    unit, names = _unit(returns), list(value_at_risk)
    limits = np.stack(list(value_at_risk.values()))
    pinball = [quantile_loss(returns / unit, limit / unit, probability) for limit in limits]
    found = {
        "quantile": blocks.add(names, dates, Losses(np.stack(pinball), 0, persistence(limits))),
        BREACHED: blocks.add(names, dates, Losses((-returns > limits).astype(float))),
    }
    if shortfall:
        pairs = np.array([[value_at_risk[name], shortfall[name]] for name in shortfall]) / unit
        joint = np.stack([fz0_loss(returns / unit, var, es, probability) for var, es in pairs])
        slowest = np.maximum(persistence(pairs[:, 0]), persistence(pairs[:, 1]))
        found["fz0"] = blocks.add(list(shortfall), dates, Losses(joint, 0, slowest))
    return found


def _limits(result: VarEvaluationResult, series: RunSeries, dates: Ints, blocks: Blocks) -> Scored:
    assert result.decision is not None
    limits = [each for each in series.risk if each.probability == result.probability]
    returns = np.array(limits[0].returns, float)
    kept = ~np.isnan(returns)
    if kept.sum() < 2:
        detail = "Its limits and its variance forecasts share under two rows. Check their nulls."
        raise InvalidInputError("too_few_rows", detail, "/risk_forecasts")
    joint = {s.name for score in result.scores if score.loss.kind == "fz0" for s in score.ranking}
    value_at_risk = {each.name: np.array(each.value_at_risk, float)[kept] for each in limits}
    shortfall = {
        each.name: np.array(each.expected_shortfall, float)[kept]
        for each in limits
        if each.name in joint
    }
    return Scored(
        list(value_at_risk),
        result.observations,
        result.decision,
        limit_blocks(
            returns[kept], value_at_risk, shortfall, result.probability, dates[kept], blocks
        ),
        breaches={
            test.name: Breaches(
                test.breaches,
                test.expected_breaches,
                1.0 if test.adjusted_p_value is None else test.adjusted_p_value,
                test.faults or [],
                test.traffic_light.zone,
            )
            for test in result.forecasts
        },
    )
