"""Charts of what lies ahead, and of how it changes with the horizon."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.report.charts.drawing import (
    INK,
    VERMILION,
    Palette,
    axis,
    by_step,
    chart,
    scatter,
    step_axis,
)
from app.report.wording import number
from app.schemas.charts import Chart, ChartKind, PlotlyTrace
from app.schemas.forecast import EstimationInterval, LossCurve, OptimalForecast

Fan = Sequence[EstimationInterval | None]


def by_horizon(
    kind: ChartKind,
    steps: Sequence[int],
    lines: Mapping[str, Sequence[float | None]],
    *,
    title: str,
    quantity: str,
    caption: str,
    palette: Palette | None = None,
    from_zero: bool = True,
    fans: Mapping[str, Fan] | None = None,
) -> list[Chart]:
    """One chart, or none when no line has a point.

    An axis from zero keeps simulation noise in a flat line from looking like a trend.
    """
    palette = palette or Palette(lines)
    drawn = {name: ys for name, ys in lines.items() if any(y is not None for y in ys)}
    if not drawn:
        return []
    if any(None in values for values in lines.values()):
        caption += " A figure that does not exist is left out."
    traces = [
        trace
        for name, fan in (fans or {}).items()
        for trace in _fan(name, steps, fan, palette.colour(name))
    ]
    traces += [by_step(name, steps, values, palette) for name, values in drawn.items()]
    legend = len(lines) > 1
    xaxis = step_axis("Steps ahead", steps)
    yaxis = axis(quantity, rangemode="tozero" if from_zero else "normal")
    return [chart(kind, title, caption, traces, xaxis, yaxis, showlegend=legend)]


def _fan(name: str, steps: Sequence[int], fan: Fan, colour: str) -> list[PlotlyTrace]:
    """A band over the steps whose interval has both ends, or a bar if there is just one."""
    ends = {
        step: (each.lower, each.upper)
        for step, each in zip(steps, fan, strict=True)
        if each and None not in (each.lower, each.upper)
    }
    if not ends:
        return []
    lower, upper = zip(*ends.values(), strict=True)
    line = {"color": colour, "width": 24 if len(ends) == 1 else 0}
    style: dict[str, Any] = {
        "fill": "toself",
        "fillcolor": colour,
        "opacity": 0.2,
        "hoveron": "points",
    }
    outline = [*ends, *reversed(ends)], [*lower, *upper[::-1]]
    return [scatter(f"{name}, interval", *outline, line=line, showlegend=False, **style)]


def loss_curve(curve: LossCurve, best: OptimalForecast) -> Chart:
    line = Palette().smooth(curve.title)
    optimum = {"color": VERMILION, "size": 11}
    traces = [
        scatter("expected loss", curve.forecasts, curve.expected_losses, line=line),
        scatter("optimal forecast", [best.value], [best.expected_loss], "markers", marker=optimum),
    ]
    caption = f"What each forecast would cost at step 1. The least is at {number(best.value)}."
    shapes = []
    if best.adjustment:
        mean = best.value - best.adjustment
        rule = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": mean, "x1": mean}
        shapes = [rule | {"line": {"color": INK, "width": 1, "dash": "dot"}}]
        caption += f" The dotted line is the target's expectation, {number(mean)}."
    xaxis, yaxis = axis("Forecast", zeroline=False), axis("Expected loss")
    title = f"Loss curve, {curve.title}"
    return chart("loss_curve", title, caption, traces, xaxis, yaxis, shapes=shapes)
