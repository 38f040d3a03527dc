"""Print a long CSV to try books with: two indices and crude oil, on their own calendars."""

import sys

import pandas as pd
from arch.data import nasdaq, sp500, wti

closes = {
    "SPX": sp500.load()["Close"],
    "NASDAQ": nasdaq.load()["Close"],
    "WTI": wti.load()["DCOILWTICO"]["1999":"2018"].dropna(),
}
pd.concat(closes, names=["ticker", "date"]).rename("close").to_csv(sys.stdout)
