"""Whatever the numbers, a run ends in a result or a named refusal, with no numerical warning."""

import numpy as np
import pytest

from app.errors import InvalidInputError
from tests.scoring.helpers import kinds, run, run_var

LOSSES = [
    *kinds("mse", "mae", "qlike", "mse_log", "mse_prop", "mae_sd"),
    *({"kind": "robust", "b": b} for b in (-20, -3, -1, 20)),
    *({"kind": "linex", "a": a} for a in (-1, 1e-200, 1e200)),
    {"kind": "linlin", "under": 1e300, "over": 1e292},
    {"kind": "quadquad", "under": 1, "over": 1e8},
]
TRIALS = 150


def pick(generator, options):
    return options[generator.integers(len(options))]


def awkward(generator, rows, unit):
    """Noise, a constant, a few values, or a wide spread, perhaps with some extreme rows."""
    shapes = [
        generator.exponential(size=rows),
        np.ones(rows),
        generator.integers(0, 3, rows).astype(float),
        np.tile([1.0, 2.0], rows)[:rows],
        np.minimum(generator.lognormal(0, 10, rows), 1e9),
    ]
    values = unit * pick(generator, shapes)
    for _ in range(generator.integers(3)):
        values[generator.integers(rows)] = pick(generator, [np.nan, 0, 1e60, 1e-300, 5e-324, unit])
    return values


def attempts(seed, attempt):
    """How many of a seeded series of attempts gave a result."""
    generator, results = np.random.default_rng(seed), 0
    for _ in range(TRIALS):
        rows = pick(generator, [1, 2, 3, 11, 40, 130])
        unit = pick(generator, [1, 1, 1, 1e-12, 1e-100, 1e-160, 1e25, 1e50])
        returns = awkward(generator, rows, unit) * generator.choice([-1, 1], rows)
        options = {"returns": returns, "resamples": 200, "horizon": pick(generator, [1, 1, 2, 12])}
        options["cumulative"] = pick(generator, [False, True])
        options["dm"] = {"variance": pick(generator, ["auto", "rectangular", "cosine"])}
        series = [awkward(generator, rows, pick(generator, [unit, 1])) for _ in range(3)]
        try:
            attempt(generator, series[: generator.integers(1, 4)], options)
        except InvalidInputError:
            continue
        results += 1
    return results


def evaluation(generator, series, options):
    target = pick(generator, ["variance"] * 5 + ["return", "absolute_return", "log_variance"])
    unit = pick(generator, ["variance", "volatility"]) if target == "variance" else "variance"
    run(
        {f"f{i}": {"values": values, "unit": unit} for i, values in enumerate(series)},
        target=target,
        losses=[pick(generator, LOSSES)],
        analyses=pick(
            generator, [[], ["murphy", "stability"], ["murphy", "stability"], ["sensitivity"]]
        ),
        **options,
    )


def var_evaluation(generator, series, options):
    sign = pick(generator, [1, 1, 1, -1])
    forecasts = {
        f"f{i}": {"value_at_risk": sign * values / 2, "expected_shortfall": sign * values}
        for i, values in enumerate(series)
    }
    run_var(forecasts, probability=pick(generator, [1e-6, 0.01, 0.49]), **options)


@pytest.mark.slow
@pytest.mark.parametrize("attempt", [evaluation, var_evaluation])
@pytest.mark.parametrize("seed", range(2))
def test_awkward_numbers_give_a_result_or_a_refusal(attempt, seed):
    assert attempts(seed, attempt) > TRIALS / 5
