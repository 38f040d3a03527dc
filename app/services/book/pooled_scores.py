"""A panel's date means, given to the tests and the decision of a single evaluation."""

from dataclasses import replace

import numpy as np

from app.errors import Notice
from app.inference.rare_breaches import BreachCounts
from app.losses import Linlin, Loss
from app.phrases import counted, in_words
from app.schemas.book import BookRequest, PooledEvaluation
from app.schemas.evaluation import Score, default_losses
from app.schemas.standings import Standings
from app.services.book.adjustment import AdjustedTests
from app.services.book.digest import BREACHED, CORRECTED, LEVEL_NOISE
from app.services.book.pooling import Panel
from app.services.scoring.decision import Evidence, decide, deciding_scores, overturns
from app.services.scoring.standings import ComparisonSetup
from app.services.scoring.verdict import conclude


def setup_of(options: BookRequest, panel: Panel) -> ComparisonSetup:
    return ComparisonSetup.of(options, panel.members[min(panel.members)].order, panel.horizon)


def standings(
    setup: ComparisonSetup, panel: Panel, title: str, robust: bool, loss: Loss | None = None
) -> Standings:
    means = panel.means[title]
    names = [name for name in setup.names if name in means.names]
    losses = means.losses(names)
    if pooled := panel.means.get(LEVEL_NOISE + title):
        noise = pooled.losses(names).own
        losses = replace(losses, level_noise=noise - noise.mean(axis=1, keepdims=True))
    probability, breached = panel.probability, panel.means.get(BREACHED)
    if isinstance(loss, Linlin):
        probability, breached = loss.breach_probability, panel.means.get(BREACHED + title)
    if probability and breached:
        counts = np.rint(breached.losses(names).own @ breached.counts).astype(np.int64)
        rows = int(breached.counts.sum())
        losses = replace(losses, breaches=BreachCounts(counts, rows, probability))
    return setup.among(names).standings(losses, title, robust)


def _deciding_faults(setup: ComparisonSetup, panel: Panel, deciding: list[Score]) -> list[str]:
    """A fault of the proxy that decides no single series can still decide the pool."""
    faults = sorted({own.proxy_fault for own in panel.members.values() if own.proxy_fault})
    if not faults:
        return []
    corrected = [standings(setup, panel, CORRECTED + score.title, True) for score in deciding]
    after, before = (decide(list(map(Evidence.of, each))) for each in (corrected, deciding))
    return faults if overturns(after, before) else []


def coverage_in_words(panel: Panel, observations: int, noun: str) -> str:
    words = f"This pools {len(panel.members):,} series over {counted(observations, noun)}."
    if names := [each.series for each in panel.left_out]:
        words += f" {len(names):,} {'was' if len(names) == 1 else 'were'} left out: "
        words += f"{in_words(names)}."
    return words


def pooled_evaluation(
    options: BookRequest, panel: Panel, adjusted: AdjustedTests, noun: str
) -> tuple[PooledEvaluation, list[Notice]]:
    setup = setup_of(options, panel)
    asked = {loss.title for loss in options.losses}
    added = [loss for loss in default_losses(options.target) if loss.title not in asked]
    scores, reference = (
        [
            Score(
                **dict(standings(setup, panel, loss.title, loss.robust, loss)),
                loss=loss,
                asymmetry=loss.asymmetry,
            )
            for loss in losses
            if loss.title in panel.means
        ]
        for losses in (options.losses, added)
    )
    deciding = deciding_scores(scores + reference, options.target)
    doubts = panel.doubts + _deciding_faults(setup, panel, deciding)
    decision, verdict = conclude(list(map(Evidence.of, deciding)), options.level, doubts)
    observations = max(score.observations for score in scores)
    result = PooledEvaluation(
        horizon=panel.horizon,
        level=options.level,
        observations=observations,
        series=len(panel.members),
        left_out=panel.left_out,
        decision=decision,
        verdict=f"{verdict} {coverage_in_words(panel, observations, noun)}",
        target=options.target,
        benchmark=setup.benchmark,
        scores=scores,
        reference_scores=reference,
        tallies=[
            tally
            for score in {score.title: score for score in deciding}.values()
            for tally in adjusted.tallies(
                score.title, ((p.first, p.second) for p in score.comparisons)
            )
        ],
    )
    return result, setup.notices(scores + reference)
