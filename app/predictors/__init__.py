"""Predictors: a model's predictive distribution and a loss in, the best point forecast out."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypeAliasType

from app.predictors.expansion import Expansion
from app.predictors.mean import Mean, PlugIn
from app.predictors.optimal import Optimal, PseudoOptimal
from app.predictors.predictor import Predictor

AnyPredictor = TypeAliasType(
    "AnyPredictor",
    Annotated[Mean | PlugIn | Optimal | PseudoOptimal | Expansion, Field(discriminator="kind")],
)

__all__ = ["AnyPredictor", "Expansion", "Mean", "Optimal", "PlugIn", "Predictor", "PseudoOptimal"]
