"""Charts of how forecasts compare: pair by pair, and across families of losses."""

import math
from collections.abc import Sequence

from app.phrases import percent
from app.report.charts.drawing import (
    GREY,
    INK,
    LABELLED_CELLS,
    VERMILION,
    Json,
    axis,
    chart,
    label,
    name_axis,
    scatter,
)
from app.report.charts.selection import Selection
from app.report.wording import Titles, number, p_value, spaced
from app.schemas.analyses import MurphyDiagram, Sensitivity
from app.schemas.charts import Chart, PlotlyTrace
from app.schemas.standings import Comparison, Standings

_MOST_IN_HEAT_MAP = 20
_MOST_WITH_NUMBERS = 7
_MOST_WITH_ALL_PLACES = 12
_DEEPEST_SHADE = 4
# Blue to orange, pale enough to write on.
_SHADES = [[0, "#62a9d6"], [0.5, "#f4f5f6"], [1, "#ee9c5c"]]
_PARAMETERS = {
    "b": "b (−2 is qlike, 0 is mse)",
    "a": "a (above 0 punishes over-prediction)",
    "under": "Weight on under-prediction",
}

Pairs = dict[tuple[str, str], tuple[float | None, Comparison]]


def both_ways(comparisons: Sequence[Comparison]) -> Pairs:
    """Each test under either order of its names, with the statistic's sign to match."""
    pairs: Pairs = {}
    for pair in comparisons:
        pairs[pair.first, pair.second] = (pair.statistic, pair)
        pairs[pair.second, pair.first] = (pair.statistic and -pair.statistic, pair)
    return pairs


def _is_significant(pair: Comparison) -> bool:
    return pair.outcome in ("first_better", "second_better")


def heat_map(score: Standings, level: float, titles: Titles) -> Chart:
    pairs, ranked = both_ways(score.comparisons), [standing.name for standing in score.ranking]
    rows = columns = ranked
    caption = (
        "Blue (negative) where the row beats the column, orange where it loses. A star marks a "
        f"difference that is significant at {percent(level)} after Holm's adjustment."
    )
    if len(ranked) > _MOST_IN_HEAT_MAP:
        columns = [score.spa.benchmark]
        rows = [name for name in ranked if name not in columns][:_MOST_IN_HEAT_MAP]
        caption += f" With so many forecasts, the best {len(rows)} meet the benchmark alone."
    # Places, since names across the top would leave a phone no room for the cells.
    places = {name: str(place) for place, name in enumerate(ranked, start=1)}
    across = [titles.of(name) if len(columns) <= 2 else places[name] for name in columns]
    if len(columns) > _MOST_WITH_ALL_PLACES:
        across = [place if int(place) % 2 else "" for place in across]
    numbered = len(columns) <= _MOST_WITH_NUMBERS
    cells = [[_cell(pairs, row, column, numbered, titles) for column in columns] for row in rows]
    fields = {
        key: [[cell[part] for cell in row] for row in cells]
        for part, key in enumerate(("z", "text", "hovertext"))
    }
    style = {
        "zmin": -_DEEPEST_SHADE,
        "zmax": _DEEPEST_SHADE,
        "colorscale": _SHADES,
        **LABELLED_CELLS,
        "ygap": 2,
    }
    return chart(
        "diebold_mariano",
        f"Diebold-Mariano statistics, {score.title}",
        caption,
        [PlotlyTrace(type="heatmap", name="statistic", **fields | style)],
        name_axis(across, side="top", tickangle=0),
        name_axis([titles.of(name, places[name] + ". {}") for name in rows], autorange="reversed"),
        showlegend=False,
        height=min(560, 70 + 36 * len(rows)),
    )


def _cell(
    pairs: Pairs, row: str, column: str, numbered: bool, titles: Titles
) -> tuple[float | None, str, str]:
    """Its shade, its text, and what hovering over it says."""
    if row == column:
        return None, "", ""
    statistic, pair = pairs[row, column]
    names = f"{label(titles.of(row))} against {label(titles.of(column))}<br>"
    if statistic is None or pair.holm_p_value is None:
        return 0.0, "=" if pair.outcome == "identical" else "—", names + spaced(pair.outcome)
    star = "*" if _is_significant(pair) else ""
    text = number(statistic, 2) if abs(statistic) >= 100 else f"{statistic:.1f}".replace("-", "−")
    detail = f"statistic {number(statistic, 3)}, Holm p {label(p_value(pair.holm_p_value))}"
    return statistic, text + star if numbered else star, names + detail


