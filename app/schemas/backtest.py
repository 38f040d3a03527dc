"""Models refitted through history, and then evaluated."""

import operator
from functools import cache, reduce
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import ConfigDict, Field, TypeAdapter, create_model, field_validator, model_validator
from typing_extensions import TypeAliasType

from app.definition import Record, members
from app.predictors import AnyPredictor, Mean
from app.schemas.data import MAX_FORECASTS, MAX_ROWS, ReturnType, Series, SuppliedForecast
from app.schemas.default_models import default_models
from app.schemas.evaluation import EvaluationResult, ScoringOptions
from app.schemas.forecast import EXAMPLE_RETURNS, Paths, Steps, TailProbabilities
from app.schemas.var_evaluation import RiskForecast, ShortfallMethod, Sign, VarEvaluationResult
from app.volatility import AnyModel
from app.volatility.model import Model

MAX_MODELS = 50
_MAX_PROBABILITIES = 10


class Competitor(Model):
    """A model, with the rule that turns its distribution into a point forecast."""

    predictor: AnyPredictor = Field(default_factory=lambda: Mean(kind="mean"))
    """The rule that turns the model's distribution into a point forecast. Defaults to `mean`, the
    target's conditional expectation."""


def _with_predictor(model: type[Model]) -> type:
    name = f"Backtest{model.__name__}"
    competitor = create_model(
        name,
        __base__=(model, Competitor),
        __module__=__name__,
        __doc__=model.__doc__,
    )
    # Requests are pickled on their way to a worker, and pickle finds a class by its name.
    globals()[name] = competitor
    return competitor


if TYPE_CHECKING:
    BacktestModel = Competitor
else:
    # Models know nothing of predictors, so each gains the field here.
    BacktestModel = TypeAliasType(
        "BacktestModel",
        Annotated[
            reduce(operator.or_, map(_with_predictor, members(AnyModel))),
            Field(discriminator="kind"),
        ],
    )


class BacktestForecast(SuppliedForecast):
    """A forecast made elsewhere, to be ranked beside the models.

    With a `period`, it is of the whole period, and `lag` counts periods: the value is read from
    the period's first row, or from the last row of the period `lag` earlier. A `periods_per_year`
    counts rows unless it is the period's own, 12 or 52.
    """

    horizon: Steps | None = None
    """The one horizon at which this forecast competes. Defaults to its `lag` if that is among
    `horizons`, and otherwise to the shortest. The same name may be used again for another
    horizon."""


class BacktestRiskForecast(RiskForecast):
    """VaR forecasts made elsewhere, to be tested and ranked on the same rows as the models'.

    With a `period` they are of the whole period, and are read as a supplied forecast is.
    """

    probability: float = Field(default=0.01, ge=1e-6, lt=0.5)
    """The tail probability, which is added to `tail_probabilities`. Defaults to 0.01, for a 99%
    VaR. The same name may be used again for another probability or horizon."""
    sign: Sign = "loss"
    """Whether VaR and ES are sent as positive losses (`loss`, the default) or as negative quantiles
    of the return (`return`)."""
    horizon: Steps | None = None
    """The one horizon at which this VaR forecast competes. Defaults to its `lag` if that is among
    `horizons`, and otherwise to the shortest."""


class Window(Record):
    """The rows on which each fit is made."""

    kind: Literal["rolling", "expanding"] = "rolling"
    """A `rolling` window, the default, keeps its size. An `expanding` one keeps every past row."""
    size: int = Field(default=1000, ge=1, le=MAX_ROWS)
    """The number of returns, or of weeks or months with `period`, in each window. Defaults to
    1,000. For an expanding window it is the size of the first."""


