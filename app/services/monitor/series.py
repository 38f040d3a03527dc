"""The rows behind a monitor's state, and the path of each test along them."""

from collections.abc import Iterator

import numpy as np

from app.arrays import Floats, Ints, listed
from app.schemas.common import NamedSeries, RiskSeries
from app.schemas.monitor_state import EvidenceSeries, LeadSeries, MonitorSeries
from app.services.monitor.assessment import Assessment
from app.services.monitor.comparison import SequentialComparison
from app.services.scoring.standings import benchmark_among


def series_of(assessment: Assessment) -> MonitorSeries:
    """The assessment must cover the whole history."""
    data, records = assessment.data, assessment.records
    point_leads = [assessment.leads] if assessment.leads.names else []
    scored = [leads.rows for leads in point_leads] + [record.rows for record in records]
    shown = np.unique(np.concatenate(scored))

    def placed(values: Floats, rows: Ints) -> list[float | None]:
        entries = np.full(len(shown), np.nan)
        entries[np.searchsorted(shown, rows)] = values
        return listed(np.where(np.isinf(entries), np.nan, entries))

    def against_benchmark(leads: SequentialComparison) -> Iterator[LeadSeries]:
        second = leads.names.index(benchmark_among(leads.names, assessment.definition.benchmark))
        for first in (place for place in range(len(leads.names)) if place != second):
            has_joined = leads.counts > leads.skipped(first, second)
            yield LeadSeries(
                first=leads.names[first],
                second=leads.names[second],
                probability=leads.probability,
                statistic=placed(
                    np.where(has_joined, leads.path(first, second), np.nan), leads.rows
                ),
                boundary=placed(leads.boundaries(first, second), leads.rows),
            )

    returns = listed(data.returns[shown])
    return MonitorSeries(
        horizon=assessment.definition.horizon,
        rows=shown.tolist(),
        dates=[assessment.rows.dates[row] for row in shown.tolist()],
        actual=listed(assessment.sample.actual[shown]) if point_leads else returns,
        forecasts=[
            NamedSeries(name=name, values=listed(values[shown]))
            for name, values in (data.forecasts | data.retired_forecasts).items()
        ],
        risk=[
            RiskSeries(
                name=forecast.name,
                probability=forecast.probability,
                returns=returns,
                value_at_risk=listed(forecast.value_at_risk[shown]),
                expected_shortfall=None
                if forecast.expected_shortfall is None
                or np.isnan(forecast.expected_shortfall).all()
                else listed(forecast.expected_shortfall[shown]),
            )
            for forecast in data.var_forecasts
        ],
        leads=[
            path
            for leads in point_leads + assessment.var_leads
            for path in against_benchmark(leads)
        ],
        evidence=[
            EvidenceSeries(
                name=record.forecast.name,
                probability=record.forecast.probability,
                e_value=placed(record.evidence, record.rows),
                detector=placed(record.detector[0], record.rows),
            )
            for record in records
        ],
    )
