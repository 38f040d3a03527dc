"""The covariance models. Each is H = DRD, where D holds each asset's volatility."""

from abc import abstractmethod
from math import ceil
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field, field_validator
from typing_extensions import TypeAliasType

from app.arrays import Floats
from app.covariance.correlation import Correlation, Residuals, filled
from app.covariance.dcc_likelihood import LARGEST_GROUP, DccObjective, parameters_at
from app.covariance.shrinkage import Shrinkage, correlation_target
from app.covariance.variances import ExponentialVariance, WindowVariance
from app.definition import Definition, Name
from app.errors import Notice
from app.volatility import AnyModel
from app.volatility.distributions import Normal
from app.volatility.distributions.empirical import Empirical
from app.volatility.distributions.student_t import StudentT
from app.volatility.model import Model
from app.volatility.models.garch import Garch

_ROWS_PER_ASSET = 5


def _has_its_shape(law: Normal | StudentT | Empirical) -> Normal | StudentT | Empirical:
    if isinstance(law, StudentT) and law.degrees_of_freedom is None:
        raise ValueError("the portfolio's t distribution is not fitted, so set degrees_of_freedom")
    return law


PortfolioDistribution = TypeAliasType(
    "PortfolioDistribution",
    Annotated[
        Normal | StudentT | Empirical, Field(discriminator="kind"), AfterValidator(_has_its_shape)
    ],
)
HalfLife = Annotated[float, Field(ge=1, le=100_000)]


class CovarianceModel(Definition):
    """A rule that turns past returns into a covariance matrix of future ones."""

    name: Name | None = None
    """The name by which results refer to this model. Defaults to its kind."""
    distribution: PortfolioDistribution = Normal(kind="normal")
    """The distribution of the portfolio's return, which gives its VaR and ES. Defaults to normal.
    `student_t` needs its `degrees_of_freedom`, and `empirical` is filtered historical simulation on
    whole rows of residuals."""

    @property
    def title(self) -> str:
        return self.name or self.kind

    @abstractmethod
    def variance_model(self) -> Model:
        """What is fitted to each asset alone."""

    @abstractmethod
    def correlation(self, residuals: Residuals, earlier: Correlation | None) -> Correlation:
        """Fit one window. `earlier` is the fit of a window that overlaps it for the most part."""

    def parameters(self, fitted: Correlation) -> dict[str, float]:
        return {}

    def seconds_per_fit(self, rows: int, assets: int) -> float:
        """A rough cost of one refit of the correlation."""
        return 3e-4 + 1e-10 * assets**2 * (rows + 5 * assets)

    def notices(self, assets: int) -> list[Notice]:
        return []


class ConstantCorrelation(CovarianceModel):
    shrinkage: Shrinkage = "nonlinear"
    """How the correlation of the window's residuals is shrunk: by Ledoit and Wolf's `nonlinear`
    method (the default), by their `linear` one, or not at all."""

    def correlation(self, residuals: Residuals, earlier: Correlation | None) -> Correlation:
        target = correlation_target(residuals.window, self.shrinkage, residuals.names)
        return Correlation(target, residuals.standardised)


class SampleCovariance(ConstantCorrelation):
    """The covariance of the window's returns about zero, which is held until the next refit."""

    formula = "H = the window's mean of rr', with its correlations shrunk"
    source = "Ledoit and Wolf (2004, 2020)"

    kind: Literal["sample"]

    def variance_model(self) -> Model:
        return WindowVariance(kind="sample")