class BacktestRequest(ScoringOptions):
    """Models to refit through history and rank, with any forecasts of your own."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "returns": list(EXAMPLE_RETURNS),
                    "models": [
                        {"kind": "garch", "name": "garch"},
                        {"kind": "riskmetrics", "name": "ewma"},
                    ],
                    "window": {"kind": "rolling", "size": 100},
                }
            ]
        }
    )

    models: list[BacktestModel] = Field(default_factory=list, max_length=MAX_MODELS)
    """The models to refit and rank. A kind that appears twice needs a `name` each time. Without
    models, `forecasts` are scored alone. Without either, the default models run, and the run's
    `warnings` list them."""
    default_models: bool = True
    """Whether the default models run when there are no `models` and no `forecasts`. Defaults to
    true. Set it to false to test your own forecasts alone, on all their rows. VaR forecasts with
    too few rows for the default models' window are tested alone anyway, with a warning."""
    forecasts: list[BacktestForecast] = Field(default_factory=list, max_length=MAX_FORECASTS)
    """Your own forecasts of the target, to rank beside the models. Defaults to none."""
    risk_forecasts: list[BacktestRiskForecast] = Field(
        default_factory=list, max_length=MAX_FORECASTS
    )
    """Your own VaR and ES forecasts, to test beside the models'. Defaults to none."""
    hypothetical_returns: Series | None = None
    """Basel's hypothetical P&L, of positions held unchanged for the day, in the unit of `returns`,
    which is then the actual P&L. It is optional, and counts towards `frtb` and `attribution`."""
    risk_theoretical_returns: Series | None = None
    """The P&L by the risk model's own valuation, in the unit of `returns`, for `attribution`."""
    window: Window = Field(default_factory=Window)
    """The rows on which each model is fitted. Defaults to a rolling window of 1,000."""
    refit_every: int = Field(default=1, ge=1, le=MAX_ROWS)
    """The rows, or periods, between estimations of the parameters. Defaults to 1. Between
    estimations, each new row still updates the variance."""
    horizons: list[Steps] = Field(default_factory=lambda: [1], min_length=1, max_length=30)
    """How many rows, or periods, ahead to forecast. Each is scored apart. Defaults to [1]."""
    period: Literal["row", "week", "month"] = "row"
    """Whether to forecast each `row` (the default), or each `week` or `month`, which needs `dates`.
    A period's variance is the sum of its rows' proxies. Smoothing models run on those sums, and
    other models forecast each row and add up."""
    tail_probabilities: TailProbabilities = Field(default_factory=list)
    """The tail probabilities at which every model's VaR and ES are backtested, such as 0.01 for a
    99% VaR. Defaults to those of `risk_forecasts`, if there are any."""
    shortfall_test: ShortfallMethod = "auto"
    """The test of ES. The default, `auto`, tests whether the losses beyond the VaR add up to more
    than the ES allows. `bootstrap` is McNeil and Frey's t-test, which needs five breaches."""
    multi_step: Literal["exact", "gaussian"] = "exact"
    """How rows after the first are forecast. `exact`, the default, uses the model's own
    distribution. `gaussian` takes those rows to be normal, with their expected variance."""
    paths: Paths = 10_000
    """The number of paths simulated for each forecast that has no formula. Defaults to 10,000. The
    figures in `next` are simulated more closely than that."""

    @field_validator("horizons", "tail_probabilities")
    @classmethod
    def _no_repeats(cls, values: list[float]) -> list[float]:
        if len(set(values)) < len(values):
            raise ValueError("a value appears twice; list each once")
        return values

    @model_validator(mode="after")
    def _fill_in(self) -> Self:
        supplied = [forecast.probability for forecast in self.risk_forecasts]
        probabilities = list(dict.fromkeys(self.tail_probabilities + supplied))
        if len(probabilities) > _MAX_PROBABILITIES:
            raise ValueError(
                f"`tail_probabilities` and `risk_forecasts` have {len(probabilities)} "
                f"probabilities between them; use at most {_MAX_PROBABILITIES}"
            )
        self.__dict__["tail_probabilities"] = probabilities
        if self.default_models and not self.models and not self.forecasts:
            self.__dict__["models"] = self.standard_models()
        if not self.models and not (self.default_models and "window" in self.model_fields_set):
            self.__dict__["window"] = Window(size=1)
        own = self.forecasts or self.risk_forecasts
        if self.benchmark is None and (own or self.models):
            self.__dict__["benchmark"] = own[-1].name if own else self.models[-1].title
        return self

    def horizon_of(self, forecast: BacktestForecast | BacktestRiskForecast) -> int:
        by_lag = forecast.lag if forecast.lag in self.horizons else min(self.horizons)
        return forecast.horizon or by_lag

    def standard_models(self) -> list[BacktestModel]:
        """What runs when there are no `models` and no `forecasts`."""
        field = default_models(
            self.window.size,
            self.period,
            has_returns=self.returns is not None or self.prices is not None,
            tail_probabilities=self.tail_probabilities,
            has_measure=self.proxy.kind != "squared_return",
        )
        return _model_list().validate_python(field)


