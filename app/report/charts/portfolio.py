"""A portfolio's correlations."""

from collections.abc import Sequence

import numpy as np

from app.arrays import Floats
from app.report.charts.drawing import (
    LABELLED_CELLS,
    Palette,
    Timeline,
    axis,
    chart,
    floats,
    label,
    name_axis,
)
from app.schemas.charts import Chart, PlotlyTrace
from app.schemas.common import RunSeries
from app.schemas.portfolio import CorrelationHistory

_MOST_LABELLED = 12
_SHADES = [[0, "#5aa0d0"], [0.5, "#f4f5f6"], [1, "#e2792c"]]


def mean_correlations(history: CorrelationHistory, palette: Palette) -> Chart:
    timeline = Timeline(
        RunSeries(horizon=1, rows=history.rows, dates=history.dates, actual=[], forecasts=[])
    )
    return chart(
        "mean_correlation",
        "Correlations through time",
        "Each model's forecast of the correlation, averaged over all pairs of assets. When it "
        "rises, diversification does less.",
        [timeline.forecast(model.name, floats(model.values), palette) for model in history.models],
        timeline.axis,
        axis("Mean correlation"),
    )


def correlation_matrix(model: str, names: Sequence[str], matrix: Floats, note: str) -> Chart:
    texts = [[f"{value:.2f}" for value in row] for row in matrix]
    fields = {
        "z": np.round(matrix, 4).tolist(),
        "hovertext": [
            [
                f"{label(first)}, {label(second)}<br>{text}"
                for second, text in zip(names, row, strict=True)
            ]
            for first, row in zip(names, texts, strict=True)
        ],
        "zmin": -1,
        "zmax": 1,
        "colorscale": _SHADES,
        **LABELLED_CELLS,
        "xgap": 1,
        "ygap": 1,
    }
    fields |= {"text": texts} if len(names) <= _MOST_LABELLED else {"showscale": True}
    return chart(
        "correlation_matrix",
        f"The next correlation matrix, by {model}",
        f"Orange assets move together, and blue ones against each other. {note}".strip(),
        [PlotlyTrace(type="heatmap", name="correlation", **fields)],
        name_axis(names, side="top", tickangle=-60),
        name_axis(names, autorange="reversed"),
        showlegend=False,
        height=max(340, 110 + 16 * len(names)),
    )
