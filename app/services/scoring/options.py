"""Refusing options that contradict each other or would have no effect."""

from collections.abc import Collection, Hashable, Sequence
from itertools import pairwise, zip_longest

from app.errors import InvalidInputError
from app.inference.diebold_mariano import choose_estimator
from app.losses import Loss
from app.predictors.targets import TARGETS
from app.schemas.analyses import SensitivityOptions
from app.schemas.data import Target
from app.schemas.evaluation import ScoringOptions
from app.schemas.standings import DmOptions
from app.services.scoring.analyses.families import FAMILIES


def check_names(
    names: Sequence[str],
    benchmark: str | None,
    pointer: str = "/forecasts",
    taken: Collection[str] = (),
    contests: Sequence[Hashable] = (),
) -> None:
    """Refuse a name that is `taken` or used twice. It may recur in another of the `contests`."""
    entries = list(zip_longest(names, contests))
    for position, entry in enumerate(entries):
        if entry[0] in taken or entry in entries[:position]:
            raise InvalidInputError(
                "duplicate_name",
                f"Two forecasts are named '{entry[0]}'. Give each its own `name`.",
                f"{pointer}/{position}/name",
            )
    if benchmark is not None and benchmark not in names:
        raise InvalidInputError(
            "unknown_benchmark",
            f"No forecast is named '{benchmark}'. Choose one of: {', '.join(names)}.",
            "/benchmark",
        )


def check_options(options: ScoringOptions, horizons: Sequence[int]) -> None:
    """Everything that can be refused before the data are read."""
    check_dm(options.dm, horizons)
    for position, loss in enumerate(options.losses):
        check_loss_suits(loss, options.target, f"/losses/{position}")
    for position, analysis in enumerate(options.analyses):
        pointer = f"/analyses/{position}"
        if isinstance(analysis, SensitivityOptions):
            _check_sensitivity(analysis, options, pointer)
        elif any(isinstance(earlier, type(analysis)) for earlier in options.analyses[:position]):
            raise InvalidInputError(
                "duplicate_analysis", "This analysis is asked for twice. Remove one.", pointer
            )


def check_loss_suits(loss: Loss, target: Target, pointer: str) -> None:
    if loss.variance_only and not TARGETS[target].positive:
        raise InvalidInputError(
            "loss_needs_variance_target",
            f"{loss.title} takes logarithms, roots or ratios, so it needs a positive target, and "
            f'{target} can be negative. Set target "variance", or choose another loss.',
            pointer,
        )


def check_dm(dm: DmOptions, horizons: Sequence[int]) -> None:
    if any(choose_estimator(dm.variance, horizon) != "cosine" for horizon in horizons):
        return
    for option in ("lags", "small_sample"):
        if getattr(dm, option) != getattr(DmOptions(), option):
            raise InvalidInputError(
                "option_has_no_effect",
                f"`{option}` does not apply to the cosine variance, which is also what `auto` "
                "means beyond horizon 1. Remove it, or set `variance` to newey_west.",
                f"/dm/{option}",
            )


def _check_sensitivity(analysis: SensitivityOptions, options: ScoringOptions, pointer: str) -> None:
    if analysis.family == "robust" and not TARGETS[options.target].positive:
        raise InvalidInputError(
            "loss_needs_variance_target",
            f"The robust family scores variances, but the target is {options.target}. "
            "Choose linex or linlin.",
            f"{pointer}/family",
        )
    if analysis.grid is None:
        return
    if analysis.family is None:
        raise InvalidInputError(
            "invalid_grid", "A grid needs a `family`: robust, linex or linlin.", f"{pointer}/family"
        )
    if any(later <= earlier for earlier, later in pairwise(analysis.grid)):
        raise InvalidInputError(
            "invalid_grid", "The grid must increase. Sort it and remove repeats.", f"{pointer}/grid"
        )
    family = FAMILIES[analysis.family]
    for position, value in enumerate(analysis.grid):
        if problem := family.objection(value):
            raise InvalidInputError(
                "invalid_grid",
                f"{analysis.family} has no loss at {family.parameter} = {value:g}: {problem}.",
                f"{pointer}/grid/{position}",
            )
