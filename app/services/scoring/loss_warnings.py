"""Warnings about what a noisy or zero proxy does to the losses."""

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.losses import Loss
from app.phrases import in_words
from app.schemas.evaluation import ScoringOptions
from app.series import Proxy
from app.series.noise import Noise
from app.services.distortions import distortion


def loss_warnings(
    options: ScoringOptions, proxy: Proxy, horizon: int, actual: Floats
) -> list[Notice]:
    if options.target == "log_variance":
        return [_log_bias(proxy)]
    notices = []
    if options.target == "variance":
        noise = proxy.noise(horizon if options.cumulative else 1)
        notices = [_non_robust(loss, proxy, noise) for loss in options.losses if not loss.robust]
    if zeros := int(np.sum(actual == 0)):
        counted = (
            f"Rows whose {'proxy' if options.target == 'variance' else 'return'} is zero: {zeros}."
        )
        if dropping := [loss.title for loss in options.losses if loss.needs_positive_actual]:
            detail = f"{counted} They have no logarithm and are left out of {in_words(dropping)}."
            notices.append(Notice("zero_proxy_dropped", detail))
        if omitting := [loss.title for loss in options.losses if loss.omits_term_at_zero]:
            detail = (
                f"{counted} There, {in_words(omitting)} has an infinite term that is the same for "
                "every forecast. It is left out, which changes the mean losses but no ranking "
                "or test."
            )
            notices.append(Notice("zero_proxy_term_omitted", detail))
    return notices


def _non_robust(loss: Loss, proxy: Proxy, noise: Noise | None) -> Notice:
    factor = None if noise is None else distortion(loss, noise)
    effect = "can prefer a biased forecast to the true variance"
    if factor is not None:
        effect = f"prefers a forecast of {factor:.4f} times the true variance (for normal returns)"
    return Notice(
        "non_robust_loss",
        f"Against the noisy {proxy.kind} proxy, {loss.title} {effect}. To find the most "
        "accurate forecast, go by qlike, mse or robust.",
    )


def _log_bias(proxy: Proxy) -> Notice:
    noise = proxy.noise()
    size = "" if noise is None else f" by {-noise.mean_log():.4f} (for normal returns)"
    return Notice(
        "log_proxy_bias",
        f"The log of the noisy {proxy.kind} proxy averages below the log of the true "
        f"variance{size}, so every loss on this target favours low forecasts. To find the most "
        "accurate variance forecast, use the variance target with qlike.",
    )
