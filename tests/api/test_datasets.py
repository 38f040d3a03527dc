"""Uploading, listing, reading and deleting datasets."""

import asyncio
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from app.api.routes import datasets
from app.ingest import limits
from app.schemas.dataset import DatasetSeries
from tests.ingest.files import DAYS, xlsx
from tests.ingest.test_properties import OPTIONS, arbitrary_bytes

FILE = b"Date,Close,Desk\n2024-02-01,100,0.75\n2024-01-31,102.25,NA\n2024-01-30,101.5,1e-7\n"
SERIES = {
    "dates": DAYS,
    "columns": [
        {"name": "Close", "values": [101.5, 102.25, 100]},
        {"name": "Desk", "values": [1e-7, None, 0.75]},
    ],
}
FORM = {"Content-Type": "multipart/form-data; boundary=b"}
FIELD = b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\n'


def series_of(client, reply):
    assert reply.status_code == 201, reply.text
    return client.get(f"{reply.headers['Location']}/series").json()


def problem(reply):
    assert reply.headers["content-type"] == "application/problem+json"
    return reply.status_code, reply.json()["code"]


def test_the_life_of_a_dataset(any_client):
    reply = any_client.post("/v1/datasets?name=desk", content=FILE)
    dataset, location = reply.json(), reply.headers["Location"]
    assert series_of(any_client, reply) == SERIES
    assert (dataset["name"], dataset["rows"]) == ("desk", 3)
    assert (dataset["first_date"], dataset["last_date"]) == (DAYS[0], DAYS[-1])
    assert dataset["columns"] == [{"name": "Close", "missing": 0}, {"name": "Desk", "missing": 1}]
    assert "The rows ran newest first and were reversed." in dataset["notes"]
    assert any_client.get(location).json() == dataset
    assert any_client.get("/v1/datasets").json() == {"items": [dataset], "next_cursor": None}
    assert any_client.delete(location).status_code == 204
    for gone in (any_client.get(location), any_client.delete(location)):
        assert problem(gone) == (404, "dataset_not_found")


@pytest.mark.parametrize(
    "media_type",
    ["text/csv", "application/x-www-form-urlencoded", "application/json", "nonsense;;=", ""],
)
def test_a_raw_body_of_any_type_is_the_file(client, media_type):
    reply = client.post("/v1/datasets", content=FILE, headers={"Content-Type": media_type})
    assert series_of(client, reply) == SERIES


def test_a_form_gives_the_dataset_its_files_name(client):
    workbook = xlsx(Data=[line.split(",") for line in FILE.decode().splitlines()])
    for name, content in (("Kurse März.csv", FILE), ("misnamed.csv", workbook)):
        reply = client.post("/v1/datasets", files={"file": (name, content)})
        assert series_of(client, reply) == SERIES
        assert reply.json()["name"] == name


@pytest.mark.parametrize(
    ("headers", "body", "expected"),
    [
        ({"Content-Type": "multipart/form-data"}, FILE, (400, "malformed_multipart")),
        (FORM, FILE, (400, "malformed_multipart")),
        (FORM, FIELD + FILE, (400, "malformed_multipart")),
        (FORM, FIELD.replace(b"file", b"day_first") + b"true\r\n--b--\r\n", (422, "invalid_form")),
        (FORM, (FIELD + FILE + b"\r\n") * 2 + b"--b--\r\n", (422, "invalid_form")),
    ],
    ids=["no boundary", "no parts", "cut short", "another field", "two files"],
)
def test_broken_forms_are_refused_and_store_nothing(client, headers, body, expected):
    assert problem(client.post("/v1/datasets", content=body, headers=headers)) == expected
    assert client.get("/v1/datasets").json()["items"] == []


def test_query_options_settle_an_ambiguous_file(client):
    def post(query):
        return client.post(f"/v1/datasets?{query}", content=b"Date;x\n01/02/2024;1,234\n")

    assert problem(post("")) == (422, "ambiguous_date_order")
    assert problem(post("day_first=true")) == (422, "ambiguous_decimal_mark")
    assert series_of(client, post("day_first=true&decimal=,")) == {
        "dates": ["2024-02-01"],
        "columns": [{"name": "x", "values": [1.234]}],
    }
    for query in ("dayfirst=true", "day_first=maybe", "decimal=x", "header_row=-1"):
        assert problem(post(query)) == (422, "invalid_parameter")


def test_a_long_series_comes_whole(client):
    values = [row / 7 for row in range(45_000)]
    reply = client.post("/v1/datasets", content='"a ""b"""\n' + "\n".join(map(str, values)) + "\n")
    series = DatasetSeries.model_validate(series_of(client, reply))
    assert (series.dates, series.columns[0].name, series.columns[0].values) == (
        None,
        'a "b"',
        values,
    )


