"""From aligned returns and limits to a result. VaR evaluations and backtests both end here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.arrays import Floats, Ints, listed
from app.errors import Notice
from app.inference.duration import MOST_BREACHES
from app.inference.persistence import persistence
from app.inference.rare_breaches import BreachCounts
from app.inference.tail_risk import fz0_loss, quantile_loss
from app.phrases import counted, in_words, row_noun
from app.schemas.backtest import BacktestRequest
from app.schemas.common import NamedSeries, RiskSeries, RunSeries
from app.schemas.var_evaluation import (
    Attribution,
    RiskBacktest,
    RiskLoss,
    RiskScore,
    VarEvaluationRequest,
    VarEvaluationResult,
)
from app.services.inputs.checks.var_forecasts import untested_breaches
from app.services.inputs.var_forecasts import Limits
from app.services.outcome import Outcome
from app.services.scoring.backtests import basel
from app.services.scoring.backtests.breaches import MOST_SAMPLES, BreachTests
from app.services.scoring.backtests.faults import faults_in_words, untested_in_words, zones_in_words
from app.services.scoring.decision import Evidence, grave_codes
from app.services.scoring.pairs import Losses
from app.services.scoring.sample import complete_rows, dates_where
from app.services.scoring.standings import ComparisonSetup, standings_seconds
from app.services.scoring.verdict import Conclusion, conclude

# FZ0 divides by ES, and overflows below this.
_SMALLEST_SHORTFALL = 1e-200
_FEW_BREACHES = 5


def assess_risk(
    options: VarEvaluationRequest | BacktestRequest,
    *,
    probability: float,
    returns: Floats,
    limits: Mapping[str, Limits],
    horizon: int,
    overlapping: bool,
    rows: Ints,
    steps: Ints,
    dates: list[str] | None,
    first: int = 0,
    hypothetical: Floats | None = None,
    attribution: Attribution | None = None,
    doubts: Sequence[Notice] = (),
) -> Outcome[VarEvaluationResult]:
    """Test aligned limits, in which NaN is missing.

    `rows` are the input positions, and `steps` the places among the rows that a horizon counts.
    `overlapping` says that each return is a sum over `horizon` rows. Entries before `first` are
    history, which only Basel's 250 days can reach. `doubts` are warnings already raised about the
    input, which the verdict mentions; they are not returned again.
    """
    needed = {"the returns": returns}
    for name, own in limits.items():
        needed[f"the VaR of '{name}'"] = own.value_at_risk
        if own.expected_shortfall is not None:
            needed[f"the ES of '{name}'"] = own.expected_shortfall
    kept, noun = complete_rows(needed, first), row_noun(dates)
    complete = {name: own.at(kept) for name, own in limits.items()}
    usable, notices = _with_usable_shortfalls(complete, rows[kept])

    tests = BreachTests(
        returns[kept],
        steps[kept],
        probability,
        horizon,
        overlapping,
        options.level,
        options.resamples,
        options.seed,
        options.shortfall_test,
    )
    backtests = [tests.backtest(name, own) for name, own in usable.items()]
    if horizon == 1 and noun in ("day", "row"):
        figures = (basel.frtb(returns, hypothetical, own, probability) for own in limits.values())
        backtests = [
            backtest.model_copy(update={"frtb": frtb})
            for backtest, frtb in zip(backtests, figures, strict=True)
        ]

    setup = ComparisonSetup.of(options, list(limits), horizon)
    scores = _scores(setup, tests.returns, usable, probability)
    decision, verdict = _conclusion(backtests, scores, attribution, setup, doubts, noun)
    hidden = {
        name: notice
        for name, own in limits.items()
        for notice in untested_breaches(
            name, own.value_at_risk[first:], returns[first:], kept[first:], probability, horizon
        )
    }
    notices += hidden.values()
    if flattered := [name for name in decision.contenders if name in hidden]:
        verdict += f" Rows that could not be tested breach {in_words(flattered)} far too often."
    result = VarEvaluationResult(
        probability=probability,
        horizon=horizon,
        level=options.level,
        observations=len(tests.returns),
        dropped=len(kept) - first - len(tests.returns),
        return_type=options.return_type,
        decision=decision,
        verdict=verdict,
        forecasts=backtests,
        scores=scores,
        attribution=attribution,
    )
    notices += _sample_notices(tests, noun) + _missing_day_notices(backtests)
    series = _series(tests, rows[kept], dates_where(dates, kept), complete)
    return Outcome(result, notices + setup.notices(scores), [series])


def risk_seconds(
    rows: int, forecasts: int, probability: float, resamples: int, horizon: int = 1
) -> float:
    """A rough time for `assess_risk` on one core."""
    breaches = rows * probability
    simulation = resamples * (
        1e-6 * min(horizon, MOST_SAMPLES)
        + 6e-8 * (min(breaches, 6000) + min(breaches, MOST_BREACHES))
    )
    rankings = 2 * standings_seconds(rows, forecasts, resamples)
    return rankings + forecasts * (5e-3 + simulation + 6e-7 * rows)


def _with_usable_shortfalls(
    limits: Mapping[str, Limits], rows: Ints
) -> tuple[dict[str, Limits], list[Notice]]:
    usable, notices = dict(limits), []
    for name, own in limits.items():
        if own.expected_shortfall is None or own.expected_shortfall.min() > _SMALLEST_SHORTFALL:
            continue
        usable[name] = replace(own, expected_shortfall=None)
        detail = (
            f"The ES of '{name}' is not a loss in row "
            f"{rows[np.argmax(own.expected_shortfall <= _SMALLEST_SHORTFALL)]}, so it is left out "
            "of FZ0 and the tests of ES. Check its sign, or make such rows null."
        )
        notices.append(Notice("shortfall_not_positive", detail))
    return usable, notices


def _scores(
    setup: ComparisonSetup, returns: Floats, limits: Mapping[str, Limits], probability: float
) -> list[RiskScore]:
    def score(loss: RiskLoss, losses: dict[str, Floats], forecasts: list[Floats]) -> RiskScore:
        among = setup.among(list(losses))
        slowest = np.max([persistence(series) for series in forecasts], axis=0)
        breaches = BreachCounts(np.sum(-returns > forecasts[0], axis=1), len(returns), probability)
        stacked = Losses(np.stack(list(losses.values())), persistence=slowest, breaches=breaches)
        return RiskScore(**dict(among.standings(stacked, loss.kind, robust=True)), loss=loss)

    pinball, joint, pairs = {}, {}, []
    for name, own in limits.items():
        pinball[name] = quantile_loss(returns, own.value_at_risk, probability)
        if own.expected_shortfall is not None:
            joint[name] = fz0_loss(returns, own.value_at_risk, own.expected_shortfall, probability)
            pairs.append([own.value_at_risk, own.expected_shortfall])
    value_at_risk = np.stack([own.value_at_risk for own in limits.values()])
    scores = [score(RiskLoss(kind="quantile", probability=probability), pinball, [value_at_risk])]
    if joint:
        both = list(np.stack(pairs, axis=1))
        scores.append(score(RiskLoss(kind="fz0", probability=probability), joint, both))
    return scores


def _conclusion(
    backtests: list[RiskBacktest],
    scores: list[RiskScore],
    attribution: Attribution | None,
    setup: ComparisonSetup,
    doubts: Sequence[Notice],
    noun: str,
) -> Conclusion:
    # A ranking that leaves a forecaster out cannot say who is best of all.
    evidence = [Evidence.of(score) for score in scores if len(score.ranking) == len(backtests)]
    rejected = {test.name: faults_in_words(test) for test in backtests if test.faults}
    decision, verdict = conclude(evidence, setup.level, grave_codes(doubts), rejected)
    if decision.status == "check_input":
        return Conclusion(decision, verdict)
    order = decision.contenders + decision.ruled_out
    backtests = sorted(backtests, key=lambda test: order.index(test.name))
    sentences = [verdict]
    passing = [name for name in order if name not in rejected]
    if decision.use is not None and len(passing) > 1:
        sentences.append(f"The backtests do not reject {in_words(passing)}.")
    sentences += untested_in_words(backtests, setup.horizon) + zones_in_words(
        backtests, attribution, noun
    )
    return Conclusion(decision, " ".join(sentences))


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
    tests: BreachTests, rows: Ints, dates: list[str] | None, limits: Mapping[str, Limits]
) -> RunSeries:
    returns = tests.returns.tolist()
    risk = [
        RiskSeries(
            name=name,
            probability=tests.probability,
            returns=returns,
            value_at_risk=own.value_at_risk.tolist(),
            expected_shortfall=_listed(own.expected_shortfall),
            pit=_listed(own.pit),
        )
        for name, own in limits.items()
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
