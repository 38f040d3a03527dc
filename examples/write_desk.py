"""Print a desk's CSV: the daily P&L of $10 million in the S&P 500, and a 500-day historical VaR."""

import sys

from arch.data import sp500

profit = 10_000_000 * sp500.load()["Close"].pct_change()
value_at_risk = -profit.rolling(500).quantile(0.01, interpolation="lower").shift()
profit.to_frame("PnL").assign(VaR=value_at_risk)["2009":].round().to_csv(sys.stdout)
