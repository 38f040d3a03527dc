"""What needs no data: the catalogue, the table of codes, and Patton's distortions."""

from typing import Annotated

from fastapi import Query

from app.api.parsing.strict_routes import api_router
from app.schemas.catalog import Catalog
from app.schemas.codes import CodeList, code_list
from app.schemas.distortions import DistortionQuery, Distortions
from app.services.catalog import catalog
from app.services.distortions import proxy_distortions

router = api_router("reference")


@router.get("/v1/catalog", summary="List every loss, model, proxy and predictor")
def get_catalog() -> Catalog:
    """Lists everything that a request can name by `kind`, with parameters, formula and source."""
    return catalog()


@router.get("/v1/codes", summary="List every warning and error code")
def list_codes() -> CodeList:
    """Lists each code with its meaning, its remedy, and whether it withholds a decision."""
    return code_list()


@router.get("/v1/proxy-distortions", summary="See how a noisy proxy distorts each loss")
def get_proxy_distortions(query: Annotated[DistortionQuery, Query()]) -> Distortions:
    """Gives the factor by which the forecast that minimises each loss misses the true variance."""
    return proxy_distortions(query)
