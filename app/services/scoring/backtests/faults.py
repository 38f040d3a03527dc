"""From one forecaster's tests to what is wrong with its VaR, and that in words."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from app.arrays import Mask
from app.inference.diebold_mariano import holm
from app.inference.dynamic_quantile import LAGS
from app.phrases import in_words
from app.schemas.decision import Decision
from app.schemas.var_evaluation import Attribution, Fault, RiskBacktest

_IN_WORDS: dict[Fault, str] = {
    "too_many": "too many breaches",
    "too_few": "too few breaches",
    "clustered": "clustered breaches",
    "predictable": "breaches that could be foreseen",
    "too_deep": "breaches that are too deep",
}
# This only names the fault that a test has already found, so it need not be strict.
_SIGN_OF_CLUSTERS = 0.1


def _family(backtest: RiskBacktest, horizon: int) -> dict[str, float | None]:
    """The one family of tests that can reject a forecast, with None for those that did not run."""
    depth = backtest.shortfall.p_value
    if depth is None and backtest.breaches and backtest.du_escanciano is not None:
        depth = backtest.du_escanciano.finite_sample_p_value
    # Beyond one step it hangs on the last date, and the dynamic quantile test asks as much.
    markov = {"independence": backtest.independence.p_value} if horizon == 1 else {}
    return {
        "Kupiec": backtest.kupiec.finite_sample_p_value,
        **markov,
        "duration": None if backtest.duration is None else backtest.duration.p_value,
        "dynamic quantile": backtest.dynamic_quantile.finite_sample_p_value,
        "shortfall": depth,
    }


def with_faults(backtest: RiskBacktest, breached: Mask, horizon: int, level: float) -> RiskBacktest:
    """Adjust the family by Holm's rule. `breached` is what the dynamic quantile test saw."""
    tested = {test: p for test, p in _family(backtest, horizon).items() if p is not None}
    adjusted = dict(zip(tested, holm(np.array(list(tested.values()))).tolist(), strict=True))
    failed = {test for test, p_value in adjusted.items() if p_value < level}

    faults: list[Fault] = []
    miscount: Fault = "too_many" if backtest.breaches > backtest.expected_breaches else "too_few"
    if "Kupiec" in failed:
        faults.append(miscount)
    if failed & {"independence", "duration", "dynamic quantile"}:
        if _look_clustered(backtest, breached):
            faults.append("clustered")
        elif failed & {"independence", "duration"}:
            faults.append("predictable")
        elif not faults:
            # The dynamic quantile test sees a wrong count too.
            faults.append(miscount if tested["Kupiec"] < level else "predictable")
    if "shortfall" in failed:
        faults.append("too_deep")
    update = {"faults": faults, "adjusted_p_value": min(adjusted.values())}
    return backtest.model_copy(update=update)


def _look_clustered(backtest: RiskBacktest, breached: Mask) -> bool:
    gaps = np.diff(np.flatnonzero(breached))
    for within in (1, LAGS):
        close, chance = int(np.sum(gaps <= within)), 1 - (1 - breached.mean()) ** within
        if close and special.bdtrc(close - 1, len(gaps), chance) < _SIGN_OF_CLUSTERS:
            return True
    spells = backtest.duration
    if spells is None or spells.shape is None or spells.p_value is None:
        return False
    return spells.shape < 1 and spells.p_value < _SIGN_OF_CLUSTERS


def faults_in_words(backtest: RiskBacktest) -> str:
    faults = backtest.faults or []
    words = [_IN_WORDS[fault] for fault in faults]
    if "too_deep" in faults and backtest.shortfall.p_value is not None:
        words[-1] = "an ES that is too low"
    return in_words(words) if words else ""


def findings(
    decision: Decision,
    backtests: Sequence[RiskBacktest],
    attribution: Attribution | None,
    horizon: int,
    noun: str,
) -> list[str]:
    """What the backtests add to a verdict. `noun` is what a row is called."""
    order = decision.contenders + decision.ruled_out
    backtests = sorted(backtests, key=lambda test: order.index(test.name))
    sentences, passing = [], [test.name for test in backtests if not test.faults]
    if decision.use is not None and len(passing) > 1:
        sentences.append(f"The backtests do not reject {in_words(passing)}.")
    return sentences + _untested(backtests, horizon) + _zones(backtests, attribution, noun)


def _untested(backtests: Sequence[RiskBacktest], horizon: int) -> list[str]:
    """Sentences on the forecasts that passed without facing every test."""
    groups: dict[str, list[str]] = {}
    without_shortfall = []
    for backtest in backtests:
        absent = [test for test, p in _family(backtest, horizon).items() if p is None]
        if backtest.faults or not absent:
            continue
        z2 = backtest.acerbi_szekely
        if "shortfall" in absent and (z2 is None or z2.p_value is None):
            absent.remove("shortfall")
            without_shortfall.append(backtest.name)
        if absent:
            tests = f"{in_words(absent)} test{'s' * (len(absent) > 1)}"
            groups.setdefault(tests, []).append(backtest.name)
    sentences = [
        f"The {tests} could not run for {in_words(names)}: too few rows or breaches."
        for tests, names in groups.items()
    ]
    if without_shortfall:
        passing = sum(not backtest.faults for backtest in backtests)
        whose = f" for {in_words(without_shortfall)}" if len(without_shortfall) < passing else ""
        sentences.append(f"With no ES, shortfall is untested{whose}.")
    return sentences


def _zones(
    backtests: Sequence[RiskBacktest], attribution: Attribution | None, noun: str
) -> list[str]:
    """A sentence for each Basel figure that is not green."""
    sentences = []
    for zone in ("red", "yellow"):
        if within := [test.name for test in backtests if test.traffic_light.zone == zone]:
            latest = f"{backtests[0].traffic_light.observations} {noun}s"
            sentences.append(f"The latest {latest} put {in_words(within)} in the {zone} zone.")
    # The FRTB also counts hypothetical P&L and missing days, so it can say something else.
    by_finding: dict[str, list[str]] = {}
    for test in backtests:
        if test.frtb is None:
            continue
        if test.frtb.zone not in (None, test.traffic_light.zone.replace("yellow", "amber")):
            by_finding.setdefault(f"the zone is {test.frtb.zone}", []).append(test.name)
        if test.frtb.desk_passes is False:
            by_finding.setdefault("the desk's limit is exceeded", []).append(test.name)
    if by_finding:
        clauses = [f"{finding} for {in_words(names)}" for finding, names in by_finding.items()]
        sentences.append(f"By the FRTB's count of exceptions, {'; '.join(clauses)}.")
    if attribution is not None and attribution.zone in ("amber", "red"):
        sentences.append(f"P&L attribution is {attribution.zone}.")
    return sentences
