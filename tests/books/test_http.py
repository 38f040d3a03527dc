"""Books through the API: datasets, routes, exports, reports and limits."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

from app.services.book import members, planning
from tests.api.helpers import create, post, problem, stored_rows
from tests.books.helpers import SMOOTHERS, days, entry, plain, supplied

RISK = SMOOTHERS | {"tail_probabilities": [0.05], "horizons": [1, 3], "paths": 1000}
SERIES = plain(3)
WIDE = pd.DataFrame({each["name"]: each["returns"] for each in SERIES}, index=days(160))


def dataset(client, frame):
    return client.post("/v1/datasets", content=frame.to_csv()).raise_for_status().json()["id"]


def table(reply):
    return list(csv.DictReader(io.StringIO(reply.raise_for_status().text)))


@pytest.mark.parametrize("chunk_seconds", [1.0, 1e-9], ids=["shared chunks", "own chunks"])
def test_a_series_in_a_book_has_the_numbers_that_it_has_alone(client, monkeypatch, chunk_seconds):
    monkeypatch.setattr(planning, "_CHUNK_SECONDS", chunk_seconds)
    series = [SERIES[0], entry("EUR/USD ?#%", np.array(SERIES[1]["returns"][30:]))]
    book = create(client, "book", RISK | {"series": series})
    alone = create(client, "backtest", RISK | {k: series[1][k] for k in ("returns", "dates")})
    path = f"/v1/books/{book['id']}/{{}}/EUR%2FUSD%20%3F%23%25"
    assert client.get(path.format("series")).json() == alone["result"]
    rows = client.get(f"/v1/runs/{alone['id']}/series?horizon=3").json()
    assert client.get(path.format("rows"), params={"horizon": 3}).json() == rows
    assert [each for each in book["result"]["next"] if each["series"] != "s0"] == [
        each | {"series": "EUR/USD ?#%", "last_date": series[1]["dates"][-1]}
        for each in alone["result"]["next"]
    ]


def test_supplied_forecasts_alone_are_scored_as_in_an_evaluation(client):
    series = supplied(2, 120)
    book = create(client, "book", {"series": series})
    alone = create(client, "evaluation", {k: v for k, v in series[0].items() if k != "name"})
    own = client.get(f"/v1/books/{book['id']}/series/s0").json()["horizons"][0]["evaluation"]
    assert own == alone["result"]
    assert book["result"]["next"] == []
    assert "Pooled leaderboard" in client.get(f"/v1/runs/{book['id']}/report").text


def test_every_shape_of_dataset_gives_the_book_of_its_numbers(client):
    expected = create(client, "book", SMOOTHERS | {"series": SERIES})["result"]
    wide = dataset(client, WIDE)
    long = dataset(client, WIDE.stack().rename_axis(["ds", "unique_id"]).rename("y"))
    two_rows = dataset(client, pd.concat({"Return": WIDE, "Volume": WIDE * 0 + 1}, axis=1))
    named = [{"name": name} for name in WIDE]
    for data in (
        {"dataset_id": wide, "returns": "*"},
        {"dataset_id": long, "returns": "y"},
        {"dataset_id": two_rows, "returns": "Return"},
        {
            "series": [
                {"name": "s0", "dataset_id": long, "returns": "y"},
                {"name": "s1", "dataset_id": two_rows, "returns": "Return s1"},
                {"name": "s2", "dataset_id": long, "group": "S2", "returns": "y"},
            ]
        },
    ):
        run = create(client, "book", SMOOTHERS | data)
        assert run["result"] == expected
    client.delete(f"/v1/datasets/{long}")
    repeated = client.get(f"/v1/runs/{run['id']}/request").json()
    assert create(client, "book", repeated)["result"] == expected

    def refused(code, pointer, **data):
        body = problem(post(client, "book", SMOOTHERS | data), 422, code)
        assert body["errors"][0]["pointer"] == pointer

    refused("missing_data", "/series", dataset_id=wide, returns="s0")
    refused("unknown_column", "/series/0/returns", dataset_id=wide, returns="x", series=named)
    refused("duplicate_name", "/series/3/name", dataset_id=wide, returns="*", series=named * 2)
    problem(post(client, "book", {"dataset_id": long, "returns": "y"}), 404, "dataset_not_found")


def test_an_empty_column_is_one_series_error_and_an_undated_file_is_warned_of(client):
    content = WIDE.assign(delisted=np.nan).to_csv(index=False)
    data = {"dataset_id": client.post("/v1/datasets", content=content).json()["id"], "returns": "*"}
    book = create(client, "book", SMOOTHERS | data)
    assert "1 was left out: delisted" in book["result"]["horizons"][0]["pooled"]["verdict"]
    assert book["warnings"][0]["code"] == "undated_rows"
    problem(client.get(f"/v1/books/{book['id']}/series/delisted"), 409, "series_failed")
    problem(client.get(f"/v1/books/{book['id']}/series/IBM"), 404, "series_not_found")


def test_a_fault_of_the_request_or_its_size_is_refused_and_nothing_stored(client, monkeypatch):
    def refused(code, **fields):
        return problem(post(client, "book", SMOOTHERS | {"series": SERIES} | fields), 422, code)

    refused("unknown_benchmark", benchmark="vix")
    assert "Series 's0'" in refused("too_few_rows", window={"size": 1000})["detail"]
    refused("missing_data", series=[])
    many = [{"name": f"s{i}"} for i in range(2001)]
    assert "2,000" in refused("invalid_request", series=many, returns=[0.5])["detail"]
    assert (
        "10,000,000" in refused("too_many_values", series=many[1:], returns=[0.5] * 5001)["detail"]
    )
    monkeypatch.setattr(members, "MAX_FORECAST_VALUES", 959)
    assert "960 forecasts" in refused("too_many_values")["detail"]
    assert stored_rows(client) == {}


def test_books_are_listed_apart_cancelled_and_deleted_whole(in_process, database_url):
    with in_process(database_url) as client:
        evaluation, book = create(client, "evaluation"), create(client, "book", wait=0)

        def listed(path):
            return [run["id"] for run in client.get(path).json()["items"]]

        assert listed("/v1/runs") == [evaluation["id"]]
        assert listed("/v1/books") == listed("/v1/runs?kind=book") == [book["id"]]
        problem(client.get(f"/v1/books/{book['id']}/series/rates"), 409, "run_not_succeeded")
        problem(client.get(f"/v1/books/{evaluation['id']}/series/a"), 404, "run_of_another_kind")
        assert client.post(f"/v1/runs/{book['id']}/cancel").json()["status"] == "cancelled"
        for run in (evaluation, book):
            client.delete(f"/v1/runs/{run['id']}")
        assert stored_rows(client) == {}


def test_exports_and_reports_cover_every_series_and_keep_names_as_text(client):
    names = ["=1+1", "<b>a/b</b>", "short"]
    series = [*SERIES[:2], entry("", np.ones(9))]
    series = [each | {"name": name} for each, name in zip(series, names, strict=True)]
    book = create(client, "book", RISK | {"series": series})
    path = f"/v1/runs/{book['id']}"

    rows = table(client.get(f"{path}/series.csv"))
    assert [row["series"] for row in rows] == ["'=1+1"] * 110 + [names[1]] * 110
    assert float(rows[-1]["return"]) == SERIES[1]["returns"][-1]
    assert float(rows[-1]["riskmetrics value_at_risk 0.05"]) > 0
    results = table(client.get(f"/v1/books/{book['id']}/results.csv"))
    assert len(results) == 2 * (2 * 4 + 1)
    ahead = book["result"]["next"][1]
    own = [
        r
        for r in results
        if (r["series"], r["horizon"], r["name"]) == ("'=1+1", "1", "riskmetrics")
    ]
    assert float(own[0]["next"]) == ahead["value"]
    assert float(own[1]["next_value_at_risk"]) == ahead["risk"][0]["value_at_risk"]

    page = client.get(f"{path}/report?horizon=3").text
    assert "<b>a" not in page
    assert page.index(">short<") < page.index("Series by forecast")
    links = set(re.findall(r'href="(/v1/[^"]+)"', page))
    assert sum("/reports/" in link for link in links) == 2
    for link in links:
        reply = client.get(link.replace("&amp;", "&")).raise_for_status()
        assert "/reports/" not in link or (
            "The whole book" in reply.text and "<b>a" not in reply.text
        )
    assert client.get(f"{path}/charts").json()["items"][0]["kind"] == "series_map"
    assert "SHA-256" in client.get(f"{path}/report?download=true").text


def test_a_large_series_report_is_made_in_another_process(client, monkeypatch):
    book = create(client, "book", {"series": SERIES} | SMOOTHERS)
    address = f"/v1/books/{book['id']}/reports/{SERIES[0]['name']}"
    made_here = client.get(address).raise_for_status().text
    monkeypatch.setattr("app.api.routes.reports._MOST_CHARACTERS_HERE", 0)
    monkeypatch.setattr("app.report.page.document_of", None)
    assert client.get(address).text == made_here
