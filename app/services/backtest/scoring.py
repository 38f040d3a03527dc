"""Scoring one horizon's forecasts, with the same code as evaluations and VaR evaluations."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.errors import Notice
from app.schemas.backtest import HorizonResult
from app.schemas.common import RiskSeries, RunSeries
from app.schemas.evaluation import EvaluationResult
from app.schemas.var_evaluation import VarEvaluationResult
from app.series import Proxy, RealizedVariance, SquaredReturn, shifted
from app.services.backtest.study import Study
from app.services.backtest.supplied import entered, supplied_at
from app.services.evaluation import assess
from app.services.outcome import Outcome
from app.services.var_evaluation import assess_risk


@dataclass(frozen=True)
class Track:
    """One model at one horizon, from every origin. NaN is a forecast that does not exist."""

    name: str
    forecasts: Floats
    risk: Floats
    """VaR and ES in turn for each probability, then origins."""


@dataclass(frozen=True)
class Grid:
    """The entries that are scored: input rows, so that missing ones are counted, or periods."""

    study: Study
    horizon: int
    slots: Ints
    """Each period's entry."""
    rows: Ints
    dates: list[str] | None

    @classmethod
    def of(cls, study: Study, horizon: int) -> "Grid":
        if study.request.period == "row":
            rows = np.arange(study.observations.rows)
            return cls(study, horizon, study.positions, rows, study.observations.dates)
        slots = np.arange(study.calendar.periods)
        return cls(study, horizon, slots, study.last_rows, study.by_period.dates)

    @property
    def _first_target(self) -> int:
        return self.study.request.window.size + self.horizon - 1

    @property
    def first(self) -> int:
        """The first entry that has a forecast."""
        return int(self.slots[self._first_target])

    def of_periods(self, values: Floats) -> Floats:
        entries = np.full(len(self.rows), np.nan)
        entries[self.slots] = values
        return entries

    def of_origins(self, values: Floats) -> Floats:
        return self.of_periods(
            np.append(np.full(self._first_target, np.nan), values[: -self.horizon])
        )


def score(
    study: Study, horizon: int, tracks: list[Track], doubts: list[Notice]
) -> Outcome[HorizonResult]:
    """`doubts` are the warnings so far, of which the verdicts mention the grave ones."""
    grid = Grid.of(study, horizon)
    evaluation = _evaluate(grid, tracks, doubts)
    risks = [
        _evaluate_risk(grid, tracks, position, doubts)
        for position in range(len(study.request.tail_probabilities))
    ]
    series = evaluation.series[0]
    limits = [limit for risk in risks for limit in _on_rows(risk.series[0], series, grid)]
    return Outcome(
        HorizonResult(
            horizon=horizon,
            evaluation=evaluation.result,
            var_evaluations=[risk.result for risk in risks],
        ),
        evaluation.warnings + [notice for risk in risks for notice in risk.warnings],
        [series.model_copy(update={"risk": limits})],
    )


def _evaluate(grid: Grid, tracks: list[Track], earlier: list[Notice]) -> Outcome[EvaluationResult]:
    study, horizon, request = grid.study, grid.horizon, grid.study.request
    needs_positive = any(loss.needs_positive_forecast for loss in request.losses)
    forecasts, notices = {}, []
    for track in tracks:
        unusable = ~(track.forecasts > 0) if needs_positive else np.isnan(track.forecasts)
        if count := int(unusable[:-horizon].sum()):
            notices.append(_unusable(track.name, horizon, count))
        forecasts[track.name] = grid.of_origins(np.where(unusable, np.nan, track.forecasts))
    supplied, doubts = supplied_at(study, horizon)
    forecasts |= {name: grid.of_periods(values) for name, values in supplied.items()}
    benchmark = request.benchmark if request.benchmark in forecasts else None
    actual = study.scored(request.target, horizon)
    outcome = assess(
        request.model_copy(update={"benchmark": benchmark}),
        _proxy(study),
        horizon=horizon,
        actual=grid.of_periods(actual),
        random_walk=grid.of_periods(shifted(actual, horizon)),
        forecasts=forecasts,
        rows=grid.rows,
        dates=grid.dates,
        first=grid.first,
        supplied=entered(request, horizon),
        doubts=earlier + doubts,
    )
    return Outcome(outcome.result, doubts + notices + outcome.warnings, outcome.series)


def _unusable(name: str, horizon: int, count: int) -> Notice:
    return Notice(
        "unusable_forecasts",
        f"At horizon {horizon}, {count} forecasts of '{name}' are zero or not finite, and cannot "
        "be scored under these losses. Their rows are dropped for every model, which spares "
        f"'{name}' its worst errors. Zero returns are the usual cause.",
    )


def _proxy(study: Study) -> Proxy:
    """A period's sum of squared returns is a realised variance, with a row for each interval."""
    if study.request.period == "row":
        return study.request.proxy
    rows = int(np.median(np.diff(study.calendar.observed)))
    intervals = rows if isinstance(study.request.proxy, SquaredReturn) else None
    return RealizedVariance(kind="realized_variance", intervals=intervals)


def _evaluate_risk(
    grid: Grid, tracks: list[Track], position: int, doubts: list[Notice]
) -> Outcome[VarEvaluationResult]:
    study, request, scored = grid.study, grid.study.request, slice(grid.first, None)
    returns = study.scored("return", grid.horizon)
    limits = {track.name: track.risk[2 * position : 2 * position + 2] for track in tracks}
    return assess_risk(
        probability=request.tail_probabilities[position],
        returns=grid.of_periods(returns)[scored],
        value_at_risk={name: grid.of_origins(var)[scored] for name, (var, _) in limits.items()},
        expected_shortfall={
            name: grid.of_origins(shortfall)[scored]
            for name, (_, shortfall) in limits.items()
            if not np.isnan(shortfall).any()
        },
        horizon=grid.horizon,
        level=request.level,
        dm=request.dm,
        benchmark=request.benchmark if request.benchmark in limits else None,
        seed=request.seed,
        rows=np.searchsorted(grid.slots, np.arange(len(grid.rows)))[scored],
        dates=None,
        overlapping=study.summed(grid.horizon) > 1,
        resamples=request.resamples,
        doubts=doubts,
    )


def _on_rows(risk: RunSeries, scored: RunSeries, grid: Grid) -> list[RiskSeries]:
    """VaR is tested on every row with a return, which may be more than the losses could score."""
    place = {row: index for index, row in enumerate(grid.study.last_rows[risk.rows].tolist())}

    def picked(values: list[float | None]) -> list[float | None]:
        return [values[place[row]] if row in place else None for row in scored.rows]

    return [
        RiskSeries(
            name=limit.name,
            probability=limit.probability,
            returns=picked(limit.returns),
            value_at_risk=picked(limit.value_at_risk),
            expected_shortfall=limit.expected_shortfall and picked(limit.expected_shortfall),
        )
        for limit in risk.risk
    ]
