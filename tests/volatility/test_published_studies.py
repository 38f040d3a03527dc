"""The designs of Yu (2002) and Patton (2011), each as one backtest of the S&P 500."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.predictors.helpers import linex, run_backtest
from tests.support import public_data, sp500_returns

YU_MODELS = [
    {"kind": "random_walk"},
    {"kind": "historical_average"},
    {"kind": "moving_average", "length": 60, "name": "ma5"},
    {"kind": "moving_average", "length": 120, "name": "ma10"},
    {"kind": "regression"},
    {"kind": "ema", "length": 60, "name": "ema5"},
    {"kind": "ema", "length": 120, "name": "ema10"},
    {"kind": "exponential_smoothing"},
    {"kind": "arch", "arch_lags": 9},
    {"kind": "garch"},
    {"kind": "garch", "garch_lags": 3, "arch_lags": 2, "name": "garch32"},
    {"kind": "sv"},
]

# Computed apart from this project, with numpy: RMSE, MAE, Theil-U, 1,000 × LINEX at -20 and 20.
YU_REFERENCE = {
    "random_walk": [0.0020642, 0.0010377, 1.0000, 0.861974, 0.844833],
    "historical_average": [0.0022157, 0.0013483, 1.1522, 1.021021, 0.945780],
    "ma5": [0.0023426, 0.0012750, 1.2878, 1.152977, 1.046431],
    "ma10": [0.0023673, 0.0014911, 1.3152, 1.166636, 1.078766],
    "regression": [0.0021090, 0.0012535, 1.0438, 0.925067, 0.856732],
}
YU_DIGITS = [7, 7, 4, 6, 6]


def mean_losses(evaluation, name):
    return [
        next(row.mean_loss for row in score.ranking if row.name == name)
        for score in evaluation.scores
    ]


@pytest.fixture(scope="module")
def yu():
    closes = pd.read_csv(public_data("sp500_daily_full.csv"), index_col="date")["close"]
    returns = np.log(closes).diff().loc["1980-01-01":"1998-12-31"]
    return run_backtest(
        returns=returns.tolist(),
        dates=returns.index.tolist(),
        period="month",
        window={"kind": "rolling", "size": 180},
        models=YU_MODELS,
        losses=[linex(-20), linex(20)],
    ).result


@pytest.mark.slow
def test_all_twelve_of_yus_models_forecast_all_48_months(yu):
    evaluation = yu.horizons[0].evaluation
    assert (evaluation.observations, evaluation.dropped) == (48, 0)
    assert [len(score.ranking) for score in evaluation.scores] == [12, 12]
    assert [model.failed_fits for model in yu.models] == [0] * 12


@pytest.mark.parametrize("name", YU_REFERENCE)
def test_yus_measures_match_the_reference_to_every_digit(yu, name):
    evaluation = yu.horizons[0].evaluation
    (errors,) = (row for row in evaluation.diagnostics if row.name == name)
    linexes = [1000 * loss for loss in mean_losses(evaluation, name)]
    ours = [errors.rmse, errors.mae, errors.theil_u, *linexes]
    assert list(map(round, ours, YU_DIGITS)) == YU_REFERENCE[name]


def test_pattons_two_models_match_pandas_and_statsmodels():
    returns = sp500_returns()
    result = run_backtest(
        returns=returns.tolist(),
        window={"kind": "rolling", "size": len(returns) - 2500},
        models=[{"kind": "moving_average", "length": 60}, {"kind": "riskmetrics"}],
        losses=[{"kind": "mse"}, {"kind": "qlike"}],
        dm={"variance": "newey_west"},
    ).result
    evaluation = result.horizons[0].evaluation
    assert_allclose(mean_losses(evaluation, "moving_average"), [7.231760, 0.835373], atol=5e-7)
    assert_allclose(mean_losses(evaluation, "riskmetrics"), [6.702029, 0.753086], atol=5e-7)
    statistics = [score.comparisons[0].statistic for score in evaluation.scores]
    assert_allclose(statistics, [2.50121, 2.97860], atol=5e-6)
