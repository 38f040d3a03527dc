"""Returns from a DCC model with GARCH margins, whose true covariances are known."""

import numpy as np


def simulate_dcc(assets, rows, generator, trials=(), a=0.03, b=0.95):
    """Decimal returns, and each row's covariance matrix. `trials` is a shape to put before both."""

    def outer(values):
        return values[..., :, None] * values[..., None, :]

    loadings = generator.uniform(0.4, 0.8, (*trials, assets))
    target = np.where(np.eye(assets), 1.0, outer(loadings))
    long_run = generator.uniform(0.008, 0.02, loadings.shape) ** 2
    state, variances, returns, covariances = target, long_run, [], []
    for _ in range(rows):
        correlation = state / outer(np.sqrt(np.einsum("...ii->...i", state)))
        z = np.matvec(np.linalg.cholesky(correlation), generator.standard_normal(loadings.shape))
        returns.append(np.sqrt(variances) * z)
        covariances.append(correlation * outer(np.sqrt(variances)))
        state = (1 - a - b) * target + a * outer(z) + b * state
        variances = 0.03 * long_run + 0.07 * returns[-1] ** 2 + 0.9 * variances
    return np.stack(returns, axis=-2), np.stack(covariances, axis=-3)