def test_pages_run_newest_first(client):
    for name in "abc":
        client.post(f"/v1/datasets?name={name}", content=FILE)
    first = client.get("/v1/datasets?limit=2").json()
    second = client.get("/v1/datasets", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [item["name"] for item in first["items"] + second["items"]] == ["c", "b", "a"]
    assert second["next_cursor"] is None


def test_a_retry_with_the_same_key_stores_nothing_more(any_client):
    def post(content):
        return any_client.post("/v1/datasets", content=content, headers={"Idempotency-Key": "k"})

    assert post(FILE).json() == post(FILE).json()
    assert post(FILE.replace(b"100", b"101")).json()["code"] == "idempotency_key_reused"
    assert len(any_client.get("/v1/datasets").json()["items"]) == 1


def test_another_owners_dataset_does_not_exist(in_process, tmp_path):
    with in_process(f"sqlite:///{tmp_path}/db", api_keys="ann:one,bob:two") as client:
        client.headers.update({"Authorization": "Bearer one", "Idempotency-Key": "k"})
        own = client.post("/v1/datasets", content=FILE).json()["id"]
        client.headers["Authorization"] = "Bearer two"
        run = {"dataset_id": own, "prices": "Close", "model": {"kind": "random_walk"}}
        for reply in (
            client.get(f"/v1/datasets/{own}"),
            client.get(f"/v1/datasets/{own}/series"),
            client.delete(f"/v1/datasets/{own}"),
            client.post(f"/v1/datasets/{own}/daily", json={"prices": "Close"}),
            client.post("/v1/forecasts", json=run),
        ):
            assert problem(reply) == (404, "dataset_not_found")
        assert client.get("/v1/datasets").json()["items"] == []
        assert client.post("/v1/datasets", content=FILE).json()["id"] != own


@pytest.mark.parametrize("multipart", [False, True])
@pytest.mark.parametrize(
    ("piece", "limit"),
    [
        (b"1" * 10**5, "VOLSCORE_MAX_UPLOAD_BYTES"),
        (b"1\n" * 400, "rows"),
        (b"1," * 10**5, "columns"),
    ],
    ids=["bytes", "rows", "columns"],
)
def test_limits_stop_a_body_while_it_arrives(
    in_process, tmp_path, monkeypatch, piece, limit, multipart
):
    monkeypatch.setattr(limits, "MAX_ROWS", 1000)
    pieces = iter([FIELD] * multipart + [piece] * 100)

    async def body():
        for each in pieces:
            yield each

    async def post(app):
        transport = httpx.ASGITransport(app)
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return await client.post(
                "/v1/datasets", content=body(), headers=FORM if multipart else {}
            )

    with in_process(f"sqlite:///{tmp_path}/db", max_upload_bytes=500_000) as client:
        reply = asyncio.run(post(client.app))
    assert reply.status_code == 413
    assert limit in reply.json()["detail"]
    assert len(list(pieces)) > 90


def test_slow_files_do_not_stall_other_requests(client, monkeypatch):
    reading, finish = threading.Semaphore(0), threading.Event()
    read_file = datasets.read_file

    def slowly(content, *options):
        if content != FILE:
            reading.release()
            assert finish.wait(30)
        return read_file(FILE, *options)

    monkeypatch.setattr(datasets, "read_file", slowly)
    with ThreadPoolExecutor() as threads:
        slow = [threads.submit(client.post, "/v1/datasets", content=bytes(2**21)) for _ in range(3)]
        assert all(reading.acquire(timeout=30) for _ in slow)
        assert series_of(client, client.post("/v1/datasets", content=FILE)) == SERIES
        assert not any(upload.done() for upload in slow)
        finish.set()
    assert [upload.result().status_code for upload in slow] == [201] * 3


@pytest.mark.slow
def test_arbitrary_bytes_give_201_or_4xx(client):
    chance = random.Random(0)
    statuses = set()
    for _ in range(200):
        body, headers = arbitrary_bytes(chance), {}
        if chance.random() < 0.3:
            form = FIELD + body + b"\r\n--b--\r\n"
            cut = chance.randrange(len(form))
            body, headers = form[:cut] + chance.randbytes(chance.randrange(3)) + form[cut:], FORM
        options = chance.choice(OPTIONS)
        reply = client.post("/v1/datasets", content=body, headers=headers, params=options)
        statuses.add(reply.status_code)
        if reply.status_code == 201:
            DatasetSeries.model_validate(series_of(client, reply))
    assert statuses == {201, 400, 422}
