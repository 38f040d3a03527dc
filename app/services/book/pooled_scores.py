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
from app.services.book.notices import calendar_decides, dominant_series
from app.services.book.pooling import Panel
from app.services.book.series_losses import BREACHED, CORRECTED, LEVEL_NOISE
from app.services.scoring.decision import Evidence, deciding_scores
from app.services.scoring.doubts import Recheck
from app.services.scoring.standings import ComparisonSetup
from app.services.scoring.verdict import conclude


def setup_of(options: BookRequest, panel: Panel) -> ComparisonSetup:
    return ComparisonSetup.of(options, panel.members[min(panel.members)].order, panel.horizon)


def standings(
    setup: ComparisonSetup, panel: Panel, title: str, robust: bool, loss: Loss | None = None
) -> Standings:
    means = panel.by_date[title]
    names = [name for name in setup.names if name in means.names]
    losses = means.losses(names)
    if pooled := panel.by_date.get(LEVEL_NOISE + title):
        noise = pooled.losses(names).own
        losses = replace(losses, level_noise=noise - noise.mean(axis=1, keepdims=True))
    probability, breached = panel.probability, panel.by_date.get(BREACHED)
    if isinstance(loss, Linlin):
        probability, breached = loss.breach_probability, panel.by_date.get(BREACHED + title)
    if probability and breached:
        counts = np.rint(breached.means(names) @ breached.counts).astype(np.int64)
        rows = int(breached.counts.sum())
        losses = replace(losses, breaches=BreachCounts(counts, rows, probability))
    return setup.among(names).standings(losses, title, robust)


def on_any_calendar(panel: Panel, evidence: list[Evidence]) -> tuple[list[Evidence], list[Notice]]:
    """A series with more rows weighs more. A win must also hold when all series weigh the same."""
    upheld, notices = [], []
    for each in evidence:
        means = np.mean([own.matrices[each.loss].means for own in panel.members.values()], axis=0)
        equal = dict(zip(panel.by_date[each.loss].names, means.tolist(), strict=True))
        beaten_by = {
            name: kept
            for name, winners in (each.beaten_by or {}).items()
            if (kept := [winner for winner in winners if equal[winner] <= equal[name]])
        }
        if spared := sorted(set(each.beaten) - beaten_by.keys()):
            each = replace(each, beaten=set(beaten_by), beaten_by=beaten_by, regrets={})
            notices.append(calendar_decides(panel, each.loss, spared))
        upheld.append(each)
    return upheld, notices


def coverage_in_words(panel: Panel, observations: int, noun: str) -> str:
    words = f"This pools {len(panel.members):,} series over {counted(observations, noun)}."
    if names := [each.series for each in panel.left_out]:
        words += f" {len(names):,} {'was' if len(names) == 1 else 'were'} left out: "
        words += f"{in_words(names)}."
    return words


def pooled_evaluation(
    options: BookRequest, panel: Panel, adjusted: AdjustedTests, noun: str
) -> tuple[PooledEvaluation, list[Notice], list[str]]:
    """The result, its own warnings, and the codes for which its decision is withheld."""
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
            if loss.title in panel.by_date
        ]
        for losses in (options.losses, added)
    )
    deciding = deciding_scores(scores + reference, options.target)
    # A fault of the proxy that decides no single series can still decide the pool.
    corrected = [
        Evidence.of(standings(setup, panel, CORRECTED + score.title, robust=True))
        for score in deciding
        if CORRECTED + score.title in panel.by_date
    ]
    evidence, notices = on_any_calendar(panel, list(map(Evidence.of, deciding)))
    recheck = None
    if (clear := panel.recheck) and all(score.title in clear.by_date for score in deciding):
        again = [Evidence.of(standings(setup, clear, s.title, s.robust, s.loss)) for s in deciding]
        recheck = Recheck(on_any_calendar(clear, again)[0])
    conclusion = conclude(
        evidence, options.level, panel.warnings, corrected=corrected, recheck=recheck
    )
    observations = max(score.observations for score in scores)
    conclusion = conclusion.with_scope(coverage_in_words(panel, observations, noun))
    notices += setup.notices(scores + reference)
    # The mean loss is what it is, but a verdict that one series decides must say so.
    for score in deciding:
        if found := dominant_series(panel, score):
            sentence = f"Under {score.title}, one series dominates: {found[0]}."
            conclusion, notices = conclusion.with_scope(sentence), [found[1], *notices]
            break
    result = PooledEvaluation(
        horizon=panel.horizon,
        level=options.level,
        observations=observations,
        series=len(panel.members),
        left_out=panel.left_out,
        decision=conclusion.decision,
        verdict=conclusion.verdict,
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
    return result, notices, conclusion.blocking
