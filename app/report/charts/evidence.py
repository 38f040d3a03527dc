"""Charts of a monitor's tests against their boundaries, through time."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.inference.e_process import ALARM_THRESHOLD
from app.phrases import percent, var_title
from app.report.charts.drawing import INK, Json, Palette, Timeline, axis, chart, floats, scatter
from app.report.charts.thinning import thinned
from app.schemas.charts import Chart, PlotlyTrace
from app.schemas.monitor_state import LeadSeries, LimitState, MonitorSeries

_BOUNDARY = {"color": INK, "width": 1.5, "dash": "dash"}
_MOST_MARKS = 200
# Evidence runs over hundreds of powers of ten, of which those near the threshold matter.
_LOWEST_POWER, _HIGHEST_POWER = -3.0, 8.0


def running_leads(
    series: MonitorSeries, leads: Sequence[LeadSeries], title: str, palette: Palette, note: str
) -> Chart:
    timeline, bounds = Timeline(series), floats(leads[0].boundary)
    # Before any lead counts, the statistic swings so widely that it would flatten the rest.
    counts = ~np.isnan(bounds) | np.isnan(bounds).all()
    paths = {lead.first: np.where(counts, floats(lead.statistic), np.nan) for lead in leads}
    traces = [timeline.forecast(name, path, palette) for name, path in paths.items()]
    traces += [
        timeline.line("boundary", bounds, _BOUNDARY),
        timeline.line("boundary", -bounds, _BOUNDARY, showlegend=False),
    ]
    rival = palette.titles.of(leads[0].second)
    caption = (
        f"Each forecast against {rival}. Below the lower boundary its lead is real, and above the "
        f"upper one that of {rival} is.{note}{timeline.note}"
    )
    yaxis = axis("Guarded DM statistic")
    return chart("running_lead", title, caption, traces, timeline.axis, yaxis)


def var_evidence(
    series: MonitorSeries, risks: Sequence[LimitState], level: float, palette: Palette
) -> list[Chart]:
    """The evidence against the VaR forecasts of one probability, and then their alarms."""
    timeline, measure = Timeline(series), var_title(risks[0].probability)
    own = {each.name: each for each in series.evidence if each.probability == risks[0].probability}
    e_values = {each.name: floats(own[each.name].e_value) for each in risks}
    detectors = {each.name: floats(own[each.name].detector) for each in risks}
    rejections = {each.name: [each.rejected_date] for each in risks if each.rejected_date}
    alarms = {each.name: each.alarm_dates for each in risks}
    return [
        chart(
            "var_evidence",
            f"Evidence against the {measure}",
            "Evidence that a VaR forecast is too low. It is rejected for good on reaching the "
            "dashed line, which a correct one ever does with a chance of at most "
            f"{percent(level)}.",
            *_against(timeline, e_values, rejections, "rejected", 1 / level, palette),
        ),
        chart(
            "breakdown_detector",
            f"Alarms of the {measure}",
            "Evidence that a VaR forecast has lately become too low, however well it held before. "
            "On reaching the dashed line it raises an alarm, which is marked, and starts again.",
            *_against(timeline, detectors, alarms, "alarm", ALARM_THRESHOLD, palette),
        ),
    ]


def _against(
    timeline: Timeline,
    paths: dict[str, Floats],
    marks: dict[str, list[str]],
    event: str,
    threshold: float,
    palette: Palette,
) -> tuple[list[PlotlyTrace], Json, Json]:
    """The traces and both axes of paths that meet a threshold on the dates in `marks`."""
    ends = timeline.at(np.array([0, -1]))
    traces, extremes = [scatter("threshold", ends, [threshold] * 2, line=_BOUNDARY)], [threshold, 1]
    for name, path in paths.items():
        traces.append(timeline.forecast(name, path, palette))
        extremes += [np.nanmin(path), np.nanmax(path)]
        if dates := marks.get(name):
            shown = [dates[at] for at in thinned(np.zeros(len(dates)), _MOST_MARKS).tolist()]
            look = {"color": palette.colour(name), "symbol": "diamond", "size": 10}
            marker = look | {"line": {"color": INK, "width": 1}}
            points = palette.titles.of(name, "{}: " + event), shown, [threshold] * len(shown)
            traces.append(scatter(*points, "markers", marker=marker, showlegend=False))
    powers = np.log10(np.clip(extremes, 10**_LOWEST_POWER, 10**_HIGHEST_POWER))
    yaxis = axis("Evidence", type="log", range=[powers.min() - 0.2, powers.max() + 0.3])
    return traces, timeline.axis, yaxis
