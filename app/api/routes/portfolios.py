"""What a portfolio has beyond other runs: a list of its own, and each model's next matrix."""

from typing import Annotated

from fastapi import Path, Query, Response

from app.api.dependencies import DEFAULT_PAGE_SIZE, Cursor, Database, Owner, PageSize, SucceededRun
from app.api.parsing.strict_routes import api_router
from app.api.problems import problems
from app.api.replies import json_reply
from app.api.routes.kinds import check_kind
from app.api.routes.runs import list_runs
from app.errors import NotFoundError
from app.schemas.portfolio import CovarianceMatrix, PortfolioResult
from app.schemas.run import RunPage, RunStatus
from app.store import runs

router = api_router("portfolios")


@router.get("/v1/portfolios", summary="List your portfolios")
def list_portfolios(
    owner: Owner,
    engine: Database,
    status: Annotated[
        RunStatus | None, Query(description="Only portfolios with this status.")
    ] = None,
    label: Annotated[
        str | None, Query(description="Only portfolios with exactly this label.")
    ] = None,
    limit: PageSize = DEFAULT_PAGE_SIZE,
    cursor: Cursor = None,
) -> RunPage:
    """Lists your portfolio runs, newest first, without their results."""
    return list_runs(owner, engine, "portfolio", status, label, limit, cursor)


@router.get(
    "/v1/portfolios/{id}/covariances/{name:path}",
    summary="Get a model's next covariance matrix",
    response_model=CovarianceMatrix,
    responses=problems(404, 409),
)
def get_portfolio_covariance(
    run: SucceededRun,
    name: Annotated[str, Path(description="The model's name, which may hold a slash.")],
    engine: Database,
) -> Response:
    """Gives the forecast for the row after the last, of every asset that the model then covers."""
    check_kind(run, "portfolio")
    with engine.connect() as connection:
        result = PortfolioResult.model_validate_json(runs.result_of(connection, run.id))
    for model in result.models:
        if model.name == name:
            return json_reply(CovarianceMatrix.of(model, result.assets).model_dump_json())
    names = ", ".join(model.name for model in result.models) or "none"
    raise NotFoundError("model_not_found", f"No model has that name. The models are: {names}.")
