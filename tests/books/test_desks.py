"""A book tells the truth about each desk, in its verdict, its CSV and its page."""

import asyncio
import csv
import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from app.api.book_exports import results_csv
from app.errors import InvalidInputError
from app.schemas.backtest import BacktestRequest
from app.schemas.book import BookRequest, BookResult
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services.backtest import backtest
from app.services.book import book
from app.services.book.members import members_of
from app.services.book.scoring import score_series
from app.services.book.series_losses import SeriesLosses, pack, unpack
from app.services.var_evaluation import evaluate_var
from tests.api.helpers import create
from tests.books.helpers import SMOOTHERS, days, entry, market, run, supplied

ALONE = {"default_models": False, "resamples": 500}
QLIKE = {"losses": [{"kind": "qlike"}]}


def var(values, probability=0.01):
    return {"name": "desk", "probability": probability, "value_at_risk": values.tolist()}


def desks(count, rows, factor=lambda desk: 1.0):
    """Each has a P&L, and its right 99% VaR times a factor."""
    return [
        entry(f"d{i:02}", own) | {"risk_forecasts": [var(factor(i) * 2.326 * np.sqrt(true))]}
        for i, (own, true) in enumerate(zip(*market(count, rows, seed=3), strict=True))
    ]


def published(client, series, **options):
    """The first horizon's result, the CSV's lines of the desks' own VaR, and the page's table."""
    made = create(client, "book", options | {"series": series})
    text = client.get(f"/v1/books/{made['id']}/results.csv").text
    lines = [line for line in csv.DictReader(io.StringIO(text)) if line["name"] == "desk"]
    page = client.get(f"/v1/runs/{made['id']}/report").raise_for_status().text
    table = re.search("VaR by series.*?</table>", page, re.DOTALL)[0]
    rows = [" ".join(re.sub("<.*?>", " ", row).split()) for row in table.split("<tr")[2:]]
    for path in ("runs/{}/series.csv", "runs/{}/charts", "books/{}/reports/d00"):
        client.get(f"/v1/{path.format(made['id'])}").raise_for_status()
    return made["result"]["horizons"][0], lines, rows


def test_a_desk_that_is_red_but_passes_over_its_whole_history_is_named_everywhere(client):
    series = desks(10, 1000)
    own = series[7]
    # Its older breaches are removed, so that the count over all rows is about right.
    bound = -0.9 * np.array(own["risk_forecasts"][0]["value_at_risk"])
    own["returns"] = np.where(
        np.arange(1000) > 300, np.maximum(own["returns"], bound), own["returns"]
    ).tolist()
    for row in (757, 770, 801, 812, 856, 875, 883, 931, 952, 990):
        own["returns"][row] = -1.1 * own["risk_forecasts"][0]["value_at_risk"][row]
    found, lines, rows = published(client, series, **ALONE)
    [tested] = found["var_evaluations"]
    assert tested["forecasts"][0]["red"] == ["d07"]
    assert "desk is in the red zone on d07." in tested["verdict"]
    troubled = [(x["series"], x["standing"], x["zone"]) for x in lines if x["standing"] != "passes"]
    assert troubled == [("d07", "red_zone", "red")]
    assert "d07 desk 99% VaR red zone red" in rows[0]


def test_no_desk_passes_while_the_input_of_the_book_is_in_doubt(client):
    series = desks(4, 500)
    for own in series:
        squares = pd.Series(own["returns"]) ** 2
        own["risk_forecasts"] = [var(2.326 * squares.ewm(alpha=0.06).mean() ** 0.5)]
    found, lines, rows = published(client, series, **ALONE)
    assert found["var_evaluations"][0]["decision"]["status"] == "check_input"
    assert [(line["standing"], line["zone"]) for line in lines] == [("check_input", "")] * 4
    assert all("check input" in row for row in rows)


def test_a_probability_that_only_two_desks_send_is_decided_on_those_two(client):
    series = desks(5, 300)
    for own in series[:2]:
        own["risk_forecasts"].append(
            var(0.45 * np.array(own["risk_forecasts"][0]["value_at_risk"]), 0.025)
        )
    found, lines, rows = published(client, series, **SMOOTHERS)
    _, extra = found["var_evaluations"]
    assert (extra["probability"], extra["series"], extra["left_out"]) == (0.025, 2, [])
    assert "desk fails on d00 and d01." in extra["verdict"]
    assert [x["standing"] for x in lines if x["probability"] == "0.025"] == ["fails"] * 2
    assert all("97.5% VaR fails" in row for row in rows[:2])


