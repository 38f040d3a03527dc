"""A fitted model and its optimal forecasts."""

import math
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.definition import Record
from app.losses import AnyLoss
from app.predictors.intervals import end_rank
from app.predictors.optimum import Method
from app.schemas.data import OUTCOME_FIELDS, DataRequest, ReturnType, Target
from app.schemas.diagnostics import FitDiagnostics
from app.series import AnyProxy, SquaredReturn
from app.volatility import AnyModel
from app.volatility.models.garch import Garch

MAX_STEPS = 1000

Steps = Annotated[int, Field(ge=1, le=MAX_STEPS)]
Paths = Annotated[int, Field(ge=1000, le=2_000_000)]
TailProbabilities = Annotated[list[Annotated[float, Field(ge=1e-6, lt=0.5)]], Field(max_length=10)]

# fmt: off
EXAMPLE_RETURNS = [
    0.1, -0.1, 0.6, 0.1, -0.5, 0.3, 1.1, 0.8, -0.6, -1.1, -0.6, 0.0, -2.1, -0.3, -1.5, -0.9, -0.6,
    -0.3, 0.4, 1.0, -0.1, 1.2, -0.6, 0.3, 0.8, 0.1, -0.6, -0.7, -0.4, 0.2, -0.7, -0.2, -0.1, 0.4,
    0.1, 0.2, -0.4, -0.1, 0.5, 0.9, -0.9, 1.2, 1.2, 0.8, 0.3, -0.3, 1.3, 2.0, 2.3, 2.0, 0.6, -1.9,
    0.0, 1.0, -1.8, 0.6, 0.6, 0.9, -1.4, -0.8, -0.5, -1.3, 2.0, -0.7, 0.4, -0.3, 1.7, 1.6, 0.8,
    -2.7, 0.1, 1.0, 1.4, -0.8, 2.3, -2.0, -1.1, 1.4, 0.1, 2.7, 0.3, -1.0, -0.5, -1.5, -1.7, 0.9,
    0.8, 1.6, -1.0, 2.1, -0.4, 2.1, -0.6, -1.0, 0.3, 1.2, 0.2, -0.6, -1.4, -1.5, 0.6, 1.1, -0.2,
    -1.1, 0.9, -1.3, -0.8, 0.6, -2.2, 0.5, -0.7, 0.1, -0.1, 0.2, 0.6, -0.6, 1.1, 0.6, 0.7, 0.9,
]
# fmt: on


class Uncertainty(Record):
    """Asks for intervals that show how far the error of estimation can move each figure."""

    level: float = Field(default=0.9, ge=0.5, le=0.999)
    """The share of samples in which an interval should hold the true figure. Defaults to 0.9."""
    draws: int = Field(default=999, ge=19, le=19_999)
    """How many series the bootstrap draws and refits. Defaults to 999."""

    @model_validator(mode="after")
    def _enough_draws(self) -> Self:
        if not end_rank(self.draws, self.level):
            needed = math.ceil(round(2 / (1 - self.level), 6)) - 1
            raise ValueError(f"a level of {self.level:g} needs at least {needed:,} draws")
        return self


