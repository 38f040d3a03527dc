"""Statistical tests on arrays. Several series are the rows of a matrix."""

import numpy as np

from app.inference.adaptive_cosine import adaptive_cosine
from app.inference.confidence_set import confidence_set_p_values
from app.inference.duration import duration
from app.inference.dynamic_quantile import dynamic_quantile
from app.inference.e_process import EProcess
from app.inference.resampling import Resamples
from app.inference.running_lead import lead_path
from app.inference.ties import find_ties


def warm_up() -> None:
    """Compile every kernel, so that no request waits for it."""
    resamples = Resamples.draw(rows=4, mean_length=2, count=1, seed=0)
    confidence_set_p_values(np.eye(4), find_ties(np.eye(4)), resamples)
    resamples.long_run_variances(np.zeros(4))
    dynamic_quantile(np.arange(8) == 5, np.ones(8), probability=0.1, draws=1, seed=0)
    adaptive_cosine(np.eye(4), horizon=1)
    duration(np.arange(8) % 3 == 0, draws=1, seed=0)
    e_process = EProcess.against(np.zeros(1), np.ones(1), np.ones(1), probability=0.1)
    e_process.evidence()
    e_process.detector()
    lead_path(np.zeros(1), np.ones(1), 1, 0, 1)
