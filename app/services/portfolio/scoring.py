"""Scoring one horizon's forecasts, with the same tests and decisions as every other run."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from app.arrays import Floats, Mask, listed
from app.covariance.losses import MATRIX_LOSSES, AnyMatrixLoss
from app.errors import Notice, Subject
from app.inference.mincer_zarnowitz import calibration
from app.inference.persistence import persistence
from app.phrases import counted
from app.schemas.backtest import BacktestRequest
from app.schemas.common import NamedSeries, RunSeries
from app.schemas.data import DataRequest, SuppliedForecast
from app.schemas.portfolio import Calibration, CovarianceEvaluation, MatrixScore, PortfolioHorizon
from app.schemas.standings import Significance
from app.schemas.var_evaluation import VarEvaluationResult
from app.series import SquaredReturn
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import Actuals, observe_arrays
from app.services.inputs.point_forecasts import PointForecast
from app.services.inputs.var_forecasts import SuppliedVar, VarForecast, align_var, read_var
from app.services.outcome import Outcome
from app.services.portfolio.assets import Assets
from app.services.portfolio.figures import Figures
from app.services.scoring.decision import Evidence, bearing_on, marked
from app.services.scoring.doubts import Recheck, untouched_rows
from app.services.scoring.pairs import Losses
from app.services.scoring.sample import complete_rows
from app.services.scoring.standings import ComparisonSetup
from app.services.scoring.var_scoring import risk_on_rows, score_var
from app.services.scoring.verdict import conclude

# What the shared tests read of a backtest's request.
_TEST_OPTIONS = ["benchmark", "level", "dm", "confidence_set", "resamples", "seed"]
_TEST_OPTIONS += ["shortfall_test", "models", "window", "refit_every"]


def supplied_vars(assets: Assets, horizon: int) -> list[SuppliedVar]:
    request, actuals = assets.request, _actuals(assets, horizon)
    return [
        align_var(
            read_var(
                sent, sent.probability, sent.sign, actuals.observations, f"/risk_forecasts/{i}"
            ),
            actuals,
            sent.sign,
            sent.lag,
        )
        for i, sent in enumerate(request.risk_forecasts)
        if request.horizon_of(sent) == horizon
    ]


def _actuals(assets: Assets, horizon: int) -> Actuals:
    """The portfolio's return on each row, against which supplied forecasts are checked."""
    options = DataRequest(verified_rows=assets.request.verified_rows)
    returns = {"returns": assets.on_input_rows(assets.outcomes(1), 1)}
    proxy, dates = SquaredReturn(kind="squared_return"), assets.request.dates
    observations = observe_arrays(options, returns, proxy, dates)
    return Actuals(observations.by_returns(), horizon, horizon)


