"""Volatility models: a rule, fitted to past rows, for the distribution of future ones."""

from typing import Annotated

import numpy as np
from pydantic import Field
from typing_extensions import TypeAliasType

from app.volatility.model import History, Origins, Windows
from app.volatility.models import smoothers
from app.volatility.models.combination import Combination
from app.volatility.models.fiegarch import Fiegarch
from app.volatility.models.garch import Garch
from app.volatility.models.single import SingleKinds
from app.volatility.models.sv import Sv

AnyModel = TypeAliasType(
    "AnyModel", Annotated[SingleKinds | Combination, Field(discriminator="kind")]
)


def warm_up() -> None:
    """Compile every model's kernels, or load them from the disk cache."""
    returns = np.random.default_rng(0).standard_normal(100)
    history, window = History(returns, returns**2), Windows.single(0, len(returns))
    origin = Origins(window.stops, np.zeros(1, dtype=np.int64))
    for model in (Garch(kind="garch"), Sv(kind="sv")):
        values = model.estimate(history, window).values
        model.summarise(history, window, values[0])
        model.outlook(history, window, values, origin, 2).variances(2)
    long_memory = Fiegarch(kind="fiegarch")
    long_memory.recursion(long_memory.space().vector({})[None])
    smoothers.warm_up()
