"""Days that a feed of prices has lost are told from holidays, on every route."""

import numpy as np
import pandas as pd
import pytest

from app.series.alignment import day_numbers
from app.series.faults import lost_days
from tests.data.routes import VAR_ROUTES
from tests.support import garch_path, public_data, weekdays


@pytest.mark.parametrize("route", VAR_ROUTES.values(), ids=VAR_ROUTES)
def test_returns_that_span_lost_weekdays_are_named_until_they_are_verified(route):
    (returns, variances), kept = garch_path(700), np.arange(700) % 20 < 17
    dates = np.array(weekdays(700))[kept].tolist()
    data = {"dates": dates, "prices": np.exp(returns.cumsum() / 100)[kept], "scale": 100}
    var = [{"name": "desk", "value_at_risk": 2.3263 * np.sqrt(variances[kept])}]
    (gap,) = (each for each in route(data, var=var).warnings if each.code == "return_spans_gap")
    assert gap.dates == dates[17::17]
    assert "return_spans_gap" not in route(data | {"verified_rows": gap.rows}, var=var).codes


@pytest.mark.parametrize("column", ["trading_date", "date"])
def test_real_holidays_are_not_lost_days_in_any_time_zone(column):
    dates = pd.read_csv(public_data("oxfordman_spx.csv"))[column].tolist()
    assert not len(lost_days(day_numbers(dates)))
