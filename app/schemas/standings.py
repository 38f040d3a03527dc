"""How forecasts stand against each other under one loss, and the options of those tests."""

from typing import Annotated, Literal

from pydantic import Field

from app.definition import Record
from app.inference.diebold_mariano import Estimator, VarianceRule
from app.schemas.decision import Regret

DEFAULT_RESAMPLES = 2000

Horizon = Annotated[int, Field(ge=1, le=10_000)]
Level = Annotated[float, Field(ge=0.001, le=0.5)]
Resamples = Annotated[int, Field(ge=200, le=10_000)]
PairOutcome = Literal[
    "first_better", "second_better", "no_difference", "identical", "constant_difference"
]


class DmOptions(Record):
    """How the Diebold-Mariano test allows for serial correlation."""

    variance: VarianceRule = "auto"
    """How the long-run variance of the loss differences is estimated. The default, `auto`, is the
    cosine test with fewer terms where errors persist or overlap, an allowance for heavy tails, and
    a cap on crises that would hide a lead. The other values give the textbook tests, which reject
    too often where errors persist. If `lags` is set or `small_sample` is false, `auto` means
    `newey_west` at horizon 1 and `cosine` beyond."""
    lags: int | None = Field(default=None, ge=0, le=100_000)
    """The number of autocovariances in the long-run variance. With n rows, it defaults to
    max(horizon - 1, ceil(n^(1/3))) for `newey_west` and to horizon - 1 for `rectangular`. The
    `cosine` estimator has no lags."""
    small_sample: bool = True
    """Whether to apply Harvey, Leybourne and Newbold's correction and use Student's t with n - 1
    degrees of freedom. Defaults to true. It does not apply to `cosine`."""


class ConfidenceSetOptions(Record):
    """How the model confidence set and the test of superior predictive ability (SPA) are found."""

    method: Literal["auto", "bootstrap"] = "auto"
    """The default, `auto`, builds the confidence set and SPA from the Diebold-Mariano tests, so
    that the set agrees with `comparisons`. `bootstrap` is the stationary bootstrap, as in the arch
    package. It rules out more forecasts, and too many when they tie or their errors persist."""


class Significance(Record):
    """A test's result."""

    statistic: float | None
    """The test statistic. If it is null, `reason` says why."""
    p_value: float | None
    """The test's p-value. A small value is evidence against the hypothesis that is tested."""
    reason: str | None = None
    """Why the test's figures are null, if they are."""

    @property
    def deciding_p_value(self) -> float | None:
        return self.p_value


class Placing(Record):
    """One forecast's place under a loss."""

    name: str
    """The forecast's name."""
    rank: int
    """The forecast's place by mean loss, where 1 is best. Equal mean losses share a rank."""
    mean_loss: float
    """The forecast's mean loss over the scored rows, in the unit of the loss. Lower is better."""


class Standing(Placing):
    """One forecast's place, and whether it could be the best."""

    in_confidence_set: bool
    """Whether the forecast is in the model confidence set at `level`, and so could be the best."""
    confidence_set_p_value: float | None
    """The highest significance level at which the forecast stays in the model confidence set. If it
    is null, `bootstrap.reason` says why."""
    regret: Regret | None = None
    """How much worse than the best forecast this one could be. Null where the forecast could not
    be tested against a rival that may be the best."""


class DifferenceInterval(Record):
    """A confidence interval for a difference in expected loss, in the unit of the loss."""

    lower: float
    """The lower end of the interval, in the unit of the loss."""
    upper: float
    """The upper end of the interval, in the unit of the loss."""


class Comparison(Record):
    """A two-sided Diebold-Mariano test of equal expected loss."""

    first: str
    """The name of the first forecast of the pair."""
    second: str
    """The name of the second forecast of the pair."""
    mean_difference: float
    """The mean loss of `first` less that of `second`. It is negative when `first` does better."""
    interval: DifferenceInterval | None = None
    """The confidence interval for `mean_difference`, with coverage 1 - `level`. It excludes zero
    exactly when `p_value` is below `level`, so it is not adjusted for the other pairs. It is null
    when `p_value` is null."""
    capped_difference: float | None = None
    """The mean difference after capping the spells that favour the better forecast most. It is
    present only where those spells make up over half of `mean_difference` and would hide the lead;
    `statistic` and `p_value` are then of this smaller difference."""
    statistic: float | None
    """The Diebold-Mariano statistic, which is negative when `first` does better. If it is null,
    `reason` says why."""
    tail_allowance: float = 0.0
    """The amount taken off the size of `statistic` before `p_value` is found, because a few extreme
    rows go against the better forecast. It is 0 if there is no allowance."""
    p_value: float | None
    """The two-sided p-value for equal expected loss, not adjusted for the other pairs."""
    holm_p_value: float | None
    """`p_value` after Holm's adjustment for all the pairs that were tested under this loss. Copies
    of a forecast count once."""
    variance: Estimator
    """The estimator that gave the long-run variance of the loss differences."""
    lags: int | None
    """The number of lags in the long-run variance. It is null for the `cosine` estimator."""
    degrees_of_freedom: int | None
    """The degrees of freedom of the t distribution behind `p_value`. It is null if the normal
    distribution was used, or if there is no test."""
    outcome: PairOutcome
    """Which forecast, if either, is shown to be better. A forecast is better when `holm_p_value` is
    below `level`, unless `reason` says otherwise."""
    reason: str | None = None
    """Why there is no statistic, or why `outcome` does not follow from it."""


class SuperiorAbility(Significance):
    """Hansen's SPA test. A small `p_value` says that some forecast beats the benchmark."""

    benchmark: str
    """The name of the forecast against which all the others are tested."""
    lower_p_value: float | None = None
    """Hansen's liberal (lower) bound on `p_value`."""
    upper_p_value: float | None = None
    """Hansen's conservative (upper) bound on `p_value`, which counts even hopeless rivals."""


class Bootstrap(Record):
    """The random draws behind SPA, and behind a bootstrapped confidence set."""

    resamples: int
    """The number of random draws."""
    block_length: int
    """The mean length of a bootstrap block, in rows. It is 0 unless the method is `bootstrap`."""
    reason: str | None = None
    """Why there is neither a confidence set nor an SPA test, if there is none."""


class Standings(Record):
    """The ranking and the tests under one loss."""

    title: str
    """The short name of the loss, with its parameters."""
    robust: bool
    """Whether noise in a variance proxy leaves this loss's ranking intact."""
    observations: int
    """The number of rows scored under this loss. Log losses leave out rows whose proxy is zero."""
    ranking: list[Standing]
    """The forecasts in order of mean loss, best first."""
    comparisons: list[Comparison]
    """The Diebold-Mariano test of each pair. With over 20 forecasts, each forecast is tested only
    against the benchmark, the leader and the rival that beats it most clearly."""
    spa: SuperiorAbility
    """Hansen's test of superior predictive ability: whether any forecast beats the benchmark."""
    bootstrap: Bootstrap
    """The random draws behind `spa`, and behind a bootstrapped confidence set."""
