"""Charts of what happened row by row."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats, Ints
from app.phrases import var_title
from app.report.charts.drawing import (
    GREY,
    INK,
    MOST_LINES,
    Json,
    Timeline,
    axis,
    chart,
    floats,
    label,
    name_axis,
    scatter,
    var_series,
)
from app.report.charts.selection import Selection
from app.report.charts.thinning import thinned
from app.report.wording import number
from app.schemas.analyses import Stability
from app.schemas.charts import Chart, PlotlyTrace
from app.schemas.common import RunSeries
from app.schemas.evaluation import Score

_BACKDROP = {"color": GREY, "width": 1}
_MOST_BREACHES = 1000
# The rest are a click away in the legend.
_MOST_VAR_LINES = 2


def _forecasts(series: RunSeries, names: Sequence[str]) -> dict[str, Floats]:
    values = {forecast.name: forecast.values for forecast in series.forecasts}
    return {name: floats(values[name]) for name in names}


def against_actual(
    series: RunSeries, selection: Selection, *, title: str, actual: str, quantity: str, caption: str
) -> Chart:
    timeline = Timeline(series)
    lines = [
        timeline.forecast(name, values, selection.palette, zorder=MOST_LINES - place)
        for place, (name, values) in enumerate(_forecasts(series, selection.names).items())
    ]
    traces = [timeline.line(actual, floats(series.actual), _BACKDROP), *lines]
    caption += selection.note + timeline.note
    return chart("forecasts", title, caption, traces, timeline.axis, axis(quantity))


def cumulative_difference(
    series: RunSeries, score: Score, stability: Stability | None, selection: Selection
) -> Chart | None:
    """None if rounding spoils the rows' losses and the run kept no paths of its own."""
    benchmark, timeline = score.spa.benchmark, Timeline(series)
    rivals = [name for name in selection.names if name != benchmark]
    paths = _running_differences(series, score, rivals)
    palette, titles = selection.palette, selection.titles
    if paths:
        traces = [timeline.forecast(name, paths[name], palette) for name in rivals]
    elif stability:
        kept = {path.name: path.values for path in stability.paths}
        times = stability.dates or stability.rows
        traces = [scatter(titles.of(n), times, kept[n], line=palette.jagged(n)) for n in rivals]
    else:
        return None
    caption = (
        f"Each forecast's loss minus that of {titles.of(benchmark)}, added up. A line falls while "
        f"it is winning; a lead won in a few jumps rests on a few {timeline.unit}s.{selection.note}"
    )
    title = f"Cumulative loss difference, {score.title}"
    yaxis = axis("Loss difference")
    return chart("cumulative_loss_difference", title, caption, traces, timeline.axis, yaxis)


def _running_differences(series: RunSeries, score: Score, rivals: list[str]) -> dict[str, Floats]:
    """Empty unless every path ends at the difference that the run reports."""
    benchmark, actual = score.spa.benchmark, floats(series.actual)
    scored = actual > 0 if score.loss.needs_positive_actual else np.full(len(actual), True)
    losses = {
        name: score.loss(actual[scored], values[scored])
        for name, values in _forecasts(series, [benchmark, *rivals]).items()
    }
    gaps = {(pair.first, pair.second): pair.mean_difference for pair in score.comparisons}
    gaps |= {(second, first): -gap for (first, second), gap in gaps.items()}
    paths = {}
    for name in rivals:
        differences = np.zeros(len(actual))
        differences[scored] = losses[name] - losses[benchmark]
        path = paths[name] = differences.cumsum()
        if abs(path[-1] - gaps[name, benchmark] * score.observations) > 1e-4 * np.abs(path).max():
            return {}
    return paths


