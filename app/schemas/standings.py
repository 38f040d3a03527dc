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
    """`auto` is the cosine test, with fewer terms where errors persist or overlap, an allowance for
    heavy tails, and a cap on crises that would hide a lead. The others are the textbook tests,
    which reject too often where errors persist. With `lags` or without `small_sample`, `auto`
    is `newey_west` at horizon 1 and `cosine` beyond."""
    lags: int | None = Field(default=None, ge=0, le=100_000)
    """By default max(horizon - 1, ceil(n^(1/3))) for `newey_west` and horizon - 1 for
    `rectangular`. `cosine` has no lags."""
    small_sample: bool = True
    """Apply the Harvey-Leybourne-Newbold factor and t(n - 1). Not for `cosine`."""


class ConfidenceSetOptions(Record):
    """How the confidence set and SPA are found."""

    method: Literal["auto", "bootstrap"] = "auto"
    """`auto` makes both from the Diebold-Mariano tests, so the set agrees with `comparisons`.
    `bootstrap` is the stationary bootstrap, as in arch. It rules out more, and too many when
    forecasts tie or their errors persist."""


class Significance(Record):
    """A test's result."""

    statistic: float | None
    p_value: float | None
    reason: str | None = None
    """Why the numbers are null."""

    @property
    def deciding_p_value(self) -> float | None:
        return self.p_value


class Placing(Record):
    """One forecast's place under a loss."""

    name: str
    rank: int
    """1 is best. Forecasts with the same mean loss share a rank."""
    mean_loss: float


class Standing(Placing):
    """One forecast's place, and whether it could be the best."""

    in_confidence_set: bool
    """False when the model confidence set rules it out at `level`."""
    confidence_set_p_value: float | None
    """It is in the set at any level up to this. Null where `bootstrap.reason` says so."""
    regret: Regret | None = None
    """How much worse than the best forecast this one could be. Null where the forecast could not
    be tested against a rival that may be the best."""


class DifferenceInterval(Record):
    """A confidence interval for a difference in expected loss, in the unit of the loss."""

    lower: float
    upper: float


class Comparison(Record):
    """A two-sided Diebold-Mariano test of equal expected loss."""

    first: str
    second: str
    mean_difference: float
    """The first's mean loss minus the second's."""
    interval: DifferenceInterval | None = None
    """The confidence interval for `mean_difference`, at 1 - `level`. It excludes zero exactly when
    `p_value` is below `level`, so it is not adjusted for the other pairs. Null when `p_value`
    is."""
    capped_difference: float | None = None
    """The mean difference after capping the spells that favour the better forecast most. It is
    present only where those spells make up over half of `mean_difference` and would hide the lead;
    `statistic` and `p_value` are then of this smaller difference."""
    statistic: float | None
    tail_allowance: float = 0.0
    """Taken off the size of `statistic` before finding `p_value`, because a few extreme rows go
    against the better forecast."""
    p_value: float | None
    holm_p_value: float | None
    """Adjusted for all the pairs tested under this loss. Copies of a forecast count once."""
    variance: Estimator
    """The estimator that was used."""
    lags: int | None
    """Null for `cosine`."""
    degrees_of_freedom: int | None
    """Of the t distribution behind `p_value`. Null where that is normal, or there is no test."""
    outcome: PairOutcome
    """Decided by `holm_p_value` against `level`, unless `reason` says otherwise."""
    reason: str | None = None
    """Why there is no statistic, or why `outcome` does not follow from it."""


class SuperiorAbility(Significance):
    """Hansen's SPA test. A small `p_value` says that some forecast beats the benchmark."""

    benchmark: str
    lower_p_value: float | None = None
    """Hansen's liberal bound on `p_value`."""
    upper_p_value: float | None = None
    """Hansen's conservative bound, which counts even hopeless rivals."""


class Bootstrap(Record):
    """The random draws behind SPA, and behind a bootstrapped confidence set."""

    resamples: int
    block_length: int
    """The mean length of a block. 0 unless the method is `bootstrap`."""
    reason: str | None = None
    """Why there is neither a confidence set nor SPA."""


class Standings(Record):
    """The ranking and the tests under one loss."""

    title: str
    """The loss in a word, with its parameters."""
    robust: bool
    """Whether noise in a variance proxy leaves this loss's ranking intact."""
    observations: int
    """Rows scored under this loss. Log losses leave out rows whose proxy is zero."""
    ranking: list[Standing]
    """Best first."""
    comparisons: list[Comparison]
    """Every pair up to 20 forecasts. Above that, each against the benchmark, the leader and the
    rival that beats it most clearly."""
    spa: SuperiorAbility
    bootstrap: Bootstrap
