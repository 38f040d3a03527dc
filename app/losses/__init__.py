"""Losses: what an error costs, and which forecast makes that cost least."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypeAliasType

from app.losses.linex import Linex
from app.losses.loss import Loss
from app.losses.piecewise_linear import PiecewiseLinear
from app.losses.rescaled import MaeLog, MaeProp, MaeSd, MseLog, MseProp, MseSd
from app.losses.robust import Qlike, Robust
from app.losses.symmetric import Mae, Mse
from app.losses.two_sided import Linlin, Quadquad

AnyLoss = TypeAliasType(
    "AnyLoss",
    Annotated[
        Linex
        | Linlin
        | Quadquad
        | PiecewiseLinear
        | Mse
        | Mae
        | Qlike
        | Robust
        | MseLog
        | MseSd
        | MseProp
        | MaeLog
        | MaeSd
        | MaeProp,
        Field(discriminator="kind"),
    ],
)

__all__ = [
    "AnyLoss",
    "Linex",
    "Linlin",
    "Loss",
    "Mae",
    "MaeLog",
    "MaeProp",
    "MaeSd",
    "Mse",
    "MseLog",
    "MseProp",
    "MseSd",
    "PiecewiseLinear",
    "Qlike",
    "Quadquad",
    "Robust",
]
