"""How often each data warning finds a planted fault, and how often it fires on clean series.

The thresholds were chosen on every other stock of the Dow. The figures are for the remaining
stocks and for the S&P 500 from 1950, cut into back-to-back stretches. Needs VOLSCORE_TEST_DATA.
"""

import os
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from app.schemas.data import DataRequest, SuppliedForecast
from app.series import RealizedVariance, SquaredReturn
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import Actuals, observe_arrays
from app.services.inputs.point_forecasts import align_forecasts
from app.services.inputs.var_forecasts import VarForecast, align_var
from app.volatility.models.garch import Garch
from benchmarks.harness import Finding, KnownMiss

LENGTHS = (250, 1000, 2500)
WINDOWS = (5, 10, 20, 60, 126, 252)
LEAST_FOUND, MOST_FALSE = 0.95, 0.01
WARNINGS = (
    "suspect_price",
    "stale_prices",
    "many_zero_returns",
    "date_gap",
    "look_ahead",
    "unit_mismatch",
    "zero_limits",
    "proxy_level",
    "mean_in_proxy",
)

KNOWN_MISSES = {
    ("mean_in_proxy", "S&P 500"): KnownMiss(
        "the stretches that fire lie in 1968-73, when the index was so autocorrelated "
        "that its mean made up 10-15% of the squared returns, as the warning says",
        0.06,
        higher_is_better=False,
    ),
}


@dataclass(frozen=True)
class Stretch:
    """Decimal log returns, and honest forecasts labelled by the row on which they were made."""

    returns: np.ndarray
    dates: list[str]
    variances: dict[str, np.ndarray]
    quantiles: np.ndarray

    @property
    def prices(self):
        return 100 * np.exp(self.returns.cumsum())


def stretches(returns, lengths=LENGTHS):
    squares = returns**2
    variances = {f"window of {rows}": returns.rolling(rows).var() for rows in WINDOWS}
    variances["RiskMetrics"] = squares.ewm(alpha=0.06).mean()
    variances["historical average"] = squares.expanding(250).mean()
    variances["GARCH"] = 0.1 * squares.expanding().mean() + 0.9 * squares.ewm(alpha=0.1).mean()
    quantiles = -returns.rolling(250).quantile(0.01)
    for rows in lengths:
        for stop in range(len(returns), rows + max(WINDOWS), -rows):
            part = slice(stop - rows, stop)
            yield Stretch(
                returns.to_numpy()[part],
                list(returns.index[part]),
                {name: values.to_numpy()[part] for name, values in variances.items()},
                quantiles.to_numpy()[part],
            )


def observed(dates=None, **series):
    realized = "realized_variance" in series
    proxy = (
        RealizedVariance(kind="realized_variance")
        if realized
        else SquaredReturn(kind="squared_return")
    )
    return observe_arrays(DataRequest(), series, proxy, dates)


def of_data(dates=None, **series):
    garch = Garch(kind="garch")
    return Inputs(observed(dates, **series), "variance", models=[garch]).warnings


def of_forecast(stretch, values, lag=1, horizon=1):
    actuals = Actuals(observed(returns=stretch.returns), horizon, horizon)
    sent = SuppliedForecast.model_construct(name="forecast", values=values, lag=lag)
    inputs = Inputs(actuals.observations, forecasts=align_forecasts([sent], "variance", actuals))
    return [notice for notice in inputs.warnings if notice.subject]


def of_limit(stretch, values, lag=1, horizon=1):
    actuals = Actuals(observed(returns=stretch.returns), horizon, horizon)
    forecast = align_var(VarForecast("VaR", 0.01, values), actuals, "loss", lag)
    inputs = Inputs(actuals.observations, var_forecasts=[forecast])
    return [notice for notice in inputs.warnings if notice.subject]


def normal_limit(variances):
    return 2.326 * np.sqrt(variances)


