"""Warnings that the proxy is not what the forecasts aim at, each with the proxy put right."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.series import SessionProxy, SquaredReturn
from app.series.proxy_bias import predictable_mean, proxy_level
from app.services.inputs.observations import Observations


@dataclass(frozen=True)
class ProxyFault:
    notice: Notice
    corrected: Floats
    """Each row's proxy without the fault. It shows whether the fault decides, and is not scored."""
    level: float
    """The mean of `corrected` over that of the proxy."""


def proxy_fault(observations: Observations) -> ProxyFault | None:
    returns, proxy = observations.returns, observations.proxy
    if returns is None:
        return None
    rows = np.flatnonzero(~np.isnan(returns) & ~np.isnan(proxy))
    definition = observations.proxy_definition
    if isinstance(definition, SquaredReturn):
        if mean := predictable_mean(returns[rows], definition.demean):
            corrected = proxy.copy()
            corrected[rows] = mean.shocks**2
            return ProxyFault(_mean_notice(mean.share, mean.is_constant), corrected, 1 - mean.share)
    elif not definition.rescale:
        is_realized = definition.kind == "realized_variance"
        if ratio := proxy_level(returns[rows], proxy[rows], is_realized):
            return ProxyFault(_level_notice(definition, ratio), proxy / ratio, 1 / ratio)
    return None


def level_errors(
    observations: Observations, actual_of: Callable[[Floats], Floats]
) -> Floats | None:
    """The noise in a rescaled proxy's level, which comes from squared returns and is no sharper.

    It is each outcome's squared returns less its proxy, over the root of how many set the level.
    """
    definition, proxy = observations.proxy_definition, observations.proxy
    if not (isinstance(definition, SessionProxy) and definition.rescale):
        return None
    gaps = np.nan_to_num(observations.actual("return") ** 2 - proxy)
    errors = actual_of(np.where(np.isnan(proxy), np.nan, gaps))
    return np.asarray(errors / np.sqrt(max(1, int(np.sum(~np.isnan(errors))))))


def _level_notice(proxy: SessionProxy, ratio: float) -> Notice:
    cause = ", as one that misses the move overnight does" * (ratio < 1 and not proxy.overnight)
    return Notice(
        "proxy_level",
        f"The {proxy.kind} proxy averages {ratio:.2f} times the squared returns{cause}. Against "
        f"it, a forecast that is too {'low' if ratio < 1 else 'high'} beats the true variance of "
        "the returns. Set `proxy.rescale`. If the proxy itself is what you forecast, leave out "
        "the returns.",
    )


def _mean_notice(share: float, is_constant: bool) -> Notice:
    fix = (
        "Set `proxy.demean`."
        if is_constant
        else "The returns are autocorrelated, so send the residuals of a model of their mean as "
        "`returns`, or compare VaR, which takes in both."
    )
    return Notice(
        "mean_in_proxy",
        f"The expected return makes up {share:.0%} of the squared returns. Against them, a "
        f"forecast that ignores the mean beats the true variance. {fix}",
    )
