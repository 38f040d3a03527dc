"""What the service can do, in enough detail to build a form from."""

from typing import Literal

from pydantic import Field

from app.definition import Record

JsonType = Literal["number", "integer", "boolean", "string", "array", "object"]
Section = Literal["losses", "models", "distributions", "proxies", "predictors"]


class CatalogParameter(Record):
    """One field that may stand beside `kind`."""

    name: str
    """The parameter's name in a request."""
    type: JsonType
    """The parameter's JSON type."""
    item_type: JsonType | None
    """The JSON type of an array's items. It is null if the parameter is not an array."""
    section: Section | None
    """For an object, or an array of them, the part of the catalogue that describes it."""
    choices: list[str] | None
    """The values allowed. Where there is a `section`, the kinds allowed."""
    required: bool
    """Whether a request must give the parameter."""
    default: bool | int | float | str | None
    """The default value, or the default's kind where there is a `section`. It is null if the
    parameter has no fixed default."""
    minimum: float | None
    """The smallest value allowed, or null if there is no such bound."""
    maximum: float | None
    """The largest value allowed, or null if there is no such bound."""
    exclusive_minimum: float | None
    """The number that a value must exceed, or null if there is no such bound."""
    exclusive_maximum: float | None
    """The number that a value must stay below, or null if there is no such bound."""
    description: str
    """What the parameter means."""


class CatalogEntry(Record):
    """One thing that a request can name by its `kind`."""

    kind: str
    """The value of `kind` by which a request names this entry."""
    summary: str
    """What the entry is, in one line."""
    parameters: list[CatalogParameter]
    """The fields that a request may give beside `kind`."""
    formula: str
    """The entry's formula, in plain text."""
    source: str
    """The publication that defines the entry."""


class LossEntry(CatalogEntry):
    """A loss. In its formula y is the actual, h the forecast, and e = y - h."""

    robust: bool
    """Whether the loss ranks variance forecasts correctly against a noisy proxy."""
    variance_only: bool
    """Whether the loss applies to the `variance` target alone."""
    needs_positive_forecast: bool
    """Whether a forecast of zero or less is refused."""
    needs_positive_actual: bool
    """Whether rows whose actual is zero are dropped."""


class ModelEntry(CatalogEntry):
    """A model. In its formula h is the variance and y the variance proxy."""

    needs_returns: bool
    """Whether the model needs returns, or can run on realised variance or the range alone. A
    combination needs what its members need."""


class ProxyEntry(CatalogEntry):
    """A measure of each row's variance."""

    needs: str
    """The series from which the proxy is measured: `returns`, `realized_variance`, or the
    `log_range` of `high` and `low`."""


class Catalog(Record):
    """Every loss, model, distribution, proxy and predictor."""

    losses: list[LossEntry]
    """The loss functions by which forecasts are ranked or optimised."""
    models: list[ModelEntry]
    """The volatility models."""
    distributions: list[CatalogEntry]
    """The distributions of a model's standardised shocks."""
    proxies: list[ProxyEntry]
    """The variance proxies, which stand in for the variance that is never observed."""
    predictors: list[CatalogEntry]
    """The ways to turn a model's distribution into one number in a backtest."""
    covariance_models: list[CatalogEntry] = Field(default_factory=list)
    """A portfolio's models. In their formulas r holds the assets' returns and z their residuals."""
    matrix_losses: list[CatalogEntry] = Field(default_factory=list)
    """A portfolio's losses. In their formulas H is the forecast and P the proxy rr'."""
