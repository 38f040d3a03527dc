"""Where along a family of losses the choice of parameter changes the winner."""

from itertools import pairwise

from app.inference.ties import find_ties
from app.schemas.analyses import (
    LossFamily,
    Sensitivity,
    SensitivityOptions,
    SensitivityPoint,
    WinnerChange,
)
from app.schemas.data import Target
from app.services.scoring.analyses.families import FAMILIES
from app.services.scoring.decision import loser
from app.services.scoring.sample import ScoredSample
from app.services.scoring.standings import ComparisonSetup

# These place a change within a millionth of a grid step.
BISECTIONS = 20


def families_for(options: SensitivityOptions, target: Target, positive: bool) -> list[LossFamily]:
    """The families asked for, or all that suit a target and forecasts that are all `positive`."""
    if options.family is not None:
        return [options.family]
    variances = target == "variance" and positive
    return [name for name, family in FAMILIES.items() if variances or not family.robust]


def sensitivity(
    name: LossFamily,
    grid: list[float] | None,
    sample: ScoredSample,
    setup: ComparisonSetup,
    pointer: str,
) -> Sensitivity:
    family = FAMILIES[name]

    def point_at(value: float) -> SensitivityPoint:
        losses = sample.losses(family.loss(value), pointer)
        ties = find_ties(losses.own)
        ranking, comparisons = setup.ranking(losses, ties), setup.comparisons(losses, ties)
        winner = ranking[0].name
        contests = [
            loser(pair) not in (None, winner)
            for pair in comparisons
            if winner in (pair.first, pair.second) and pair.outcome != "identical"
        ]
        return SensitivityPoint(
            value=value,
            winner=winner,
            decisive=bool(contests) and all(contests),
            ranking=ranking,
            comparisons=comparisons,
        )

    def winner_at(value: float) -> str:
        losses = sample.losses(family.loss(value), pointer)
        return setup.ranking(losses, find_ties(losses.own))[0].name

    points = [point_at(v) for v in grid or family.default_grid(sample.actual, sample.forecasts)]
    changes = []
    for left, right in pairwise(points):
        start, below = left.value, left.winner
        # A third forecast may lead for a while between two grid points.
        for _ in sample.names:
            if below == right.winner:
                break
            end, above = right.value, right.winner
            for _ in range(BISECTIONS):
                middle = (start + end) / 2
                if (winner := winner_at(middle)) == below:
                    start = middle
                else:
                    end, above = middle, winner
            changes.append(WinnerChange(value=(start + end) / 2, below=below, above=above))
            start, below = end, above

    return Sensitivity(
        family=name,
        parameter=family.parameter,
        robust=family.robust,
        points=points,
        changes=changes,
        summary=_summary(family.parameter, points, changes),
    )


def _summary(parameter: str, points: list[SensitivityPoint], changes: list[WinnerChange]) -> str:
    first, last = points[0], points[-1]
    decisive = sum(point.decisive for point in points)
    strength = f"The lead is significant at {decisive} of the {len(points)} grid points."
    if not changes:
        return (
            f"{first.winner} leads at every grid point from {parameter} = {first.value:g} to "
            f"{last.value:g}, so the choice does not change the winner. {strength}"
        )
    spans = ", ".join(f"{change.below} up to {change.value:.4g}" for change in changes)
    return (
        f"The choice matters. From {parameter} = {first.value:g} the leader is {spans}, then "
        f"{last.winner} up to {last.value:g}. {strength}"
    )
