"""From aligned returns and limits to a result. VaR evaluations and backtests both end here."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.arrays import Floats, Ints
from app.errors import Notice
from app.inference.diebold_mariano import holm
from app.inference.tail_risk import fz0_loss, quantile_loss
from app.phrases import percent
from app.schemas.common import NamedSeries, RiskSeries, RunSeries
from app.schemas.standings import DEFAULT_RESAMPLES, DmOptions
from app.schemas.var_evaluation import RiskBacktest, RiskLoss, RiskScore, VarEvaluationResult
from app.services.evaluation.sample import complete_rows, dates_where
from app.services.evaluation.standings import Contest, Losses, standings_seconds
from app.services.evaluation.verdict import caution, in_words, judge
from app.services.outcome import Outcome
from app.services.var_evaluation.breaches import BreachTests

# FZ0 divides by ES, and overflows below this.
_SMALLEST_SHORTFALL = 1e-200
_FEW_BREACHES = 5


def assess_risk(
    *,
    probability: float,
    returns: Floats,
    value_at_risk: dict[str, Floats],
    expected_shortfall: dict[str, Floats],
    horizon: int,
    level: float,
    dm: DmOptions,
    benchmark: str | None,
    seed: int,
    rows: Ints,
    dates: list[str] | None,
    overlapping: bool,
    resamples: int = DEFAULT_RESAMPLES,
    doubts: Sequence[Notice] = (),
) -> Outcome[VarEvaluationResult]:
    """Test aligned limits, which are positive losses with NaN for missing. A name may lack ES.

    `overlapping` says that each return is a sum over `horizon` rows. `doubts` are warnings already
    raised about the input, which the verdict mentions; they are not returned again.
    """
    kept = complete_rows(
        {"the returns": returns}
        | {f"the VaR of '{name}'": values for name, values in value_at_risk.items()}
        | {f"the ES of '{name}'": values for name, values in expected_shortfall.items()}
    )
    returns, rows = returns[kept], rows[kept]
    limits = {name: values[kept] for name, values in value_at_risk.items()}
    shortfalls = {name: values[kept] for name, values in expected_shortfall.items()}
    usable = {name: es for name, es in shortfalls.items() if es.min() > _SMALLEST_SHORTFALL}

    tests = BreachTests(returns, rows, probability, horizon, overlapping, resamples, seed)
    backtests = [tests.backtest(name, limit, usable.get(name)) for name, limit in limits.items()]
    names = list(limits)
    contest = Contest(names, benchmark or names[-1], horizon, level, dm, resamples, seed)

    def score(loss: RiskLoss, losses: dict[str, Floats]) -> RiskScore:
        to_beat = contest.benchmark if contest.benchmark in losses else list(losses)[-1]
        among = replace(contest, names=list(losses), benchmark=to_beat)
        standings = among.standings(Losses(np.stack(list(losses.values()))), loss.kind, robust=True)
        return RiskScore(**dict(standings), loss=loss)

    pinball = {name: quantile_loss(returns, limits[name], probability) for name in names}
    scores = [score(RiskLoss(kind="quantile", probability=probability), pinball)]
    if usable:
        joint = {n: fz0_loss(returns, limits[n], es, probability) for n, es in usable.items()}
        scores.append(score(RiskLoss(kind="fz0", probability=probability), joint))

    verdict = caution(doubts) + _coverage_verdict(backtests, level)
    if len(names) > 1:
        # A ranking that leaves a forecaster out cannot say who is best of all.
        verdict += " " + judge([s for s in scores if len(s.ranking) == len(names)], level, horizon)
    result = VarEvaluationResult(
        probability=probability,
        horizon=horizon,
        level=level,
        observations=len(rows),
        dropped=len(kept) - len(rows),
        verdict=verdict,
        forecasts=backtests,
        scores=scores,
    )
    notices = _notices(tests, {name: es for name, es in shortfalls.items() if name not in usable})
    series = _series(tests, dates_where(dates, kept), limits, shortfalls)
    return Outcome(result, notices + contest.notices(scores), [series])


def risk_seconds(rows: int, forecasts: int, probability: float, resamples: int) -> float:
    """A rough time for `assess_risk` on one core."""
    simulation = resamples * (1e-5 + 1e-7 * min(rows * probability, 6000))
    rankings = 2 * standings_seconds(rows, forecasts, resamples)
    return rankings + forecasts * (simulation + 5e-7 * rows)


def failures(backtest: RiskBacktest, level: float) -> list[str]:
    """What the tests find wrong, plainest first, with Holm's adjustment for trying four of them."""
    many = "many" if backtest.breaches > backtest.expected_breaches else "few"
    p_values = {
        f"too {many} breaches": backtest.kupiec.finite_sample_p_value,
        "breaches that are not independent": backtest.independence.p_value,
        "breaches that could be foreseen": backtest.dynamic_quantile.finite_sample_p_value,
        "an ES that is too low": backtest.shortfall.p_value,
    }
    tested = {fault: p_value for fault, p_value in p_values.items() if p_value is not None}
    adjusted = holm(np.array(list(tested.values())))
    return [fault for fault, p_value in zip(tested, adjusted, strict=True) if p_value < level]


