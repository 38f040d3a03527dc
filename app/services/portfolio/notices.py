"""A portfolio's own warnings, and those of its assets gathered by code."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from app.covariance.correlation import LONGEST_HOLIDAY
from app.errors import Notice
from app.phrases import counted, in_words
from app.services.inputs.checks import Inputs
from app.services.portfolio.assets import Assets
from app.services.scoring.decision import blocking_codes
from app.volatility.distributions.empirical import Empirical

_MOST_ASSETS_NAMED = 50
_MOST_IN_FULL = 10


def by_code(notices: Iterable[tuple[str, Notice]], subject: str = "Asset") -> list[Notice]:
    """The first asset's warning of each code speaks for the rest. One that blocks is told more."""
    found: dict[str, list[tuple[str, Notice]]] = {}
    for name, notice in sorted(dict.fromkeys(notices), key=lambda each: each[0]):
        found.setdefault(notice.code, []).append((name, notice))
    merged = []
    for own in found.values():
        count = _MOST_IN_FULL if blocking_codes([own[0][1]]) else 1
        merged += [replace(n, detail=f"{subject} '{name}': {n.detail}") for name, n in own[:count]]
        if len(own) > count:
            merged[-1] = _speaking_for(merged[-1], own[count:])
    return merged


def _speaking_for(notice: Notice, others: list[tuple[str, Notice]]) -> Notice:
    names = list(dict.fromkeys(f"'{name}'" for name, _ in others))
    more = ", among others" if len(names) > _MOST_ASSETS_NAMED else ""
    detail = f"{notice.detail} Likewise for {', '.join(names[:_MOST_ASSETS_NAMED])}{more}."
    every = [notice, *(other for _, other in others)]
    dates = {row: date for own in every for row, date in zip(own.rows, own.dates, strict=False)}
    rows = sorted({row for own in every for row in own.rows}) if all(n.rows for n in every) else []
    in_order = tuple(dates[row] for row in rows if row in dates)
    return replace(notice, detail=detail, rows=tuple(rows), dates=in_order)


def data_notices(assets: Assets) -> list[Notice]:
    found = (
        (name, notice)
        for name, own in zip(assets.names, assets.observations, strict=True)
        for notice in Inputs(own, returns_span=1).warnings
    )
    return [*by_code(found), *_membership_notices(assets), *_model_notices(assets)]


def _named(assets: Assets, chosen: Iterable[int]) -> str:
    return in_words([f"'{assets.names[asset]}'" for asset in chosen])


def _membership_notices(assets: Assets) -> Iterator[Notice]:
    first, observations = assets.first_origin, assets.observations[0]
    modelled, begins = assets.modelled[first:], assets.traded.argmax(axis=0)
    starts = [assets.window_start(first + int(origin)) for origin in modelled.argmax(axis=0)]
    if len(late := np.flatnonzero(modelled.any(axis=0) & (begins - starts > LONGEST_HOLIDAY))):
        yield Notice(
            "history_filled",
            f"The returns of {_named(assets, late)} begin part-way through a window. The earlier "
            "residuals were filled in from a regression on the other assets, so those correlations "
            "and scenarios rest on fewer rows than the rest.",
        )
    unforecast = assets.unforecast[first:]
    if len(dropped := np.flatnonzero(unforecast.any(axis=1))):
        detail = (
            f"On {counted(len(dropped), 'date')}, a position is held in an asset that has no "
            f"forecast: {_named(assets, np.flatnonzero(unforecast.any(axis=0)))}. An asset needs "
            f"{assets.returns_to_join} returns in the window, and one in the last "
            f"{LONGEST_HOLIDAY} rows. No model gives the portfolio's risk from those dates. Send "
            "dated positions that are zero there."
        )
        rows = assets.input_rows[first + dropped - 1]
        yield observations.placed(Notice("position_not_forecast", detail), rows)
    if len(stale := np.flatnonzero(~assets.traded[-1] & (assets.positions[-1] != 0))):
        yield Notice(
            "latest_rows_missing",
            f"There is no return of {_named(assets, stale)} in "
            f"{observations.named(assets.input_rows[-1])}, so the next forecasts know nothing of "
            "that row's move. Unless the market was closed, fill it in before you rely on them.",
        )


def _model_notices(assets: Assets) -> Iterator[Notice]:
    request = assets.request
    for model in request.models:
        yield from model.notices(int(assets.modelled.sum(axis=1).max()))
        if max(request.horizons) > 1 and not isinstance(model.distribution, Empirical):
            yield Notice(
                "variance_taken_as_known",
                f"Beyond one row, '{model.title}' takes the portfolio's return to be normal with a "
                "known variance. Where volatility clusters, that understates VaR and ES. The "
                "empirical distribution simulates the clustering.",
            )
