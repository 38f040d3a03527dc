"""Forecasts kept as other tools write them, from the upload to the decision."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

from tests.api.helpers import create

DAYS = pd.bdate_range("2020-01-01", periods=420).delete([7, 100, 101, 250])
FIRST_ORIGIN = 99
HORIZONS = 3


def upload(client, frame, **options):
    reply = client.post("/v1/datasets", content=frame.to_csv(), params=options)
    assert reply.status_code == 201, reply.text
    return reply.json()


def advised(dataset):
    """The request's fields, exactly as the notes spell them out."""
    fields = re.findall(r'`("\w+": [^`]+)`', " ".join(dataset["notes"]))
    return json.loads("{" + ", ".join(f for f in fields if "align" not in f) + "}")


@pytest.fixture(scope="module")
def returns():
    model = arch_model(None, mean="Zero")
    model.distribution = type(model.distribution)(seed=0)
    return model.simulate([0.05, 0.12, 0.83], len(DAYS)).data.set_axis(DAYS).rename_axis("date")


def arch_frame(returns, parameters=(0.05, 0.12, 0.83), **options):
    fixed = arch_model(returns, mean="Zero").fix(parameters)
    return fixed.forecast(horizon=HORIZONS, start=FIRST_ORIGIN, **options).variance


def by_hand(client, returns, frames, horizon):
    """The evaluation of arch's frames, each forecast moved to the date that it is for."""
    moved = pd.DataFrame({name: each[f"h.{horizon}"] for name, each in frames.items()})
    moved = moved.shift(horizon).dropna()
    body = {
        "returns": list(returns[moved.index]),
        "forecasts": [{"name": name, "values": list(values)} for name, values in moved.items()],
        "horizon": horizon,
    }
    return create(client, "evaluation", body)["result"]


def assert_same_scores(found, expected):
    for field in ("horizon", "observations", "scores", "decision"):
        assert found[field] == expected[field]


@pytest.mark.parametrize("align", ["origin", "target"])
def test_following_the_note_scores_archs_frame_as_if_aligned_by_hand(client, returns, align):
    dataset = upload(client, arch_frame(returns, align=align).join(returns))
    fields = advised(dataset)
    forecast = {"name": "garch", "values": "h.3", "lag": fields.pop("lag", 0)}
    body = {"dataset_id": dataset["id"], "returns": "data", "forecasts": [forecast], **fields}
    expected = by_hand(client, returns, {"garch": arch_frame(returns)}, 3)
    assert_same_scores(create(client, "evaluation", body)["result"], expected)


def test_each_horizon_of_a_cross_validation_is_scored_as_that_horizon(client, returns):
    frames = {"good": arch_frame(returns), "bad": arch_frame(returns, (0.5, 0.12, 0.83))}
    rows = [
        {"unique_id": "a", "ds": DAYS[origin + h], "cutoff": DAYS[origin]}
        | {"y": returns.iloc[origin + h]}
        | {name: frame.loc[DAYS[origin], f"h.{h}"] for name, frame in frames.items()}
        for origin in range(FIRST_ORIGIN, len(DAYS))
        for h in range(1, min(HORIZONS + 1, len(DAYS) - origin))
    ]
    dataset = upload(client, pd.DataFrame(rows).set_index("unique_id"))
    data = {"dataset_id": dataset["id"], "returns": "y"}
    first = {"horizon": 1, "forecasts": [{"name": "*", "values": "* h1"}]}
    for horizon, fields in ((1, first), (3, advised(dataset))):
        found = create(client, "evaluation", data | fields)["result"]
        assert_same_scores(found, by_hand(client, returns, frames, horizon))
        assert found["decision"]["use"] == "good"


def test_models_in_a_long_table_are_ranked(client, returns):
    variance = arch_frame(returns)["h.1"].shift()
    wide = pd.DataFrame({"actual": returns, "good": variance, "bad": 4 * variance}).dropna()
    long = wide.reset_index().melt(["date", "actual"], var_name="model", value_name="forecast")
    dataset = upload(client, long.set_index("date"), name_column="model")
    forecasts = [{"name": "*", "values": "forecast *"}]
    body = {"dataset_id": dataset["id"], "returns": "actual", "forecasts": forecasts}
    assert create(client, "evaluation", body)["result"]["decision"]["use"] == "good"


def test_the_notes_on_rugarchs_rolling_forecasts_give_their_unit_and_sign(client, returns):
    sigma = np.sqrt(arch_frame(returns)["h.1"].shift().dropna()).rename_axis("")
    realized = returns[sigma.index].rename_axis("")
    density = pd.DataFrame({"Mu": 0.0, "Sigma": sigma, "Shape": 0.0, "Realized": realized})
    assert advised(upload(client, density)) == {"unit": "volatility"}
    dataset = upload(client, pd.DataFrame({"alpha(5%)": -1.645 * sigma, "realized": realized}))
    body = {"dataset_id": dataset["id"], "returns": "realized", "probability": 0.05}
    body |= advised(dataset) | {"forecasts": [{"name": "r", "value_at_risk": "alpha(5%)"}]}
    (backtest,) = create(client, "var_evaluation", body)["result"]["forecasts"]
    assert backtest["breaches"] == (realized < -1.645 * sigma).sum()
