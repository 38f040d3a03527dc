"""The published figures and the refusals, as a caller meets them."""

import json

import pytest

from tests.scoring.helpers import body, kinds, sp500_study

SMALL = body({"a": [1, 2, 1], "b": [2, 1, 1]}, returns=[0.5, -1.5, 1])


def evaluated(client, **fields):
    returns, forecasts = sp500_study()
    reply = client.post("/v1/evaluations", json=body(forecasts, returns=returns, **fields))
    assert reply.status_code == 201, reply.text
    return reply.json()["result"]


def test_the_sp500_table_from_statsmodels_holds_to_every_digit(client):
    table = [
        ({"kind": "mse"}, [7.231760, 6.702029], 2.50121, 0.01244),
        ({"kind": "qlike"}, [0.835373, 0.753086], 2.97860, 0.00292),
        ({"kind": "robust", "b": 1}, None, 1.72725, 0.08425),
        ({"kind": "robust", "b": -1}, None, 3.34674, 0.00083),
        ({"kind": "robust", "b": -5}, None, -1.44179, 0.14949),
        ({"kind": "linex", "a": -0.1}, [0.106093, 0.095527], 1.61537, 0.10636),
        ({"kind": "linlin", "under": 3, "over": 1}, [2.362144, 2.293444], 3.33280, 0.00087),
    ]
    result = evaluated(client, losses=[loss for loss, *_ in table], dm={"variance": "newey_west"})
    for score, (loss, means, statistic, p_value) in zip(result["scores"], table, strict=True):
        (pair,) = score["comparisons"]
        assert (score["loss"], pair["variance"], pair["lags"]) == (loss, "newey_west", 14)
        assert (round(pair["statistic"], 5), round(pair["p_value"], 5)) == (statistic, p_value)
        if means:
            assert [round(place["mean_loss"], 6) for place in score["ranking"]] == sorted(means)
    assert "under-prediction" in result["scores"][-1]["asymmetry"]


@pytest.mark.parametrize(
    ("horizon", "expected"), [(1, (3.123090, 0.001810)), (5, (2.554357, 0.010697))]
)
def test_the_rectangular_variance_equals_dm_test_in_r(client, horizon, expected):
    result = evaluated(client, losses=kinds("mse"), horizon=horizon, dm={"variance": "rectangular"})
    (pair,) = result["scores"][0]["comparisons"]
    assert (round(pair["statistic"], 6), round(pair["p_value"], 6)) == expected


def test_a_stored_request_posts_again_to_the_same_result(client):
    first = client.post("/v1/evaluations", json=SMALL | {"analyses": ["sensitivity", "murphy"]})
    stored = client.get(f"/v1/runs/{first.json()['id']}/request").json()
    assert (stored["benchmark"], stored["proxy"]["kind"]) == ("b", "squared_return")
    assert client.post("/v1/evaluations", json=stored).json()["result"] == first.json()["result"]


def test_distortions_are_read_from_the_query(client):
    items = client.get("/v1/proxy-distortions?degrees_of_freedom=6").json()["items"]
    assert {item["loss"]: item["factor"] for item in items}["mse_prop"] == pytest.approx(6)


def forecast(**fields):
    return {"forecasts": [SMALL["forecasts"][0], SMALL["forecasts"][1] | fields]}


def sensitivity(**fields):
    return {"analyses": [{"kind": "sensitivity", **fields}]}


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"horizn": 2}, "/horizn"),
        ({"returns": [1, "NaN", 1]}, "/returns/1"),
        ({"returns": [1, float("nan"), 1]}, "/returns/1"),
        ({"returns": [1, None, None]}, ""),
        (body({"a": [1], "b": [2]}, returns=[1]), ""),
        ({"dates": ["2020-01-01", "01/02/2020", "2020-01-03"]}, "/dates/1"),
        ({"benchmark": "c"}, "/benchmark"),
        ({"losses": []}, "/losses"),
        ({"losses": [{"kind": "mse", "a": 1}]}, "/losses/0/a"),
        ({"losses": [{"kind": "linex", "a": -800}]}, "/losses/0"),
        ({"target": "return", "losses": kinds("qlike")}, "/losses/0"),
        ({"target": "return", "proxy": {"kind": "range"}}, "/proxy"),
        ({"target": "return", **forecast(unit="volatility")}, "/forecasts/1/unit"),
        ({"target": "return", **forecast(periods_per_year=252)}, "/forecasts/1/periods_per_year"),
        ({"dm": {"lags": 3}}, "/dm/lags"),
        ({"dm": {"lags": 1}, "horizon": 2}, "/dm/lags"),
        ({"dm": {"variance": "cosine", "small_sample": False}}, "/dm/small_sample"),
        (forecast(name="a"), "/forecasts/1/name"),
        (forecast(values=[1, 1]), "/forecasts/1/values"),
        (forecast(values=[1, 0, 1]), "/forecasts/1/values/1"),
        (forecast(values=[1, 1, -1], unit="volatility"), "/forecasts/1/values/2"),
        (forecast(lag=3), ""),
        ({"analyses": ["murphey"]}, "/analyses/0"),
        ({"analyses": ["murphy", "murphy"]}, "/analyses/1"),
        (sensitivity(grid=[1, 2]), "/analyses/0/family"),
        (sensitivity(family="linex", grid=[2, 1]), "/analyses/0/grid"),
        (sensitivity(family="linlin", grid=[0.5, 1]), "/analyses/0/grid/1"),
        (sensitivity(family="robust") | {"target": "return"}, "/analyses/0/family"),
    ],
)
def test_bad_input_is_refused_with_its_position_and_not_stored(client, change, pointer):
    headers = {"content-type": "application/json"}
    reply = client.post("/v1/evaluations", content=json.dumps(SMALL | change), headers=headers)
    assert reply.status_code == 422, reply.text
    assert "".join(error["pointer"] for error in reply.json()["errors"]) == pointer
    assert client.get("/v1/runs").json()["items"] == []