def error_distributions(series: RunSeries, selection: Selection) -> Chart:
    actual, traces = floats(series.actual), []
    titles = [selection.titles.of(name) for name in selection.names]
    for place, (name, values) in enumerate(_forecasts(series, selection.names).items()):
        errors = actual - values
        marks = np.quantile(errors, [0.05, 0.25, 0.5, 0.75, 0.95]).tolist()
        box = zip(("lowerfence", "q1", "median", "q3", "upperfence"), marks, strict=True)
        fields = {key: [mark] for key, mark in box} | {"y": [place], "mean": [float(errors.mean())]}
        style = {"line": {"color": selection.palette.colour(name), "width": 1.5}, "hoverinfo": "x"}
        trace = {"orientation": "h"} | fields | style
        traces.append(PlotlyTrace(type="box", name=label(titles[place]), **trace))
    caption = (
        "The box holds the middle half of the errors and the whiskers 90% of them. The solid line "
        f"is the median and the dashed one the mean. Left of zero the forecast was too high."
        f"{selection.note}"
    )
    xaxis, yaxis = axis("Actual − forecast"), name_axis(titles, autorange="reversed")
    height = 110 + 40 * len(traces)
    title = "Distribution of errors"
    return chart("errors", title, caption, traces, xaxis, yaxis, showlegend=False, height=height)


def var_breaches(series: RunSeries, probability: float, selection: Selection) -> Chart:
    """VaR forecasts over the returns, and under them a strip of each forecaster's breaches."""
    risks = var_series(series, probability)
    timeline, returns = Timeline(series), floats(risks[selection.names[0]].returns)
    lines, marks = [timeline.line("return", returns, _BACKDROP)], []
    palette, titles = selection.palette, [selection.titles.of(name) for name in selection.names]
    for place, name in enumerate(selection.names):
        floor, colour = -floats(risks[name].value_at_risk), palette.colour(name)
        visible = True if place < _MOST_VAR_LINES else "legendonly"
        lines.append(
            timeline.forecast(name, floor, palette, visible=visible, zorder=MOST_LINES - place)
        )
        breaches = np.flatnonzero(returns < floor)
        breaches = breaches[thinned(returns[breaches], _MOST_BREACHES)]
        marks += _strip(titles[place], place, timeline, breaches, colour)
        if place == 0:
            dot = {"color": colour, "size": 7, "line": {"color": INK, "width": 1}}
            points = palette.titles.of(name, "{}: breach"), timeline.at(breaches), returns[breaches]
            marks.append(scatter(*points, "markers", marker=dot, zorder=MOST_LINES))
    caption = (
        f"Each line is minus a VaR. The strips mark each {timeline.unit} that fell through it. "
        f"About {number(probability * np.isfinite(returns).sum(), 2)} such breaches are due, and "
        f"they should not cluster.{selection.note}{timeline.note}"
    )
    strips = 0.05 * len(selection.names)
    return chart(
        "var_breaches",
        f"Breaches of the {var_title(probability)}",
        caption,
        lines + marks,
        timeline.axis | {"anchor": "y2"},
        axis("Return", domain=[strips + 0.04, 1]),
        yaxis2=name_axis(titles, domain=[0, strips], range=[len(titles) - 0.5, -0.5]),
        height=480,
    )


def _strip(
    name: str, place: int, timeline: Timeline, breaches: Ints, colour: str
) -> list[PlotlyTrace]:
    """Ticks on a rule. Without the rule, Plotly would drop an axis that has no breach on it."""
    shared: Json = {"yaxis": "y2", "showlegend": False}
    ends = timeline.at(np.array([0, -1]))
    rule = {"line": _BACKDROP, "opacity": 0.5, "hoverinfo": "skip", "hovertemplate": ""}
    ticks = {
        "marker": {"symbol": "line-ns", "size": 9, "line": {"color": colour, "width": 1.5}},
        "hovertemplate": f"{label(name)}: breach<br>%{{x}}<extra></extra>",
    }
    return [
        scatter(name, ends, [place] * 2, **shared | rule),
        scatter(name, timeline.at(breaches), [place] * len(breaches), "markers", **shared | ticks),
    ]