def test_a_desk_outside_the_pool_is_still_named_and_a_sound_desk_is_not_blamed_for_others():
    series = desks(6, 400, lambda desk: 0.55 if desk < 3 else 1)[:4]
    series[0]["risk_forecasts"][0]["name"] = "other"
    found, _ = run(series, **ALONE)
    [tested] = found.var_evaluations
    assert tested.decision.status == "all_rejected"
    assert "other fails on d00." in tested.verdict
    standings = [(own.risk[0].pooled, own.risk[0].standing) for own in found.series]
    assert standings == [(False, "fails"), (True, "fails"), (True, "fails"), (True, "passes")]
    assert "desk fails on d01 and d02. " in tested.verdict
    assert tested.verdict.endswith("desk passes on d03.")


def test_desks_that_are_each_a_little_too_low_are_not_cleared_by_one_that_fails():
    found, _ = run(desks(12, 400, lambda desk: 0.85 if desk else 0.5), **ALONE)
    standings = [own.risk[0].standing for own in found.series]
    assert standings[0] == "fails"
    assert "ruled_out" in standings
    assert "passes" not in standings


def test_failures_in_the_first_window_are_reported_and_the_advice_tests_them():
    early = np.where(np.arange(1250) < 1000, 0.6, 1)
    series = desks(5, 1250, lambda desk: early if desk < 3 else 1)
    found, warnings = run(series, **SMOOTHERS | {"window": {"size": 1000}})
    assert "first window on d00, d01 and d02." in found.var_evaluations[0].verdict
    assert "`default_models` to false" in warnings["early_breaches"]
    assert [own.risk[-1].standing for own in found.series[:3]] == ["early_breaches"] * 3

    [tested] = run(series, **ALONE)[0].var_evaluations
    assert (tested.observations, tested.decision.status) == (1250, "all_rejected")
    assert sorted(each.series for each in tested.forecasts[0].failing) == ["d00", "d01", "d02"]


def test_desks_of_250_days_are_tested_alone_without_being_asked():
    series = desks(3, 250)
    found, warnings = run(series)
    assert "default_models_skipped" in warnings
    assert found.var_evaluations == run(series, default_models=False)[0].var_evaluations
    assert found.var_evaluations[0].observations == 250


def test_a_desk_alone_has_the_result_of_a_var_evaluation_with_its_hypothetical_profits():
    [own] = desks(1, 300)
    returns, [sent] = np.array(own["returns"]), own["risk_forecasts"]
    data = {"returns": own["returns"], "dates": own["dates"], "resamples": 500}
    data["hypothetical_returns"] = (1.8 * returns).tolist()
    data["risk_theoretical_returns"] = own["returns"]
    forecasts = [{key: sent[key] for key in ("name", "value_at_risk")}]
    expected = evaluate_var(VarEvaluationRequest(**data, forecasts=forecasts)).result
    request = BacktestRequest(**data, risk_forecasts=[sent], default_models=False)
    assert backtest(request).result.horizons[0].var_evaluations == [expected]

    del data["resamples"]
    found, _ = run([own | data], **ALONE)
    [risk] = found.series[0].risk
    assert (expected.forecasts[0].traffic_light.zone, risk.zone) == ("green", "red")
    assert risk.frtb == expected.forecasts[0].frtb
    assert "red zone on d00. P&L attribution is red on d00." in found.var_evaluations[0].verdict


@pytest.mark.parametrize(
    ("fields", "code", "pointer"),
    [
        ({"default_models": False}, "missing_data", "/horizons"),
        ({"hypothetical_returns": [1.0, -1.0]}, "option_has_no_effect", "/hypothetical_returns"),
        ({"risk_theoretical_returns": [1.0, -1.0]}, "missing_data", "/risk_theoretical_returns"),
    ],
)
def test_what_cannot_be_tested_is_refused(fields, code, pointer):
    with pytest.raises(InvalidInputError) as refused:
        backtest(BacktestRequest(returns=[1.0, -1.0], **fields))
    assert (refused.value.code, refused.value.pointer) == (code, pointer)


