"""Reading an uploaded file, against pandas told what the file holds."""

import io

import numpy as np
import pandas as pd

from app.ingest import read_file
from benchmarks.harness import Finding, duration, fastest

ROWS = 1_000_000


def prices_and_forecasts():
    random = np.random.default_rng(0)
    returns = random.normal(0, 0.0005, ROWS)
    return pd.DataFrame(
        {
            "Date": pd.date_range("2020-01-01", periods=ROWS, freq="min"),
            "Close": (4000 * np.exp(returns.cumsum())).round(2),
            "Return": returns,
            "Forecast": random.uniform(0.5, 2, ROWS).round(6),
        }
    )


def compare(work, content, at_most=None, **known):
    ours, reading = fastest(lambda: read_file(content), repeats=5)
    peer, frame = fastest(lambda: pd.read_csv(io.BytesIO(content), parse_dates=["Date"], **known))
    np.testing.assert_array_equal(reading.table.stamps.local.view("M8[us]"), frame.pop("Date"))
    for name, values in frame.items():
        np.testing.assert_array_equal(reading.table.columns[name], values)
    return Finding(
        work,
        f"{ours / peer:.1f}× pandas' time",
        f"≤ {at_most}×" if at_most else "",
        ours <= at_most * peer if at_most else None,
        f"{duration(ours)} against {duration(peer)}; {len(content) / 1e6:.0f} MB",
    )


def run():
    frame = prices_and_forecasts()
    yield compare("Read a clean CSV of a million rows", frame.to_csv(index=False).encode(), 3)
    european = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
    yield compare(
        "The same with semicolons, decimal commas and day-first dates",
        frame.to_csv(index=False, **european).encode(),
        **european,
    )
