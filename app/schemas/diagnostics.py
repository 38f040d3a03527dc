"""What a fit leaves unexplained, and the series that it was fitted to."""

from app.definition import Record
from app.schemas.standings import Significance


class ResidualTest(Significance):
    """A χ² test of the standardised residuals z. A small `p_value` speaks against the model."""

    degrees_of_freedom: int | None = None
    """The degrees of freedom of the χ² distribution behind `p_value`."""


class UnitRootTest(Significance):
    """Augmented Dickey-Fuller, with a constant. A small `p_value` says that shocks fade."""

    lags: int | None = None
    """The number of lagged differences in the test's regression, which AIC chooses."""


class SeriesSummary(Record):
    """The variance proxy, as in Yu's (2002) Table 1."""

    mean: float
    """The mean of the variance proxy, in the square of the scaled returns' unit."""
    median: float
    """The median of the variance proxy, in the square of the scaled returns' unit."""
    maximum: float
    """The largest value of the variance proxy, in the square of the scaled returns' unit."""
    kurtosis: float | None
    """The proxy's kurtosis, which is 3 for a normal. It is null if the proxy is constant."""
    autocorrelations: list[float]
    """The proxy's autocorrelations at lags 1 to 7. A constant proxy has none."""
    adf: UnitRootTest
    """The augmented Dickey-Fuller test for a unit root in the proxy's latest 10,000 rows."""


class QuantilePlot(Record):
    """A Q-Q plot of the standardised residuals, with most of its points in the tails."""

    expected: list[float]
    """The quantiles of the model's distribution, one for each value in `observed`."""
    observed: list[float]
    """A selection of the standardised residuals, in increasing order."""


class NewsImpact(Record):
    """The news impact curve: the next variance after a residual, from the sample's variance."""

    residuals: list[float]
    """A grid of returns less their mean, in the unit of the scaled returns."""
    variances: list[float]
    """The next row's variance after each of `residuals`, in the square of their unit."""


class FitDiagnostics(Record):
    """Checks of one fit, in sample."""

    ljung_box: ResidualTest
    """The Ljung-Box test for autocorrelation in the standardised residuals, up to lag 10. A small
    p-value says that the mean equation misses something."""
    ljung_box_squared: ResidualTest
    """The Ljung-Box test for autocorrelation in the squared standardised residuals. A small p-value
    says that the variance equation misses something."""
    arch_lm: ResidualTest
    """Engle's test for remaining ARCH, with 10 lags of the squared standardised residuals."""
    sign_bias: ResidualTest
    """Engle and Ng's test of whether a residual's sign and size predict the next one's square."""
    jarque_bera: ResidualTest
    """The Jarque-Bera test of whether the standardised residuals are normal. It matters only to a
    model with normal errors."""
    series: SeriesSummary
    """Summary statistics of the variance proxy."""
    quantile_plot: QuantilePlot | None = None
    """The Q-Q plot of the standardised residuals. It is null if there are no returns."""
    news_impact: NewsImpact | None = None
    """The news impact curve. It is null if the variance is no function of the last residual."""
