"""Returns from a DCC model with GARCH margins, whose true covariances are known."""

import numpy as np


def simulate_dcc(assets, rows, generator, a=0.03, b=0.95, keep=True):
    """Decimal returns, and each row's covariance matrix if that is to be kept."""
    loadings = generator.uniform(0.4, 0.8, assets)
    target = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    long_run = generator.uniform(0.008, 0.02, assets) ** 2
    state, variances = target, long_run
    returns, covariances = np.empty((rows, assets)), np.empty((rows * keep, assets, assets))
    for row in range(rows):
        sizes, volatilities = np.sqrt(state.diagonal()), np.sqrt(variances)
        correlation = state / np.outer(sizes, sizes)
        z = np.linalg.cholesky(correlation) @ generator.standard_normal(assets)
        returns[row] = volatilities * z
        if keep:
            covariances[row] = correlation * np.outer(volatilities, volatilities)
        state = (1 - a - b) * target + a * np.outer(z, z) + b * state
        variances = 0.03 * long_run + 0.07 * returns[row] ** 2 + 0.9 * variances
    return returns, covariances
