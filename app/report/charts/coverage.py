"""Charts of whether VaR forecasts and distributions were right."""

import numpy as np
from scipy import special

from app.arrays import Floats, Ints
from app.inference.berkowitz import normal_scores
from app.inference.overlap import breach_count_chances, zone_starts
from app.phrases import counted
from app.report.charts.drawing import GREY, Json, Timeline, axis, chart, floats, scatter, var_series
from app.report.charts.selection import Selection
from app.schemas.charts import Chart
from app.schemas.common import RiskSeries, RunSeries

_ZONE_COLOURS = {"green": "#e3f4ea", "yellow": "#fdf3cf", "red": "#fbe0dc"}
_MOST_QUANTILES = 300


def trailing_breaches(
    series: RunSeries, probability: float, window: int, overlap: int, selection: Selection
) -> Chart:
    """Each forecaster's breaches in the last `window` rows, over the zones of the traffic light."""
    risks, timeline = var_series(series, probability), Timeline(series)
    counts = {name: _trailing_count(risks[name], window) for name in selection.names}
    yellow, red = zone_starts(breach_count_chances(window, probability, overlap))
    top = 1.1 * max(red + 1, *(np.nanmax(values, initial=0) for values in counts.values()))
    edges = [-0.5, yellow - 0.5, red - 0.5, top]
    zones = [
        _band(zone, edges[place], edges[place + 1])
        for place, zone in enumerate(_ZONE_COLOURS)
        if edges[place] < edges[place + 1]
    ]
    steps = {"shape": "hv", "width": 1.8}
    lines = [
        timeline.line(selection.titles.of(name), values, selection.palette.jagged(name) | steps)
        for name, values in counts.items()
    ]
    span = counted(window, timeline.unit)
    caption = (
        f"Yellow, which the FRTB calls amber, starts at {yellow} and red at {red}"
        f"{', allowing for the overlap' if overlap > 1 else ''}. A correct VaR is yellow now and "
        f"then. Until {span} have passed, the count is of those so far.{selection.note}"
    )
    yaxis = axis("Breaches", range=[-0.5, top], showgrid=False, zeroline=False)
    title = f"Breaches in the trailing {span}"
    return chart("trailing_breaches", title, caption, lines, timeline.axis, yaxis, shapes=zones)


def calibration(series: RunSeries, probability: float, selection: Selection) -> Chart | None:
    """A normal quantile plot of each pit, which gives the tails room. None if there is no pit."""
    risks = var_series(series, probability)
    pits = {name: floats(risks[name].pit or []) for name in selection.names}
    pits = {name: pit[~np.isnan(pit)] for name, pit in pits.items() if np.isfinite(pit).any()}
    if not pits:
        return None
    rows = min(map(len, pits.values()))
    ranks, expected = _plotted_ranks(rows)
    grey: Json = {"line": {"color": GREY, "width": 1}, "showlegend": False}
    traces = [scatter("calibrated", expected.tolist(), expected, **grey)]
    if series.horizon == 1:
        for share, fill in ((0.025, "none"), (0.975, "tonexty")):
            edge = special.ndtri(special.betaincinv(ranks + 1, rows - ranks, share))
            style = {"line": {"width": 0}, "fill": fill, "fillcolor": "rgba(180, 188, 196, 0.3)"}
            traces.append(scatter("95% band", expected.tolist(), edge, **grey | style))
    for name, pit in pits.items():
        ranks, expected = _plotted_ranks(len(pit))
        found, line = np.sort(normal_scores(pit))[ranks], selection.palette.smooth(name)
        traces.append(scatter(selection.titles.of(name), expected.tolist(), found, line=line))
    caption = (
        "Each return is placed in its forecast distribution, on the scale of a standard normal. "
        "A right distribution follows the diagonal"
        f"{', and keeps 95% of its points within the band' if series.horizon == 1 else ''}. A line "
        f"that falls below it on the left had worse losses than it allowed for.{selection.note}"
    )
    xaxis, yaxis = axis("Quantile if calibrated"), axis("Quantile found")
    return chart("calibration", "Calibration of the distribution", caption, traces, xaxis, yaxis)


def _trailing_count(risk: RiskSeries, window: int) -> Floats:
    margins = floats(risk.returns) + floats(risk.value_at_risk)
    tested, counts = ~np.isnan(margins), np.full(len(margins), np.nan)
    so_far = np.cumsum(margins[tested] < 0)
    counts[tested] = so_far - np.pad(so_far, (window, 0))[: len(so_far)]
    return counts


def _band(zone: str, low: float, high: float) -> Json:
    return {
        "type": "rect",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": low,
        "y1": high,
        "layer": "below",
        "fillcolor": _ZONE_COLOURS[zone],
        "line": {"width": 0},
        "label": {"text": zone, "textposition": "top left", "font": {"size": 10}},
    }


def _plotted_ranks(rows: int) -> tuple[Ints, Floats]:
    """Ranks evenly spread on the normal scale, so that every extreme one is among them."""
    reach = -special.ndtri(0.5 / rows)
    shares = special.ndtr(np.linspace(-reach, reach, _MOST_QUANTILES))
    ranks = np.unique((shares * rows).astype(np.int64))
    return ranks, special.ndtri((ranks + 0.5) / rows)
