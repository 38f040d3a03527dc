"""The pooled verdict: outside references, laws, and books that a validator would try."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.multitest import multipletests

from app.arrays import listed
from app.errors import InvalidInputError
from tests.books.helpers import SMOOTHERS, days, entry, market, plain, run, supplied
from tests.scoring.helpers import without_regret
from tests.support import public_data

QLIKE = {"losses": [{"kind": "qlike"}]}


def scaled(series, factor):
    forecasts = [
        each | {"values": [value * factor**2 for value in each["values"]]}
        for each in series["forecasts"]
    ]
    return series | {"returns": [r * factor for r in series["returns"]], "forecasts": forecasts}


def test_the_dow_gives_its_reference_values_and_driscoll_and_kraays_statistic():
    returns = pd.read_csv(public_data("dow29.csv"), index_col="date")
    squares = returns**2
    w60 = squares.rolling(60).mean().shift()
    rm = pd.concat([w60.iloc[60:61], squares.iloc[60:-1]]).ewm(alpha=0.06, adjust=False).mean()
    rm = rm.set_axis(returns.index[60:]).reindex(returns.index)
    series = [
        entry(
            name,
            returns[name].values,
            list(returns.index),
            w60=w60[name].values,
            rm=rm[name].values,
        )
        for name in returns
    ]
    found, _ = run(series, **QLIKE, dm={"variance": "newey_west"})
    [pair] = found.pooled.scores[0].comparisons
    assert (found.pooled.observations, found.pooled.decision.use) == (2725, "rm")
    assert (pair.mean_difference, pair.statistic) == pytest.approx((0.043984, 3.717943), abs=1e-6)
    tally = next(each for each in found.pooled.tallies if each.name == "rm")
    assert (tally.wins, tally.significant, tally.after_adjustment) == (29, 14, 11)
    assert sum(own.own_decision.status == "clear_winner" for own in found.series) == 14
    assert sum(own.decision.status == "clear_winner" for own in found.series) == 11

    gaps = (np.log(w60 / rm) + squares / w60 - squares / rm).iloc[60:].values.T
    options = {"time": np.tile(np.arange(2725), 29), "maxlags": 14, "use_correction": False}
    fit = sm.OLS(gaps.ravel(), np.ones(gaps.size)).fit(cov_type="hac-groupsum", cov_kwds=options)
    assert fit.tvalues[0] == pytest.approx(3.718625, abs=1e-6)
    assert pair.statistic == pytest.approx(fit.tvalues[0] * np.sqrt(2724 / 2725))


def test_a_ragged_book_is_the_mean_over_all_rows_of_losses_without_units():
    returns, variances = market(5, 200)
    rng, series, losses = np.random.default_rng(1), [], []
    for i, (own, true) in enumerate(
        zip(returns * [[1], [10], [0.1], [1], [1]], variances, strict=True)
    ):
        kept = (rng.random(200) < 0.8) & (np.arange(200) >= 20 * i)
        dates, own, true = np.array(days(200))[kept], own[kept], true[kept] * own.var()
        series.append(entry(f"s{i}", own, dates.tolist(), true=true))
        losses.append(pd.Series((own**2 - true) ** 2 / np.mean(own**2) ** 2, dates))
    stacked = pd.concat(losses)
    found, _ = run(series, losses=[{"kind": "mse"}])
    assert found.pooled.observations == stacked.index.nunique()
    assert found.pooled.scores[0].ranking[0].mean_loss == pytest.approx(stacked.mean())


def test_a_ragged_book_gives_driscoll_and_kraays_statistic():
    rng, series, gaps = np.random.default_rng(1), [], []
    for i, (own, true) in enumerate(zip(*market(5, 200), strict=True)):
        rows = np.flatnonzero((rng.random(200) < 0.8) & (np.arange(200) >= 20 * i) | (i == 0))
        own, a, b = own[rows], true[rows], 0.7 * true[rows]
        series.append(entry(f"s{i}", own, np.array(days(200))[rows].tolist(), a=a, b=b))
        gaps.append(pd.Series(np.log(a / b) + own**2 / a - own**2 / b, rows))
    gaps = pd.concat(gaps)
    found, _ = run(series, **QLIKE, dm={"variance": "newey_west", "lags": 5})
    options = {"time": gaps.index.to_numpy(), "maxlags": 5, "use_correction": False}
    fit = sm.OLS(gaps.values, np.ones(len(gaps))).fit(cov_type="hac-groupsum", cov_kwds=options)
    [pair] = found.pooled.scores[0].comparisons
    assert pair.statistic == pytest.approx(fit.tvalues[0] * np.sqrt(199 / 200))


def test_neither_the_order_nor_the_unit_of_a_series_changes_anything():
    losses = [{"kind": kind} for kind in ("qlike", "mse", "mae_sd", "mse_log")]
    options = {"losses": [*losses, {"kind": "robust", "b": -1}], "tail_probabilities": [0.05]}
    series = supplied(3, 200)
    first, _ = run(series, **options, **SMOOTHERS)
    turned, _ = run(series[::-1], **options, **SMOOTHERS)
    assert turned.model_copy(update={"series": turned.series[::-1]}) == first

    second, _ = run([scaled(series[0], 1e-3), *series[1:]], **options, **SMOOTHERS)
    assert [own.decision for own in second.series] == [own.decision for own in first.series]
    for one, other in zip(
        *([each.pooled, *each.var_evaluations] for each in (first, second)), strict=True
    ):
        assert without_regret(one.decision) == without_regret(other.decision)
        assert one.verdict == other.verdict
        for before, after in zip(one.scores, other.scores, strict=True):
            figures = [
                [s.mean_loss for s in each.ranking] + [p.p_value for p in each.comparisons]
                for each in (before, after)
            ]
            assert figures[0] == pytest.approx(figures[1])


def test_copies_of_a_series_add_no_certainty():
    [series] = supplied(1)
    alone, _ = run([series])
    copied, warnings = run([scaled(series, 1 + i) | {"name": f"c{i}"} for i in range(8)])
    assert copied.pooled.decision == alone.pooled.decision == alone.series[0].own_decision
    for one, other in zip(alone.pooled.scores, copied.pooled.scores, strict=True):
        assert other.comparisons[0].p_value == pytest.approx(one.comparisons[0].p_value)
    assert "c0, c1, c2 and 5 others" in warnings["duplicate_series"]


def test_a_bad_series_is_reported_and_changes_nothing_else():
    good = plain()
    bad = [
        entry("short", np.ones(5)),
        good[0] | {"name": "torn", "dates": days(3)},
        {"name": "void"},
    ]
    found, warnings = run([bad[0], *good, *bad[1:]], **SMOOTHERS)
    assert found.pooled.scores == run(good, **SMOOTHERS)[0].pooled.scores
    assert "3 were left out: short, torn and void" in found.pooled.verdict
    errors = {own.name: (own.error.code, own.error.pointer) for own in found.series if own.error}
    assert errors == {
        "short": ("too_few_rows", "/window/size"),
        "torn": ("length_mismatch", "/series/5/dates"),
        "void": ("missing_data", "/series/6/returns"),
    }
    assert "short (too_few_rows)" in warnings["series_left_out"]


def test_a_series_with_other_forecasts_is_left_out_whatever_its_place():
    series = supplied(3)
    series[0]["forecasts"].reverse()
    odd = series[1] | {"name": "a", "forecasts": series[1]["forecasts"][1:]}
    found, _ = run([odd, *series], benchmark="flat")
    assert (found.series[0].error.code, found.pooled.series) == ("different_forecasts", 3)
    assert found.pooled.decision.use == "true"


def test_one_series_in_the_wrong_unit_is_left_out_but_many_put_the_book_in_doubt():
    series = supplied()

    def mistaken(count):
        wrong = [each | {"returns": scaled(each, 100)["returns"]} for each in series[:count]]
        return run(wrong + series[count:])[0].pooled

    assert [(each.series, each.code) for each in mistaken(1).left_out] == [("s0", "unit_mismatch")]
    assert mistaken(1).decision.use == "true"
    assert (mistaken(3).decision.status, mistaken(3).left_out) == ("check_input", [])


def test_a_proxy_whose_level_decides_the_pool_puts_it_in_doubt():
    rng, series = np.random.default_rng(2), []
    for i, (own, true) in enumerate(zip(*market(3, 600), strict=True)):
        session = 0.7 * true * rng.chisquare(78, 600) / 78
        data = entry(f"s{i}", own, true=true, low=0.7 * true)
        series.append(data | {"realized_variance": session.tolist()})
    pooled = run(series)[0].pooled
    assert (pooled.decision.status, pooled.left_out) == ("check_input", [])
    assert "proxy_level" in pooled.verdict
    rescaled = {"kind": "realized_variance", "rescale": True}
    assert run(series, proxy=rescaled)[0].pooled.decision.use == "true"


def test_a_verdict_that_one_series_decides_says_so():
    returns, variances = market(8, 400)
    series = [
        entry(f"s{i}", own, a=true * 1.3, b=true * (1 if i else 0.25))
        for i, (own, true) in enumerate(zip(returns, variances, strict=True))
    ]
    found, warnings = run(series, **QLIKE)
    assert "one series dominates: s0" in found.pooled.verdict
    assert "Over the other 7, 'b' has the lower loss" in warnings["one_series_dominates"]
    assert "one_series_dominates" not in run(supplied(8))[1]


def test_a_series_that_has_most_dates_to_itself_is_named():
    def cut(series, rows):
        kept = {key: series[key][-rows:] for key in ("dates", "returns")}
        return (
            series
            | kept
            | {"forecasts": [f | {"values": f["values"][-rows:]} for f in series["forecasts"]]}
        )

    first, *others = supplied()
    warnings = run([first, *(cut(each, 40) for each in others)])[1]
    assert "s0 makes up 60%" in warnings["uneven_calendars"]
    assert "uneven_calendars" not in run([first, *(cut(each, 295) for each in others)])[1]


def test_rows_share_a_date_whatever_the_hour_of_the_close_or_the_end_of_the_week():
    series = supplied(2)
    clocks = ("T16:00:00-05:00", "T15:00:00+09:00")
    stamped = [
        s | {"dates": [day + at for day in s["dates"]]}
        for s, at in zip(series, clocks, strict=True)
    ]
    assert run(stamped)[0].pooled == run(series)[0].pooled

    first, second = plain(2, 300)
    no_fridays = [pd.Timestamp(day).weekday() < 4 for day in second["dates"]]
    second |= {
        key: list(np.compress(no_fridays, second[key]).tolist()) for key in ("dates", "returns")
    }
    found, _ = run([first, second], **SMOOTHERS | {"window": {"size": 20}}, period="week")
    assert found.pooled.observations == max(own.observations for own in found.series)


def test_rows_that_cannot_be_matched_by_date_are_refused():
    first, second = ({**each, "dates": None} for each in plain(2))
    assert run([first, second], **SMOOTHERS)[0].pooled.observations == 110
    for other in (second | {"returns": second["returns"][1:]}, plain(2)[1]):
        with pytest.raises(InvalidInputError, match="which rows share one"):
            run([first, other], **SMOOTHERS)


def test_mixed_frequencies_and_a_loss_with_units_are_warned_of():
    first, second = supplied(2)
    second["dates"] = list(pd.date_range("2015-01-02", periods=300, freq="W-FRI").strftime("%F"))
    _, warnings = run([first, second], losses=[{"kind": "linex", "a": 0.1}])
    assert "a day in s0; a week in s1" in warnings["mixed_frequencies"]
    assert "linex(a=0.1)" in warnings["loss_has_units"]


def test_limits_are_tested_by_forecaster_and_the_failing_series_named():
    returns, variances = market(12, 500)
    series = []
    for i, (own, true) in enumerate(zip(returns, variances, strict=True)):
        limit = 1.6449 * np.sqrt(true)
        limits = {"desk": limit * (0.6 if i == 3 else 1), "low": limit * 0.7}
        risk = [
            {"name": k, "probability": 0.05, "value_at_risk": v.tolist()} for k, v in limits.items()
        ]
        series.append(entry(f"s{i}", own, true=true) | {"risk_forecasts": risk})
    [tested] = run(series, resamples=2000)[0].var_evaluations
    desk, low = tested.forecasts
    assert low.breaches == (-returns > 0.7 * 1.6449 * np.sqrt(variances)).sum()
    assert (tested.decision.use, tested.decision.ruled_out) == ("desk", ["low"])
    assert [(each.series, each.faults[0]) for each in desk.failing] == [("s3", "too_many")]
    assert "desk fails on s3" in tested.verdict
    assert "low (too many breaches across the book)" in tested.verdict


def test_claims_about_single_series_follow_statsmodels_adjustment():
    series = supplied(12, 300)
    found, _ = run(series, **QLIKE)
    alone = [run([each], **QLIKE)[0].pooled.scores[0].comparisons[0].p_value for each in series]
    upheld = multipletests(alone, method="fdr_bh")[0]
    assert 0 < upheld.sum() < 12
    assert [own.decision.status == "clear_winner" for own in found.series] == upheld.tolist()


@pytest.mark.slow
def test_a_var_that_is_never_breached_is_rejected_as_surely_as_one_breached_once():
    def tested(series, **options):
        for each, variances in zip(series, market(len(series), 250)[1], strict=False):
            rows = len(each["returns"])
            limit = listed(4.8 * np.sqrt(variances[:rows]))
            each["risk_forecasts"] = [{"name": "desk", "probability": 0.01, "value_at_risk": limit}]
        return run(series, **options)[0].var_evaluations[0]

    never, series = tested(supplied(20, 250)), supplied(20, 250)
    series[0]["returns"][125] = -9.0
    once = tested(series)
    assert [each.forecasts[0].breaches for each in (never, once)] == [0, 1]
    assert never.forecasts[0].coverage == once.forecasts[0].coverage
    assert "too few breaches across the book" in never.verdict
    assert tested(supplied(2, 40)).forecasts[0].coverage.p_value is None


def test_a_bold_quantile_does_not_win_a_small_book_for_want_of_breaches():
    forecasts = [{"name": "true", "values": [-2.326] * 60}, {"name": "bold", "values": [-2.1] * 60}]
    draws = np.random.default_rng(0).standard_normal((2, 60)).clip(-2, 2)
    series = [
        {"name": name, "returns": returns.tolist(), "forecasts": forecasts}
        for name, returns in zip("ab", draws, strict=True)
    ]
    found, _ = run(series, target="return", losses=[{"kind": "linlin", "under": 1, "over": 99}])
    assert (found.pooled.decision.status, found.pooled.decision.ruled_out) == (
        "no_clear_winner",
        [],
    )
