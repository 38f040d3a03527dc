"""Print a long CSV of three desks: each one's daily P&L on $10 million, and its 99% VaR that day.

The equity desks follow recent volatility. The oil desk has never updated its VaR.
"""

import sys

import pandas as pd
from arch.data import nasdaq, sp500, wti

closes = {
    "equities": sp500.load()["Close"],
    "technology": nasdaq.load()["Close"],
    "oil": wti.load()["DCOILWTICO"].dropna(),
}
desks = {}
for name, close in closes.items():
    profit = 10_000_000 * close.pct_change()
    volatility = (profit**2).ewm(alpha=0.06).mean().shift() ** 0.5
    quantile = (profit / volatility).rolling(1000).quantile(0.01).shift()
    value_at_risk = 300_000 if name == "oil" else -quantile * volatility
    desks[name] = profit.to_frame("PnL").assign(VaR=value_at_risk).loc["2012":"2014"]
pd.concat(desks, names=["desk", "date"]).round().to_csv(sys.stdout)
