"""Print a CSV of the S&P 500's returns in percent, and two forecasts of the next day's variance.

Each forecast stands on the day on which it was made. `--long` gives each its own rows.
"""

import sys

from arch.data import sp500

returns = 100 * sp500.load()["Close"].pct_change()
squares = returns**2
table = returns.to_frame("return").assign(
    ewma=squares.ewm(alpha=0.06).mean(), yearly=squares.rolling(250).mean()
)
table = table.dropna().round(6).reset_index(names="date")
if "--long" in sys.argv:
    table = table.melt(["date", "return"], var_name="model", value_name="forecast")
table.to_csv(sys.stdout, index=False)
