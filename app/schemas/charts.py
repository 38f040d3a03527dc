"""A run's figures, ready for Plotly."""

from typing import Any, Literal

from pydantic import ConfigDict

from app.definition import Record

# Clients generated from the first schema refuse any other kind, so this list never grows.
BasicChartKind = Literal[
    "forecasts",
    "cumulative_loss_difference",
    "diebold_mariano",
    "sensitivity",
    "murphy",
    "errors",
    "var_breaches",
    "loss_curve",
    "expected_loss_by_horizon",
    "forecast_by_horizon",
    "variance_by_horizon",
    "risk_by_horizon",
]
ChartKind = Literal[
    BasicChartKind,
    "quantile_plot",
    "news_impact",
    "series_map",
    "trailing_breaches",
    "calibration",
    "running_lead",
    "var_evidence",
    "breakdown_detector",
    "mean_correlation",
    "correlation_matrix",
]


class PlotlyTrace(Record):
    """One trace. Its data and style are further properties, as Plotly defines them."""

    model_config = ConfigDict(extra="allow")

    type: Literal["scatter", "heatmap", "box"]
    name: str
    """Shortened if long, and escaped so that Plotly shows it as it was typed."""


class PlotlyFigure(Record):
    """What `Plotly.newPlot(element, figure)` and `plotly.graph_objects.Figure(figure)` take."""

    data: list[PlotlyTrace]
    layout: dict[str, Any]


class Chart(Record):
    """A figure, with the words that belong beside it."""

    id: str
    """Unique within the reply: the `kind`, and a number from the second of that kind on. The
    chart of Diebold-Mariano intervals has the id `loss_intervals` instead."""
    kind: ChartKind
    title: str
    """Plain text, not HTML, as is `caption`. Neither is repeated in the figure."""
    caption: str
    """How to read it, and what it leaves out."""
    figure: PlotlyFigure


class Charts(Record):
    """The figures of a run's report, in its order."""

    items: list[Chart]