class ForecastRequest(DataRequest):
    """A model to fit, and the losses to forecast for."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "returns": list(EXAMPLE_RETURNS),
                    "model": {"kind": "garch"},
                    "losses": [
                        {"kind": "linex", "a": 0.5},
                        {"kind": "linlin", "under": 0.95, "over": 0.05},
                    ],
                    "tail_probabilities": [0.01],
                }
            ]
        }
    )

    model: AnyModel = Field(default_factory=lambda: Garch(kind="garch"))
    """The model to fit. Defaults to GARCH(1,1) with a constant mean and normal errors. To forecast
    from a variance of your own, use the kind `given`."""
    target: Target = "return"
    """The quantity whose optimal forecasts are wanted. Defaults to `return`. `variance` is the
    squared deviation of the return from its expectation, and `log_variance` is its logarithm."""
    proxy: AnyProxy = Field(default_factory=lambda: SquaredReturn(kind="squared_return"))
    """The observed stand-in for each row's variance, on which models such as `har` run. Defaults to
    `realized_variance` if a realised measure is sent, to `range` if only highs and lows are, and
    otherwise to `squared_return`."""
    horizon: Steps = 1
    """How many rows ahead to forecast. Defaults to 1. Every step up to this one is forecast."""
    cumulative: bool = False
    """Whether each step's `optimal` and `risk` are of the sum of the rows up to that step, as a
    ten-day VaR is. Defaults to false."""
    losses: list[AnyLoss] = Field(default_factory=list, max_length=30)
    """The loss functions, such as `linex`, that each get an optimal forecast. Defaults to none."""
    conditioning: Literal["conditional", "unconditional"] = "conditional"
    """`conditional`, the default, forecasts from the last row. `unconditional` forecasts one row
    from the model's stationary distribution."""
    multi_step: Literal["exact", "gaussian"] = "exact"
    """How steps after the first are forecast. `exact`, the default, uses the model's own
    distribution. `gaussian` takes those steps to be normal, with their expected variance."""
    tail_probabilities: TailProbabilities = Field(default_factory=list)
    """The tail probabilities that each get a VaR and an ES: 0.01 for 99%. Defaults to none."""
    paths: Paths = 100_000
    """The number of paths simulated for a figure that has no formula. Defaults to 100,000."""
    uncertainty: Uncertainty | None = None
    """Gives each variance, VaR, ES and optimal forecast a bootstrap interval for the error in the
    estimated parameters. Send `{}` for 90% intervals. By default there are none."""

    @model_validator(mode="after")
    def _fill_proxy(self) -> Self:
        if "proxy" not in self.model_fields_set:
            self.__dict__["proxy"] = self.default_proxy()
        return self

    def rows_sent(self) -> int:
        sent = (getattr(self, field) for field in (*OUTCOME_FIELDS, "low"))
        # A column that was not read in counts as one row, so that it is refused as a column.
        return max(len(each) if isinstance(each, list) else int(bool(each)) for each in sent)


class ParameterEstimate(Record):
    """One parameter, in the units of the data."""

    name: str
    """The parameter's name, such as `omega` or `beta1`."""
    value: float
    """The parameter's value, in the units of the scaled data."""
    standard_error: float | None = None
    """The standard error of `value`, from the likelihood's Hessian or from least squares."""
    robust_standard_error: float | None = None
    """The sandwich standard error, which holds even if the errors' distribution is wrong."""
    reason: str | None = None
    """Why the standard errors are null, if they are."""


class FittedModel(Record):
    """What was estimated."""

    name: str
    """The model's name."""
    observations: int
    """The number of rows to which the model was fitted."""
    dropped: int
    """The number of rows left out because a value was missing."""
    parameters: list[ParameterEstimate]
    """The model's parameters, with their standard errors."""
    log_likelihood: float | None
    """The log-likelihood of the scaled returns. If it is null, `reason` says why."""
    aic: float | None
    """Akaike's information criterion. Lower is better, among fits to the same data."""
    bic: float | None
    """The Bayesian information criterion. Lower is better, among fits to the same data."""
    persistence: float | None
    """The sum of the variance's autoregressive coefficients. At 1, shocks never fade."""
    converged: bool
    """Whether the estimation converged."""
    reason: str | None = None
    """Why figures of the fit are null, if any are."""
    joint_log_likelihood: float | None = None
    """The log-likelihood of the returns and the realised measure, which `realized_garch` maximises.
    That model's `log_likelihood`, `aic` and `bic` are of the returns alone."""
    diagnostics: FitDiagnostics | None = None
    """Tests and plots of the fit's residuals. It is null if the request had no data."""


class EstimationInterval(Record):
    """Where the true figure is likely to lie, if the model is right but its parameters are
    estimated. It is in the figure's unit, and is not a range for the next return."""

    lower: float | None
    """The lower end, or null if that is infinite."""
    upper: float | None
    """The upper end, or null if that is infinite."""


class IntervalDraws(Record):
    """How a forecast's intervals were made."""

    level: float
    """The share of samples in which an interval should hold the true figure."""
    draws: int
    """How many series were drawn and refitted."""
    failed_draws: int
    """How many of those refits failed, and were left out."""


