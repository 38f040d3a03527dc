"""What a proxy in front needs: a prefix, forwarded headers, HEAD and compression."""

import gzip
import html
import json
import re

import pytest
from starlette.testclient import TestClient

from tests.api.helpers import PRICES_CSV, example, problem

JSON = {"Content-Type": "application/json"}
GZIP = {"Content-Encoding": "gzip"}
FORECAST = json.dumps(example("forecast")).encode()
FORWARDED = {
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "risk.example.com",
    "X-Forwarded-Prefix": "/desk",
}


@pytest.fixture(scope="module")
def prefixed(in_process, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('prefixed') / 'db'}"
    with in_process(url, path_prefix="/risk/vol/", api_keys="a:a") as client:
        client.auth = ("", "a")
        yield client


@pytest.fixture(scope="module")
def proxied(in_process, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('proxied') / 'db'}"
    limits = {"max_body_bytes": len(FORECAST), "max_upload_bytes": 2**20}
    with in_process(url, trusted_proxies="10.1.0.0/16, ::1", **limits) as client:
        yield client


def calling_from(client, address):
    return TestClient(client.app, "http://localhost", client=(address, 1), follow_redirects=False)


@pytest.mark.slow
@pytest.mark.parametrize("kept", ["/risk/vol", ""], ids=["kept", "stripped"])
def test_the_prefix_reaches_every_address_that_we_give(prefixed, kept):
    made = prefixed.post(f"{kept}/v1/forecasts", content=FORECAST, headers=JSON)
    assert made.headers["location"] == f"/risk/vol/v1/forecasts/{made.json()['id']}"
    uploaded = prefixed.post(f"{kept}/v1/datasets", content=PRICES_CSV)
    assert uploaded.headers["location"].startswith("/risk/vol/v1/datasets/")
    slashed = prefixed.get(f"{kept}/v1/runs/?limit=1", follow_redirects=False)
    assert slashed.headers["location"] == "/risk/vol/v1/runs?limit=1"
    assert prefixed.get(f"{kept}/openapi.json").json()["servers"] == [{"url": "/risk/vol"}]
    assert "'/risk/vol/openapi.json'" in prefixed.get(f"{kept}/docs").text

    for page in ("/", "/docs", f"/v1/runs/{made.json()['id']}/report"):
        addresses = re.findall(r'(?:src|href)="(/[^"]*)"', prefixed.get(kept + page).text)
        assert addresses
        for address in set(map(html.unescape, addresses)):
            assert address.startswith("/risk/vol/")
            assert prefixed.head(address, headers={"Accept-Encoding": ""}).status_code == 200


@pytest.mark.parametrize("kept", ["/risk/vol", ""], ids=["kept", "stripped"])
def test_a_prefix_opens_and_closes_the_same_routes(prefixed, kept):
    for path in ("/healthz", "/docs", "/static/icon.svg"):
        assert prefixed.get(kept + path, auth=None).status_code == 200
    for path in ("/", "/v1/runs", "/metrics", "/risk/volume/healthz"):
        problem(prefixed.get(kept + path, auth=None), 401, "unauthorized")
    assert prefixed.put(f"{kept}/v1/runs/a").headers["allow"] == "DELETE, GET"


def test_the_bare_prefix_leads_to_the_home_page(prefixed):
    assert prefixed.get("/risk/vol", follow_redirects=False).headers["location"] == "/risk/vol/"


@pytest.mark.parametrize(("address", "believed"), [("10.1.2.3", True), ("10.2.0.1", False)])
def test_forwarded_headers_count_only_from_a_trusted_address(proxied, address, believed):
    client = calling_from(proxied, address)
    redirect = client.get("/v1/runs/", headers=FORWARDED)
    assert redirect.headers["location"] == ("/desk/v1/runs" if believed else "/v1/runs")
    from_own_page = FORWARDED | {"Origin": "https://risk.example.com"}
    reply = client.post("/v1/datasets", content=PRICES_CSV, headers=from_own_page)
    assert reply.status_code == (201 if believed else 403)


def test_a_forwarded_header_cannot_hide_the_host_or_lead_elsewhere(proxied):
    client = calling_from(proxied, "::1")
    rebound = {"Host": "other.example.com", "X-Forwarded-Host": "localhost"}
    problem(client.get("/v1/runs", headers=rebound), 400, "host_not_allowed")
    for prefix in ("//other.example.com", '/"><script>', "/..", "/static"):
        reply = client.get("/v1/runs/", headers={"X-Forwarded-Prefix": prefix})
        assert reply.headers["location"] == "/v1/runs"


@pytest.mark.parametrize("path", ["/healthz", "/v1/runs", "/v1/runs/absent", "/v1/catalog"])
def test_head_is_get_without_the_body(client, path):
    head, get = client.head(path), client.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["content-length"] == get.headers["content-length"]


def test_replies_are_compressed_for_those_who_ask(client):
    packed = client.get("/static/plotly.min.js")
    plain = client.get("/static/plotly.min.js", headers={"Accept-Encoding": "identity"})
    assert packed.content == plain.content
    assert packed.num_bytes_downloaded < 0.4 * plain.num_bytes_downloaded
    assert "Accept-Encoding" in plain.headers["vary"]


def test_a_gzipped_body_means_what_it_unpacks_to(proxied):
    plain = proxied.post("/v1/forecasts", content=FORECAST, headers=JSON).json()
    joined = gzip.compress(FORECAST[:9]) + gzip.compress(FORECAST[9:])
    for packed in (gzip.compress(FORECAST), joined):
        reply = proxied.post("/v1/forecasts", content=packed, headers=JSON | GZIP)
        assert reply.json()["result"] == plain["result"]
    rows = gzip.compress(b"Return\n" + b"0.5\n-0.25\n" * 60_000)
    assert proxied.post("/v1/datasets", content=rows, headers=GZIP).json()["rows"] == 120_000


def test_the_limit_counts_what_is_unpacked(proxied):
    for path, body in {"/v1/forecasts": FORECAST + b" ", "/v1/datasets": b"1" * 2**24}.items():
        reply = proxied.post(path, content=gzip.compress(body, 1), headers=JSON | GZIP)
        problem(reply, 413, "body_too_large")


@pytest.mark.parametrize(
    ("body", "encoding", "status", "code"),
    [
        (FORECAST, "gzip", 400, "malformed_gzip"),
        (b"", "gzip", 400, "malformed_gzip"),
        (gzip.compress(FORECAST)[:-3], "gzip", 400, "malformed_gzip"),
        (gzip.compress(FORECAST) + b"more", "gzip", 400, "malformed_gzip"),
        (FORECAST, "br", 415, "unsupported_encoding"),
        (FORECAST, "gzip, gzip", 415, "unsupported_encoding"),
    ],
    ids=range(6),
)
def test_a_body_that_cannot_be_unpacked_says_so(proxied, body, encoding, status, code):
    headers = JSON | {"Content-Encoding": encoding}
    problem(proxied.post("/v1/forecasts", content=body, headers=headers), status, code)
