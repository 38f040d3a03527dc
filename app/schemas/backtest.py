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
    """By default the target's conditional expectation."""


def _with_predictor(model: type[Model]) -> type:
    name = f"Backtest{model.__name__}"
    competitor = create_model(
        name,
        __base__=(model, Competitor),
        __module__=__name__,
        __doc__=model.__doc__,
        # It has no fields of its own, and searching for its source would cost seconds at start-up.
        __cls_kwargs__={"use_attribute_docstrings": False},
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
    """The one horizon at which it competes: by default its `lag` if that is among them, else the
    shortest. The same name may be used again for another horizon."""


class BacktestRiskForecast(RiskForecast):
    """VaR forecasts made elsewhere, to be tested and ranked on the same rows as the models'.

    With a `period` they are of the whole period, and are read as a supplied forecast is.
    """

    probability: float = Field(default=0.01, ge=1e-6, lt=0.5)
    """The tail's probability, which joins `tail_probabilities`. The same name may be used again
    for another probability or horizon."""
    sign: Sign = "loss"
    """`loss` for a VaR kept as positive losses, `return` for negative quantiles."""
    horizon: Steps | None = None
    """The one horizon at which it competes: by default its `lag` if that is among them, else the
    shortest."""


class Window(Record):
    """The rows on which each fit is made."""

    kind: Literal["rolling", "expanding"] = "rolling"
    size: int = Field(default=1000, ge=1, le=MAX_ROWS)
    """Returns, or periods, in each window; in the first, if it expands."""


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
    """Each needs a `name` of its own when a kind appears twice. With none, `forecasts` are scored
    alone; with neither, the default models run, and a warning lists them."""
    default_models: bool = True
    """Set it to false to test `forecasts` and `risk_forecasts` alone, on all their rows, when there
    are no `models`. Defaults to true, but VaR forecasts with too few rows for the default models'
    window are tested alone anyway, with a warning."""
    forecasts: list[BacktestForecast] = Field(default_factory=list, max_length=MAX_FORECASTS)
    risk_forecasts: list[BacktestRiskForecast] = Field(
        default_factory=list, max_length=MAX_FORECASTS
    )
    """Your own VaR and ES, which the models challenge."""
    hypothetical_returns: Series | None = None
    """Basel's hypothetical P&L, of positions held unchanged for the day, in the unit of `returns`,
    which is then the actual P&L. It counts towards `frtb` and `attribution`."""
    risk_theoretical_returns: Series | None = None
    """The P&L by the risk model's own valuation, for `attribution`."""
    window: Window = Field(default_factory=Window)
    refit_every: int = Field(default=1, ge=1, le=MAX_ROWS)
    """Rows or periods between refits. The filter still takes in each new row."""
    horizons: list[Steps] = Field(default_factory=lambda: [1], min_length=1, max_length=30)
    """Rows or periods ahead. Each is evaluated on its own."""
    period: Literal["row", "week", "month"] = "row"
    """Forecast whole weeks or months, which needs `dates`. A period's variance is the sum of its
    rows' proxies. Smoothers run on those sums; other models forecast each row and add up."""
    tail_probabilities: TailProbabilities = Field(default_factory=list)
    """Each backtests every model's VaR and ES of the return."""
    shortfall_test: ShortfallMethod = "auto"
    """As in a VaR evaluation."""
    multi_step: Literal["exact", "gaussian"] = "exact"
    """`gaussian` takes rows after the first to be normal, with their expected variance."""
    paths: Paths = 10_000
    """Simulated paths from each origin, used only where theory has no formula. Defaults to
    10,000. The figures in `next` are simulated more closely than that."""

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
    value: float


class LossEstimation(Record):
    """The last window's estimation under the predictor's own loss, at one horizon."""

    horizon: int
    parameters: list[NamedValue]
    in_sample_loss: float
    starting_loss: float
    """The in-sample loss with the model's usual estimates, where the search began."""


class ModelRecord(Record):
    """How one model's refits went."""

    name: str
    fits: int
    """Windows fitted, up to and including the one behind `next`."""
    failed_fits: int
    """Of those, how many failed. The warnings say which parameters were used instead."""
    parameters: list[NamedValue]
    """Those in use at the last row."""
    loss_estimations: list[LossEstimation]
    """Empty unless the predictor is estimated under its loss."""


class HorizonResult(Record):
    """The verdicts at one horizon."""

    horizon: int
    evaluation: EvaluationResult
    """Of the point forecasts. Where VaR forecasts are tested alone, it has no `scores`."""
    var_evaluations: list[VarEvaluationResult]
    """In the order of `tail_probabilities`, except any with no VaR forecast at this horizon."""


class NextRisk(Record):
    """The VaR and ES of the return ahead, as positive losses."""

    probability: float
    value_at_risk: float | None
    expected_shortfall: float | None
    value_at_risk_standard_error: float | None = None
    """The simulation error of the VaR, in its unit. Null if the VaR was not simulated."""
    expected_shortfall_standard_error: float | None = None
    """The simulation error of the ES, in its unit. Null if the ES was not simulated, or if its
    tail is so heavy that the simulation has no finite variance."""


class NextForecast(Record):
    """A forecast from the last row, which cannot be scored yet."""

    name: str
    horizon: int
    value: float | None
    standard_error: float | None = None
    """The simulation error of `value`, in its unit. Null if `value` was not simulated, or if a few
    extreme paths rule it."""
    risk: list[NextRisk]
    reason: str | None = None
    """Why a figure is null."""
    implausible: str | None = None
    """Why this forecast should not be acted on, when it lies far from every recent level of its
    series. It is null otherwise."""


class BacktestResult(Record):
    """Which model forecast best out of sample, and what each forecasts now."""

    horizons: list[HorizonResult]
    models: list[ModelRecord]
    next: list[NextForecast]
    return_type: ReturnType | None = None
    """The kind of return that was forecast and scored."""
