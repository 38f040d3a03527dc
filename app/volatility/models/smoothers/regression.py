"""The simple regression."""

from typing import Literal

from app.volatility.models.smoothers.autoregression import Autoregression


class Regression(Autoregression):
    """A least-squares regression of the proxy on its last value."""

    formula = "h[t+1] = intercept + beta1·y[t]"
    source = "Yu (2002), equation 3"
    spans = (1,)

    kind: Literal["regression"]
