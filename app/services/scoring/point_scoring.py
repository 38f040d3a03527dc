"""From aligned point forecasts to a result. Evaluations and backtests both end here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.losses import AnyLoss
from app.schemas.analyses import MurphyOptions, SensitivityOptions, StabilityOptions
from app.schemas.evaluation import EvaluationResult, Score, ScoringOptions
from app.series import Proxy
from app.services.outcome import Outcome
from app.services.scoring.analyses.curves import murphy_diagrams, stability
from app.services.scoring.analyses.diagnostics import diagnose
from app.services.scoring.analyses.sensitivity import BISECTIONS, families_for, sensitivity
from app.services.scoring.decision import (
    Evidence,
    bearing_on,
    deciding_scores,
    marked,
    reference_losses,
)
from app.services.scoring.doubts import Recheck, untouched_rows
from app.services.scoring.loss_warnings import loss_warnings
from app.services.scoring.sample import ScoredSample, complete_rows
from app.services.scoring.standings import ComparisonSetup, comparison_seconds, standings_seconds
from app.services.scoring.verdict import conclude


@dataclass(frozen=True)
class PointScoring(Outcome[EvaluationResult]):
    sample: ScoredSample
    """The rows that were scored."""


def score_points(
    options: ScoringOptions,
    offered: ScoredSample,
    warnings: Sequence[Notice],
    *,
    proxy: Proxy,
    horizon: int,
    random_walk: Floats,
    first: int = 0,
) -> PointScoring:
    """Score the rows that lack nothing, compare the forecasts, and decide.

    Rows before `first` are history: they are neither scored nor counted as dropped. `warnings` are
    those of the run so far, and are returned with this step's own.
    """
    names = offered.names
    labelled = {f"'{name}'": own for name, own in zip(names, offered.forecasts, strict=True)}
    kept = complete_rows({"the data": offered.actual} | labelled, first)
    sample = offered.where(kept)
    setup = ComparisonSetup.of(options, names, horizon)
    positive = bool(sample.forecasts.min() > 0)
    analyses = {type(analysis): analysis for analysis in options.analyses}
    paths = []

    def score(loss: AnyLoss, pointer: str) -> Score:
        suited = sample.suited_to(loss)
        losses = suited.losses(loss, pointer)
        if isinstance(wanted := analyses.get(StabilityOptions), StabilityOptions):
            paths.append(stability(loss.title, losses.own, suited, setup, wanted.points))
        standings = setup.standings(losses, loss.title, loss.robust)
        return Score(**dict(standings), loss=loss, asymmetry=loss.asymmetry)

    scores = [score(loss, f"/losses/{i}") for i, loss in enumerate(options.losses)]
    reference = [
        score(loss, "/losses")
        for loss in reference_losses(options.losses, options.target, positive)
    ]
    # A row counts as scored when any of the caller's losses scored it.
    scored = sample.suited_to(min(options.losses, key=lambda loss: loss.needs_positive_actual))
    murphy = analyses.get(MurphyOptions)

    deciding = deciding_scores(scores + reference, options.target)
    evidence = [Evidence.of(score) for score in deciding]
    corrected = [] if sample.corrected is None else _rescored(sample.corrected, setup, deciding)
    own = bearing_on(warnings, horizon, None)
    clear = untouched_rows(options, own, offered.rows, kept, ~np.isnan(offered.actual), horizon)
    recheck = None if clear is None else Recheck(_rescored(offered.where(clear), setup, deciding))
    conclusion = conclude(evidence, options.level, own, corrected=corrected, recheck=recheck)

    result = EvaluationResult(
        observations=len(scored.rows),
        dropped=len(kept) - first - len(scored.rows),
        decision=conclusion.decision,
        verdict=conclusion.verdict,
        target=options.target,
        horizon=horizon,
        level=options.level,
        benchmark=setup.benchmark,
        scores=scores,
        reference_scores=reference,
        diagnostics=diagnose(
            scored, random_walk[np.searchsorted(offered.rows, scored.rows)], horizon, options.target
        ),
        sensitivity=[
            sensitivity(family, analysis.grid, sample, setup, f"/analyses/{position}")
            for position, analysis in enumerate(options.analyses)
            if isinstance(analysis, SensitivityOptions)
            for family in families_for(analysis, options.target, positive)
        ],
        murphy=murphy_diagrams(murphy, sample) if isinstance(murphy, MurphyOptions) else [],
        stability=paths,
    )
    notices = marked(own, conclusion.blocking)
    notices += loss_warnings(options, proxy, horizon, sample.actual)
    notices += setup.notices(scores + reference)
    return PointScoring(result, notices, [scored.series(horizon)], scored)


def scoring_seconds(options: ScoringOptions, rows: int, forecasts: int) -> float:
    """A rough time for `score_points` on one core."""
    losses = len(options.losses) + len(reference_losses(options.losses, options.target))
    one_pass = forecasts * (1e-4 + 4e-8 * rows)
    seconds = losses * (one_pass + standings_seconds(rows, forecasts, options.resamples))
    seconds += 10 * one_pass
    for analysis in options.analyses:
        if isinstance(analysis, SensitivityOptions):
            points = len(analysis.grid) if analysis.grid else 20
            tests = points * comparison_seconds(rows, forecasts)
            families = len(families_for(analysis, options.target, positive=True))
            seconds += families * (tests + (points + 2 * BISECTIONS) * one_pass)
        elif isinstance(analysis, MurphyOptions):
            seconds += 4 * (1 + len(analysis.quantiles)) * one_pass
        else:
            seconds += 2 * losses * one_pass
    return seconds


def _rescored(sample: ScoredSample, setup: ComparisonSetup, scores: list[Score]) -> list[Evidence]:
    losses = [sample.suited_to(score.loss).losses(score.loss, "/losses") for score in scores]
    return [
        Evidence.of(setup.standings(own, score.title, score.robust))
        for own, score in zip(losses, scores, strict=True)
    ]
