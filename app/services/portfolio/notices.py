"""A portfolio's own warnings, and those of its assets gathered by code."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from app.arrays import Mask
from app.covariance.correlation import LONGEST_HOLIDAY
from app.errors import Notice
from app.phrases import counted, in_words
from app.services.inputs.checks import Inputs
from app.services.portfolio.assets import Assets
from app.services.scoring.decision import blocking_codes
from app.volatility.distributions.empirical import Empirical

_MOST_ASSETS_NAMED = 50
_MOST_IN_FULL = 10
_LONGEST_SILENCE = 10
# No two exchanges' holidays differ by this much, and a weekend is twice as much.
_LEAST_SHARE_TRADED = 0.85
_UNITS_APART, _LARGEST_WEIGHT = 30, 1000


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


def asset_notices(assets: Assets) -> list[tuple[str, Notice]]:
    """What the usual checks find in each asset's data, with the asset's name."""
    return [
        (name, notice)
        for name, own in zip(assets.names, assets.observations, strict=True)
        for notice in Inputs(own, returns_span=1).warnings
    ]


def portfolio_notices(assets: Assets) -> list[Notice]:
    checks = _membership_notices, _calendar_notices, _unit_notices, _model_notices
    return [notice for check in checks for notice in check(assets)]


def doubt_about_next(assets: Assets, notices: list[tuple[str, Notice]]) -> str | None:
    """A decision can stand without some suspect rows, while the next forecasts rest on them."""
    start = assets.input_rows[assets.window_start(assets.refit_of(assets.rows))]
    doubted = {
        name
        for name, notice in notices
        if blocking_codes([notice]) and max(notice.rows, default=start) >= start
    }
    is_silent = ~assets.traded[-_LONGEST_SILENCE:].any(axis=0)
    held = np.flatnonzero((np.isin(assets.names, list(doubted)) | is_silent) & _held(assets))
    return f"The latest data of {_named(assets, held)} are in doubt." if len(held) else None


def _held(assets: Assets) -> Mask:
    return np.asarray(assets.positions[-1] != 0)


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
            "and scenarios rest on fewer rows than the rest. The risk of a tight hedge can come "
            "out several times too high. To check, send only the dates that all held assets cover.",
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


def _calendar_notices(assets: Assets) -> Iterator[Notice]:
    observations, last = assets.observations[0], assets.input_rows[-1]
    if len(stale := np.flatnonzero(~assets.traded[-1] & _held(assets))):
        missed = int(assets.traded[::-1, stale].argmax(axis=0).max())
        longest = f" The longest gap is {missed:,} rows." if missed > 1 else ""
        yield Notice(
            "latest_rows_missing",
            f"There is no return of {_named(assets, stale)} in {observations.named(last)}, so the "
            f"next forecasts know nothing of that row's move.{longest} Unless the market was "
            "closed, fill the rows in, or set the position to 0 if the asset has ended.",
        )
    traded = assets.traded[assets.window_start(assets.rows) :]
    spans = len(traded) - traded.argmax(axis=0) - traded[::-1].argmax(axis=0)
    is_sparse = traded.sum(axis=0) < _LEAST_SHARE_TRADED * spans
    if len(sparse := np.flatnonzero(is_sparse & _held(assets) & assets.modelled[-1])):
        yield Notice(
            "mixed_calendars",
            f"Over {1 - _LEAST_SHARE_TRADED:.0%} of the latest window's rows have no return of "
            f"{_named(assets, sparse)}, while other assets trade. The scenarios mix such rows with "
            "full ones, which understates the empirical VaR of a day on which all trade. Send "
            "every asset's prices on the dates that they share.",
        )
    if carried := _dropped_from_holdings(assets):
        yield Notice(
            "position_carried",
            f"The latest dates of the positions leave out {_named(assets, carried)}, which the "
            "earlier dates list. A position stands until it is replaced, so it still counts as "
            "held. If it was closed, send 0 for it.",
        )


def _dropped_from_holdings(assets: Assets) -> list[int]:
    """The held assets that were in every list of holdings for a while, and in none since."""
    listed = {
        assets.names.index(each.name): np.flatnonzero(~np.isnan(np.array(each.value, float)))
        for each in assets.request.positions
        if isinstance(each.value, list)
    }
    dates = np.unique(np.concatenate([[], *listed.values()]))
    places = {asset: np.searchsorted(dates, rows) for asset, rows in listed.items()}
    return [
        asset
        for asset, own in sorted(places.items())
        if 1 < len(own) == np.ptp(own) + 1 and own[-1] < len(dates) - 1 and _held(assets)[asset]
    ]


def _unit_notices(assets: Assets) -> Iterator[Notice]:
    """With weights, nothing else ties the units of the assets together."""
    request, unit = assets.request, assets.request.scale
    if request.position_unit == "money":
        return
    sizes = np.abs(assets.earned).sum(axis=0) / np.maximum(assets.counts[-1], 1)
    in_percent = assets.earned.min(axis=0) < -unit
    is_small = (sizes > 0) & (_UNITS_APART * sizes < sizes[in_percent].max(initial=0))
    if is_small.any():
        yield Notice(
            "portfolio_units",
            f"The returns of {_named(assets, np.flatnonzero(in_percent))} fall below -1, so they "
            f"are not decimals, and those of {_named(assets, np.flatnonzero(is_small))} are over "
            f"{_UNITS_APART} times smaller. Unless those assets are that calm, their risk is all "
            "but left out. Send every asset's returns as decimals.",
        )
    if unit != 1 and (largest := np.abs(assets.positions).max()) > _LARGEST_WEIGHT:
        yield Notice(
            "portfolio_units",
            f"A weight of {largest:,.0f} looks like money, and as a weight it gives figures that "
            f"are {unit:g} times as large. If it is money, set `position_unit` to money.",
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
