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
    traces = [timeline.line(name, path, palette.jagged(name)) for name, path in paths.items()]
    traces += [
        timeline.line("boundary", bounds, _BOUNDARY),
        timeline.line("boundary", -bounds, _BOUNDARY, showlegend=False),
    ]
    caption = (
        f"Each forecast against {leads[0].second}. Below the lower boundary its lead is real, and "
        f"above the upper one that of {leads[0].second} is.{note}{timeline.note}"
    )
    yaxis = axis("Guarded DM statistic")
    return chart("running_lead", title, caption, traces, timeline.axis, yaxis)


def var_evidence(
    series: MonitorSeries, risks: Sequence[LimitState], level: float, palette: Palette
) -> Chart:
    paths = {(x.name, x.probability): floats(x.e_value) for x in series.evidence}
    marks = [[each.rejected_date] if each.rejected_date else [] for each in risks]
    traces, yaxis = _against(series, risks, paths, marks, "rejected", 1 / level, palette)
    caption = (
        "Evidence that a VaR forecast is too low. It is rejected for good on reaching the dashed "
        f"line, which a correct one ever does with a chance of at most {percent(level)}."
    )
    title = f"Evidence against the {var_title(risks[0].probability)}"
    return chart("var_evidence", title, caption, traces, Timeline(series).axis, yaxis)


def breakdown_detector(
    series: MonitorSeries, risks: Sequence[LimitState], palette: Palette
) -> Chart:
    paths = {(x.name, x.probability): floats(x.detector) for x in series.evidence}
    marks = [each.alarm_dates for each in risks]
    traces, yaxis = _against(series, risks, paths, marks, "alarm", ALARM_THRESHOLD, palette)
    caption = (
        "Evidence that a VaR forecast has lately become too low, however well it held before. "
        "On reaching the dashed line it raises an alarm, which is marked, and starts again."
    )
    title = f"Alarms of the {var_title(risks[0].probability)}"
    return chart("breakdown_detector", title, caption, traces, Timeline(series).axis, yaxis)


def _against(
    series: MonitorSeries,
    risks: Sequence[LimitState],
    paths: dict[tuple[str, float], Floats],
    marks: Sequence[Sequence[str]],
    event: str,
    threshold: float,
    palette: Palette,
) -> tuple[list[PlotlyTrace], Json]:
    timeline = Timeline(series)
    ends = timeline.at(np.array([0, -1]))
    traces, extremes = [scatter("threshold", ends, [threshold] * 2, line=_BOUNDARY)], [threshold, 1]
    for risk, dates in zip(risks, marks, strict=True):
        path = paths[risk.name, risk.probability]
        traces.append(timeline.line(risk.name, path, palette.jagged(risk.name)))
        extremes += [np.nanmin(path), np.nanmax(path)]
        if dates:
            shown = [dates[at] for at in thinned(np.zeros(len(dates)), _MOST_MARKS).tolist()]
            look = {"color": palette.colour(risk.name), "symbol": "diamond", "size": 10}
            marker = look | {"line": {"color": INK, "width": 1}}
            points = shown, [threshold] * len(shown)
            name = f"{risk.name}: {event}"
            traces.append(scatter(name, *points, "markers", marker=marker, showlegend=False))
    powers = np.log10(np.clip(extremes, 10**_LOWEST_POWER, 10**_HIGHEST_POWER))
    return traces, axis("Evidence", type="log", range=[powers.min() - 0.2, powers.max() + 0.3])
