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
    """By default GARCH(1,1) with a constant mean and normal errors."""
    target: Target = "return"
    """`variance` is the squared deviation of the return from its expectation, and `log_variance`
    is the logarithm of that."""
    proxy: AnyProxy = Field(default_factory=lambda: SquaredReturn(kind="squared_return"))
    """What a smoother runs on. By default `realized_variance` when that series is sent."""
    horizon: Steps = 1
    """Every step up to this one is forecast."""
    cumulative: bool = False
    """Make each step's `optimal` and `risk` about the sum up to it, as for a ten-day VaR."""
    losses: list[AnyLoss] = Field(default_factory=list, max_length=30)
    """Each gets its optimal forecast."""
    conditioning: Literal["conditional", "unconditional"] = "conditional"
    """`unconditional` forecasts one row from the model's stationary distribution."""
    multi_step: Literal["exact", "gaussian"] = "exact"
    """`gaussian` takes steps after the first to be normal, with their expected variance."""
    tail_probabilities: TailProbabilities = Field(default_factory=list)
    """Each gets a VaR and an ES of the return: 0.01 for 99%."""
    paths: Paths = 100_000
    """Simulated paths, used only where theory has no formula."""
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
    value: float
    standard_error: float | None = None
    """From the Hessian, or from least squares."""
    robust_standard_error: float | None = None
    """From the sandwich, which holds even if the errors' distribution is wrong."""
    reason: str | None = None
    """Why the errors are null."""


class FittedModel(Record):
    """What was estimated."""

    name: str
    observations: int
    dropped: int
    """Rows left out because a value was missing."""
    parameters: list[ParameterEstimate]
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    persistence: float | None
    """The sum of the variance's autoregressive coefficients. At 1, shocks never fade."""
    converged: bool
    reason: str | None = None
    """Why figures are null."""
    joint_log_likelihood: float | None = None
    """Of the returns and the realised measure, which `realized_garch` maximises. Its
    `log_likelihood`, `aic` and `bic` are those of the returns alone."""
    diagnostics: FitDiagnostics | None = None
    """Absent when there were no data."""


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
    title: str
    """The loss in a word, with its parameters."""
    asymmetry: str | None
    """Which side the loss punishes more. Null for a symmetric loss."""
    value: float
    adjustment: float | None
    """`value` less the target's expectation."""
    expected_loss: float | None
    method: Method
    standard_error: float | None
    """The simulation error of `value`. Null when nothing was simulated."""
    expected_loss_standard_error: float | None
    """Likewise for `expected_loss`, which may need simulation when `value` does not."""
    reason: str | None = None
    """Why a figure that should be there is null."""
    interval: EstimationInterval | None = None
    """The interval for `value`, when the request has `uncertainty`."""


class Risk(Record):
    """The return's tail, as positive losses."""

    probability: float
    value_at_risk: float
    expected_shortfall: float | None
    method: Method
    value_at_risk_standard_error: float | None
    """The simulation error. Null when nothing was simulated."""
    expected_shortfall_standard_error: float | None
    variance_taken_as_known: bool = False
    """Whether later variances ignore the shocks before them, which understates the tail."""
    reason: str | None = None
    """Why a figure that should be there is null."""
    value_at_risk_interval: EstimationInterval | None = None
    """The interval for the VaR, when the request has `uncertainty`."""
    expected_shortfall_interval: EstimationInterval | None = None
    """The interval for the ES, when the request has `uncertainty`. Under heavy tails its upper end
    tends to be too low."""


class ForecastStep(Record):
    """The forecasts for one row ahead, or with `cumulative` for the sum up to it."""

    step: int
    mean: float
    """The expected return of this row."""
    variance: float | None
    """The variance of this row's return."""
    cumulative_variance: float | None
    """The variance of the sum of the returns up to this row."""
    reason: str | None = None
    """Why the variances are null."""
    optimal: list[OptimalForecast]
    """In the order of `losses`."""
    risk: list[Risk]
    """In the order of `tail_probabilities`."""
    variance_interval: EstimationInterval | None = None
    """The interval for `variance`, when the request has `uncertainty`."""
    cumulative_variance_interval: EstimationInterval | None = None
    """The interval for `cumulative_variance`, when the request has `uncertainty`."""


class LossCurve(Record):
    """What forecasts other than the optimum would cost at step 1."""

    title: str
    forecasts: list[float]
    expected_losses: list[float]


class ForecastResult(Record):
    """A fitted model and what to forecast from it."""

    model: FittedModel
    target: Target
    cumulative: bool
    steps: list[ForecastStep]
    loss_curves: list[LossCurve]
    """One for each loss whose expected loss is finite."""
    return_type: ReturnType | None = None
    """The basis of every return here: `log` returns add, and `simple` ones compound."""
    implausible: str | None = None
    """Why this forecast should not be acted on, when it lies far from every recent level of its
    series. It is null otherwise."""
    uncertainty: IntervalDraws | None = None
    """How the intervals were made. Null if none were asked for, or a warning says why not."""
