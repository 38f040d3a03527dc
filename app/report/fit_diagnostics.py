"""The part of a forecast's report that checks the fit."""

from app.report.charts.drawing import GREY, Palette, axis, chart, scatter
from app.report.document import Cell, Section, Table, amount, p_value_cell
from app.schemas.charts import Chart
from app.schemas.diagnostics import FitDiagnostics, NewsImpact, QuantilePlot, SeriesSummary

_LEVEL = 0.05


def diagnostics_sections(diagnostics: FitDiagnostics | None) -> list[Section]:
    if diagnostics is None:
        return []
    charts = []
    if diagnostics.quantile_plot:
        charts.append(_quantile_plot(diagnostics.quantile_plot))
    if diagnostics.news_impact:
        charts.append(_news_impact(diagnostics.news_impact))
    tables = [_residual_tests(diagnostics), _summary(diagnostics.series)]
    return [Section("Diagnostics", tables, charts, folded=True)]


def _residual_tests(diagnostics: FitDiagnostics) -> Table:
    tests = [
        ("Ljung-Box", diagnostics.ljung_box, "The mean equation misses autocorrelation"),
        ("Ljung-Box on squares", diagnostics.ljung_box_squared, "Clustering is left: add lags"),
        ("ARCH-LM", diagnostics.arch_lm, "Clustering is left: add lags"),
        ("Sign bias", diagnostics.sign_bias, "The model misjudges the effect of falls or rises"),
        ("Jarque-Bera", diagnostics.jarque_bera, "Normal errors would misstate the tails"),
    ]
    rows = [
        [
            Cell(name),
            amount(test.statistic, test.reason),
            p_value_cell(test.p_value, test.reason, _LEVEL),
            Cell(meaning if test.p_value is not None and test.p_value < _LEVEL else ""),
        ]
        for name, test, meaning in tests
    ]
    columns = ["Test", "Statistic", "p", "What it suggests"]
    note = "A star marks a p-value below 5%. Long samples reject most models: rank by a backtest."
    return Table("Standardised residuals", columns, rows, note, words=(0, 3))


def _summary(series: SeriesSummary) -> Table:
    cells = {
        "Mean": amount(series.mean),
        "Median": amount(series.median),
        "Maximum": amount(series.maximum),
        "Kurtosis": amount(series.kurtosis, "The proxy is constant."),
        **{
            f"ρ{lag}": amount(value, digits=2)
            for lag, value in enumerate(series.autocorrelations[:4], 1)
        },
        "ADF": amount(series.adf.statistic, series.adf.reason),
        "p": p_value_cell(series.adf.p_value, series.adf.reason, _LEVEL),
    }
    note = "ρ is the autocorrelation. A star rejects a unit root."
    return Table("The variance proxy", list(cells), [list(cells.values())], note, words=())


def _quantile_plot(plot: QuantilePlot) -> Chart:
    ends = [plot.expected[0], plot.expected[-1]]
    marker = {"color": Palette().colour("residuals"), "size": 7}
    traces = [
        scatter("as modelled", ends, ends, line={"color": GREY, "width": 1.5}),
        scatter("residuals", plot.expected, plot.observed, "markers", marker=marker),
    ]
    caption = (
        "Standardised residuals against the errors' distribution. Points below the line on the "
        "left are losses that the model thinks too rare."
    )
    axes = axis("Expected quantile"), axis("Observed quantile")
    return chart("quantile_plot", "QQ plot", caption, traces, *axes)


def _news_impact(curve: NewsImpact) -> Chart:
    line = Palette().smooth("variance")
    traces = [scatter("next variance", curve.residuals, curve.variances, line=line)]
    caption = "The next variance after each surprise in the return, from a row of usual variance."
    axes = axis("Residual"), axis("Next variance", rangemode="tozero")
    return chart("news_impact", "News impact curve", caption, traces, *axes, showlegend=False)
