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
    """Plotly's type of trace."""
    name: str
    """The trace's name, shortened if long, and escaped so that Plotly shows it as it was typed."""


class PlotlyFigure(Record):
    """What `Plotly.newPlot(element, figure)` and `plotly.graph_objects.Figure(figure)` take."""

    data: list[PlotlyTrace]
    """The figure's traces."""
    layout: dict[str, Any]
    """The figure's layout, as Plotly defines it."""


class Chart(Record):
    """A figure, with the words that belong beside it."""

    id: str
    """The chart's id, unique within the reply. It is the `kind`, with a number from the second
    chart of that kind on. The chart of Diebold-Mariano intervals has the id `loss_intervals`."""
    kind: ChartKind
    """What the chart shows."""
    title: str
    """The chart's title, in plain text and not HTML. The figure does not repeat it."""
    caption: str
    """How to read the chart and what it leaves out, in plain text and not HTML."""
    figure: PlotlyFigure
    """The figure, ready to pass to Plotly."""


class Charts(Record):
    """The figures of a run's report, in its order."""

    items: list[Chart]
    """The charts, in the order of the report."""
