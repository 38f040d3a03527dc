"""Each forecaster's VaR across the book: its breaches by date, and the series where it fails."""

import math

import numpy as np
import scipy
from scipy import special

from app.arrays import Floats
from app.errors import Notice
from app.inference.adaptive_cosine import adaptive_cosine
from app.schemas.book import BookRequest, BookRiskBacktest, FailingSeries, PooledVarEvaluation
from app.schemas.standings import Significance
from app.schemas.var_evaluation import RiskLoss, RiskScore
from app.services.book.pooled_scores import coverage_in_words, on_any_calendar, setup_of, standings
from app.services.book.pooling import Panel
from app.services.book.series_losses import BREACHED
from app.services.scoring.decision import var_evidence
from app.services.scoring.doubts import Recheck
from app.services.scoring.verdict import conclude

# Failing on more of the series than this is failing on the book. On fewer, they are named.
_MOST_FAILING = 0.1


def pooled_var_evaluation(
    options: BookRequest, panel: Panel, noun: str
) -> tuple[PooledVarEvaluation, list[Notice], list[str]]:
    """The result, its own warnings, and the codes for which its decision is withheld."""
    assert panel.probability is not None
    backtests, scores, rejected = _tested(options, panel)
    evidence, notices = on_any_calendar(panel, var_evidence(scores))
    recheck = None
    if clear := panel.recheck:
        _, again, still_rejected = _tested(options, clear)
        recheck = Recheck(on_any_calendar(clear, var_evidence(again))[0], still_rejected)
    conclusion = conclude(evidence, options.level, panel.warnings, rejected, recheck=recheck)
    dates = scores[0].observations
    conclusion = conclusion.with_scope(coverage_in_words(panel, dates, noun))
    result = PooledVarEvaluation(
        horizon=panel.horizon,
        level=options.level,
        observations=dates,
        series=len(panel.members),
        left_out=panel.left_out,
        decision=conclusion.decision,
        verdict=conclusion.verdict,
        probability=panel.probability,
        forecasts=backtests,
        scores=scores,
    )
    return result, notices + setup_of(options, panel).notices(scores), conclusion.blocking


def _tested(
    options: BookRequest, panel: Panel
) -> tuple[list[BookRiskBacktest], list[RiskScore], dict[str, str]]:
    """The backtests, the comparisons, and the fault of each forecast that is rejected."""
    probability, setup, breached = (
        panel.probability,
        setup_of(options, panel),
        panel.by_date[BREACHED],
    )
    assert probability is not None
    coverages = [
        coverage_test(own, probability, panel.horizon, float(breached.counts.mean()))
        for own in breached.losses(setup.names).own
    ]
    backtests = [
        _backtest(panel, name, coverage, options.level)
        for name, coverage in zip(setup.names, coverages, strict=True)
    ]
    scores = [
        RiskScore(**dict(standings(setup, panel, loss.kind, robust=True)), loss=loss)
        for loss in (RiskLoss(kind=kind, probability=probability) for kind in ("quantile", "fz0"))
        if loss.kind in panel.by_date
    ]
    faults = {test.name: _fault(test, len(panel.members), options.level) for test in backtests}
    return backtests, scores, {name: fault for name, fault in faults.items() if fault}


def coverage_test(
    shares: Floats, probability: float, horizon: int, series: float = 1.0
) -> Significance:
    """Whether each date's share of series in breach averages `probability`.

    Breaches come on the same days, so their total is far more variable than a binomial's. The test
    of a loss difference allows for that, and for the few days that hold most of them. `series` is
    how many a date has, on average.
    """
    if not shares.any():
        if probability * series * len(shares) <= 1:
            reason = "There is no breach, and at most one was to be expected."
            return Significance(statistic=None, p_value=None, reason=reason)
        # No breach has no variance, but is at least as strong a sign as a single one.
        shares = np.where(np.arange(len(shares)) == len(shares) // 2, 1 / series, 0.0)
    tests = adaptive_cosine(np.stack([shares, np.full_like(shares, probability)]), horizon)
    statistic, p_value = float(tests.statistics[0, 1]), float(tests.p_values[0, 1])
    if math.isnan(p_value) or np.ptp(shares) == 0:
        reason = "The share of series in breach never varies, or there are too few dates."
        return Significance(statistic=None, p_value=None, reason=reason)
    if shares.mean() < probability:
        # A sample that lacks such days has a low mean and a low variance, so too few breaches are
        # tested on the logarithm of the mean.
        ratio = float(shares.mean()) / probability
        statistic *= ratio * math.log(ratio) / (ratio - 1)
        distance = max(-statistic - float(tests.allowances[0, 1]), 0)
        p_value = 2 * float(special.stdtr(tests.degrees[0, 1], -distance))
    return Significance(statistic=statistic, p_value=p_value)


def _backtest(panel: Panel, name: str, coverage: Significance, level: float) -> BookRiskBacktest:
    own = {series: scored.breaches[name] for series, scored in panel.members.items()}
    p_values = np.array([each.p_value for each in own.values()])
    adjusted = scipy.stats.false_discovery_control(p_values).tolist()
    failing = [
        FailingSeries(
            series=series,
            breaches=each.count,
            expected_breaches=each.expected,
            faults=each.faults,
            adjusted_p_value=p_value,
        )
        for (series, each), p_value in zip(own.items(), adjusted, strict=True)
        if p_value < level
    ]
    trusted = [series for series in own if not panel.members[series].doubts(name)]
    return BookRiskBacktest(
        name=name,
        breaches=sum(each.count for each in own.values()),
        expected_breaches=sum(each.expected for each in own.values()),
        coverage=coverage,
        failing=sorted(
            failing, key=lambda f: (f.adjusted_p_value, -f.breaches / f.expected_breaches)
        ),
        rejected_alone=[series for series, each in own.items() if each.faults],
        yellow=[series for series in trusted if own[series].zone == "yellow"],
        red=[series for series in trusted if own[series].zone == "red"],
    )


def _fault(test: BookRiskBacktest, series: int, level: float) -> str | None:
    """Either of two tests rejects. The first has half the level, since the second spends little."""
    coverage = test.coverage
    if series > 1 and coverage.p_value is not None and coverage.p_value < level / 2:
        return f"too {'many' if (coverage.statistic or 0) > 0 else 'few'} breaches across the book"
    if len(test.failing) > _MOST_FAILING * series:
        return "rejected on over a tenth of the series"
    return None
