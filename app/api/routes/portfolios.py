"""What a portfolio has beyond other runs: a list of its own, and each model's next matrix."""

from typing import Annotated

from fastapi import Path, Response

from app.api.dependencies import Database, SucceededRun
from app.api.problems import problems
from app.api.replies import json_reply
from app.api.routes.kinds import check_kind
from app.api.routes.runs import list_router
from app.errors import NotFoundError
from app.schemas.portfolio import CovarianceMatrix, PortfolioResult
from app.store import runs

router = list_router("portfolio", "Lists your portfolio runs, newest first, without their results.")


@router.get(
    "/{id}/covariances/{name:path}",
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
