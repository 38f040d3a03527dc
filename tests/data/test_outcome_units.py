"""Outcomes that are kept as volatilities or as losses, and the advice when that was not said."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from app.errors import InvalidInputError
from app.schemas.evaluation import EvaluationRequest
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services.evaluation import evaluate
from app.services.var_evaluation import evaluate_var
from tests.api.test_joins import joined, post, upload, warning
from tests.predictors.helpers import codes, run_backtest, run_forecast
from tests.support import garch_path, public_data, weekdays

FORMS = [("variance", None), ("volatility", None), ("variance", 252), ("volatility", 252)]


def written(variances, unit, periods):
    return ((variances * (periods or 1)) ** (0.5 if unit == "volatility" else 1)).tolist()


def run(**fields):
    return evaluate(EvaluationRequest.model_validate(fields | {"resamples": 200}))


def decimals(seed, rows=1500, intervals=1):
    returns, variances = garch_path(rows, seed=seed)
    noise = np.random.default_rng(seed + 100).chisquare(intervals, rows) / intervals
    return (
        returns / 100,
        variances / 1e4,
        (returns**2 if intervals == 1 else variances * noise) / 1e4,
    )


def rivals(variances, unit, periods):
    return [
        {"name": name, "values": written(share * variances, unit, periods)}
        | {"unit": unit, "periods_per_year": periods}
        for name, share in (("true", 1), ("low", 0.64))
    ]


def followed(request, outcome):
    """The request with the changes that its first warning about units asks for."""
    detail = next(each.detail for each in outcome.warnings if each.code == "unit_mismatch")
    request = dict(request)
    if field := re.search(r"send it as `(\w+)`", detail):
        request[field[1]] = request.pop(next(n for n in request if n.startswith("realized_v")))
    options = re.findall(r'set `(\w+): "?(\w+)"?`', detail) + re.findall(
        r"remove `(\w+)`()", detail
    )
    for name, text in options:
        change = {name: int(text) if text.isdigit() else text or None}
        if name.startswith("realized"):
            request |= change
        else:
            request["forecasts"] = [each | change for each in request["forecasts"]]
    return request


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "intervals"), [(0, 1), (1, 1), (2, 78)])
@pytest.mark.parametrize("with_returns", [False, True])
def test_the_advice_on_an_outcome_in_another_unit_leads_to_the_true_variance(
    seed, intervals, with_returns
):
    returns, variances, realized = decimals(seed, intervals=intervals)
    for outcome_form, forecast_form in product(FORMS[1:], FORMS):
        request = {"realized_variance": written(realized, *outcome_form)}
        request |= {"forecasts": rivals(variances, *forecast_form)}
        request |= {"returns": returns.tolist()} if with_returns else {}
        mended = run(**followed(request, run(**request)))
        assert mended.result.decision.use == "true", (outcome_form, forecast_form)
        assert "unit_mismatch" not in codes(mended)


def test_rescale_hides_no_unit_error():
    returns, variances, realized = decimals(0, intervals=78)
    outcome = run(
        returns=returns.tolist(),
        realized_variance=written(realized, "volatility", None),
        proxy={"kind": "realized_variance", "rescale": True},
        forecasts=rivals(variances, "variance", None),
    )
    assert outcome.result.decision.status == "check_input"
    assert "send it as `realized_volatility`" in outcome.warnings[0].detail


def test_options_of_the_outcome_that_cannot_apply_are_refused():
    ones = [1.0, 2.0] * 10
    for fields, code in [
        ({"realized_variance": ones, "realized_volatility": ones}, "conflicting_data"),
        ({"realized_volatility": ones, "outcome_sign": "loss"}, "option_has_no_effect"),
        ({"returns": ones, "realized_periods_per_year": 252}, "option_has_no_effect"),
        ({"realized_volatility": [-1.0] * 20}, "negative_variance"),
    ]:
        with pytest.raises(InvalidInputError) as refusal:
            run(**fields, forecasts=[{"name": "a", "values": ones}])
        assert refusal.value.code == code


def test_losses_give_what_their_negatives_give_as_returns():
    returns, variances = garch_path(400)
    var = {"name": "desk", "value_at_risk": (2.3 * variances**0.5).tolist()}

    def results(sign, **option):
        data = {"returns": (sign * returns).tolist(), **option}
        profits = data | {"hypothetical_returns": (sign * 1.3 * returns).tolist()}
        mean = {"name": "mean", "values": (sign * 0.1 * variances).tolist()}
        return [
            run(**data, target="return", forecasts=[mean]).result,
            evaluate_var(VarEvaluationRequest(**profits, forecasts=[var])).result,
            run_backtest(**profits, risk_forecasts=[var], default_models=False).result,
            run_forecast(**data, model={"kind": "gjr"}, tail_probabilities=[0.01]).result,
        ]

    assert results(-1, outcome_sign="loss") == results(1)


def test_a_short_position_in_prices_loses_when_they_rise():
    prices = 100 * np.exp(garch_path(300)[0].cumsum() / 100)
    forecasts = [{"name": "a", "value_at_risk": [0.02] * 300}]
    request = VarEvaluationRequest(prices=prices.tolist(), outcome_sign="loss", forecasts=forecasts)
    assert_allclose(evaluate_var(request).series[0].actual, -np.diff(np.log(prices)))


def test_a_column_of_losses_is_noticed_by_its_name_and_its_own_tail_is_tested(client):
    losses = (np.random.default_rng(0).gamma(4, size=1500) - 4) / 2
    frame = pd.DataFrame({"loss": losses, "var99": 1.6}, pd.Index(weekdays(1500), name="date"))
    request = {"dataset_id": upload(client, frame), "returns": "loss"}
    request["forecasts"] = [{"name": "var99", "value_at_risk": "var99"}]
    assert warning(post(client, "var-evaluations", request), "looks_like_losses")
    mended = post(client, "var-evaluations", request | {"outcome_sign": "loss"})
    assert mended["result"]["forecasts"][0]["breaches"] == np.sum(losses > 1.6)
    assert not warning(mended, "looks_like_losses")


def test_a_monitor_keeps_the_outcomes_unit_and_sign_from_its_first_rows(client):
    returns, variances, realized = decimals(0, 60, 78)
    dates, annual = weekdays(60), written(realized, "volatility", 252)

    def rows(part, **series):
        forecasts = [{"name": "a", "values": variances.tolist()[part]}]
        return {"dates": dates[part], "forecasts": forecasts} | {
            n: s[part] for n, s in series.items()
        }

    def series(*appends):
        monitor = post(client, "monitors", {"forecasts": ["a"], "target": "return"})
        for append in appends:
            post(client, f"monitors/{monitor['id']}/rows", append, 200)
        return monitor["id"], client.get(f"/v1/monitors/{monitor['id']}/series").json()

    kept = {"returns": (-returns).tolist(), "realized_volatility": annual}
    first = rows(slice(40), **kept) | {"outcome_sign": "loss", "realized_periods_per_year": 252}
    monitor, stored = series(first, rows(slice(40, 60), **kept))
    assert_allclose(stored["actual"], returns)
    other = rows(slice(59, 60), **kept) | {"realized_periods_per_year": 12}
    assert post(client, f"monitors/{monitor}/rows", other, 422)["code"] == "conflicting_data"


def test_the_same_numbers_give_the_same_result_in_every_layout_and_unit(client):
    @settings(max_examples=6, deadline=None, derandomize=True, database=None)
    @given(st.integers(0, 999), st.sampled_from(FORMS), st.sampled_from(FORMS), st.integers(0, 2))
    def check(seed, outcome_form, forecast_form, lag):
        _, variances, realized = decimals(seed, 80, 13)
        variances[seed % 80] = np.nan
        named = {"true": variances, "low": 0.64 * variances}
        wide = pd.DataFrame(
            {name: written(values, *forecast_form) for name, values in named.items()},
            pd.Index(weekdays(80), name="date"),
        )
        outcome = pd.DataFrame({"y": written(realized, *outcome_form)}, wide.index)
        long = wide.melt(var_name="model", value_name="f", ignore_index=False).join(outcome)
        layouts = [
            (upload(client, wide.join(outcome)), "*"),
            (upload(client, long.sample(frac=1, random_state=seed), name_column="model"), "f *"),
            (upload(client, outcome), joined(upload(client, wide[::-1]), "*")),
        ]
        inline = [
            {"name": name, "values": [None if np.isnan(x) else x for x in values], "lag": lag}
            for name, values in named.items()
        ]

        def figures(**request):
            result = post(client, "evaluations", request | {"benchmark": "low"})["result"]
            losses = [each["mean_loss"] for s in result["scores"] for each in s["ranking"]]
            return result["decision"]["use"], result["observations"], pytest.approx(losses, 1e-9)

        use, rows, losses = figures(realized_variance=realized.tolist(), forecasts=inline)
        options = {"unit": forecast_form[0], "periods_per_year": forecast_form[1], "lag": lag}
        for dataset, values in layouts:
            assert (use, rows, losses.expected) == figures(
                dataset_id=dataset,
                **{f"realized_{outcome_form[0]}": "y"},
                realized_periods_per_year=outcome_form[1],
                forecasts=[{"name": "*", "values": values, **options}],
            )

    check()


def desk_file(client, name, **options):
    content = public_data(f"desks/{name}").read_bytes()
    reply = client.post("/v1/datasets", content=content, params=options)
    assert reply.status_code == 201, reply.text
    return reply.json()["id"]


def test_a_study_whose_outcome_and_forecasts_are_volatilities(client):
    dataset = desk_file(client, "spx_forecasts_first8cols.csv")
    forecasts = [{"name": "*", "values": "Forecast *", "unit": "volatility"}]
    rivals = ("HAR", "HARX", "HARST - PH", "HARST (week)")
    forecasts += [{"name": name, "values": name, "unit": "volatility"} for name in rivals]
    request = {"dataset_id": dataset, "forecasts": forecasts}
    first = post(client, "evaluations", request | {"realized_variance": "Actuals"})
    assert "Most likely the outcome is a volatility" in warning(first, "unit_mismatch")["detail"]
    result = post(client, "evaluations", request | {"realized_volatility": "Actuals"})["result"]
    assert (result["observations"], result["decision"]["status"]) == (1100, "no_clear_winner")
    assert result["decision"]["contenders"] == ["with PH", "without PH"]


def test_desks_whose_profits_and_var_are_in_two_long_files(client):
    profits = desk_file(client, "desk_pnl.csv")
    risk = desk_file(client, "desk_risk.csv", group_column="desk_no", name_column="risk_name")
    forecasts = [{"name": "VaR", "value_at_risk": joined(risk, "exposure VaR")}]
    request = {"dataset_id": profits, "returns": "pnl_total"}
    breaches = [
        post(client, "var-evaluations", request | {"group": f"D00{desk}", "forecasts": forecasts})
        for desk in range(1, 8)
    ]
    assert [run["result"]["forecasts"][0]["breaches"] for run in breaches] == [0] * 5 + [7, 7]
    book = post(client, "books", request | {"risk_forecasts": forecasts, "default_models": False})
    assert book["status"] == "succeeded", book["error"]
    (pooled,) = book["result"]["horizons"][0]["var_evaluations"]
    assert pooled["forecasts"][0]["breaches"] == 14


def test_implied_volatilities_joined_to_a_book_of_prices(client):
    prices = desk_file(client, "sp500_8_columns.csv.gz")
    implied = joined(desk_file(client, "sp500_implied_vol_3_columns.csv.gz"), "*")
    forecast = {"name": "implied", "values": implied, "unit": "volatility", "lag": 1}
    request = {"dataset_id": prices, "prices": "*", "models": [{"kind": "riskmetrics"}]}
    request["forecasts"] = [forecast | {"periods_per_year": 252}]
    book = post(client, "books", request)
    pooled = book["result"]["horizons"][0]["pooled"]
    assert pooled["decision"]["use"] == "implied"
    assert "Likewise 4 other series" in warning(book, "series_not_joined")["detail"]