@dataclass(frozen=True)
class HorizonScorer:
    assets: Assets
    horizon: int
    figures: dict[str, Figures]
    """Of each forecast, from the first origin on."""

    def outcome(self, warnings: list[Notice]) -> Outcome[PortfolioHorizon]:
        """`warnings` are those of the run so far."""
        own_vars = supplied_vars(self.assets, self.horizon)
        warnings = warnings + self._checks(own_vars)
        evaluation, notices = self.evaluation(bearing_on(warnings, self.horizon, None))
        tails = list(self._tails(own_vars, warnings))
        result = PortfolioHorizon(
            horizon=self.horizon,
            evaluation=evaluation,
            var_evaluations=[tail.result for tail in tails],
            calibration=[self._calibration(name) for name in self.figures],
        )
        notices += [notice for tail in tails for notice in tail.warnings]
        return Outcome(result, notices, [self._series([tail.series[0] for tail in tails])])

    @cached_property
    def _options(self) -> BacktestRequest:
        options = {name: getattr(self.assets.request, name) for name in _TEST_OPTIONS}
        return BacktestRequest.model_construct(return_type="simple", **options)

    def _laid(self, values: Floats) -> Floats:
        return self.assets.on_input_rows(values, self.horizon, self.assets.first_origin)

    @cached_property
    def _returns(self) -> Floats:
        return self.assets.on_input_rows(self.assets.outcomes(self.horizon), self.horizon)

    @cached_property
    def _proxy(self) -> Floats:
        """The portfolio's squared returns over the horizon, at its origin's positions: x'Px."""
        assets, count = self.assets, self.assets.rows - self.horizon + 1
        steps = (assets.earned[step : step + count] for step in range(self.horizon))
        squares = sum(np.einsum("ij,ij->i", own, assets.positions[:count]) ** 2 for own in steps)
        return assets.on_input_rows(np.asarray(squares), self.horizon)

    @cached_property
    def _scored(self) -> Mask:
        """The origins whose matrices were all scored."""
        return complete_rows({f"'{name}'": own.assets[0] for name, own in self.figures.items()})

    def _checks(self, own_vars: list[SuppliedVar]) -> list[Notice]:
        request, actuals = self.assets.request, _actuals(self.assets, self.horizon)
        variances = [
            PointForecast(
                SuppliedForecast(
                    name=sent.name, values="H", lag=sent.lag, periods_per_year=sent.periods_per_year
                ),
                self._laid(self.figures[sent.name].moments[1]),
                "variance",
                actuals,
                f"/covariance_forecasts/{place}",
            )
            for place, sent in enumerate(request.covariance_forecasts)
            if request.horizon_of(sent) == self.horizon
        ]
        if not (variances or own_vars):
            return []
        # The market data have been checked asset by asset.
        found = Inputs(actuals.observations, None, variances, own_vars).warnings
        return [notice for notice in found if notice.subject]

    def evaluation(self, warnings: list[Notice]) -> tuple[CovarianceEvaluation, list[Notice]]:
        request = self.assets.request
        setup = ComparisonSetup.of(self._options, list(self.figures), self.horizon)
        others = [loss for loss in MATRIX_LOSSES if loss not in request.losses]
        scores, other_scores = (
            [score for loss in losses if (score := self._score(setup, loss, self._scored))]
            for losses in (request.losses, others)
        )
        if not scores:
            scores, other_scores = other_scores, []
        most = max(len(score.ranking) for score in scores)
        deciding = [score for score in scores if len(score.ranking) == most]
        evidence, recheck = (
            list(map(Evidence.of, deciding)),
            self._recheck(setup, deciding, warnings),
        )
        conclusion = conclude(evidence, request.level, warnings, recheck=recheck)
        scored = int(self._scored.sum())
        evaluation = CovarianceEvaluation(
            observations=scored,
            dropped=len(self._scored) - self.horizon - scored,
            decision=conclusion.decision,
            verdict=conclusion.verdict,
            level=request.level,
            benchmark=setup.benchmark,
            scores=scores,
            other_scores=other_scores,
        )
        notices = marked(warnings, conclusion.blocking) + setup.notices(scores)
        return evaluation, [*notices, *self._singular_notices()]

    def _recheck(
        self, setup: ComparisonSetup, deciding: list[MatrixScore], warnings: list[Notice]
    ) -> Recheck | None:
        """The same tests without the suspect rows, if there are any and enough are left."""
        scored = self._laid(self._scored.astype(float)) == 1
        rows = np.arange(len(scored))
        present = np.isin(rows, self.assets.input_rows)
        clear = untouched_rows(self._options, warnings, rows, scored, present, self.horizon)
        if clear is None:
            return None
        kept = self._scored.copy()
        kept[kept] = clear[scored]
        scores = (self._score(setup, score.loss, kept) for score in deciding)
        return Recheck([Evidence.of(score) for score in scores if score])

    def _score(self, setup: ComparisonSetup, loss: AnyMatrixLoss, kept: Mask) -> MatrixScore | None:
        """A forecast that is ever singular is left out of a loss that needs its inverse."""
        row = MATRIX_LOSSES.index(loss)
        ranked = {
            name: own
            for name, own in self.figures.items()
            if np.isfinite(own.losses[row, self._scored]).all()
        }
        if not ranked:
            return None
        # Forecasts of one size can still differ for years in their correlations.
        levels = np.stack([own.levels[:, kept] for own in ranked.values()], axis=1)
        slowest = None
        if np.isfinite(levels).all():
            slowest = np.maximum.reduce([persistence(level) for level in levels])
        values = np.array([own.losses[row, kept] for own in ranked.values()])
        assets = float(next(iter(ranked.values())).assets[0, kept].mean())
        losses = Losses(values, persistence=slowest, steep=loss.steep, assets=assets)
        standings = setup.among(list(ranked)).standings(losses, loss.kind, robust=True)
        return MatrixScore(**dict(standings), loss=loss)

    def _singular_notices(self) -> Iterator[Notice]:
        for name, own in self.figures.items():
            singular = self._laid(1.0 * (self._scored & np.isnan(own.levels[0])))
            if len(rows := np.flatnonzero(singular == 1)):
                observations = self.assets.observations[0]
                detail = (
                    f"The matrix of '{name}' is singular on {counted(len(rows), 'date')}, first "
                    f"for {observations.named(rows[0])}, so it calls some portfolio riskless. It "
                    "is left out of QLIKE, the minimum-variance loss and any decision by them. "
                    "Estimate it from more rows, or shrink it."
                )
                yield observations.placed(Notice("singular_covariance", detail), rows)

    def _calibration(self, name: str) -> Calibration:
        own = self.figures[name]
        ratios, variances = own.ratios[:, self._scored], self._laid(own.moments[1])
        held = variances > 0
        bias, test = np.nan, Significance(statistic=None, p_value=None, reason="Nothing is held.")
        if held.sum() > 1:
            bias = float(np.std(self._returns[held] / np.sqrt(variances[held]), ddof=1))
            found = calibration(self._proxy[held], variances[held], self.horizon, relative=True)
            test = Significance(**asdict(found))
        figures = listed(np.array([*ratios[:2].mean(axis=1), bias, ratios[2].std(ddof=1)]))
        return Calibration(
            name=name,
            mahalanobis=figures[0],
            diagonal=figures[1],
            bias=figures[2],
            minimum_variance_bias=figures[3],
            test=test,
        )

    def _tails(
        self, own_vars: list[SuppliedVar], warnings: list[Notice]
    ) -> Iterator[Outcome[VarEvaluationResult]]:
        assets, rows = self.assets, np.arange(len(self._returns))
        first = int(assets.input_rows[assets.first_origin + self.horizon - 1])
        # A date on which no model could give a VaR is no missing day of the desk's.
        is_held = np.asarray(assets.positions.any(axis=1) & ~assets.unforecast.any(axis=1), float)
        is_held[: assets.first_origin] = 1
        is_tested = assets.on_input_rows(is_held, self.horizon) == 1
        if is_tested[first:].sum() < 2:
            return
        excused = np.flatnonzero(~is_tested)
        for place, probability in enumerate(assets.request.tail_probabilities):
            forecasts = [
                VarForecast(
                    name,
                    probability,
                    own.risk[2 * place],
                    own.risk[2 * place + 1],
                    own.risk[-1],
                    first,
                    excused,
                ).mapped(self._laid)
                for name, own in self.figures.items()
            ]
            for own in own_vars:
                if own.probability == probability:
                    begins = min(first, int(np.argmax(~np.isnan(own.value_at_risk))))
                    due = max(begins, own.first_due)
                    forecasts.append(replace(own, first_due=due, excused=excused))
            yield score_var(
                self._options,
                forecasts,
                [self._as_of_var(warning, probability) for warning in warnings],
                returns=np.where(is_tested, self._returns, np.nan),
                horizon=self.horizon,
                overlapping=self.horizon > 1,
                rows=rows,
                steps=np.searchsorted(assets.input_rows, rows),
                dates=assets.request.dates,
                first=first,
            )

    def _as_of_var(self, warning: Notice, probability: float) -> Notice:
        """A doubt about a matrix is also one about the VaR that is made from it."""
        if (subject := warning.subject) and subject == Subject(subject.name, self.horizon):
            return replace(warning, subject=replace(subject, probability=probability))
        return warning

    def _series(self, tails: list[RunSeries]) -> RunSeries:
        """The portfolio's variance forecasts against x'Px, and its VaR forecasts."""
        rows = self.assets.input_rows[self.assets.first_origin + self.horizon - 1 :]
        dates = self.assets.request.dates
        return RunSeries(
            horizon=self.horizon,
            rows=rows.tolist(),
            dates=dates and [dates[row] for row in rows.tolist()],
            actual=listed(self._proxy[rows]),
            forecasts=[
                NamedSeries(name=name, values=listed(self._laid(own.moments[1])[rows]))
                for name, own in self.figures.items()
            ],
            risk=[own for tail in tails for own in risk_on_rows(tail, rows.tolist())],
        )
