"""Print a CSV to try uploads with: the S&P 500 of 1999-2018, and the VIX from 2014, from `arch`."""

import sys

from arch.data import sp500, vix

table = sp500.load()[["Close", "High", "Low"]].join(vix.load().rename(columns={"vix": "VIX"}))
table.to_csv(sys.stdout)