@cache
def _model_list() -> TypeAdapter[list[BacktestModel]]:
    return TypeAdapter(list[BacktestModel])


class NamedValue(Record):
    """One parameter, in the units of the data."""

    name: str
    """The parameter's name, such as `omega` or `beta1`."""
    value: float
    """The parameter's value, in the units of the scaled data."""


class LossEstimation(Record):
    """The last window's estimation under the predictor's own loss, at one horizon."""

    horizon: int
    """The horizon, in rows, for which the parameters were estimated."""
    parameters: list[NamedValue]
    """The parameters that minimise the predictor's loss in the last window."""
    in_sample_loss: float
    """The loss in the last window with these parameters."""
    starting_loss: float
    """The in-sample loss with the model's usual estimates, where the search began."""


class ModelRecord(Record):
    """How one model's refits went."""

    name: str
    """The model's name."""
    fits: int
    """The number of windows that were fitted, including the one behind `next`."""
    failed_fits: int
    """The number of fits that failed. The warnings say which parameters were used instead."""
    parameters: list[NamedValue]
    """The parameters that are in use at the last row."""
    loss_estimations: list[LossEstimation]
    """The estimates at each horizon, if the predictor is estimated under its own loss."""


class HorizonResult(Record):
    """The verdicts at one horizon."""

    horizon: int
    """How many rows, or periods, ahead the forecasts were made."""
    evaluation: EvaluationResult
    """The ranking of the point forecasts. It has no `scores` if VaR forecasts are tested alone."""
    var_evaluations: list[VarEvaluationResult]
    """The VaR backtests, in the order of `tail_probabilities`. A probability that has no VaR
    forecast at this horizon is left out."""


class NextRisk(Record):
    """The VaR and ES of the return ahead, as positive losses."""

    probability: float
    """The tail probability: 0.01 for a 99% VaR."""
    value_at_risk: float | None
    """The VaR forecast, as a positive loss in the unit of the scaled returns."""
    expected_shortfall: float | None
    """The ES forecast, which is the mean loss beyond the VaR, in the unit of the VaR."""
    value_at_risk_standard_error: float | None = None
    """The simulation error of the VaR, in its unit. Null if the VaR was not simulated."""
    expected_shortfall_standard_error: float | None = None
    """The simulation error of the ES, in its unit. Null if the ES was not simulated, or if its
    tail is so heavy that the simulation has no finite variance."""


class NextForecast(Record):
    """A forecast from the last row, which cannot be scored yet."""

    name: str
    """The name of the model or forecast."""
    horizon: int
    """How many rows, or periods, after the last one this forecast looks ahead."""
    value: float | None
    """The point forecast, in the target's unit after `scale`. If it is null, `reason` says why."""
    standard_error: float | None = None
    """The simulation error of `value`, in its unit. It is null if `value` was not simulated, or if
    a few extreme paths dominate the simulation."""
    risk: list[NextRisk]
    """The VaR and ES forecasts at each tail probability."""
    reason: str | None = None
    """Why a figure is null, if one is."""
    implausible: str | None = None
    """Why this forecast should not be acted on, when it lies far from every recent level of its
    series. It is null otherwise."""


class BacktestResult(Record):
    """Which model forecast best out of sample, and what each forecasts now."""

    horizons: list[HorizonResult]
    """The rankings, tests and decisions at each horizon."""
    models: list[ModelRecord]
    """How each model's refits went, and its latest parameters."""
    next: list[NextForecast]
    """The forecasts made from the last row, for each model and horizon."""
    return_type: ReturnType | None = None
    """The kind of return that was forecast and scored."""
