"""Reading an uploaded file, against pandas told what the file holds."""

import gzip
import io
import time
import zipfile

import numpy as np
import pandas as pd

from app.errors import TooLargeError
from app.ingest import ReadOptions, read_file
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


def long_forecasts(instruments, names):
    days = pd.bdate_range("1990-01-01", periods=ROWS // instruments // names)
    keys = [
        [f"S{each}" for each in range(instruments)],
        days,
        [f"m{each}" for each in range(names)],
    ]
    frame = pd.MultiIndex.from_product(keys, names=["ticker", "date", "model"]).to_frame(
        index=False
    )
    random = np.random.default_rng(0)
    frame["actual"] = random.lognormal(size=ROWS // names).round(6).repeat(names)
    frame["forecast"] = random.lognormal(size=ROWS).round(6)
    return frame


def compare_pivot(work, frame, column, key, dates, **options):
    """pandas is spared the search for the instruments, and for the columns that stay single."""
    content = frame.to_csv(index=False).encode()

    def pivot():
        long = pd.read_csv(io.BytesIO(content), parse_dates=dates)
        if column == "h":
            long["h"] = long.groupby([key, "cutoff"]).cumcount() + 1
        return long.pivot(index=[key, dates[0]], columns=column, values="forecast")

    ours, reading = fastest(
        lambda: read_file(content, ReadOptions(**options)), clock=time.process_time
    )
    peer, wide = fastest(pivot, clock=time.process_time)
    own = reading.table.group("S0").columns
    for label, values in wide.loc["S0"].items():
        np.testing.assert_array_equal(own[f"forecast {'h' * (column == 'h')}{label}"], values)
    times = f"{duration(ours)} against {duration(peer)} of CPU time"
    return Finding(work, f"{ours / peer:.1f}× read_csv and pivot", "≤ 3×", ours <= 3 * peer, times)


def refusal(work, content, **options):
    def refuse():
        try:
            read_file(content, ReadOptions(**options))
        except TooLargeError:
            return
        raise AssertionError(f"Not refused: {work}")

    seconds, _ = fastest(refuse, repeats=1, clock=time.process_time)
    return Finding(work, f"{duration(seconds)} of CPU time", "≤ 2 s", seconds <= 2)


def long_tables():
    by_model = ("model", "ticker", ["date"])
    for instruments, names in ((1, 200), (50, 5)):
        frame = long_forecasts(instruments, names)
        work = f"Make a million rows wide: {names} models of {instruments} series"
        yield compare_pivot(work, frame, *by_model, name_column="model")
    steps = frame.model.str[1:].astype(int).to_numpy() + 1
    windows = frame.rename(columns={"ticker": "unique_id", "date": "cutoff"}).drop(columns="model")
    windows.insert(1, "ds", np.busday_offset(frame.date.to_numpy().astype("M8[D]"), steps))
    work = "The same for a cross-validation at 5 horizons"
    yield compare_pivot(work, windows, "h", "unique_id", ["ds", "cutoff"])
    content = frame.to_csv(index=False).encode()
    yield refusal("Refuse a million rows with too many names", content, name_column="forecast")
    frame = prices_and_forecasts()[["Date", "Forecast"]].assign(model=np.arange(ROWS) % 500)
    content = frame.to_csv(index=False).encode()
    yield refusal(
        "Refuse a million rows with too many cells when wide", content, name_column="model"
    )


def bloated_files():
    yield refusal("Refuse a cell of 60 MiB in gzip", gzip.compress(b"a" * 60 * 2**20))
    lines = 'x,note\n1.5,"' + ("é" * 511 + "\n") * 60 * 2**10 + '"\n'
    yield refusal("The same, quoted over many lines", gzip.compress(lines.encode()))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for member in range(600_000):
            archive.writestr(str(member), b"")
    yield refusal("Refuse a zip of 600,000 empty members", packed.getvalue())


def run():
    frame = prices_and_forecasts()
    yield compare("Read a clean CSV of a million rows", frame.to_csv(index=False).encode(), 3)
    european = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
    yield compare(
        "The same with semicolons, decimal commas and day-first dates",
        frame.to_csv(index=False, **european).encode(),
        **european,
    )
    yield from long_tables()
    yield from bloated_files()
