"""The predictors that minimise expected loss under the model's own distribution."""

from functools import partial
from typing import Literal

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError
from app.losses import AnyLoss, Loss
from app.predictors.figures import Figure, optimum
from app.predictors.loss_search import Forecaster, TrainingWindow, minimise_loss, refit_under_loss
from app.predictors.optimum import needs_approximation, optimal_forecasts, solve
from app.predictors.prediction import Prediction
from app.predictors.predictor import Predicted, Predictor
from app.predictors.risk import known_variance_notices
from app.predictors.setup import ForecastSetup, Refits, Rule
from app.predictors.span import NEXT_ROW, Span
from app.predictors.targets import Target
from app.volatility.conditional import ConditionalForecast
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.recursions import FixedPath


class LossPredictor(Predictor):
    """A predictor that is tuned to one loss."""

    loss: AnyLoss
    """The loss that the forecast minimises. It need not be among those that score the backtest."""

    def own_loss(self) -> Loss:
        return self.loss

    def uses_distribution(self, target: Target) -> bool:
        return not (self.loss.robust and target.additive)

    def figure(self, prediction: Prediction, span: Span) -> Figure | None:
        return optimum(prediction, span, self.loss)

    def _optimum(self, setup: ForecastSetup, *, gaussian: bool) -> Rule:
        return lambda prediction, span: optimal_forecasts(
            prediction, span, self.loss, gaussian=gaussian, notices=setup.notices
        )


class Optimal(LossPredictor):
    """The forecast with the least expected loss, given all that the model knows."""

    formula = "argmin over h of E[L(y, h) | the past]"
    source = "Christoffersen and Diebold (1996), sections 2-5"

    kind: Literal["optimal"]
    estimation: Literal["likelihood", "loss"] = "likelihood"
    """How parameters are estimated. `likelihood`, the default, keeps the model's usual estimates.
    `loss` searches on from them for the least in-sample loss, and beyond one row uses the normal
    approximation both in and out of sample."""
    multi_step: Literal["exact", "gaussian"] = "exact"
    """How steps after the first are forecast. `exact`, the default, uses the model's own
    distribution. `gaussian` takes those steps to be normal, which needs no simulation."""

    def predict(
        self, setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
    ) -> Predicted:
        if self.searches():
            return refit_under_loss(setup, refits, self.loss, self._search)
        seen = refits.origins.seen
        rule = self._optimum(setup, gaussian=self.multi_step == "gaussian")
        if self.multi_step == "exact" and self.uses_distribution(setup.target):
            setup.notices.extend(
                known_variance_notices(setup.model, conditional, setup.steps(seen))
            )
        return Predicted(setup.apply(rule, conditional, seen))

    def figure(self, prediction: Prediction, span: Span) -> Figure | None:
        if self.searches():
            return None
        (normal,) = needs_approximation(
            prediction, span, self.loss, asked=self.multi_step != "exact"
        )
        return super().figure(prediction.gaussian if normal else prediction, span)

    def _search(self, training: TrainingWindow) -> Forecaster:
        if not training.steps.any():
            raise InvalidInputError(
                "option_has_no_effect",
                f"{training.setup.model.title} has no free parameter to estimate under a loss. "
                "Leave a parameter free, or use the expansion predictor.",
            )
        rule = self._optimum(training.setup, gaussian=True)
        names = training.setup.model.parameter_names()
        checked, unchecked = (partial(training.apply, way) for way in (rule, self._unchecked))
        return minimise_loss(training, checked, names, training.start, training.steps, unchecked)

    def _unchecked(self, prediction: Prediction, span: Span) -> Floats:
        belief = prediction if span == NEXT_ROW else prediction.gaussian
        return solve(belief, span, self.loss.optimum).values

    def searches(self) -> bool:
        return self.estimation == "loss"


class PseudoOptimal(LossPredictor):
    """The optimum for normal returns of constant variance, which ignores changes in risk."""

    formula = "argmin over h of E L(y, h), with e ~ N(0, the window's sample variance)"
    source = "Christoffersen and Diebold (1996), section 4"

    kind: Literal["pseudo_optimal"]

    def predict(
        self, setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
    ) -> Predicted:
        blind, seen = self.belief(setup, refits, conditional), refits.origins.seen
        return Predicted(setup.apply(self._optimum(setup, gaussian=False), blind, seen))

    def belief(
        self, setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
    ) -> ConditionalForecast:
        history, seen = setup.history, refits.origins.seen
        windows = [slice(*w) for w in zip(refits.windows.starts, refits.windows.stops, strict=True)]
        if history.returns is None or setup.target.squared:
            constant = np.array([history.proxy[rows].mean() for rows in windows])
        else:
            constant = np.array([history.returns[rows].var() for rows in windows])
        return homoskedastic(conditional, constant[refits.origins.window], setup.steps(seen))


def homoskedastic(
    conditional: ConditionalForecast, variance: Floats, steps: int
) -> ConditionalForecast:
    """The same mean equation, with normal shocks that give returns this long-run variance."""
    shock_variance = variance * (1 - np.minimum(conditional.mean.slope**2, 0.999))
    path = np.repeat(shock_variance[:, None], steps, axis=1)
    return ConditionalForecast(conditional.mean, FixedPath(path), NormalInnovation())
