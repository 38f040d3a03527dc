"""A fit's diagnostics."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats
from app.inference import residual_tests as tests
from app.inference.scaling import is_constant, root_mean_square
from app.inference.unit_root import dickey_fuller
from app.schemas.diagnostics import (
    FitDiagnostics,
    NewsImpact,
    QuantilePlot,
    ResidualTest,
    SeriesSummary,
    UnitRootTest,
)
from app.volatility.distributions.base import Innovation
from app.volatility.model import History, Model, Windows

_LAGS, _AUTOCORRELATIONS = 10, 7
_FEWEST_ROWS = 30
# The search for the ADF's lags grows faster than the rows do.
_MOST_ADF_ROWS = 10_000
_POINTS_A_TAIL = 16
_NEWS = np.linspace(-5, 5, 41)
_TOO_FEW = f"It needs {_FEWEST_ROWS} rows."
_NO_VARIATION = "The series varies too little for this test."


def diagnose(
    model: Model, history: History, values: Floats, innovation: Innovation
) -> FitDiagnostics:
    """Of the one row of `values`, fitted to the whole history."""
    window = Windows.single(0, len(history.proxy))
    found = model.standardised_residuals(history, window, values)
    z = np.empty(0) if found is None else found[0][np.abs(found[0]) < 1e100]

    def run(test: Callable[[], tests.ChiSquare | None]) -> ResidualTest:
        if len(z) >= _FEWEST_ROWS and (result := test()):
            return ResidualTest(**vars(result), p_value=result.p_value)
        reason = _NO_VARIATION if len(z) >= _FEWEST_ROWS else _TOO_FEW
        if found is None:
            reason = "There are no standardised residuals, which need returns."
        return ResidualTest(statistic=None, p_value=None, reason=reason)

    return FitDiagnostics(
        ljung_box=run(lambda: tests.ljung_box(z, _LAGS)),
        ljung_box_squared=run(lambda: tests.ljung_box(z**2, _LAGS)),
        arch_lm=run(lambda: tests.arch_lm(z, _LAGS)),
        sign_bias=run(lambda: tests.sign_bias(z)),
        jarque_bera=run(lambda: tests.jarque_bera(z)),
        series=_summary(history.proxy),
        quantile_plot=_quantile_plot(z, innovation) if len(z) >= _FEWEST_ROWS else None,
        news_impact=_news_impact(model, history, window, values[0]),
    )


def _summary(proxy: Floats) -> SeriesSummary:
    varies, lags = not is_constant(proxy), min(_AUTOCORRELATIONS, len(proxy) - 1)
    return SeriesSummary(
        mean=float(proxy.mean()),
        median=float(np.median(proxy)),
        maximum=float(proxy.max()),
        kurtosis=float(np.mean(tests.standardised(proxy) ** 4)) if varies else None,
        autocorrelations=tests.autocorrelations(proxy, lags).tolist() if varies else [],
        adf=_unit_root(proxy[-_MOST_ADF_ROWS:]),
    )


def _unit_root(proxy: Floats) -> UnitRootTest:
    if len(proxy) < _FEWEST_ROWS:
        return UnitRootTest(statistic=None, p_value=None, reason=_TOO_FEW)
    if not is_constant(proxy) and (test := dickey_fuller(tests.standardised(proxy))):
        return UnitRootTest(statistic=test.statistic, p_value=test.p_value, lags=test.lags)
    return UnitRootTest(statistic=None, p_value=None, reason=_NO_VARIATION)


def _quantile_plot(z: Floats, innovation: Innovation) -> QuantilePlot:
    lower = np.rint(np.geomspace(1, len(z) / 2, _POINTS_A_TAIL)).astype(int) - 1
    places = np.union1d(lower, len(z) - 1 - lower)
    return QuantilePlot(
        expected=[innovation.quantile((place + 0.5) / len(z)).item() for place in places.tolist()],
        observed=np.sort(z)[places].tolist(),
    )


def _news_impact(
    model: Model, history: History, window: Windows, values: Floats
) -> NewsImpact | None:
    if history.returns is None or not len(history.returns):
        return None
    residuals = _NEWS * root_mean_square(history.returns - history.returns.mean())
    with np.errstate(all="ignore"):
        variances = model.news_impact(history, window, values, residuals)
    if variances is None or not np.isfinite(variances).all():
        return None
    return NewsImpact(residuals=residuals.tolist(), variances=variances.tolist())
