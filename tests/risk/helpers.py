import numpy as np
from scipy import stats


def normal_limits(variances, probability):
    quantile = -stats.norm.ppf(probability)
    return {
        "value_at_risk": quantile * np.sqrt(variances),
        "expected_shortfall": stats.norm.pdf(quantile) / probability * np.sqrt(variances),
    }