class EwmaCovariance(CovarianceModel):
    """Exponentially weighted variances, and correlations that have a longer memory."""

    formula = "v ← λv + (1 - λ)r²;  Q ← κQ + (1 - κ)zz', with z = r/√v"
    source = "RiskMetrics (1996), with a second half-life"

    kind: Literal["ewma"]
    half_life: HalfLife = 60
    """The rows after which a return has half its weight in a variance. Defaults to 60."""
    correlation_half_life: HalfLife | None = 250
    """The rows after which a return has half its weight in a correlation. Defaults to 250. With
    null, `half_life` weighs the raw products of returns, as RiskMetrics does."""

    @property
    def _decay(self) -> float:
        return float(2 ** (-1 / (self.correlation_half_life or self.half_life)))

    def variance_model(self) -> ExponentialVariance:
        return ExponentialVariance(kind="ewma", decay=2 ** (-1 / self.half_life))

    def correlation(self, residuals: Residuals, earlier: Correlation | None) -> Correlation:
        shocks, assets = residuals.returns, len(residuals.names)
        if self.correlation_half_life:
            shocks = self._standardised(shocks)
        shocks = filled(shocks, residuals.later)
        return Correlation(np.zeros((assets, assets)), shocks, 1 - self._decay, self._decay)

    def _standardised(self, returns: Floats) -> Floats:
        model, columns = self.variance_model(), returns.T.copy()
        for column in columns:
            own = column[traded := ~np.isnan(column)]
            # Sums start from zero. A late asset's get the weight that the others' have by then.
            fading, delay = model.decay ** np.arange(1, len(own) + 1), traded.argmax()
            sums = model.running_sums(own**2) * (1 - fading * model.decay**delay) / (1 - fading)
            column[traded] = own / np.sqrt(np.where(sums > 0, sums, 1.0))
        return columns.T

    def notices(self, assets: int) -> list[Notice]:
        rows = (1 + self._decay) / (1 - self._decay)
        if assets == 1 or rows >= _ROWS_PER_ASSET * assets:
            return []
        detail = (
            f"The correlations of '{self.title}' rest on about {rows:,.0f} rows, which is few for "
            f"{assets} assets, so some portfolios look safer than they are. Set "
            f"`correlation_half_life` to {ceil(_ROWS_PER_ASSET * assets * np.log(2) / 2)} or more."
        )
        return [Notice("short_correlation_memory", detail)]


class FittedMargins(ConstantCorrelation):
    margin: AnyModel = Garch(kind="garch", mean="zero")
    """The model of each asset's variance: any that runs on returns alone. Defaults to GARCH(1,1).
    Here its `mean` defaults to zero."""

    @field_validator("margin")
    @classmethod
    def _zero_mean_by_default(cls, margin: Model) -> Model:
        if "mean" not in type(margin).model_fields.keys() - margin.model_fields_set:
            return margin
        return margin.model_validate(margin.model_dump(exclude_unset=True) | {"mean": "zero"})

    def variance_model(self) -> Model:
        return self.margin


class Ccc(FittedMargins):
    """Constant conditional correlation: a model of each variance, and one correlation matrix."""

    formula = "R = C, the shrunk correlation of the window's residuals z"
    source = "Bollerslev (1990)"

    kind: Literal["ccc"]


class Dcc(FittedMargins):
    """Dynamic conditional correlation: correlations follow recent residuals, and revert."""

    formula = "Q ← (1 - a - b)C + a·zz' + b·Q, and R is Q with a unit diagonal"
    source = "Engle (2002); Engle, Ledoit and Wolf (2019)"

    kind: Literal["dcc"]

    def correlation(self, residuals: Residuals, earlier: Correlation | None) -> Correlation:
        constant = super().correlation(residuals, earlier)
        if len(constant.target) == 1:
            return constant
        objective = DccObjective(residuals.window, constant.target)
        minima = objective.minima(earlier.minima if earlier else [])
        a, b = map(float, parameters_at(minima[0].point))
        return Correlation(constant.target, residuals.standardised, a, b, minima)

    def parameters(self, fitted: Correlation) -> dict[str, float]:
        return {"a": fitted.a, "b": fitted.b}

    def seconds_per_fit(self, rows: int, assets: int) -> float:
        search = 1e-3 + 2e-8 * rows * assets * (3 + min(assets, LARGEST_GROUP))
        return super().seconds_per_fit(rows, assets) + search


AnyCovarianceModel = TypeAliasType(
    "AnyCovarianceModel",
    Annotated[SampleCovariance | EwmaCovariance | Ccc | Dcc, Field(discriminator="kind")],
)
