"""The warnings about a forecast's unit and timing, on indices, oil, FX and realised variance."""

import os
from collections import Counter
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import nasdaq, sp500, vix, wti

from app.schemas.data import DataRequest, SuppliedForecast
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import Actuals, observe
from app.services.inputs.point_forecasts import align_forecasts
from benchmarks.harness import Finding

WINDOWS = (250, 1000, 2500)
TRAINING_ROWS = 500


@dataclass(frozen=True)
class Market:
    """Percent data, and daily variance forecasts labelled by the row on which they were made."""

    name: str
    data: pd.DataFrame
    forecasts: pd.DataFrame


def market(name, returns=None, realized=None, implied=None):
    data = pd.DataFrame(
        {"returns": returns} if realized is None else {"realized_variance": realized}
    )
    if returns is not None:
        data["returns"] = returns
    proxy = returns**2 if realized is None else realized
    forecasts = {f"mean of {rows}": proxy.rolling(rows).mean() for rows in (5, 22, 60, 250)}
    forecasts["historical average"] = proxy.expanding().mean()
    forecasts["random walk"] = proxy
    forecasts["RiskMetrics"] = proxy.ewm(alpha=0.06, adjust=False).mean()
    terms = np.column_stack([np.ones(len(proxy)), proxy, *list(forecasts.values())[:2]])
    if realized is not None:
        weights = np.linalg.lstsq(terms[21 : TRAINING_ROWS - 1], proxy[22:TRAINING_ROWS])[0]
        forecasts["HAR"] = pd.Series(terms @ weights, proxy.index)
    if returns is not None:
        for label, asymmetric in (("GARCH", 0), ("GJR", 1)):
            model = arch_model(returns.to_numpy(), mean="Zero", o=asymmetric, rescale=False)
            fit = model.fit(last_obs=TRAINING_ROWS, disp="off", show_warning=False)
            forecasts[label] = pd.Series(fit.forecast(start=0).variance["h.1"].array, proxy.index)
    if implied is not None:
        forecasts["VIX"] = implied.reindex(proxy.index) ** 2 / 252
    return Market(name, data[TRAINING_ROWS:], pd.DataFrame(forecasts)[TRAINING_ROWS:])


def percent_returns(prices):
    return 100 * np.log(prices.dropna()).diff().dropna()


def bundled_markets():
    """The series that ship with arch."""
    index, implied = sp500.load(), vix.load()["vix"]
    returns = percent_returns(index["Adj Close"])
    ranges = (100 * np.log(index["High"] / index["Low"])) ** 2 / (4 * np.log(2))
    yield market("S&P 500", returns, implied=implied)
    yield market("S&P 500, range", returns, ranges[returns.index], implied)
    yield market("NASDAQ", percent_returns(nasdaq.load()["Adj Close"]))
    yield market("WTI", percent_returns(wti.load()["DCOILWTICO"]))


def public_markets(folder):
    oxford = pd.read_csv(folder / "oxfordman_spx.csv", index_col="trading_date", parse_dates=True)
    implied = vix.load()["vix"]
    yield market("S&P 500, RV", 100 * oxford["open_to_close"], 1e4 * oxford["rv5"], implied)
    yield market("S&P futures, RV", realized=pd.read_csv(folder / "bpq_sp500_realized.csv")["RV"])
    yield market("DEM/GBP", pd.read_csv(folder / "dmbp.csv")["rate"])
    yield market("Nikkei", pd.read_csv(folder / "nikkei_giot_laurent.csv")["value"])
    for name, file in (
        ("FTSE 100", "ftse100_1992-01-21_2000-01-20.csv"),
        ("S&P 500 from 1950", "sp500_daily_full.csv"),
    ):
        yield market(name, percent_returns(pd.read_csv(folder / file)["close"]))


def all_markets():
    folder = os.environ.get("VOLSCORE_TEST_DATA")
    return [*bundled_markets(), *(public_markets(Path(folder)) if folder else ())]


def stretches(markets, windows=WINDOWS):
    """Every forecast on every back-to-back window: a label, the data and the forecast."""
    for source, rows in product(markets, windows):
        for name, values in source.forecasts.items():
            values = values.dropna()
            for stop in range(len(values), rows - 1, -rows):
                part = values.iloc[stop - rows : stop]
                data = source.data.loc[part.index]
                yield (source.name, name, rows, stop), data, part.to_numpy()


def warnings_for(data, values, scale=1.0, horizon=1, lag=1):
    """The codes raised for a forecast of the variance summed over `horizon` rows."""
    request = DataRequest(scale=scale, **{name: data[name].tolist() for name in data})
    observations = observe(request, None)
    forecasts = [SuppliedForecast(name="forecast", values=values.tolist(), lag=lag)]
    aligned = align_forecasts(forecasts, "variance", Actuals(observations, horizon, horizon))
    return {notice.code for notice in Inputs(observations, forecasts=aligned).warnings}


def false_alarms(markets, windows=WINDOWS):
    """The number of honest cases at each window length, and those that raised a warning."""
    cases, alarms = Counter(), []
    for label, data, values in stretches(markets, windows):
        for scale, horizon in ((1.0, 1), (0.01, 1), (1.0, 5)):
            cases[len(values)] += 1
            if codes := warnings_for(data, horizon * scale**2 * values, scale, horizon, horizon):
                alarms.append((label, scale, horizon, codes))
    return cases, alarms


MISTAKES = {
    "Annual variance as daily": ("unit_mismatch", lambda d, v: warnings_for(d, 252 * v)),
    "Percent against decimal": ("unit_mismatch", lambda d, v: warnings_for(d, v, scale=0.01)),
    "Volatility as variance, decimal": (
        "unit_mismatch",
        lambda d, v: warnings_for(d, 0.01 * np.sqrt(v), scale=0.01),
    ),
    "Volatility as variance, percent": ("unit_mismatch", lambda d, v: warnings_for(d, np.sqrt(v))),
    "Annual volatility as variance, percent": (
        "unit_mismatch",
        lambda d, v: warnings_for(d, np.sqrt(252 * v)),
    ),
    "Not lagged": ("look_ahead", lambda d, v: warnings_for(d, v, lag=0)),
}


def detections(markets):
    """For each mistake, the share caught at each window length."""
    caught = {}
    for (_, name, rows, _), data, values in stretches(markets):
        if name not in ("RiskMetrics", "GARCH", "HAR", "VIX"):
            continue
        for mistake, (code, spoil) in MISTAKES.items():
            title = f"{mistake}: {name}" if code == "look_ahead" else mistake
            caught.setdefault(title, {}).setdefault(rows, []).append(code in spoil(data, values))
        if name == "GARCH":
            prices = pd.DataFrame({"returns": 100 * np.exp(data["returns"].cumsum() / 100)})
            found = "looks_like_prices" in warnings_for(prices, values)
            caught.setdefault("Prices as returns", {}).setdefault(rows, []).append(found)
    return {
        title: {rows: np.mean(found) for rows, found in by_rows.items()}
        for title, by_rows in sorted(caught.items())
    }


def run():
    markets = all_markets()
    cases, alarms = false_alarms(markets)
    yield Finding(
        f"Warnings on honest forecasts of {len(markets)} real series",
        f"{len(alarms)} of {cases.total():,}",
        "≤ 1%",
        len(alarms) <= 0.01 * cases.total(),
    )
    for mistake, shares in detections(markets).items():
        found = ", ".join(f"{share:.0%} at {rows:,} rows" for rows, share in shares.items())
        yield Finding(mistake, f"finds {found}")