class OptimalForecast(Record):
    """The forecast with the least expected loss."""

    loss: AnyLoss
    """The loss function for which this forecast is optimal."""
    title: str
    """The short name of the loss, with its parameters."""
    asymmetry: str | None
    """Which side of the error the loss punishes more, in words. It is null if neither."""
    value: float
    """The forecast with the least expected loss, in the target's unit after `scale`."""
    adjustment: float | None
    """`value` less the target's expectation, which is the bias that the loss makes optimal."""
    expected_loss: float | None
    """The expected loss of forecasting `value`, in the unit of the loss."""
    method: Method
    """How `value` was found: by a formula, root finding, simulation or a normal approximation."""
    standard_error: float | None
    """The simulation error of `value`, in its unit. It is null if nothing was simulated."""
    expected_loss_standard_error: float | None
    """The simulation error of `expected_loss`, which may be simulated even when `value` is not."""
    reason: str | None = None
    """Why a figure that should be there is null, if one is."""
    interval: EstimationInterval | None = None
    """The interval for `value`, when the request has `uncertainty`."""


class Risk(Record):
    """The VaR and ES of the return, as positive losses."""

    probability: float
    """The tail probability: 0.01 for a 99% VaR."""
    value_at_risk: float
    """The VaR forecast, as a positive loss in the unit of the scaled returns."""
    expected_shortfall: float | None
    """The ES forecast, which is the mean loss beyond the VaR, in the unit of the VaR."""
    method: Method
    """How the VaR was found: by a formula, root finding, simulation or a normal approximation."""
    value_at_risk_standard_error: float | None
    """The simulation error of the VaR, in its unit. It is null if nothing was simulated."""
    expected_shortfall_standard_error: float | None
    """The simulation error of the ES, in its unit. It is null if nothing was simulated."""
    variance_taken_as_known: bool = False
    """Whether later variances ignore the shocks before them, which understates the tail."""
    reason: str | None = None
    """Why a figure that should be there is null, if one is."""
    value_at_risk_interval: EstimationInterval | None = None
    """The interval for the VaR, when the request has `uncertainty`."""
    expected_shortfall_interval: EstimationInterval | None = None
    """The interval for the ES, when the request has `uncertainty`. Under heavy tails its upper end
    tends to be too low."""


class ForecastStep(Record):
    """The forecasts for one row ahead, or with `cumulative` for the sum up to it."""

    step: int
    """How many rows after the last row of the data this forecast is for, counted from 1."""
    mean: float
    """The expected return of this row, in the unit of the scaled returns."""
    variance: float | None
    """The variance of this row's return, in the square of the scaled returns' unit."""
    cumulative_variance: float | None
    """The variance of the sum of the returns up to this row, in the unit of `variance`."""
    reason: str | None = None
    """Why the variances are null, if they are."""
    optimal: list[OptimalForecast]
    """The optimal forecast under each loss, in the order of the request's `losses`."""
    risk: list[Risk]
    """The VaR and ES at each tail probability, in the order of `tail_probabilities`."""
    variance_interval: EstimationInterval | None = None
    """The interval for `variance`, when the request has `uncertainty`."""
    cumulative_variance_interval: EstimationInterval | None = None
    """The interval for `cumulative_variance`, when the request has `uncertainty`."""


class LossCurve(Record):
    """What forecasts other than the optimum would cost at step 1."""

    title: str
    """The short name of the loss, with its parameters."""
    forecasts: list[float]
    """A grid of possible forecasts around the optimum, in the target's unit."""
    expected_losses: list[float]
    """The expected loss of each of `forecasts`, in the unit of the loss."""


class ForecastResult(Record):
    """A fitted model and what to forecast from it."""

    model: FittedModel
    """The fitted model, with its parameters and diagnostics."""
    target: Target
    """The quantity that the optimal forecasts are of."""
    cumulative: bool
    """Whether each step's `optimal` and `risk` are of the sum of the rows up to that step."""
    steps: list[ForecastStep]
    """The forecasts for each row ahead, from 1 to the request's `horizon`."""
    loss_curves: list[LossCurve]
    """The expected loss around the optimum at step 1, for each loss that has a finite one."""
    return_type: ReturnType | None = None
    """The kind of every return in this result: `log` returns add, and `simple` ones compound."""
    implausible: str | None = None
    """Why this forecast should not be acted on, when it lies far from every recent level of its
    series. It is null otherwise."""
    uncertainty: IntervalDraws | None = None
    """How the intervals were made. Null if none were asked for, or a warning says why not."""