def intervals(score: Standings, level: float, titles: Titles) -> list[Chart]:
    """Each rival's mean loss less the leader's, with its interval. Stored runs may have none."""
    leader, *rivals = (standing.name for standing in score.ranking[:_MOST_IN_HEAT_MAP])
    pairs, traces = both_ways(score.comparisons), []
    names: list[str] = []
    for name in rivals:
        _, pair = pairs.get((name, leader), (None, None))
        if pair is None or pair.interval is None:
            continue
        sign = 1 if pair.first == name else -1
        ends = sorted((sign * pair.interval.lower, sign * pair.interval.upper))
        colour, circle = (VERMILION, "circle") if _is_significant(pair) else (INK, "circle-open")
        symbols = ["line-ns-open", circle, "line-ns-open"]
        style = {
            "line": {"color": colour, "width": 2},
            "marker": {"symbol": symbols, "color": colour, "size": 10},
            "hovertemplate": f"{label(titles.of(name), 60)}<br>%{{x}}<extra></extra>",
        }
        points = [ends[0], sign * pair.mean_difference, ends[1]]
        traces.append(scatter(titles.of(name), points, [len(names)] * 3, "lines+markers", **style))
        names.append(titles.of(name))
    if not traces:
        return []
    leader = titles.of(leader)
    caption = (
        f"Each circle is a forecast's mean loss less that of {leader}, on its {percent(1 - level)} "
        f"interval. It is filled where {leader} is shown to be better after Holm's adjustment, "
        "which the intervals do not make. A long interval belongs to an erratic forecast."
    )
    drawn = chart(
        "diebold_mariano",
        f"How much worse than {leader}, {score.title}",
        caption,
        traces,
        axis("Difference in mean loss", rangemode="tozero", zerolinewidth=2),
        name_axis(names, range=[len(names) - 0.5, -0.5]),
        showlegend=False,
        height=80 + 32 * len(names),
    )
    # Released clients refuse a new kind, so only the id tells it from the heat map.
    return [drawn.model_copy(update={"id": "loss_intervals"})]


def sensitivity_curves(sensitivity: Sensitivity, benchmark: str, selection: Selection) -> Chart:
    """The statistic is drawn, not the mean loss, whose scale swings by orders of magnitude."""
    grid = [point.value for point in sensitivity.points]
    tests = [both_ways(point.comparisons) for point in sensitivity.points]
    traces = []
    for name in (name for name in selection.names if name != benchmark):
        statistics, pairs = zip(*(test[name, benchmark] for test in tests), strict=True)
        shape = selection.palette.symbol(name)
        marker = {"symbol": [shape if _is_significant(p) else f"{shape}-open" for p in pairs]}
        line = selection.palette.smooth(name) | {"width": 1.5}
        title = selection.titles.of(name)
        traces.append(scatter(title, grid, statistics, "lines+markers", line=line, marker=marker))
    rule = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    changes = [
        rule | {"x0": change.value, "x1": change.value, "line": {"color": INK, "width": 0.7}}
        for change in sensitivity.changes
    ]
    caption = (
        f"{sensitivity.summary} Below zero a forecast beats {selection.titles.of(benchmark)}; a "
        "filled marker is significant."
        f"{' A vertical line is a change of winner.' if changes else ''}{selection.note}"
    )
    return chart(
        "sensitivity",
        f"Sensitivity to the loss, {sensitivity.family} family",
        caption,
        traces,
        axis(_PARAMETERS[sensitivity.parameter], zeroline=False),
        axis("DM statistic", zerolinecolor=GREY, zerolinewidth=2),
        shapes=changes,
    )


def murphy_diagram(diagram: MurphyDiagram, selection: Selection) -> Chart:
    curves, thresholds = {curve.name: curve.values for curve in diagram.curves}, diagram.thresholds
    titles, palette = selection.titles, selection.palette
    lines = {name: palette.smooth(name) | {"width": 1.5} for name in selection.names}
    traces = [scatter(titles.of(n), thresholds, curves[n], line=line) for n, line in lines.items()]
    aim = "mean" if diagram.quantile is None else f"{percent(diagram.quantile)} quantile"
    finding = "The lines cross, so the ranking depends on the loss."
    if diagram.dominant:
        finding = f"No forecast beats {titles.of(diagram.dominant[0])} at any threshold."
    caption = (
        f"A line that is lowest throughout wins under every loss that aims at the {aim}. "
        f"{finding}{selection.note}"
    )
    title, yaxis = f"Murphy diagram, {aim}", axis("Mean elementary score")
    return chart("murphy", title, caption, traces, _threshold_axis(thresholds), yaxis)


def _threshold_axis(thresholds: list[float]) -> Json:
    """Logarithmic when the thresholds are spread as variances are."""
    lowest, highest = thresholds[0], thresholds[-1]
    if not 0 < 20 * lowest < highest:
        return axis("Threshold")
    powers = range(math.floor(math.log10(lowest)), math.ceil(math.log10(highest)) + 1)
    multiples = (1, 3) if len(powers) <= 4 else (1,)
    ticks = [multiple * 10.0**power for power in powers for multiple in multiples]
    return axis("Threshold", type="log", tickvals=ticks, ticktext=[number(t, 1) for t in ticks])
