"""Murphy diagrams and cumulative loss differences, ready to chart."""

from dataclasses import asdict

import numpy as np

from app.arrays import Floats
from app.inference.moment_tests import HypothesisTest, giacomini_white
from app.inference.murphy import mean_curve, quantile_curve
from app.inference.scaling import ROUNDING
from app.inference.ties import find_ties
from app.schemas.analyses import Curve, LossPath, MurphyDiagram, MurphyOptions, Stability
from app.schemas.standings import Significance
from app.services.scoring.sample import ScoredSample
from app.services.scoring.standings import ComparisonSetup


def murphy_diagrams(options: MurphyOptions, sample: ScoredSample) -> list[MurphyDiagram]:
    # Curves part only between forecasts, so thresholds follow the forecasts' own quantiles.
    thresholds = np.unique(np.quantile(sample.forecasts, np.linspace(0, 1, options.points)))
    if len(thresholds) < options.points / 2:
        spread = np.linspace(thresholds[0], thresholds[-1], options.points - len(thresholds) + 2)
        thresholds = np.union1d(thresholds, spread)

    def diagram(level: float | None) -> MurphyDiagram:
        curves = np.stack(
            [
                mean_curve(sample.actual, forecast, thresholds)
                if level is None
                else quantile_curve(sample.actual, forecast, thresholds, level)
                for forecast in sample.forecasts
            ]
        )
        lowest = (curves <= curves.min(axis=0) + ROUNDING * curves.max()).all(axis=1)
        return MurphyDiagram(
            functional="mean" if level is None else "quantile",
            quantile=level,
            thresholds=thresholds.tolist(),
            curves=[
                Curve(name=name, values=curve.tolist())
                for name, curve in zip(sample.names, curves, strict=True)
            ],
            dominant=[name for name, low in zip(sample.names, lowest, strict=True) if low],
        )

    return [diagram(level) for level in [None, *options.quantiles]]


def stability(
    title: str, losses: Floats, sample: ScoredSample, setup: ComparisonSetup, points: int
) -> Stability:
    rows = len(sample.rows)
    shown = np.linspace(0, rows - 1, min(points, rows)).round().astype(np.int64)
    benchmark = sample.names.index(setup.benchmark)
    parallel = find_ties(losses).parallel

    def path(rival: int) -> LossPath:
        differences = losses[rival] - losses[benchmark]
        finding = HypothesisTest(reason="The loss difference never varies.")
        if parallel[rival] != parallel[benchmark]:
            finding = giacomini_white(differences, setup.horizon)
        return LossPath(
            name=sample.names[rival],
            values=np.cumsum(differences)[shown].tolist(),
            giacomini_white=Significance(**asdict(finding)),
        )

    return Stability(
        title=title,
        benchmark=setup.benchmark,
        rows=sample.rows[shown].tolist(),
        dates=None if sample.dates is None else [sample.dates[point] for point in shown],
        paths=[path(rival) for rival in range(len(sample.names)) if rival != benchmark],
    )
