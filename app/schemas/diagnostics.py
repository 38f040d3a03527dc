"""What a fit leaves unexplained, and the series that it was fitted to."""

from app.definition import Record
from app.schemas.standings import Significance


class ResidualTest(Significance):
    """A χ² test of the standardised residuals z. A small `p_value` speaks against the model."""

    degrees_of_freedom: int | None = None


class UnitRootTest(Significance):
    """Augmented Dickey-Fuller, with a constant. A small `p_value` says that shocks fade."""

    lags: int | None = None
    """Chosen by AIC."""


class SeriesSummary(Record):
    """The variance proxy, as in Yu's (2002) Table 1."""

    mean: float
    median: float
    maximum: float
    kurtosis: float | None
    """3 for a normal. Null, with no autocorrelations, if the series is constant."""
    autocorrelations: list[float]
    """At lags 1 to 7."""
    adf: UnitRootTest
    """On the latest 10,000 rows."""


class QuantilePlot(Record):
    """Order statistics of z, most of them in the tails, against the model's quantiles."""

    expected: list[float]
    observed: list[float]


class NewsImpact(Record):
    """The next variance after each residual, from a row of the sample's variance."""

    residuals: list[float]
    variances: list[float]


class FitDiagnostics(Record):
    """Checks of one fit, in sample."""

    ljung_box: ResidualTest
    """Is z autocorrelated, up to lag 10? Then the mean equation misses something."""
    ljung_box_squared: ResidualTest
    """Is z²? Then the variance equation does."""
    arch_lm: ResidualTest
    """Engle's test of the same, by regressing z² on 10 of its lags."""
    sign_bias: ResidualTest
    """Engle and Ng's joint test: do the last z's sign and size foretell z²?"""
    jarque_bera: ResidualTest
    """Is z normal? That matters only to a model with normal errors."""
    series: SeriesSummary
    quantile_plot: QuantilePlot | None = None
    """Absent without returns."""
    news_impact: NewsImpact | None = None
    """Absent where the variance is no function of the last residual."""
