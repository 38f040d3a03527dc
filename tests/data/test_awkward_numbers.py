"""Whatever the numbers, the checks of the data and of a fit end without a numerical warning."""

from contextlib import suppress

import numpy as np
import pandas as pd

from app.errors import InvalidInputError
from tests.predictors.helpers import run_forecast
from tests.scoring.helpers import plain, run
from tests.scoring.test_any_input import awkward, pick

TRIALS = 30
PROXIES = [
    {"kind": "squared_return", "demean": True},
    {"kind": "realized_variance"},
    {"kind": "realized_variance", "rescale": True},
]


def test_awkward_numbers_give_a_result_or_a_named_refusal():
    generator, results = np.random.default_rng(0), 0
    for _ in range(TRIALS):
        rows = pick(generator, [2, 25, 45, 130])
        unit = pick(generator, [1, 1, 1e-12, 1e-100, 1e-160, 1e25])
        days = pd.date_range("2020-01-01", periods=2 * rows).strftime("%Y-%m-%d")
        data = {
            "dates": sorted(generator.choice(days, rows, replace=False).tolist()),
            "realized_variance": awkward(generator, rows, pick(generator, [1, unit**2])),
            "return_type": pick(generator, ["log", "simple"]),
            "proxy": pick(generator, PROXIES),
        }
        values = awkward(generator, rows, unit)
        signed = values * generator.choice([-1, 1], rows)
        data |= pick(generator, [{"returns": signed}, {"prices": values + unit}])
        with suppress(InvalidInputError):
            run({"a": awkward(generator, rows, 1)}, losses=[{"kind": "mae"}], **data)
            results += 1
        with suppress(InvalidInputError):
            run_forecast(**plain(data), model={"kind": "historical_average"})
            results += 1
    assert results > TRIALS
