"""From aligned series to a result. Evaluations and backtests both end here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.arrays import Floats, Ints
from app.errors import Notice
from app.losses import AnyLoss
from app.schemas.analyses import MurphyOptions, SensitivityOptions, StabilityOptions
from app.schemas.data import SuppliedForecast
from app.schemas.evaluation import EvaluationResult, Score, ScoringOptions, default_losses
from app.series import Proxy
from app.services.outcome import Outcome
from app.services.scoring.analyses.curves import murphy_diagrams, stability
from app.services.scoring.analyses.diagnostics import diagnose
from app.services.scoring.analyses.sensitivity import BISECTIONS, families_for, sensitivity
from app.services.scoring.decision import (
    Evidence,
    decide,
    deciding_scores,
    grave_codes,
    overturns,
)
from app.services.scoring.loss_warnings import proxy_notices
from app.services.scoring.options import check_names
from app.services.scoring.sample import ScoredSample, complete_rows
from app.services.scoring.standings import ComparisonSetup, comparison_seconds, standings_seconds
from app.services.scoring.verdict import conclude


def assess(
    options: ScoringOptions,
    proxy_definition: Proxy,
    *,
    horizon: int,
    actual: Floats,
    random_walk: Floats,
    forecasts: dict[str, Floats],
    rows: Ints,
    dates: list[str] | None,
    first: int = 0,
    supplied: Sequence[SuppliedForecast] = (),
    doubts: Sequence[Notice] = (),
    corrected: Mapping[str, Floats] | None = None,
    level_errors: Floats | None = None,
) -> Outcome[EvaluationResult]:
    """Score aligned series, in which NaN is missing and `rows` are the input positions.

    Entries before `first` are history: they are neither scored nor counted as dropped.
    `supplied` lets a refusal point into the request. `doubts` are warnings already raised about
    the input, which the verdict mentions; they are not returned again. `corrected` gives, for the
    code of a warning about `actual`, what `actual` would be without that fault. Such a warning is
    grave only if the fault decides the outcome.
    """
    names = list(forecasts)
    check_names(names, options.benchmark)
    labelled = {"the data": actual} | {f"'{name}'": forecasts[name] for name in names}
    kept = complete_rows(labelled, first)
    sample = ScoredSample(
        names,
        actual,
        np.stack(list(forecasts.values())),
        random_walk,
        rows,
        dates,
        supplied,
        level_errors,
    ).where(kept)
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
    reference = [score(loss, "/losses") for loss in _reference_losses(options, positive)]
    # A row counts as scored when any of the caller's losses scored it.
    scored = sample.suited_to(min(options.losses, key=lambda loss: loss.needs_positive_actual))
    murphy = analyses.get(MurphyOptions)

    deciding = deciding_scores(scores + reference, options.target)
    evidence = [Evidence.of(score) for score in deciding]
    grave = grave_codes(doubts) + [
        code
        for code, values in (corrected or {}).items()
        if _overturns(values[kept], sample, setup, deciding)
    ]
    decision, verdict = conclude(evidence, options.level, grave)

    result = EvaluationResult(
        observations=len(scored.rows),
        dropped=len(actual) - first - len(scored.rows),
        decision=decision,
        verdict=verdict,
        target=options.target,
        horizon=horizon,
        level=options.level,
        benchmark=setup.benchmark,
        scores=scores,
        reference_scores=reference,
        diagnostics=diagnose(scored, horizon, options.target),
        sensitivity=[
            sensitivity(family, analysis.grid, sample, setup, f"/analyses/{position}")
            for position, analysis in enumerate(options.analyses)
            if isinstance(analysis, SensitivityOptions)
            for family in families_for(analysis, options.target, positive)
        ],
        murphy=murphy_diagrams(murphy, sample) if isinstance(murphy, MurphyOptions) else [],
        stability=paths,
    )
    notices = proxy_notices(options, proxy_definition, horizon, sample.actual)
    return Outcome(result, notices + setup.notices(scores + reference), [scored.series(horizon)])


def scoring_seconds(options: ScoringOptions, rows: int, forecasts: int) -> float:
    """A rough time for `assess` on one core."""
    losses = len(options.losses) + len(_reference_losses(options, positive=True))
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


def _reference_losses(options: ScoringOptions, positive: bool) -> list[AnyLoss]:
    if options.target != "variance" or any(loss.robust for loss in options.losses):
        return []
    defaults = default_losses("variance")
    return [loss for loss in defaults if positive or not loss.needs_positive_forecast]


def _overturns(
    actual: Floats, sample: ScoredSample, setup: ComparisonSetup, deciding: list[Score]
) -> bool:
    """Whether scoring against this `actual` instead undoes the advice that `deciding` gives."""
    sample = replace(sample, actual=np.where(np.isnan(actual), sample.actual, actual))

    def rescored(loss: AnyLoss) -> Evidence:
        losses = sample.suited_to(loss).losses(loss, "/losses")
        return Evidence.of(setup.standings(losses, loss.title, loss.robust))

    before = decide([Evidence.of(score) for score in deciding])
    return overturns(decide([rescored(score.loss) for score in deciding]), before)
