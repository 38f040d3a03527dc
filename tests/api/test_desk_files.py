"""Files from people who forecast risk, through HTTP, against figures that pandas gave."""

import numpy as np
import pandas as pd
import pytest

from tests.api.helpers import create, problem
from tests.support import public_data


def send(client, name, **options):
    content = public_data(f"desks/{name}").read_bytes()
    return client.post("/v1/datasets", content=content, params=options)


def upload(client, name, **options):
    reply = send(client, name, **options)
    assert reply.status_code == 201, reply.text
    return reply.json()


def frame_of(client, dataset, **parameters):
    series = client.get(f"/v1/datasets/{dataset['id']}/series", params=parameters).json()
    columns = {column["name"]: column["values"] for column in series["columns"]}
    return pd.DataFrame(columns, series["dates"], dtype=float)


def span(dataset):
    return dataset["rows"], dataset["first_date"], dataset["last_date"]


def test_three_models_of_oil_in_a_long_table(client):
    assert "`name_column` to 'model'" in " ".join(upload(client, "wti_h5_long_RV.csv")["notes"])
    dataset = upload(client, "wti_h5_long_RV.csv", name_column="model")
    forecasts = [{"name": "*", "values": "y_pred *"}]
    body = {"dataset_id": dataset["id"], "realized_variance": "y_true", "forecasts": forecasts}
    result = create(client, "evaluation", body | {"losses": [{"kind": "mse"}], "horizon": 5})[
        "result"
    ]
    errors = {each["name"]: each["rmse"] ** 2 for each in result["diagnostics"]}
    assert result["observations"] == 1870
    assert errors == pytest.approx({"ARFIMA": 3.117e-4, "ANN": 5.480e-4, "HAR": 7.863e-4}, 2e-4)
    assert result["decision"]["use"] == "ARFIMA"
    assert (frame_of(client, dataset)["y_pred ANN"] == 0).sum() == 16


@pytest.mark.parametrize(("level", "breaches"), [(0.99, (11, 9)), (0.95, (34, 31))])
def test_two_methods_at_two_levels(client, level, breaches):
    refusal = problem(send(client, "backtest_results.parquet"), 422, "duplicate_dates")
    assert "`name_column` to 'method|confidence'" in refusal["detail"]
    dataset = upload(client, "backtest_results.parquet", name_column="method|confidence")
    body = {
        "dataset_id": dataset["id"],
        "returns": "realised",
        "probability": round(1 - level, 2),
        "forecasts": [{"name": "*", "value_at_risk": f"var_forecast * {level}"}],
    }
    result = create(client, "var_evaluation", body)["result"]
    found = {each["name"]: each["breaches"] for each in result["forecasts"]}
    assert (result["observations"], found["historical"], found["parametric_t"]) == (500, *breaches)
    assert result["decision"]["use"] in found


def test_bars_stamped_at_their_start_in_utc(client):
    source = upload(client, "AAPL_5m_head.csv")
    body = {"prices": "Close", "open": "Open", "session_start": "09:30", "session_end": "16:00"}
    path = f"/v1/datasets/{source['id']}/daily"
    assert "`time_zone`" in " ".join(client.post(path, json=body).json()["notes"])
    daily = client.post(path, json=body | {"time_zone": "America/New_York"}).json()
    days = frame_of(client, daily)
    assert (len(days), days["open"].iloc[0]) == (24, pytest.approx(203.45, abs=0.005))
    assert days["rv_5"].mean() == pytest.approx(1.6961e-4, abs=5e-9)
    assert "rv_5 sums 78 intervals on a typical day." in daily["notes"]


def test_daily_rows_with_their_weeks_and_months(client):
    dataset = upload(client, "df_mfgarch.csv.gz")
    assert (*span(dataset)[:2], len(dataset["columns"])) == (11_938, "1971-01-04", 8)
    assert frame_of(client, dataset)["nfci"].mean() == pytest.approx(0.003553, abs=5e-7)


def test_closes_beside_a_simulation(client):
    dataset = upload(client, "VaR_side_calculation.csv")
    assert span(dataset) == (125, "2025-04-11", "2025-10-10")
    body = {"dataset_id": dataset["id"], "prices": "close", "scale": 100}
    result = create(client, "forecast", body | {"model": {"kind": "riskmetrics"}})["result"]
    assert result["steps"][0]["variance"] == pytest.approx(3.2664, abs=5e-5)


def test_a_summary_block_above_repeated_names(client):
    dataset = upload(client, "sox.xlsx")
    assert dataset["groups"] == []
    assert [column["name"] for column in dataset["columns"]][:2] == ["Open", "Close"]


def test_feather(client):
    dataset = upload(client, "AAVE_USDT-1d.feather")
    assert span(dataset) == (1513, "2020-10-15", "2024-12-05")
    assert list(frame_of(client, dataset)["close"].iloc[[0, -1]]) == [42.999, 247.59]


def test_legs_add_up_to_their_owners_totals(client):
    legs = frame_of(client, upload(client, "legs_head.csv", duplicates="sum"))["PnL_total"]
    totals = frame_of(client, upload(client, "legs_daily_totals.csv"))["PnL_total"]
    # The file of legs is cut short within its last day.
    np.testing.assert_allclose(legs.iloc[:-1], totals[legs.index[:-1]])
    np.testing.assert_allclose(legs.iloc[:3], [-92.1460, -23.5932, -29.9911], atol=5e-5)