def _coverage_verdict(backtests: list[RiskBacktest], level: float) -> str:
    found = {backtest.name: failures(backtest, level) for backtest in backtests}
    # The plainest fault is enough, and often causes the others.
    by_fault: dict[str, list[str]] = {}
    for name, faults in found.items():
        if faults:
            by_fault.setdefault(faults[0], []).append(name)
    passed = [name for name, faults in found.items() if not faults]
    clauses = [f"reject {in_words(names)} ({fault})" for fault, names in by_fault.items()]
    clauses += [f"do not reject {in_words(passed)}"] if passed else []
    verdict = f"At the {percent(level)} level the backtests {'; '.join(clauses)}."
    for zone in ("red", "yellow"):
        if within := [test.name for test in backtests if test.traffic_light.zone == zone]:
            latest = backtests[0].traffic_light.observations
            verdict += f" The latest {latest} rows put {in_words(within)} in the {zone} zone."
    return verdict


def _notices(tests: BreachTests, unusable: dict[str, Floats]) -> list[Notice]:
    notices = [
        Notice(
            "shortfall_not_positive",
            f"The ES of '{name}' is not a loss in row "
            f"{tests.rows[np.argmax(values <= _SMALLEST_SHORTFALL)]}, so it is left out of FZ0 "
            "and the shortfall test. Check its sign, or make such rows null.",
        )
        for name, values in unusable.items()
    ]
    spaced = int(tests.spaced().sum())
    if tests.horizon > 1:
        which = (
            "The traffic light and the tests of ES and dependence"
            if tests.overlapping
            else "The tests of dependence"
        )
        detail = (
            f"Even a correct VaR has dependent breaches less than {tests.horizon} rows apart. "
            f"{which} therefore use {spaced} rows, that far apart and ending at the last. "
            "Kupiec's test, `breaches` and the rankings use every row."
        )
        notices.append(Notice("rows_thinned", detail))
    expected = tests.probability * (spaced if tests.overlapping else len(tests.rows))
    if expected < _FEW_BREACHES:
        detail = (
            f"A correct VaR would have only {expected:.3g} breaches in the rows tested, so a poor "
            "one can easily pass. Test a longer period, or a larger `probability` as well."
        )
        notices.append(Notice("few_breaches", detail))
    return notices


def _series(
    tests: BreachTests,
    dates: list[str] | None,
    limits: dict[str, Floats],
    shortfalls: dict[str, Floats],
) -> RunSeries:
    returns = tests.returns.tolist()
    return RunSeries(
        horizon=tests.horizon,
        rows=tests.rows.tolist(),
        dates=dates,
        actual=returns,
        forecasts=[NamedSeries(name=name, values=limit.tolist()) for name, limit in limits.items()],
        risk=[
            RiskSeries(
                name=name,
                probability=tests.probability,
                returns=returns,
                value_at_risk=limit.tolist(),
                expected_shortfall=shortfalls[name].tolist() if name in shortfalls else None,
            )
            for name, limit in limits.items()
        ],
    )
