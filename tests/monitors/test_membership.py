"""Forecasts join and leave a running monitor, and challengers stand beside it."""

import numpy as np
import pytest

from tests.api.helpers import problem
from tests.monitors.helpers import DEFINITION, Watch, codes, comparable, history, part

ROWS = history(700)


def with_rival(rows, name, factor):
    true, desk = rows["forecasts"][0], rows["risk_forecasts"][0]
    forecast = {"name": name, "values": [factor * x for x in true["values"]]}
    var = {"name": name, "value_at_risk": [factor * x for x in desk["value_at_risk"]]}
    return rows | {
        "forecasts": [*rows["forecasts"], forecast],
        "risk_forecasts": [*rows["risk_forecasts"], var],
    }


def rival(name):
    return {"forecasts": [name], "risk_forecasts": [{"name": name, "probability": 0.025}]}


def test_a_forecast_that_has_stopped_can_be_retired(any_client):
    rows, alone = with_rival(ROWS, "vendor", 1.2), Watch(any_client).append(ROWS)
    rows["forecasts"][2]["values"][250:] = [None] * 450
    rows["risk_forecasts"].pop()
    watch = Watch(any_client, forecasts=["true", "flat", "vendor"])
    state = watch.append(rows)
    assert (state["status"], state["observations"]) == ("watch", 250)
    state = watch.patch({"retire": ["vendor"]}, reason="Contract ended")
    assert (state["status"], state["ranking"], codes(state)) == ("ok", alone["ranking"], set())
    # It was retired after a look at the data, so it keeps its share of the level.
    assert state["comparisons"][0]["statistic"] == alone["comparisons"][0]["statistic"]
    assert state["comparisons"][0]["boundary"] > alone["comparisons"][0]["boundary"]
    assert watch.get("/series")["forecasts"][2]["values"] == rows["forecasts"][2]["values"]
    assert watch.patch({"retire": ["vendor"]}) == state
    (event,) = watch.events("amended")
    assert (event["code"], event["reason"]) == ("definition_changed", "Contract ended")


def test_a_challenger_does_not_set_the_status(any_client):
    limits = DEFINITION["risk_forecasts"] + rival("new")["risk_forecasts"]
    watch = Watch(
        any_client, forecasts=["true", "flat", "new"], risk_forecasts=limits, challengers=["new"]
    )
    state = watch.append(with_rival(ROWS, "new", 0.6))
    assert (state["status"], state["risk"][1]["role"]) == ("ok", "challenger")
    assert state["risk"][1]["rejected_date"]
    assert "new (challenger)" in state["verdict"]
    assert watch.patch({"challengers": []})["status"] == "alarm"
    retired = watch.patch({"retire": ["new"]})
    assert (retired["status"], retired["risk"][1]["e_value"]) == ("ok", state["risk"][1]["e_value"])
    assert "no longer sets the status" in any_client.get(f"{watch.path}/report").text


@pytest.mark.parametrize("loss", ["qlike", "mae"])
def test_an_addition_is_tested_from_the_next_row_and_costs_the_others_nothing(client, loss):
    rows, options = with_rival(ROWS, "new", 0.5), {"loss": {"kind": loss}}
    watch, without = Watch(client, **options), Watch(client, **options).append(ROWS)
    watch.append(part(ROWS, 0, 520))
    state = watch.patch({"add": rival("new")})
    assert watch.patch({"add": rival("new")}) == state
    assert (state["observations"], state["ranking"][-1]["observations"]) == (520, 0)
    assert (state["status"], state["decision"]["use"]) == ("ok", "true")
    # Values for the rows before it was added are stored, but never tested.
    watch.append(part(rows, 500, 530), amend=True)
    watch.append(part(rows, 530, 699))
    state = watch.append(part(rows, 699))

    late = Watch(client, rival("new"), forecasts=["true", "flat", "new"], **options)
    late = late.append(part(rows | {"risk_forecasts": rows["risk_forecasts"][1:]}, 520))
    assert state["risk"] == comparable(without["risk"] + late["risk"], 1e-9)
    assert state["comparisons"][0]["statistic"] == without["comparisons"][0]["statistic"]
    assert state["comparisons"][1:] == comparable(late["comparisons"][1:], 1e-9)
    assert (state["reference"] is None) == (loss == "qlike")
    assert "added, 180 days" in client.get(f"{watch.path}/report").text


def test_models_are_added_and_retired(client):
    options = {"models": [{"kind": "riskmetrics"}], "window": {"size": 100}}
    slow = {"kind": "riskmetrics", "name": "slow"}
    watch = Watch(client, **options)
    watch.append(part(ROWS, 0, 150))
    state = watch.patch({"add": {"models": [slow], "risk_forecasts": [{"name": "desk"}]}})
    assert [(x["name"], len(x["risk"])) for x in state["next"]] == [("riskmetrics", 2), ("slow", 2)]
    rows = part(ROWS, 150, 160)
    rows["risk_forecasts"][0]["probability"] = 0.025
    watch.append(rows)
    before = {x["name"]: x["values"] for x in watch.get("/series")["forecasts"]}
    assert before["slow"] == [None] * 150 + before["riskmetrics"][150:]

    assert [x["name"] for x in watch.patch({"retire": ["riskmetrics"]})["next"]] == ["slow"]
    watch.append({"dates": ROWS["dates"][140:141], "returns": [3.0]}, amend=True)
    after = {x["name"]: x["values"] for x in watch.get("/series")["forecasts"]}
    assert after["riskmetrics"] == before["riskmetrics"]
    assert after["slow"][:150] == [None] * 150
    assert np.all(np.array(after["slow"][150:]) > before["slow"][150:])


def test_a_patch_is_refused_whole_and_a_retried_start_still_finds_its_monitor(any_client):
    def start():
        return any_client.post("/v1/monitors", json=DEFINITION, headers={"Idempotency-Key": "k"})

    path = start().headers["location"]
    state = any_client.patch(path, json={"label": "new", "retire": ["flat"]}).json()
    refusals = [
        ({"retire": ["other"]}, "unknown_forecast"),
        ({"challengers": ["other"]}, "unknown_forecast"),
        ({"retire": ["true", "desk"]}, "missing_forecast"),
        ({"add": {"forecasts": ["flat"]}}, "duplicate_name"),
        ({"add": {"forecasts": [f"f{i}" for i in range(20)]}}, "too_many_forecasts"),
    ]
    for patch, code in refusals:
        problem(any_client.patch(path, json=patch | {"label": "lost"}), 422, code)
    assert [start().json()] == [state] == any_client.get("/v1/monitors?label=new").json()["items"]
