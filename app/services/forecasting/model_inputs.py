"""Realised measures and regressors: which rows a model reads, and what it cannot accept."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import InvalidInputError, Notice
from app.schemas.data import DataRequest
from app.services.inputs.observations import Observations, ObservedRegressor
from app.services.inputs.reading import refuse_rows
from app.volatility.model import Input, Model


def regressor_rows(regressor: ObservedRegressor, positions: Ints) -> Ints:
    """The input row whose value explains each row at `positions`, and then the next row."""
    first, last = positions[0], positions[-1]
    quoted = np.flatnonzero(~np.isnan(regressor.values))
    if regressor.known_in_advance:
        return np.append(positions, np.append(quoted[quoted > last], last)[0])
    return np.append(np.append(first, quoted[quoted < first])[-1], positions)


def held_notices(observations: Observations, positions: Ints) -> list[Notice]:
    """One for each regressor that is known in advance, and lacks its value for the next row."""
    return [
        Notice(
            "regressor_held",
            f"'{name}' is known in advance, but has no value for the row after the data, so "
            "forecasts from the end repeat its last. Add a row with that value, and null in every "
            "other series.",
        )
        for name, regressor in observations.regressors.items()
        if regressor.known_in_advance and regressor_rows(regressor, positions)[-1] == positions[-1]
    ]


def check_inputs_are_used(request: DataRequest, models: Sequence[Model] = ()) -> None:
    """Refuse a regressor or a quarticity that none of the request's models reads."""
    read = {(needed.source, needed.name) for model in models for needed in model.inputs()}
    if request.realized_quarticity is not None and ("realized_quarticity", "") not in read:
        detail = "Only the harq model reads `realized_quarticity`. Remove it."
        raise InvalidInputError("option_has_no_effect", detail, "/realized_quarticity")
    for position, regressor in enumerate(request.regressors):
        if ("regressor", regressor.name) not in read:
            raise InvalidInputError(
                "option_has_no_effect",
                f"No model reads the regressor '{regressor.name}'. Name it in a model's own "
                "`regressors`, or remove it.",
                f"/regressors/{position}",
            )


def check_inputs(model: Model, observations: Observations, positions: Ints, pointer: str) -> None:
    """Refuse what the model reads besides returns, unless every row of it is usable."""
    for needed in model.inputs():
        values, rows, place = _locate(needed, model, observations, positions, pointer)
        read = np.zeros(observations.rows, dtype=bool)
        read[rows] = True
        _refuse_unusable(needed, model, np.where(read, values, 1.0), place, observations.dates)
        if np.ptp(values[rows]) == 0:
            detail = (
                f"{place} is {values[rows[0]]:g} throughout "
                f"{observations.named(rows[0], rows[-1])}, so '{model.title}' cannot tell its "
                "effect from the intercept. Check the series."
            )
            is_regressor = needed.source == "regressor"
            raise InvalidInputError(
                "constant_regressor" if is_regressor else "constant_measure", detail, place
            )


def _refuse_unusable(
    needed: Input, model: Model, values: Floats, place: str, dates: list[str] | None
) -> None:
    def refuse_where(faulty: Mask, code: str, need: str) -> None:
        advice = f"Correct it, or leave the row out. Model '{model.title}' needs {need}."
        refuse_rows(faulty, values, place, code, advice, dates)

    is_regressor = needed.source == "regressor"
    need = "a value on every row that has data"
    if is_regressor:
        need += (
            ". If the regressor's file has other holidays, make it the request's `dataset_id`, "
            "and join the other series to it"
        )
    refuse_where(np.isnan(values), "missing_regressor" if is_regressor else "missing_measure", need)
    if needed.sign == "positive":
        need = "a positive value"
        refuse_where(
            values <= 0, "non_positive_regressor" if is_regressor else "non_positive_measure", need
        )
    elif needed.sign == "non_negative" and is_regressor:
        # A negative realised measure has been refused on reading.
        need = "no negative value, to keep the variance positive"
        refuse_where(values < 0, "negative_regressor", need)


def _locate(
    needed: Input, model: Model, observations: Observations, positions: Ints, pointer: str
) -> tuple[Floats, Ints, str]:
    """The series, the rows of it that are read, and its place in the request."""
    if needed.source == "regressor":
        if needed.name not in observations.regressors:
            raise InvalidInputError(
                "unknown_regressor",
                f"Model '{model.title}' names the regressor '{needed.name}', which was not sent. "
                "Add it to the request's `regressors`.",
                f"{pointer}/regressors",
            )
        regressor = observations.regressors[needed.name]
        place = f"/regressors/{list(observations.regressors).index(needed.name)}/values"
        return regressor.values, regressor_rows(regressor, positions), place
    if needed.source == "proxy":
        of_returns = "/returns" if observations.prices is None else "/prices"
        fields = {"realized_variance": f"/{observations.realized_field}", "log_range": "/high"}
        place = fields.get(observations.proxy_definition.needs, of_returns)
        return observations.proxy, positions, place
    if needed.source == "measure":
        values, wanted = observations.measure, "`realized_variance`, or a proxy made from the range"
        by_range = values is not None and "realized_variance" not in observations.series
        place = "/high" if by_range else f"/{observations.realized_field}"
    else:
        values, wanted = observations.series.get(needed.source), f"`{needed.source}`"
        place = f"/{needed.source}"
    if values is None:
        detail = f"Model '{model.title}' needs {wanted}. Send that, or choose another model."
        raise InvalidInputError("missing_data", detail, place)
    return values, positions, place
