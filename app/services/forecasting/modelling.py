"""What forecasts, backtests and simulations all do on the way to a model."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from app.arrays import Ints
from app.errors import InvalidInputError, Notice
from app.phrases import counted
from app.services.forecasting.model_inputs import held_notices, regressor_rows
from app.services.inputs.observations import Observations
from app.volatility.conditional import ConditionalForecast
from app.volatility.distributions.empirical import ResidualDistribution
from app.volatility.model import History, Model
from app.volatility.models.given import Given
from app.volatility.models.supplied import follows_proxy

SECONDS_PER_DRAW = 2.5e-8
_PERSISTENCE_BOUND = 0.999
_LEAST_SHARE = 0.9


@contextmanager
def located(pointer: str, subject: str = "") -> Iterator[None]:
    """Place a refusal raised by the numerics, which do not know where in a request they stand."""
    try:
        yield
    except InvalidInputError as error:
        is_absolute = error.pointer.startswith(("/window", "/conditioning"))
        place = error.pointer if is_absolute else pointer + error.pointer
        raise InvalidInputError(error.code, subject + error.detail, place) from None


def modelled_rows(observations: Observations) -> Ints:
    if not len(rows := observations.complete_rows):
        raise InvalidInputError("too_few_rows", "Every row has a missing value.", "/returns")
    return rows


def history_of(observations: Observations, positions: Ints, known: int | None = None) -> History:
    """The rows at `positions`, for models whose first origin has seen `known` of them, or all."""
    series = {name: values[positions] for name, values in observations.series.items()}
    return History(
        series.get("returns"),
        observations.proxy_definition.measure(series, known),
        measure=None if observations.measure is None else observations.measure[positions],
        realized_quarticity=series.get("realized_quarticity"),
        regressors={
            name: regressor.values[regressor_rows(regressor, positions)]
            for name, regressor in observations.regressors.items()
        },
    )


def gap_notices(observations: Observations, positions: Ints) -> list[Notice]:
    """What the models have not seen of rows that were sent."""
    notices, last = held_notices(observations, positions), int(positions[-1])
    # One more row is how a regressor that is known in advance reaches the next forecast.
    ahead = sum(regressor.known_in_advance for regressor in observations.regressors.values())
    if last + (ahead > len(notices)) < observations.rows - 1:
        detail = (
            f"The rows after {observations.named(last)} each lack a value, so forecasts from the "
            "end of the data know nothing of them. Fill them in before you rely on those forecasts."
        )
        unseen = range(last + 1, observations.rows)
        notices.append(observations.placed(Notice("latest_rows_missing", detail), unseen))
    if early := int(np.sum(~np.isnan(observations.proxy[: observations.first_explained]))):
        detail = (
            f"The regressors start after {early:,} rows of data, so the models start there too, in "
            f"{observations.named(positions[0])}, and no model sees the earlier rows."
        )
        notices.append(Notice("regressors_start_late", detail))
    if observations.returns is not None:
        hidden = np.flatnonzero(~np.isnan(observations.returns) & np.isnan(observations.proxy))
        if len(hidden):
            detail = (
                f"The variance proxy `{observations.proxy_definition.kind}` is missing on "
                f"{counted(len(hidden), 'row')} with a return, starting with "
                f"{observations.named(hidden[0])}. Such rows are skipped, so no model sees those "
                "returns, and no model's VaR is tested on them."
            )
            notices.append(observations.placed(Notice("returns_skipped", detail), hidden))
    return notices


def reads_residuals(model: Model) -> bool:
    """Whether its law of z comes from past rows, which must then be enough for the tail."""
    return isinstance(getattr(model, "distribution", None), ResidualDistribution)


def proxy_risk_notices(model: Model, history: History) -> list[Notice]:
    """A model of the proxy takes it for the variance of returns, which it may not be."""
    if not follows_proxy(model) or isinstance(model, Given) or history.returns is None:
        return []
    # Standardised residuals take up the difference.
    if reads_residuals(model):
        return []
    squares, measured = float(np.sum(history.returns**2)), float(history.proxy.sum())
    if measured >= _LEAST_SHARE * squares:
        return []
    detail = (
        f"'{model.title}' runs on a proxy that holds only {measured / squares:.0%} of the returns' "
        "variance, as one without overnight moves does, so its view of the return is too calm. "
        "For VaR, set `proxy.rescale`, or fit a model to the returns."
    )
    return [Notice("proxy_understates_risk", detail)]


def check_model(model: Model, history: History, shortest_window: int, pointer: str) -> None:
    if model.needs_returns and history.returns is None:
        detail = f"Model '{model.title}' needs returns. Send `returns` or `prices`."
        raise InvalidInputError("missing_returns", detail, pointer)
    with located(pointer):
        model.check(history, shortest_window)


def conditional_notices(model: Model, conditional: ConditionalForecast, steps: int) -> list[Notice]:
    notices = list(conditional.notices)
    persistence = conditional.dynamics.persistence(conditional.innovation)
    if persistence is not None and (persistence >= _PERSISTENCE_BOUND).any():
        detail = (
            f"The persistence of '{model.title}' is at or next to its bound of 1 (at least "
            f"{_PERSISTENCE_BOUND}), so its variance does not return to a long-run level and long "
            "horizons are unreliable. A trend or a break in the variance is the usual cause."
        )
        notices.append(Notice("persistence_at_bound", detail))
    if steps > 1 and conditional.dynamics.variances_are_simulated():
        detail = (
            f"Beyond one row, the expected variance of '{model.title}' has no formula. It comes "
            "from a fixed set of simulated paths, good to 1% unless the tails are very heavy."
        )
        notices.append(Notice("variance_simulated", detail))
    return notices
