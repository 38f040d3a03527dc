"""Readable titles for the models that their user did not name."""

from collections.abc import Sequence
from dataclasses import replace

from app.report.document import Cell, Document, Table, Verdict
from app.report.source import ModelSetup
from app.report.wording import Title, Titles
from app.schemas.common import RunSeries

KIND_TITLES = {
    "arch": "ARCH",
    "garch": "GARCH",
    "gjr": "GJR-GARCH",
    "egarch": "EGARCH",
    "aparch": "APARCH",
    "ks_garch": "Knight-Satchell GARCH",
    "figarch": "FIGARCH",
    "fiegarch": "FIEGARCH",
    "realized_garch": "Realized GARCH",
    "sv": "Stochastic volatility",
    "random_walk": "Random walk",
    "historical_average": "Historical average",
    "moving_average": "Moving average",
    "regression": "Autoregression",
    "har": "HAR",
    "log_har": "Log HAR",
    "harq": "HARQ",
    "ema": "Smoothed moving average",
    "exponential_smoothing": "Exponential smoothing",
    "riskmetrics": "RiskMetrics",
    "historical_simulation": "Historical simulation",
    "given": "Given distribution",
    "supplied": "Supplied variance",
    "combination": "Combination of models",
    "sample": "Sample covariance",
    "ewma": "EWMA covariance",
    "ccc": "CCC",
    "dcc": "DCC",
}
_ERRORS = {
    "student_t": "t errors",
    "skew_t": "skewed t errors",
    "ged": "GED errors",
    "empirical": "empirical errors",
    "pareto_tails": "Pareto tails",
}
# Other columns can hold a series or an asset that happens to be named like a model.
_MODEL_COLUMNS = ("Model", "Forecast", "Rival", "Lowest loss")


def model_titles(
    models: Sequence[ModelSetup], series: RunSeries | None = None, are_defaults: bool = False
) -> Titles:
    """The service names the default models itself, so those have titles too.

    A model keeps its name if a user has given its title to another forecast.
    """
    taken = {model.name for model in models}
    if series:
        taken.update(each.name for each in series.forecasts)
        taken.update(each.name for each in series.risk)
    return Titles(
        (model.name or model.kind, Title(model_title(model)))
        for model in models
        if (are_defaults or model.name is None) and model_title(model) not in taken
    )


def model_title(model: ModelSetup) -> str:
    title = KIND_TITLES.get(model.kind, model.kind)
    distribution = model.distribution.kind if model.distribution else "normal"
    goes_unsaid = (model.kind, distribution) == ("historical_simulation", "empirical")
    errors = None if goes_unsaid else _ERRORS.get(distribution)
    return f"{title} with {errors}" if errors else title


def with_titles(document: Document, titles: Titles) -> Document:
    """Titles in the advice and in the tables' columns of models. Verdicts and warnings are the
    API's and keep its names, so a table gives the name in small print beside the title."""

    def cell(own: Cell) -> Cell:
        if own.text not in titles:
            return own
        detail = f"{own.text}, {own.detail}" if own.detail else own.text
        return replace(own, text=titles[own.text], detail=detail)

    def table(own: Table) -> Table:
        named = {place for place, column in enumerate(own.columns) if column in _MODEL_COLUMNS}
        rows = [
            [cell(each) if place in named else each for place, each in enumerate(row)]
            for row in own.rows
        ]
        return replace(own, rows=rows)

    def verdict(own: Verdict) -> Verdict:
        use = own.decision.use if own.decision else None
        return replace(own, use_title=titles.get(use or ""))

    return replace(
        document,
        verdicts=list(map(verdict, document.verdicts)),
        sections=[replace(s, tables=list(map(table, s.tables))) for s in document.sections],
        ahead=table(document.ahead) if document.ahead else None,
    )
