"""From aligned VaR forecasts to a result. VaR evaluations and backtests both end here."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.arrays import Floats, Ints, Mask, listed
from app.errors import Notice
from app.inference.duration import MOST_BREACHES
from app.phrases import counted, in_words, named_row, row_noun
from app.schemas.backtest import BacktestRequest
from app.schemas.common import NamedSeries, RiskSeries, RunSeries
from app.schemas.var_evaluation import (
    RiskBacktest,
    RiskLoss,
    RiskScore,
    VarEvaluationRequest,
    VarEvaluationResult,
)
from app.services.inputs.var_forecasts import SuppliedVar, VarForecast
from app.services.outcome import Outcome
from app.services.scoring.backtests import basel
from app.services.scoring.backtests.breaches import MOST_SAMPLES, BreachTests
from app.services.scoring.backtests.faults import faults_in_words, findings
from app.services.scoring.backtests.untested import untested_breaches
from app.services.scoring.decision import bearing_on, marked, var_evidence
from app.services.scoring.doubts import Recheck, untouched_rows
from app.services.scoring.sample import complete_rows, dates_where
from app.services.scoring.standings import ComparisonSetup, standings_seconds
from app.services.scoring.var_losses import var_losses
from app.services.scoring.verdict import conclude

# FZ0 divides by ES, and overflows below this.
_SMALLEST_SHORTFALL = 1e-200
_FEW_BREACHES = 5


def score_var(
    options: VarEvaluationRequest | BacktestRequest,
    forecasts: Sequence[VarForecast],
    warnings: Sequence[Notice],
    *,
    returns: Floats,
    horizon: int,
    overlapping: bool,
    rows: Ints,
    steps: Ints,
    dates: list[str] | None,
    first: int = 0,
    profits: tuple[Floats | None, Floats | None] = (None, None),
) -> Outcome[VarEvaluationResult]:
    """Backtest aligned forecasts of one probability, compare them, and decide.

    `rows` are the input positions, and `steps` the places among the rows that a horizon counts.
    `overlapping` says that each return is a sum over `horizon` rows. Entries before `first` are
    history, which only Basel's 250 days can reach. `warnings` are those of the run so far, and
    are returned with this step's own. `profits` are the hypothetical and the risk-theoretical P&L.
    """
    needed, probability = {"the returns": returns}, forecasts[0].probability
    for own in forecasts:
        needed[f"the VaR of '{own.name}'"] = own.value_at_risk
        if own.expected_shortfall is not None:
            needed[f"the ES of '{own.name}'"] = own.expected_shortfall
    kept, noun = complete_rows(needed, first), row_noun(dates)
    complete = [own.at(kept) for own in forecasts]

    def placed(notice: Notice, entries: Ints) -> Notice:
        return replace(notice.at(entries, dates), rows=tuple(rows[entries].tolist()))

    usable, notices = [], []
    for own in complete:
        if own.expected_shortfall is not None and len(
            unusable := np.flatnonzero(kept)[own.expected_shortfall <= _SMALLEST_SHORTFALL]
        ):
            row = int(rows[unusable[0]])
            place = named_row(row, {row: dates[unusable[0]]} if dates else None)
            notices.append(placed(_shortfall_not_positive(own.name, place), unusable))
            own = replace(own, expected_shortfall=None)
        # A copy of the VaR is no ES. The data checks have warned of it.
        if isinstance(own, SuppliedVar) and np.all(own.value_at_risk == own.expected_shortfall):
            own = replace(own, expected_shortfall=None)
        usable.append(own)

    setup = ComparisonSetup.of(options, [own.name for own in forecasts], horizon)

    def tested(among: Mask) -> tuple[BreachTests, list[RiskBacktest], list[RiskScore]]:
        """The backtests and the comparisons, on some or all of the complete rows."""
        chosen = [own.at(among[kept]) for own in usable]
        tests = BreachTests(
            returns[among],
            steps[among],
            probability,
            horizon,
            overlapping,
            options.level,
            options.resamples,
            options.seed,
            options.shortfall_test,
        )
        scores = [
            RiskScore(
                **dict(setup.among(names).standings(losses, kind, robust=True)),
                loss=RiskLoss(kind=kind, probability=probability),
            )
            for kind, (names, losses) in var_losses(tests.returns, chosen).items()
        ]
        return tests, [tests.backtest(own) for own in chosen], scores

    tests, backtests, scores = tested(kept)
    (hypothetical, theoretical), attribution = profits, None
    if hypothetical is not None and theoretical is not None:
        attribution = basel.attribution(hypothetical, theoretical)
    if horizon == 1 and noun in ("day", "row"):
        figures = (basel.frtb(returns, hypothetical, own) for own in forecasts)
        backtests = [
            backtest.model_copy(update={"frtb": frtb})
            for backtest, frtb in zip(backtests, figures, strict=True)
        ]

    warnings, recheck = bearing_on(warnings, horizon, probability), None
    clear = untouched_rows(options, warnings, rows, kept, ~np.isnan(returns), horizon)
    if clear is not None:
        _, clear_backtests, clear_scores = tested(clear)
        recheck = Recheck(var_evidence(clear_scores), _rejections(clear_backtests))
    conclusion = conclude(
        var_evidence(scores), setup.level, warnings, _rejections(backtests), recheck=recheck
    )
    decision = conclusion.decision
    trusted = [test for test in backtests if test.name not in (decision.set_aside or ())]
    conclusion = conclusion.with_findings(*findings(decision, trusted, attribution, horizon, noun))
    hidden = {
        own.name: placed(found[0], first + found[1])
        for own in forecasts
        if (
            found := untested_breaches(
                own.at(slice(first, None)), returns[first:], kept[first:], horizon
            )
        )
    }
    if flattered := [name for name in decision.contenders if name in hidden]:
        conclusion = conclusion.with_findings(
            f"Rows that could not be tested breach {in_words(flattered)} far too often."
        )
    result = VarEvaluationResult(
        probability=probability,
        horizon=horizon,
        level=options.level,
        observations=len(tests.returns),
        dropped=len(kept) - first - len(tests.returns),
        return_type=options.return_type,
        decision=decision,
        verdict=conclusion.verdict,
        forecasts=backtests,
        scores=scores,
        attribution=attribution,
    )
    notices += [*hidden.values(), *_sample_notices(tests, noun), *_missing_day_notices(backtests)]
    series = _series(tests, rows[kept], dates_where(dates, kept), complete)
    return Outcome(
        result, marked(warnings, conclusion.blocking) + notices + setup.notices(scores), [series]
    )


def risk_seconds(
    rows: int, forecasts: int, probability: float, resamples: int, horizon: int = 1
) -> float:
    """A rough time for `score_var` on one core."""
    breaches = rows * probability
    simulation = resamples * (
        1e-6 * min(horizon, MOST_SAMPLES)
        + 6e-8 * (min(breaches, 6000) + min(breaches, MOST_BREACHES))
    )
    rankings = 2 * standings_seconds(rows, forecasts, resamples)
    return rankings + forecasts * (5e-3 + simulation + 6e-7 * rows)


def _rejections(backtests: list[RiskBacktest]) -> dict[str, str]:
    return {test.name: faults_in_words(test) for test in backtests if test.faults}


def risk_on_rows(risk: RunSeries, rows: list[int]) -> list[RiskSeries]:
    """VaR is tested on every row with a return, which may be more than the losses could score."""
    place = {row: index for index, row in enumerate(risk.rows)}

    def picked(values: list[float | None]) -> list[float | None]:
        return [values[place[row]] if row in place else None for row in rows]

    return [
        RiskSeries(
            name=own.name,
            probability=own.probability,
            returns=picked(own.returns),
            value_at_risk=picked(own.value_at_risk),
            expected_shortfall=own.expected_shortfall and picked(own.expected_shortfall),
            pit=own.pit and picked(own.pit),
        )
        for own in risk.risk
    ]


def _shortfall_not_positive(name: str, place: str) -> Notice:
    return Notice(
        "shortfall_not_positive",
        f"The ES of '{name}' is not a loss in {place}, so it is left out of FZ0 and the tests "
        "of ES. Check its sign, or make such rows null.",
    )


def _sample_notices(tests: BreachTests, noun: str) -> list[Notice]:
    notices, spaced = [], int(tests.spaced().sum())
    if tests.horizon > 1:
        detail = (
            f"Even a correct VaR has dependent breaches less than {tests.horizon} {noun}s apart. "
            f"The tests of dependence and Berkowitz's therefore use samples of "
            f"{counted(spaced, noun)}, that far apart. The other figures use every {noun}"
            f"{', and allow for the overlap' if tests.overlapping else ''}."
        )
        notices.append(Notice("rows_thinned", detail))
    expected = tests.probability * (spaced if tests.overlapping else len(tests.returns))
    if expected < _FEW_BREACHES:
        detail = (
            f"A correct VaR would have only {expected:.3g} independent breaches in the {noun}s "
            "tested, so a poor one can easily pass. Test a longer period, or a larger "
            "`probability` as well."
        )
        notices.append(Notice("few_breaches", detail))
    return notices


def _missing_day_notices(backtests: list[RiskBacktest]) -> list[Notice]:
    return [
        Notice(
            "missing_days",
            f"'{test.name}' lacks a P&L or a VaR on {counted(test.frtb.missing_days, 'day')} of "
            f"the latest {test.frtb.observations}. `frtb` counts each as an exception, as Basel "
            "requires. If the market was closed, or the day has not ended, make both null.",
        )
        for test in backtests
        if test.frtb is not None and test.frtb.missing_days
    ]


def _series(
    tests: BreachTests, rows: Ints, dates: list[str] | None, forecasts: Sequence[VarForecast]
) -> RunSeries:
    returns = tests.returns.tolist()
    risk = [
        RiskSeries(
            name=own.name,
            probability=tests.probability,
            returns=returns,
            value_at_risk=own.value_at_risk.tolist(),
            expected_shortfall=_listed(own.expected_shortfall),
            pit=_listed(own.pit),
        )
        for own in forecasts
    ]
    return RunSeries(
        horizon=tests.horizon,
        rows=rows.tolist(),
        dates=dates,
        actual=returns,
        forecasts=[NamedSeries(name=own.name, values=own.value_at_risk) for own in risk],
        risk=risk,
    )


def _listed(values: Floats | None) -> list[float | None] | None:
    return None if values is None else listed(values)
