"""Formatting and thinning."""

import numpy as np
import pandas as pd
import pytest

from app.phrases import percent, row_noun
from app.report.charts.thinning import MOST_POINTS, thinned
from app.report.wording import digits_to_tell_apart, number, p_value

AS_TYPED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-", ",")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (1.23456e-8, "1.235×10⁻⁸"),
        (-0.000123456, "−0.0001235"),
        (9.9996, "10.00"),
        (1234567.8, "1,234,568"),
        (2.5e120, "2.500×10¹²⁰"),
    ],
)
def test_number(value, text):
    assert number(value) == text


def test_a_number_reads_back_at_any_scale():
    for value in np.random.default_rng(0).standard_normal(601) * np.logspace(-300, 300, 601):
        read = float(number(value).replace("×10", "e").translate(AS_TYPED))
        assert read == pytest.approx(value, rel=5.1e-4, abs=0)


def test_close_losses_get_the_digits_that_part_them():
    assert digits_to_tell_apart([1.0, 1.0, 2.0]) == 4
    assert digits_to_tell_apart([-17.41231, -17.41238]) == 6


def test_probabilities():
    assert [p_value(p) for p in (0.0004, 0.0312)] == ["<\xa00.001", "0.031"]
    assert [percent(1 - p) for p in (0.05, 0.025, 1e-6)] == ["95%", "97.5%", "99.9999%"]


@pytest.mark.parametrize("rows", [MOST_POINTS + 1, 10_007, 1_000_000])
def test_thinning_keeps_every_spike_and_both_ends(rows):
    values = np.random.default_rng(0).standard_normal(rows)
    spikes = np.linspace(3, rows - 3, 40).astype(int)
    values[spikes] = 50 * (-1) ** np.arange(40)
    kept = thinned(values)
    assert len(kept) <= MOST_POINTS
    assert {0, rows - 1, *spikes} <= set(kept)
    assert (np.diff(kept) > 0).all()


def test_thinning_keeps_a_gap_and_leaves_a_short_series_alone():
    values = np.arange(10_000.0)
    values[4000:6000] = np.nan
    assert np.isnan(values[thinned(values)]).any()
    assert thinned(np.ones(5)).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("frequency", "noun"),
    [("B", "day"), ("D", "day"), ("W-FRI", "week"), ("BME", "month"), ("h", "row"), ("QE", "row")],
)
def test_a_row_is_called_what_its_dates_show(frequency, noun):
    dates = pd.date_range("2020-01-01", periods=60, freq=frequency).delete([7, 8, 30])
    assert row_noun([date.isoformat() for date in dates]) == noun
    assert row_noun(None) == "row"
