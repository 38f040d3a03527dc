"""A book's series by forecast."""

from collections.abc import Sequence

import numpy as np

from app.report.charts.drawing import LABELLED_CELLS, chart, label, name_axis
from app.report.wording import Titles, number
from app.schemas.book import BookSeriesResult
from app.schemas.charts import Chart, PlotlyTrace

_MOST_SERIES, _MOST_FORECASTS, _MOST_NAMED = 30, 20, 4
_SHADES = [[0, "#f4f5f6"], [1, "#ee9c5c"]]


def series_map(
    series: Sequence[BookSeriesResult], ranked: list[str], loss: str, titles: Titles
) -> Chart:
    """`series` come worst first, and `ranked` best first."""
    caption = (
        "Darker is further behind the series' best forecast, which has a dot. A cross is a "
        "forecast that is ruled out there, allowing for the number of series."
    )
    if len(series) > _MOST_SERIES:
        caption += f" Drawn are the worst {_MOST_SERIES} of {len(series):,} series."
    series, ranked = series[:_MOST_SERIES], ranked[:_MOST_FORECASTS]
    excess = [{each.name: each.excess_loss for each in own.losses} for own in series]
    shades = [[own[name] for name in ranked] for own in excess]

    def mark(own: BookSeriesResult, name: str, behind: float) -> str:
        return "×" if own.decision and name in own.decision.ruled_out else "" if behind else "•"

    def hover(own: BookSeriesResult, name: str, behind: float) -> str:
        return f"{label(own.name)}, {label(titles.of(name))}<br>{number(behind)} behind"

    tilt = 0 if len(ranked) <= _MOST_NAMED else -45
    cells = [
        (own, list(zip(ranked, row, strict=True))) for own, row in zip(series, shades, strict=True)
    ]
    fields = {
        "z": shades,
        "text": [[mark(own, *cell) for cell in row] for own, row in cells],
        "hovertext": [[hover(own, *cell) for cell in row] for own, row in cells],
        "zmin": 0,
        # One wild series must not bleach the rest.
        "zmax": float(np.quantile(shades, 0.95)) or float(np.max(shades)) or 1,
        "colorscale": _SHADES,
        **LABELLED_CELLS,
        "ygap": 1,
    }
    return chart(
        "series_map",
        f"Series by forecast, {loss}",
        caption,
        [PlotlyTrace(type="heatmap", name="excess loss", **fields)],
        name_axis([titles.of(name) for name in ranked], side="top", tickangle=tilt),
        name_axis([own.name for own in series], autorange="reversed"),
        showlegend=False,
        height=110 + 18 * len(series),
    )
