"""Volatility models: a rule, fitted to past rows, for the distribution of future ones."""

from typing import Annotated

import numpy as np
from pydantic import Field
from typing_extensions import TypeAliasType

from app.definition import members
from app.volatility.distributions import AnyDistribution
from app.volatility.estimation.base import LikelihoodModel
from app.volatility.estimation.model_data import ModelData
from app.volatility.estimation.quadratic import constrained_step
from app.volatility.model import History, Origins, Windows
from app.volatility.models import smoothers
from app.volatility.models.combination import Combination
from app.volatility.models.garch import Garch
from app.volatility.models.single import SingleKinds
from app.volatility.models.sv import Sv

AnyModel = TypeAliasType(
    "AnyModel", Annotated[SingleKinds | Combination, Field(discriminator="kind")]
)


def warm_up() -> None:
    """Compile every model's kernels, or load them from the disk cache."""
    warm_up_garch()
    warm_up_others()


def warm_up_garch() -> None:
    """The engine that all likelihood models share, and the model that is asked for most."""
    model, returns = Garch(kind="garch"), np.random.default_rng(0).standard_normal(100)
    history, window = History(returns, returns**2), Windows.single(0, len(returns))
    values = model.estimate(history, window).values
    model.forecast(history, window, values, Origins(window.stops, window.starts), 2).variances(2)
    model.news_impact(history, window, values[0], returns)
    model.filter_faults(values[0], model.sample(history))
    constrained_step(np.eye(1), np.ones(1), np.eye(1), np.ones(1), np.zeros(1))


def warm_up_others() -> None:
    """Every recursion, distribution and smoother. None of this waits for the engine."""
    sample = ModelData.of(np.zeros(1))
    for kind in members(AnyModel):
        if issubclass(kind, LikelihoodModel):
            kind.model_construct().new_filter(sample)
    Sv(kind="sv", likelihood="exact").new_filter(sample)
    for law in members(AnyDistribution):
        Garch.model_construct(kind="garch", distribution=law.model_construct()).new_filter(sample)
    smoothers.warm_up()
