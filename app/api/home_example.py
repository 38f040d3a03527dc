"""The home page's example: four models against the VIX, on the data that come with arch."""

from functools import cache
from typing import Any

_WINDOW = 1000


@cache
def example_backtest() -> dict[str, Any]:
    """A request for POST /v1/backtests."""
    # These bring in all of arch, which nothing else at start-up needs.
    from arch.data import sp500, vix

    prices, implied = sp500.load()["Adj Close"], vix.load()["vix"]
    # The prices begin in 1999 and the VIX in 2014, so the first window ends where the VIX begins.
    prices = prices.iloc[prices.index.get_loc(implied.first_valid_index()) - _WINDOW :]
    implied = implied.reindex(prices.index)
    return {
        "label": "S&P 500: four models against the VIX",
        "dates": prices.index.strftime("%Y-%m-%d").tolist(),
        "prices": prices.tolist(),
        "scale": 100,
        "models": [
            {"kind": "garch", "name": "GARCH"},
            {"kind": "gjr", "name": "GJR-t", "distribution": {"kind": "student_t"}},
            {"kind": "riskmetrics", "name": "RiskMetrics"},
            {"kind": "moving_average", "name": "60-day average", "length": 60},
        ],
        "forecasts": [
            {
                "name": "VIX",
                "values": implied.astype(object).where(implied.notna(), None).tolist(),
                "unit": "volatility",
                "periods_per_year": 252,
                "lag": 1,
            }
        ],
        "window": {"kind": "rolling", "size": _WINDOW},
        "tail_probabilities": [0.01],
        "analyses": [{"kind": "sensitivity", "family": "robust"}, "murphy", "stability"],
    }
