"""The heterogeneous autoregression."""

from typing import Literal

from app.volatility.models.smoothers.autoregression import Autoregression


class Har(Autoregression):
    """A least-squares regression of the proxy on its means over the last day, week and month."""

    formula = "h[t+1] = intercept + beta1·y[t] + beta5·mean(y[t-4..t]) + beta22·mean(y[t-21..t])"
    source = "Corsi (2009)"
    spans = (1, 5, 22)

    kind: Literal["har"]
