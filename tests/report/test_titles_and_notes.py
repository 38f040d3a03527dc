"""What pages call models, how they tell notes from warnings, and the dates in messages."""

import json
import re

import pytest

from app.report.model_titles import KIND_TITLES
from tests.api.helpers import create
from tests.report.samples import dates, evaluation, post, var_evaluation
from tests.report.test_pages import report, words
from tests.support import garch_path

QUICK = {"window": {"size": 300}, "refit_every": 100, "horizons": [1], "resamples": 200}


def callout(page, kind):
    found = re.search(f'<section class="callout {kind}">(.*?)</section>', page, re.S)
    return words(found[1]) if found else ""


def test_default_models_have_titles_and_a_note_and_keep_their_names_in_the_api(client):
    returns = garch_path(500)[0].tolist()
    run = create(client, "backtest", QUICK | {"returns": returns})
    assert [model["name"] for model in run["result"]["models"]] == ["garch", "gjr_t", "riskmetrics"]
    page = report(client, run)
    assert "GJR-GARCH with t errors gjr_t" in words(page)
    assert re.search(r'class="advice"><bdi>Use (GARCH|GJR-GARCH with t errors|RiskMetrics)<', page)
    assert "standard_field" in callout(page, "notes")
    assert "standard_field" not in callout(page, "warnings")


def figures(page):
    """Each figure of a page, with its title and caption."""
    return "".join(re.findall("<figure.*?</figure>", page, re.S))


def test_a_pages_charts_have_titles_and_those_of_the_api_keep_the_names(client):
    fields = {"returns": garch_path(500)[0].tolist(), "tail_probabilities": [0.05]}
    run = create(client, "backtest", QUICK | fields | {"analyses": ["murphy", "stability"]})
    page = report(client, run)
    assert not re.search("garch|gjr_|riskmetrics|historical_simulation", figures(page))
    assert '"name":"GJR-GARCH with empirical errors"' in figures(page)
    assert '"GJR-GARCH, empirical"' in figures(page)
    assert "Benchmark RiskMetrics" in words(page)
    charts = client.get(f"/v1/runs/{run['id']}/charts?extended=true").text
    assert '"name":"gjr_filtered"' in charts
    assert "GARCH" not in charts


def test_a_forecasts_page_gives_its_models_title(client):
    page = report(client, post(client, "forecast", model={"kind": "gjr"}))
    assert "GJR-GARCH puts volatility at" in page
    assert '"name":"GJR-GARCH"' in figures(page)


def test_a_title_that_a_user_gave_to_another_forecast_is_not_used(client):
    models = [{"kind": "riskmetrics"}, {"kind": "random_walk", "name": "RiskMetrics"}]
    run = post(client, "backtest", models=models, horizons=[1], tail_probabilities=[])
    drawn = figures(report(client, run))
    assert '"name":"riskmetrics"' in drawn
    assert '"name":"RiskMetrics"' in drawn


def test_a_series_named_like_a_model_keeps_its_name(client):
    series = [
        {"name": name, "returns": garch_path(400, seed=seed)[0].tolist(), "dates": dates(400)}
        for seed, name in enumerate(["garch", "other"])
    ]
    book = create(client, "book", QUICK | {"series": series})
    page = report(client, book)
    assert "GJR-GARCH with t errors gjr_t" in words(page)
    assert set(re.findall(r'/reports/garch[^"]*">(.*?)</a>', page)) == {"garch"}
    assert "gjr_t" not in figures(page)
    assert '"garch"' in figures(page)
    alone = client.get(f"/v1/books/{book['id']}/reports/garch").text
    assert "GJR-GARCH with t errors gjr_t" in words(alone)


def test_a_users_own_names_stay_as_sent(client):
    models = [
        {"kind": "riskmetrics", "name": "gjr_t"},
        {"kind": "random_walk", "name": "random_walk"},
        {"kind": "moving_average"},
    ]
    run = post(client, "backtest", models=models, horizons=[1], tail_probabilities=[])
    text = words(report(client, run))
    assert "Moving average moving_average" in text
    assert "gjr_t" in text
    assert not re.search("GJR|RiskMetrics|Random walk", text)


def test_a_caution_is_still_a_warning(client):
    page = report(client, post(client, "evaluation", losses=[{"kind": "mae"}]))
    assert "non_robust_loss" in callout(page, "warnings")
    assert "non_robust_loss" not in callout(page, "notes")


def test_the_home_page_knows_the_notes_and_a_title_for_every_model(client):
    wording = json.loads(re.search(r'id="wording">(.*?)</script>', client.get("/").text)[1])
    assert "standard_field" in wording["notes"]
    assert "non_robust_loss" not in wording["notes"]
    assert wording["defaults"]["gjr_t"] == "GJR-GARCH with t errors"
    catalog = client.get("/v1/catalog").json()
    kinds = {entry["kind"] for entry in catalog["models"] + catalog["covariance_models"]}
    assert set(KIND_TITLES) == kinds


@pytest.mark.parametrize("lag", [0, 2])
def test_a_refused_forecast_is_named_by_its_row_and_its_targets_date(client, lag):
    request = evaluation(dates=dates(400))
    request["forecasts"][0]["values"][50] = 0
    request["forecasts"][0]["lag"] = lag
    detail = client.post("/v1/evaluations", json=request).json()["detail"]
    assert f"row 50 (the forecast for {dates(400)[50 + lag]})" in detail


def test_an_unusable_shortfall_is_named_by_its_date(client):
    request = var_evaluation(dates=dates(500))
    request["forecasts"][0]["value_at_risk"][50] = -1
    request["forecasts"][0]["expected_shortfall"][50] = -0.5
    run = client.post("/v1/var-evaluations", json=request).raise_for_status().json()
    details = {warning["code"]: warning["detail"] for warning in run["warnings"]}
    assert f"row 50 ({dates(500)[50]})" in details["shortfall_not_positive"]
