"""The steps of a portfolio, whose series are read onto one calendar before it is stored."""

from app.jobs.admission import Admission
from app.jobs.steps import IndependentChunks, PreparedRun
from app.schemas.portfolio import PortfolioRequest
from app.services import portfolio
from app.services.portfolio.reading import MAX_VALUES, inline

# A portfolio holds this many values in the memory that one row of a backtest takes.
_VALUES_PER_ROW = 4


class PortfolioSteps(IndependentChunks):
    def prepare(self, request: PortfolioRequest, admission: Admission) -> PreparedRun:
        most = min(MAX_VALUES, _VALUES_PER_ROW * (admission.most_rows or MAX_VALUES))
        stored = inline(request, admission.dataset, admission.warnings, most)
        if stored.dates is None and any(own.dataset_id for own in (request, *request.series)):
            admission.warn_of_undated_rows()
        return super().prepare(stored, admission)


STEPS = PortfolioSteps(portfolio.plan, portfolio.run_chunk, portfolio.finish)
