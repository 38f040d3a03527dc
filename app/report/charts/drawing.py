"""What all figures share: their looks, and the way a user's text gets into one."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from app.arrays import Floats, Ints
from app.phrases import row_noun
from app.report.charts.thinning import MOST_POINTS, thinned
from app.report.wording import Title, Titles
from app.schemas.charts import Chart, ChartKind, PlotlyFigure, PlotlyTrace
from app.schemas.common import RiskSeries, RunSeries

Json = dict[str, Any]

# Okabe and Ito's colours, less the palest, which white paper swallows.
VERMILION = "#d55e00"
_COLOURS = ("#0072b2", VERMILION, "#009e73", "#cc79a7", "#333333", "#e69f00")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down")
INK, GREY, _RULE = "#1f2933", "#b4bcc4", "#e8ebee"
MOST_LINES = len(_COLOURS)
# A heat map whose cells carry their own `text` and `hovertext`.
LABELLED_CELLS: Json = {
    "showscale": False,
    "texttemplate": "%{text}",
    "textfont": {"color": INK},
    "hoverinfo": "text",
    "xgap": 2,
}

_LONGEST_LABEL = 28
# Plotly reads tags, entities and %{fields}, and a host page's MathJax reads dollars.
_MARKUP = {ord(mark): f"&#{ord(mark)};" for mark in "&<>%$"}


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Text that Plotly shows as it is. Long names often differ at the end, so that is kept."""
    if len(text) > longest and not isinstance(text, Title):
        tail = longest // 3
        text = f"{text[: longest - tail - 1]}…{text[-tail:]}"
    return text.translate(_MARKUP)


def floats(values: Sequence[float | None]) -> Floats:
    return np.array(values, dtype=float)


def var_series(series: RunSeries, probability: float) -> dict[str, RiskSeries]:
    """The VaR forecasts at one tail probability, by name."""
    return {risk.name: risk for risk in series.risk if risk.probability == probability}


class Palette:
    """Gives each name one look for a whole report, in the order in which they are asked for."""

    def __init__(self, names: Iterable[str] = (), titles: Titles | None = None) -> None:
        self.titles = titles or Titles()
        self._places = {name: place for place, name in enumerate(names)}

    def _place(self, name: str) -> int:
        return self._places.setdefault(name, len(self._places))

    def colour(self, name: str) -> str:
        return _COLOURS[self._place(name) % len(_COLOURS)]

    def symbol(self, name: str) -> str:
        return _SYMBOLS[self._place(name) % len(_SYMBOLS)]

    def smooth(self, name: str) -> Json:
        """A line whose dashes tell it apart in black and white too."""
        dash = _DASHES[self._place(name) % len(_DASHES)]
        return {"color": self.colour(name), "width": 2, "dash": dash}

    def jagged(self, name: str) -> Json:
        """A line for a daily series, on which dashes would be noise."""
        return {"color": self.colour(name), "width": 1.3}


def scatter(
    name: str, x: Sequence[Any], y: Iterable[float | None], mode: str = "lines", **style: Any
) -> PlotlyTrace:
    hover = f"{label(name, 60)}<br>%{{x}}: %{{y}}<extra></extra>"
    finite = [float(value) if value is not None and math.isfinite(value) else None for value in y]
    fields = {"x": list(x), "y": finite, "mode": mode, "hovertemplate": hover} | style
    return PlotlyTrace(type="scatter", name=label(name), **fields)


def by_step(
    name: str, steps: Sequence[int], values: Iterable[float | None], palette: Palette
) -> PlotlyTrace:
    marker = {"symbol": palette.symbol(name), "size": 7}
    mode = "lines+markers" if len(steps) <= 25 else "lines"
    title = palette.titles.of(name)
    return scatter(title, steps, values, mode, line=palette.smooth(name), marker=marker)


def step_axis(title: str, steps: Sequence[int]) -> Json:
    return axis(title, tickvals=list(steps)) if len(steps) <= 10 else axis(title)


class Timeline:
    """The horizontal axis of a run's series: its dates, or else its rows."""

    def __init__(self, series: RunSeries) -> None:
        self._labels: Sequence[str | int] = series.dates or series.rows
        dated = {"type": "date", "showgrid": False, "automargin": True, "linecolor": GREY}
        self.axis = dated if series.dates else axis("Row", hoverformat=",d", exponentformat="none")
        self.unit, self.note = row_noun(series.dates), ""
        if len(series.rows) > MOST_POINTS:
            self.note = f" The {len(series.rows):,} {self.unit}s are thinned, keeping each extreme."

    def at(self, positions: Ints) -> list[str | int]:
        return [self._labels[position] for position in positions.tolist()]

    def line(self, name: str, values: Floats, style: Json, **more: Any) -> PlotlyTrace:
        kept = thinned(values)
        return scatter(name, self.at(kept), values[kept], line=style, **more)

    def forecast(self, name: str, values: Floats, palette: Palette, **more: Any) -> PlotlyTrace:
        return self.line(palette.titles.of(name), values, palette.jagged(name), **more)


def axis(title: str = "", **options: Any) -> Json:
    """A numeric axis. Powers of ten, since Plotly's own µ and n read as units."""
    return {
        "title": {"text": title, "standoff": 8},
        "automargin": True,
        "gridcolor": _RULE,
        "zerolinecolor": GREY,
        "exponentformat": "power",
        "minexponent": 4,
        "hoverformat": ".4~g",
    } | options


def name_axis(names: Sequence[str], **options: Any) -> Json:
    """Names at 0, 1, 2...: as categories, two that are shortened alike would merge."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [label(_brief(name), 18) for name in names],
        "automargin": True,
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
        "ticks": "",
        "ticklabelstandoff": 4,
        "ticklabeloverflow": "allow",
    } | options


def _brief(name: str) -> str:
    """An axis has little room, so there "GARCH with t errors" is "GARCH, t"."""
    if isinstance(name, Title):
        return Title(name.replace(" with ", ", ").removesuffix(" errors"))
    return name


def chart(
    kind: ChartKind,
    title: str,
    caption: str,
    traces: Sequence[PlotlyTrace],
    xaxis: Json,
    yaxis: Json,
    **layout: Any,
) -> Chart:
    shared = {
        "height": 340,
        "margin": {"l": 8, "r": 12, "t": 12, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "maxheight": 0.5},
        "xaxis": xaxis,
        "yaxis": yaxis,
    }
    figure = PlotlyFigure(data=list(traces), layout=shared | layout)
    return Chart(id=kind, kind=kind, title=title, caption=caption, figure=figure)
