"""Realized GARCH."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from app.arrays import Floats
from app.kernels.jit import lean_kernel
from app.kernels.simd import full, load, log, store
from app.volatility.estimation.model_data import ModelData
from app.volatility.estimation.orders import FeedbackModel, spread
from app.volatility.model import FitSummary, History, Input, Windows
from app.volatility.parameters import Coefficient, lag_coefficients
from app.volatility.recursions.filter import (
    INTERCEPT,
    START_VARIANCE,
    Filter,
    FilterForm,
    copy_rows,
    set_past,
    set_weights,
)
from app.volatility.recursions.realized import PHI, XI, RealizedRecursion

_MEASUREMENT = (
    Coefficient("xi", rescales_alone=False),
    Coefficient("phi", -10, 10, start=1),
    Coefficient("tau1", -5, 5, step=0.02),
    Coefficient("tau2", -5, 5, step=0.02),
    Coefficient("measurement_variance", 1e-6, 1000, start=0.5),
)
_COUNT = len(_MEASUREMENT)


@lean_kernel
def _set_up(f: Filter) -> None:
    """The first h is the starting variance. So are earlier ones, and their measures as expected."""
    set_weights(f)
    copy_rows(f.parameters, f.first_regressor - _COUNT, _COUNT, f.constants[XI:])
    level = log(load(f.constants, START_VARIANCE))
    measure = load(f.constants, XI) + load(f.constants, PHI) * level
    set_past(f, load(f.parameters, INTERCEPT), measure, full(0), level)
    store(f.forcing, 0, level)


class RealizedGarch(FeedbackModel):
    """Realized GARCH: log variance follows a realised measure, which is modelled with it."""

    formula = (
        "ln h[t] = omega + Σ gamma_i·ln x[t-i] + Σ beta_j·ln h[t-j]; "
        "ln x = xi + phi·ln h + tau1·z + tau2·(z² - 1) + u"
    )
    source = "Hansen, Huang and Shek (2012)"
    recursion = RealizedRecursion
    seconds_per_row = 2e-8

    kind: Literal["realized_garch"]

    def inputs(self) -> list[Input]:
        return [Input("measure", "positive")]

    def sample(self, history: History) -> ModelData:
        assert history.measure is not None
        return ModelData(
            super().sample(history).returns, np.log([[*history.measure, 1]]), logs=True
        )

    def coefficients(self) -> list[Coefficient]:
        p, q = self.order
        lags = lag_coefficients("gamma", p, -5, 5) + lag_coefficients("beta", q, 0, 1)
        return [Coefficient("omega", step=0.02, rescales_alone=False), *lags, *_MEASUREMENT]

    def starting_points(self) -> list[dict[str, float]]:
        betas = (spread("beta", self.garch_lags, total) for total in (0.55, 0.88))
        return [{"gamma1": gamma} | beta for gamma, beta in zip((0.4, 0.1), betas, strict=True)]

    def rescale(self, values: Floats, scales: Floats) -> Floats:
        _, gamma, beta, _, phi = self.blocks(values, *self.order, 1, 1)
        variance, measure = 2 * np.log(scales[:, 0]), np.log(scales[:, 1])
        rescaled, xi = super().rescale(values, scales), self.regressor_columns.start - _COUNT
        rescaled[:, self.mean_size] += variance * (1 - beta.sum(axis=1))
        rescaled[:, self.mean_size] -= measure * gamma.sum(axis=1)
        rescaled[:, xi] += measure - phi[:, 0] * variance
        return rescaled

    def form(self) -> FilterForm:
        return FilterForm(_set_up, RealizedRecursion.step, *self.order)

    def summarise(self, history: History, window: Windows, values: Floats) -> FitSummary:
        """The likelihood and criteria are those of the returns, which compare with GARCH's."""
        summary = super().summarise(history, window, values)
        if summary.log_likelihood is None or self.select_order:
            return summary
        terms = self.likelihood_parts(values, self.sample(history).within(window))[0]
        space, total = self.space(), float(terms.sum())
        fitted = space.free.sum() - sum(each.name not in space.fixed for each in _MEASUREMENT)
        aic, bic = (float(fitted * price - 2 * total) for price in (2, math.log(len(terms))))
        joint = summary.log_likelihood
        return replace(summary, log_likelihood=total, aic=aic, bic=bic, joint_log_likelihood=joint)
