"""How often the default models' forecasts are called implausible on clean real data.

The thresholds were tuned on every other Dow stock, from the first. The rest are reported here.
"""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from app.schemas.backtest import BacktestRequest
from app.services.forecasting.chunking import chunks
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import run_task
from benchmarks.harness import Finding

MOST, REFIT_EVERY = 0.005, 50


def held_out(folder):
    """They hold the crashes of 1987, 1990, 1998 and 2008."""
    dow = pd.read_csv(folder / "dow29.csv", index_col="date")
    yield from ({"returns": dow[name].tolist()} for name in dow.columns[1::2])
    yield {"returns": pd.read_csv(folder / "nikkei_giot_laurent.csv")["value"].tolist()}
    yield {"returns": pd.read_csv(folder / "dmbp.csv")["rate"].tolist()}
    closes = pd.read_csv(folder / "sp500_daily_full.csv").iloc[-8000:, -1]
    yield {"returns": (100 * np.diff(np.log(closes))).tolist()}
    realized = pd.read_csv(folder / "oxfordman_spx.csv")
    yield {
        "returns": realized["open_to_close"].tolist(),
        "realized_variance": realized["rv5"].tolist(),
    }


def false_alarms(folder, size):
    flagged, made = Counter(), Counter()
    options = {"window": {"size": size}, "refit_every": REFIT_EVERY, "tail_probabilities": [0.01]}
    for data in held_out(folder):
        study = Study.of(BacktestRequest(**data, **options))
        for task in (task for chunk in chunks(study) for task in chunk):
            name = study.request.models[task.model].title
            flagged[name] += len(run_task(study, task).implausible_origins)
            made[name] += task.stop - task.first
    rate = flagged.total() / made.total()
    each = ", ".join(f"{name} {flagged[name] / made[name]:.2%}" for name in made)
    work, detail = f"Forecasts called implausible, window {size:,}", f"{made.total():,}; {each}"
    return Finding(work, f"{rate:.3%}", f"≤ {MOST:.1%}", rate <= MOST, detail)


def run():
    if folder := os.environ.get("VOLSCORE_TEST_DATA"):
        yield from (false_alarms(Path(folder), size) for size in (250, 1000))
    else:
        yield Finding("Forecasts called implausible", "skipped", detail="Set VOLSCORE_TEST_DATA.")