def with_sessions(stretch, overnight, generator):
    """Simulated returns and five-minute realised variance, on the stretch's own volatility."""
    variances, rows = stretch.variances["GARCH"], len(stretch.returns)
    moves = np.sqrt(variances * (1 - overnight) / 78) * generator.standard_normal((78, rows))
    gaps = np.sqrt(variances * overnight) * generator.standard_normal(rows)
    return {"returns": moves.sum(axis=0) + gaps, "realized_variance": (moves**2).sum(axis=0)}


def clean(stretch, generator):
    """Each warning's honest trials, as the warnings that could fire and those that did."""
    of_any_data = (*WARNINGS[:4], "mean_in_proxy")
    yield of_any_data, of_data(stretch.dates, prices=stretch.prices)
    yield of_any_data, of_data(stretch.dates, returns=100 * stretch.returns)
    for _ in range(5):
        yield ("proxy_level",), of_data(**with_sessions(stretch, 0.0, generator))
    of_forecasts = ("look_ahead", "unit_mismatch")
    for values, horizon in product(stretch.variances.values(), (1, 5)):
        yield of_forecasts, of_forecast(stretch, horizon * values, horizon, horizon)
    limits = (normal_limit(stretch.variances["window of 20"]), stretch.quantiles)
    for limit, horizon in product(limits, (1, 10)):
        notices = of_limit(stretch, np.sqrt(horizon) * limit, horizon, horizon)
        yield (*of_forecasts, "zero_limits"), notices


def changed(values, rows, factor):
    values = values.copy()
    values[rows] *= factor
    return values


def planted_in_prices(stretch, generator):
    """Each fault, the warning that should name it, the row to name if any, and what was raised."""
    prices, dates, rows = stretch.prices, stretch.dates, len(stretch.returns)

    def somewhere(room=1):
        return int(generator.integers(2, rows - room))

    for factor in (100, 10, 0.1, 2, 0.5, 1.25, 0.8):
        row = somewhere()
        spoiled = changed(prices, row, factor)
        yield f"tick × {factor}", "suspect_price", row, of_data(dates, prices=spoiled)
        returns = np.diff(np.log(spoiled), prepend=np.nan)
        yield f"tick × {factor}, in returns", "suspect_price", row, of_data(returns=returns)
    for ratio in (1.5, 2, 3, 4, 10, 0.2):
        row = somewhere()
        spoiled = changed(prices, slice(row, None), 1 / ratio)
        yield f"split of {ratio}", "suspect_price", row, of_data(dates, prices=spoiled)
        returns = np.diff(np.log(spoiled), prepend=np.nan)
        yield f"split of {ratio}, in returns", "suspect_price", row, of_data(returns=returns)
    for length in (5, 20, 100):
        row, spoiled = somewhere(length), prices.copy()
        spoiled[row : row + length] = prices[row - 1]
        yield f"{length} stale rows", "stale_prices", None, of_data(dates, prices=spoiled)
    filled = pd.Series(prices, pd.DatetimeIndex(dates)).asfreq("D", method="ffill")
    for every_day in (list(filled.index.strftime("%Y-%m-%d")), None):
        yield "filled weekends", "stale_prices", None, of_data(every_day, prices=filled.to_numpy())
    for share in (0.15, 0.3, 0.6):
        returns = changed(stretch.returns, generator.random(rows) < share, 0)
        yield f"{share:.0%} zeros", "many_zero_returns", None, of_data(returns=returns)
    for length in (5, 10, 57):
        row = somewhere(length)
        kept = np.r_[:row, row + length : rows]
        notices = of_data([dates[at] for at in kept], prices=prices[kept])
        yield f"{length} rows deleted", "date_gap", row, notices
    returns = lfilter([1], [1, -0.5], stretch.returns)
    yield "AR(1) mean of 0.5", "mean_in_proxy", None, of_data(returns=returns)
    returns = stretch.returns + 0.5 * stretch.returns.std()
    yield "mean of half a deviation", "mean_in_proxy", None, of_data(returns=returns)
    for _ in range(5):
        sessions = with_sessions(stretch, 0.3, generator)
        yield "30% overnight", "proxy_level", None, of_data(**sessions)