@pytest.mark.parametrize(("volatility", "use"), [(0.02, "true"), (0.01, None)])
def test_crashes_withhold_only_a_decision_that_differs_without_them(volatility, use):
    """In a calm series the same fall is so many deviations that it hides a real lead."""
    series = []
    for i, (own, true) in enumerate(zip(*market(4, 1500), strict=True)):
        own, true = own * volatility, true * volatility**2
        if i < 2:
            own[600 + 100 * i] = np.log(0.5)
        data = entry(f"s{i}", own, true=true, flat=np.full(1500, 1.3 * volatility**2))
        series.append(data | {"returns": None, "prices": (50 * np.exp(own.cumsum())).tolist()})
    found, warnings = run(series, **QLIKE)
    assert "In 2 of 4 series (s0 and s1)" in warnings["suspect_price"]
    assert (found.pooled.series, found.pooled.decision.use) == (4, use)
    assert "(suspect_price)" in found.pooled.verdict


def stocks_and_coins(on_coins):
    rng, series = np.random.default_rng(0), []
    for i, dates in enumerate(
        [days(1500)] * 26 + [list(pd.date_range("2020-01-01", periods=2100).strftime("%F"))] * 4
    ):
        true = np.exp(0.3 * np.sin(np.arange(len(dates)) / 15 + i))
        a, b = (true, 0.7 * true) if i < 26 else (on_coins * true, true)
        series.append(entry(f"s{i}", np.sqrt(true) * rng.normal(size=len(dates)), dates, a=a, b=b))
    return run(series, **QLIKE)


@pytest.mark.slow
def test_four_coins_and_their_weekends_do_not_outweigh_26_stocks():
    assert stocks_and_coins(0.55)[0].pooled.decision.use == "a"
    found, warnings = stocks_and_coins(0.46)
    assert found.pooled.scores[0].comparisons[0].p_value < 0.05
    assert found.pooled.decision.status == "no_clear_winner"
    assert "s26, s27, s28 and s29" in warnings["uneven_calendars"]


def test_a_pooled_decision_says_how_much():
    pooled = run(supplied(4), **QLIKE)[0].pooled
    [pair] = pooled.scores[0].comparisons
    assert pair.interval.lower < pair.mean_difference < pair.interval.upper < 0
    assert (pooled.decision.basis, pooled.decision.regret.upper) == ("loss", 0)


def test_the_warning_of_one_series_keeps_its_rows_and_dates():
    series = supplied(3)
    series[1]["returns"][100:130] = [0.0] * 30
    outcome = book(BookRequest(series=series, resamples=200))
    [stale] = [each for each in outcome.warnings if each.code == "stale_prices"]
    assert (stale.rows[0], stale.dates[0]) == (100, days(101)[-1])


def test_what_version_0_2_stored_of_a_series_still_pools():
    request = BookRequest(series=desks(1, 120), **SMOOTHERS)
    losses, _ = score_series(next(members_of(request, {}.get)))
    summary, *parts = unpack(losses.to_bytes())
    older = json.loads(summary)
    for *_, scores in older["scored"]:
        scores["blocks"] = scores.pop("matrices")
        del scores["clear"]
    assert SeriesLosses.from_bytes(pack([json.dumps(older).encode(), *parts])) == losses


def test_a_result_of_version_0_2_gets_the_same_standings_in_its_csv():
    def standings(stored):
        reply = results_csv("id", BookResult.model_validate_json(json.dumps(stored)))

        async def read():
            return [line async for piece in reply.body_iterator for line in piece.splitlines()]

        return [line["standing"] for line in csv.DictReader(asyncio.run(read()))]

    series = desks(3, 300, lambda desk: 0.5 if desk == 1 else 1)
    stored = book(BookRequest(series=series, **SMOOTHERS)).result.model_dump(mode="json")
    expected = standings(stored)
    for own in stored["horizons"][0]["series"]:
        del own["risk"]
    assert "fails" in expected
    assert standings(stored) == expected
