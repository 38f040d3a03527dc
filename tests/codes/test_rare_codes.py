"""An input for each code that the tests of no other topic raise."""

import numpy as np
import pytest
from fastapi import HTTPException

from app.codes import ERRORS
from app.errors import InvalidInputError
from app.schemas.backtest import BacktestRequest
from app.schemas.book import BookRequest
from app.schemas.evaluation import EvaluationRequest
from app.schemas.forecast import ForecastRequest
from app.schemas.simulation import SimulationRequest
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services.backtest import backtest
from app.services.book import book
from app.services.evaluation import evaluate
from app.services.forecast import forecast
from app.services.simulation import simulate
from app.services.var_evaluation import evaluate_var
from tests.api.helpers import PRICES_CSV, problem
from tests.books.helpers import SMOOTHERS, plain, supplied
from tests.codes.startup.sitecustomize import record
from tests.monitors.helpers import Watch, codes, history
from tests.support import garch_path, weekdays

REQUESTS = {
    backtest: BacktestRequest,
    book: BookRequest,
    evaluate: EvaluationRequest,
    evaluate_var: VarEvaluationRequest,
    forecast: ForecastRequest,
    simulate: SimulationRequest,
}
RETURNS, VARIANCES = (each.tolist() for each in garch_path(300))
FORECASTS = [{"name": "true", "values": VARIANCES}, {"name": "flat", "values": [1.0] * 300}]
SCORED = {"returns": RETURNS, "forecasts": FORECASTS}
MEASURED = {"returns": RETURNS, "realized_variance": VARIANCES}
LINLIN = {"kind": "linlin", "under": 0.9, "over": 0.1}


def fixed(kind, **values):
    parameters = [{"name": name, "value": value} for name, value in values.items()]
    return {"kind": kind, "mean": "zero", "parameters": parameters}


def simulation(model, variance=1.0):
    return {"model": model, "initial_variance": variance, "loss": LINLIN, "horizon": 2}


def run(service, request):
    return service(REQUESTS[service](**request))


GARCH = fixed("garch", omega=0.05, alpha1=0.08, beta1=0.87)
REFUSED = {
    "invalid_pit": (
        evaluate_var,
        {
            "returns": RETURNS,
            "forecasts": [{"name": "a", "value_at_risk": [1.6] * 300, "pit": [1.5] * 300}],
        },
        "/forecasts/0/pit/0",
    ),
    "duplicate_analysis": (evaluate, SCORED | {"analyses": ["murphy", "murphy"]}, "/analyses/1"),
    "invalid_grid": (
        evaluate,
        SCORED | {"analyses": [{"kind": "sensitivity", "family": "robust", "grid": [0.0, -1.0]}]},
        "/analyses/0/grid",
    ),
    "too_many_lags": (
        evaluate,
        SCORED | {"dm": {"variance": "newey_west", "lags": 300}},
        "/dm/lags",
    ),
    "proxy_too_small": (
        forecast,
        {"realized_variance": [0.0] * 300, "model": {"kind": "har"}, "target": "variance"},
        "/model",
    ),
    "degenerate_variance": (
        forecast,
        {"returns": [*RETURNS, 0.0], "model": {"kind": "random_walk"}},
        "/model",
    ),
    "too_few_paths": (
        forecast,
        {"returns": RETURNS, "model": GARCH, "horizon": 5, "paths": 1000}
        | {"tail_probabilities": [1e-4]},
        "",
    ),
    "missing_parameters": (simulate, simulation(fixed("garch", omega=0.05)), "/model/parameters"),
    "model_needs_data": (simulate, simulation({"kind": "har"}), "/model"),
    "unreachable_variance": (simulate, simulation(GARCH, variance=0.01), "/"),
    "missing_dates": (
        book,
        SMOOTHERS | {"series": [plain(2)[0], plain(2)[1] | {"dates": None}]},
        "/series/1/dates",
    ),
}
WARNED = {
    "not_converged": (
        forecast,
        {"returns": [*RETURNS[:150], *[0.0] * 100], "model": {"kind": "garch", "mean": "zero"}},
    ),
    "no_likelihood": (
        forecast,
        {
            "returns": [each * 1e25 for each in RETURNS],
            "model": fixed("garch", omega=1e-300, alpha1=0.0, beta1=0.0),
        },
    ),
    "variance_simulated": (
        forecast,
        {"returns": RETURNS, "model": {"kind": "aparch"}, "horizon": 2, "paths": 1000},
    ),
    # Returns of one size say nothing of how the variance answers a shock.
    "parameter_not_identified": (
        forecast,
        {"returns": np.sign(RETURNS[:100]).tolist(), "model": {"kind": "aparch"}},
    ),
    "quasi_likelihood": (forecast, {"returns": RETURNS, "model": {"kind": "sv"}}),
    "target_is_squared_return": (
        forecast,
        MEASURED | {"model": {"kind": "har"}, "target": "variance", "losses": [LINLIN]},
    ),
    "mean_is_plug_in": (
        backtest,
        MEASURED
        | {"models": [{"kind": "riskmetrics", "predictor": {"kind": "mean"}}]}
        | {"target": "log_variance", "losses": [{"kind": "mse"}], "window": {"size": 100}},
    ),
}


