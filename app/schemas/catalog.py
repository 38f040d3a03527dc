"""What the service can do, in enough detail to build a form from."""

from typing import Literal

from pydantic import Field

from app.definition import Record

JsonType = Literal["number", "integer", "boolean", "string", "array", "object"]
Section = Literal["losses", "models", "distributions", "proxies", "predictors"]


class CatalogParameter(Record):
    """One field that may stand beside `kind`."""

    name: str
    type: JsonType
    item_type: JsonType | None
    """What an array holds."""
    section: Section | None
    """For an object, or an array of them, the part of the catalogue that describes it."""
    choices: list[str] | None
    """The values allowed. Where there is a `section`, the kinds allowed."""
    required: bool
    default: bool | int | float | str | None
    """Where there is a `section`, the default's kind. Null when the field is best left out."""
    minimum: float | None
    maximum: float | None
    exclusive_minimum: float | None
    exclusive_maximum: float | None
    description: str


class CatalogEntry(Record):
    """One thing that a request can name by its `kind`."""

    kind: str
    summary: str
    parameters: list[CatalogParameter]
    formula: str
    source: str


class LossEntry(CatalogEntry):
    """A loss. In its formula y is the actual, h the forecast, and e = y - h."""

    robust: bool
    """Whether it ranks variance forecasts correctly against a noisy proxy."""
    variance_only: bool
    """Whether it applies to the variance target alone."""
    needs_positive_forecast: bool
    """Whether a forecast of zero or less is refused."""
    needs_positive_actual: bool
    """Whether rows whose actual is zero are dropped."""


class ModelEntry(CatalogEntry):
    """A model. In its formula h is the variance and y the variance proxy."""

    needs_returns: bool
    """False where realised variance or the range is enough. A combination follows its members."""


class ProxyEntry(CatalogEntry):
    """A measure of each row's variance."""

    needs: str
    """What it is measured from: `returns`, `realized_variance`, or the `log_range` of `high` and
    `low`."""


class Catalog(Record):
    """Every loss, model, distribution, proxy and predictor."""

    losses: list[LossEntry]
    models: list[ModelEntry]
    distributions: list[CatalogEntry]
    """The laws of a model's standardised shocks."""
    proxies: list[ProxyEntry]
    predictors: list[CatalogEntry]
    """The ways to turn a model's distribution into one number in a backtest."""
    covariance_models: list[CatalogEntry] = Field(default_factory=list)
    """A portfolio's models. In their formulas r holds the assets' returns and z their residuals."""
    matrix_losses: list[CatalogEntry] = Field(default_factory=list)
    """A portfolio's losses. In their formulas H is the forecast and P the proxy rr'."""