def planted_in_forecasts(stretch):
    for name, values in stretch.variances.items():
        if name != "historical average":
            yield f"{name} unshifted", "look_ahead", None, of_forecast(stretch, values, lag=0)
            notices = of_limit(stretch, normal_limit(values), lag=0)
            yield f"{name} unshifted", "look_ahead", None, notices
    notices = of_limit(stretch, stretch.quantiles, lag=0)
    yield "rolling 1% quantile unshifted", "look_ahead", None, notices
    for name, horizon in product(("RiskMetrics", "GARCH"), (5, 10, 22)):
        values, fault = stretch.variances[name], f"one day against {horizon}"
        yield fault, "unit_mismatch", None, of_forecast(stretch, values, horizon, horizon)
        yield (
            fault,
            "unit_mismatch",
            None,
            of_limit(stretch, normal_limit(values), horizon, horizon),
        )
    for fault, factor in (("annual as daily", 252), ("percent against decimal", 1e4)):
        yield fault, "unit_mismatch", None, of_forecast(stretch, factor * values)
    for length in (1, 60):
        limit = changed(normal_limit(values), slice(length), 0)
        yield f"{length} leading zeros", "zero_limits", 0, of_limit(stretch, limit)


def names(notice, row):
    """Whether the warning points at the row."""
    words = notice.detail.lower().replace(".", " ").replace(",", " ")
    return row is None or f"row {row} " in words or f"rows {row} " in words


def trials(series, lengths=LENGTHS):
    """A table of every trial: the warning, the fault if one was planted, and whether it fired."""
    generator, table = np.random.default_rng(0), []
    for returns in series:
        for stretch in stretches(returns, lengths):
            rows = len(stretch.returns)
            for codes, notices in clean(stretch, generator):
                raised = {notice.code for notice in notices}
                table += [(code, "", rows, code in raised) for code in codes]
            planted = [*planted_in_prices(stretch, generator), *planted_in_forecasts(stretch)]
            for fault, code, row, notices in planted:
                found = any(notice.code == code and names(notice, row) for notice in notices)
                table.append((code, fault, rows, found))
    return pd.DataFrame(table, columns=["warning", "fault", "rows", "fired"])


def markets(folder):
    dow = pd.read_csv(folder / "dow29.csv", index_col="date") / 100
    closes = pd.read_csv(folder / "sp500_daily_full.csv", index_col="date")["close"]
    return {
        "tuning stocks": [dow[name] for name in dow.columns[::2]],
        "other stocks": [dow[name] for name in dow.columns[1::2]],
        "S&P 500": [np.log(closes).diff().dropna()],
    }


def findings(market, table):
    for code in WARNINGS:
        own = table[table["warning"] == code]
        honest, planted = own[own["fault"] == ""], own[own["fault"] != ""]
        found, false = planted["fired"].mean(), honest["fired"].mean()
        by_length = planted.groupby("rows")["fired"].mean()
        by_fault = planted.groupby("fault")["fired"].mean()
        met = bool(found >= LEAST_FOUND and false <= MOST_FALSE)
        yield Finding(
            f"`{code}`, {market}",
            f"finds {found:.1%} of {len(planted):,}; false on {false:.2%} of {len(honest):,}",
            f"≥ {LEAST_FOUND:.0%}; ≤ {MOST_FALSE:.0%}",
            met,
            ", ".join(f"{share:.0%} at {rows:,} rows" for rows, share in by_length.items())
            + f"; hardest: {by_fault.idxmin()}, {by_fault.min():.0%}",
            KNOWN_MISSES.get((code, market)) if found >= LEAST_FOUND else None,
            false,
        )


def run():
    if not (folder := os.environ.get("VOLSCORE_TEST_DATA")):
        yield Finding("Data warnings", "skipped", detail="set VOLSCORE_TEST_DATA")
        return
    for market, series in markets(Path(folder)).items():
        if market != "tuning stocks":
            yield from findings(market, trials(series))