@pytest.mark.parametrize("code", REFUSED)
def test_a_request_is_refused(code):
    service, request, pointer = REFUSED[code]
    with pytest.raises(InvalidInputError) as refusal:
        run(service, request)
    assert refusal.value.code == code
    assert refusal.value.pointer.startswith(pointer)


@pytest.mark.parametrize("code", WARNED)
def test_a_result_has_a_warning(code):
    assert code in {warning.code for warning in run(*WARNED[code]).warnings}


def test_a_search_can_stall_among_zero_returns():
    def stalls(seed):
        rng = np.random.default_rng(seed)
        returns = rng.normal(size=100) * (rng.random(100) < 0.3)
        model = {"kind": "aparch", "distribution": {"kind": "ged"}}
        outcome = run(forecast, {"returns": returns.tolist(), "model": model})
        return "no_maximum_found" in {warning.code for warning in outcome.warnings}

    # Which samples stall turns on the last digits, so it may differ between processors.
    assert any(map(stalls, range(300)))


def test_weighing_every_residual_has_a_limit(monkeypatch):
    monkeypatch.setattr("app.volatility.distributions.empirical._MOST_ATOMS", 100)
    predictor = {"kind": "optimal", "loss": {"kind": "linex", "a": 0.5}}
    model = {"kind": "riskmetrics", "distribution": {"kind": "empirical"}, "predictor": predictor}
    request = {"returns": RETURNS, "models": [model], "target": "return", "window": {"size": 200}}
    with pytest.raises(InvalidInputError) as refusal:
        run(backtest, request | {"losses": [predictor["loss"]]})
    assert (refusal.value.code, refusal.value.pointer) == ("window_too_large", "/window/size")


def refused(reply, code):
    return problem(reply, ERRORS[code].http_status, code)["detail"]


def upload(client, text, **options):
    headers = {"Content-Type": "text/csv"}
    return client.post("/v1/datasets", content=text, headers=headers, params=options)


def test_a_book_says_why_a_series_is_not_pooled():
    series = supplied(5, 100)
    series[0]["returns"] = [0.0] * 100
    series[1]["forecasts"].append({"name": "other", "values": [2.0] * 100})
    outcome = run(book, {"series": series, "models": [], "resamples": 200})
    left_out = {each.series: each.code for each in outcome.result.horizons[0].pooled.left_out}
    assert left_out == {"s0": "constant_series", "s1": "different_forecasts"}
    # This one is data in the result, and never an exception.
    record("error", left_out["s1"])


