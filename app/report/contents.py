"""The report that each kind of result gets."""

from typing import get_args

from app.report.backtest import backtest_document
from app.report.book import book_document
from app.report.document import Document
from app.report.evaluation import evaluation_document
from app.report.forecast import forecast_document
from app.report.portfolio import portfolio_document
from app.report.risk import risk_document
from app.report.simulation import simulation_document
from app.report.source import Stored
from app.report.wording import Titles
from app.schemas.backtest import BacktestResult
from app.schemas.book import BookResult
from app.schemas.charts import BasicChartKind, Charts
from app.schemas.common import RunSeries
from app.schemas.evaluation import EvaluationResult
from app.schemas.forecast import ForecastResult
from app.schemas.portfolio import PortfolioResult
from app.schemas.simulation import SimulationResult
from app.schemas.var_evaluation import VarEvaluationResult


def document_of(stored: Stored, titles: Titles) -> Document:
    setup = stored.setup.model_copy(update={"titles": titles})
    match stored.result_type.model_validate_json(stored.result), stored.parsed_series:
        case EvaluationResult() as result, RunSeries() as series:
            return evaluation_document(result, setup, series)
        case ForecastResult() as result, RunSeries() as series:
            return forecast_document(result, setup, series)
        case VarEvaluationResult() as result, RunSeries() as series:
            return risk_document(result, setup, series)
        case BacktestResult() as result, RunSeries() as series:
            return backtest_document(result, setup, series)
        case BookResult() as result, RunSeries() as series:
            return book_document(stored.run.id, result, setup, series)
        case PortfolioResult() as result, _:
            return portfolio_document(result, setup, stored.parsed_series)
        case SimulationResult() as result, _:
            return simulation_document(result, setup)
    raise TypeError(f"no report is defined for {stored.result_type.__name__}")


def charts_json(stored: Stored, extended: bool) -> str:
    """The `Charts` of a run that has succeeded: the basic kinds, or every kind."""
    charts = document_of(stored, Titles()).charts()
    # The first release's clients cannot list or read a book or a portfolio.
    extended = extended or stored.run.kind in ("book", "portfolio")
    # By id, which leaves out a later chart that had to borrow a basic kind.
    items = [chart for chart in charts if extended or chart.id.startswith(get_args(BasicChartKind))]
    return Charts(items=items).model_dump_json()
