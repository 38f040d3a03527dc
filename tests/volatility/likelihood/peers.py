"""The same models in arch and statsmodels, for tests and benchmarks."""

import warnings
from contextlib import contextmanager

import numpy as np
from arch import arch_model
from arch.univariate import EGARCH
from statsmodels.tsa.statespace.mlemodel import MLEModel

PROCESSES = {"arch": "GARCH", "garch": "GARCH", "gjr": "GARCH"}
LAWS = {"normal": "normal", "student_t": "t", "skew_t": "skewt", "ged": "ged"}
MEANS = {"zero": {"mean": "Zero"}, "constant": {}, "ar1": {"mean": "AR", "lags": 1}}


def arch_twin(model, returns):
    if model.kind == "figarch":
        law = LAWS[model.distribution.kind]
        twin = arch_model(returns, vol="FIGARCH", dist=law, rescale=False, **MEANS[model.mean])
        twin.volatility = type(twin.volatility)(truncation=model.truncation)
        return twin
    p, q = model.order
    return arch_model(
        returns,
        vol=PROCESSES.get(model.kind, model.kind.upper()),
        p=p,
        o=0 if model.kind in ("arch", "garch") else p,
        q=q,
        dist=LAWS[model.distribution.kind],
        rescale=False,
        **MEANS[model.mean],
    )


class _EgarchOnOurStart(EGARCH):
    """arch's EGARCH, started at the mean squared residual of whichever mean it is trying."""

    def compute_variance(self, parameters, resids, sigma2, backcast, var_bounds):
        start = np.log(np.mean(resids**2))
        return super().compute_variance(parameters, resids, sigma2, start, var_bounds)


def arch_fit_on_our_start(model, returns):
    """arch's search of the very likelihood that our EGARCH has."""
    twin = arch_twin(model, returns)
    twin.volatility = _EgarchOnOurStart(model.arch_lags, *model.order)
    return _quiet_fit(twin)


def arch_fit(model, returns, ours=None, start=None):
    """arch's fit. Given our parameters, its recursion starts at the same variance as ours."""
    backcast = None if ours is None else np.mean(model.residuals(ours, returns) ** 2)
    return _quiet_fit(arch_twin(model, returns), backcast=backcast, starting_values=start)


@contextmanager
def quietly():
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _quiet_fit(twin, **options):
    with quietly():
        return twin.fit(disp="off", show_warning=False, **options)


class StateSpaceSv(MLEModel):
    """Log squared demeaned returns as a hidden AR(1) plus noise."""

    start_params = (0.0, 0.95, 0.05)

    def __init__(self, returns):
        signals = np.log((returns - returns.mean()) ** 2)
        super().__init__(signals, k_states=1, initialization="stationary")
        self["design", 0, 0] = self["selection", 0, 0] = 1
        self["obs_intercept", 0, 0] = -np.euler_gamma - np.log(2)
        self["obs_cov", 0, 0] = np.pi**2 / 2

    def transform_params(self, free):
        return np.array([free[0], free[1] / np.sqrt(1 + free[1] ** 2), free[2] ** 2])

    def untransform_params(self, bound):
        return np.array([bound[0], bound[1] / np.sqrt(1 - bound[1] ** 2), np.sqrt(bound[2])])

    def update(self, params, **options):
        intercept, persistence, shock_variance = super().update(params, **options)
        self["state_intercept", 0, 0] = intercept
        self["transition", 0, 0] = persistence
        self["state_cov", 0, 0] = shock_variance


def peer_fit(model, returns, ours=None, start=None):
    """The peer's parameters and log-likelihood."""
    if model.kind != "sv":
        result = arch_fit(model, returns, ours, start)
        return result.params.to_numpy(), result.loglikelihood
    peer = StateSpaceSv(returns)
    with quietly():
        parameters = peer.fit(start, disp=0, return_params=True)
    return parameters, peer.loglike(parameters)