def test_a_run_on_a_file_without_dates_says_so(client):
    dataset = upload(client, "r\n" + "\n".join(map(str, RETURNS)) + "\n").json()
    request = {"dataset_id": dataset["id"], "returns": "r", "model": {"kind": "riskmetrics"}}
    (warning,) = client.post("/v1/forecasts", json=request).json()["warnings"]
    assert warning["code"] == "undated_rows"


def test_a_book_has_a_limit_on_its_series(client):
    rows = ["date,ticker,r"]
    rows += [f"{day},s{i},0.{i + 1}" for i in range(2001) for day in weekdays(3)]
    dataset = upload(client, "\n".join(rows) + "\n", group_column="ticker").json()
    reply = client.post("/v1/books", json={"dataset_id": dataset["id"], "returns": "r"})
    assert "2,001 series" in refused(reply, "too_many_series")


def test_a_missing_number_is_written_plainly(client):
    reply = upload(client, PRICES_CSV, missing="-9,999.5")
    assert "-9,999.5" in refused(reply, "invalid_missing_value")


def test_a_dataset_in_a_later_format_is_refused(client, monkeypatch):
    dataset = upload(client, PRICES_CSV).json()
    monkeypatch.setattr("app.ingest.table.FORMAT_VERSION", 0)
    reply = client.post("/v1/forecasts", json={"dataset_id": dataset["id"], "prices": "Close"})
    refused(reply, "dataset_from_later_release")


def test_the_distortion_of_realised_variance_needs_its_intervals(client):
    reply = client.get("/v1/proxy-distortions", params={"proxy": "realized_variance"})
    assert "`intervals`" in refused(reply, "missing_option")


def test_a_page_of_another_site_may_not_write(client):
    reply = client.post("/v1/forecasts", json={}, headers={"Sec-Fetch-Site": "cross-site"})
    refused(reply, "cross_site_request")


def test_any_other_refusal_of_the_framework_is_a_problem(in_process, tmp_path):
    def unreadable():
        raise HTTPException(400, "There was an error parsing the body")

    with in_process(f"sqlite:///{tmp_path / 'db.sqlite'}") as client:
        client.app.add_api_route("/unreadable", unreadable)
        assert "parsing" in refused(client.get("/unreadable"), "bad_request")


def test_a_monitor_has_a_limit_on_its_forecasts(client):
    definition = {"forecasts": [f"f{i}" for i in range(20)], "models": [{"kind": "riskmetrics"}]}
    refused(client.post("/v1/monitors", json=definition), "too_many_forecasts")


def test_a_full_monitor_keeps_its_rows(client):
    watch = Watch(client, {"forecasts": ["flat"]})
    minutes = np.datetime_as_string(np.datetime64("2020-01-01T00:00") + np.arange(100_001))

    def rows(dates):
        flat = {"name": "flat", "values": [1.0] * len(dates)}
        return {"dates": dates.tolist(), "returns": [0.5] * len(dates), "forecasts": [flat]}

    watch.append(rows(minutes[:1]))
    assert "100,001 rows" in refused(watch.post(rows(minutes[1:])), "too_many_rows")
    assert watch.get()["rows"] == 1


def test_an_append_that_others_keep_overtaking_stores_nothing(client, monkeypatch):
    watch = Watch(client)
    # This is what the store answers when another append has made the next revision first.
    monkeypatch.setattr("app.store.monitors.advance", lambda *_: False)
    reply = watch.post(history(5))
    refused(reply, "monitor_busy")
    assert reply.headers["Retry-After"]
    assert watch.get()["rows"] == 0


def test_a_monitor_warns_of_an_es_that_is_the_var(client):
    rows = history(60)
    (desk,) = rows["risk_forecasts"]
    desk["expected_shortfall"][30] = desk["value_at_risk"][30]
    assert "shortfall_equals_var" in codes(Watch(client).append(rows))


def test_a_monitor_warns_of_a_feed_that_has_stopped(client):
    rows = history(60)
    rows["forecasts"][0]["values"][-1] = None
    assert "forecast_missing" in codes(Watch(client).append(rows))
