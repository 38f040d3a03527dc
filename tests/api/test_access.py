"""Keys, owners, hosts and other sites."""

import base64

import pytest
from fastapi.routing import iter_route_contexts

from app.api.application import create_app
from app.jobs.kinds import KINDS
from tests.api.helpers import PRICES_CSV, create, example, post, problem

KEYS = "alice:first-secret,bob:second:secret,alice:spare-secret"
ALICE = {"Authorization": "Bearer first-secret"}
BOB = {"Authorization": "Bearer second:secret"}
DESK = "https://desk.example.com"

OPEN = {"/healthz", "/readyz", "/docs", "/openapi.json", "/docs/assets", "/static/{name}"}
ROUTES = [
    (method, route.path)
    for route in iter_route_contexts(create_app(None).routes)
    for method in sorted((route.methods or {"GET"}) - {"HEAD"})
    if route.path not in OPEN
]


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def keyed(request, in_process, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('keyed') / 'db.sqlite'}"
    if request.param == "postgres":
        url = request.getfixturevalue("postgres").new_database()
    with in_process(url, api_keys=KEYS, cors_origins=DESK) as client:
        yield client


def something_of_alices(client, path):
    """The id of a new thing that fits the route. A route to a new sort of thing fails here."""
    collection = path.partition("/{id}")[0]
    if collection == "/v1/datasets":
        return client.post(collection, content=PRICES_CSV, headers=ALICE).json()["id"]
    if collection == "/v1/monitors":
        return client.post(collection, json={"forecasts": ["a"]}, headers=ALICE).json()["id"]
    kinds = {kind.path: name for name, kind in KINDS.items()} | {"/v1/runs": "evaluation"}
    return create(client, kinds[collection], wait=0, headers=ALICE)["id"]


@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_every_route_needs_a_key(keyed, method, path):
    for headers in ({}, {"Authorization": "Bearer first-secre"}):
        reply = keyed.request(method, path, headers=headers)
        problem(reply, 401, "unauthorized")
        assert reply.headers["www-authenticate"].startswith("Bearer")


@pytest.mark.parametrize(("method", "path"), [route for route in ROUTES if "{" in route[1]])
def test_to_another_owner_a_thing_does_not_exist(keyed, method, path):
    bodies = {"daily": {"prices": "Close", "interval_minutes": [5]}, "rows": {"returns": [1]}}
    body = {} if method == "PATCH" else bodies.get(path.rpartition("/")[2])
    name = "dcc" if "portfolios" in path else example("book")["series"][0]["name"]
    path = path.replace("{name:path}", name)
    address = path.format(id=something_of_alices(keyed, path))
    hidden = keyed.request(method, address, json=body, headers=BOB)
    absent = keyed.request(method, path.format(id="absent"), json=body, headers=BOB)
    assert (hidden.status_code, hidden.content) == (404, absent.content)
    assert keyed.request(method, address, json=body, headers=ALICE).status_code != 404


def test_no_list_or_page_shows_another_owners_things(keyed):
    collections = ("/v1/runs", "/v1/datasets", "/v1/monitors", "/v1/books")
    ids = [something_of_alices(keyed, path) for path in collections]
    lists = [path for method, path in ROUTES if method == "GET" and "{" not in path]

    def seen(headers):
        text = "".join(keyed.get(path, headers=headers).text for path in lists)
        return [identity in text for identity in ids]

    assert seen(ALICE) == [True] * 4
    assert seen(BOB) == [False] * 4


@pytest.mark.parametrize("kind", [name for name in KINDS if name != "simulation"])
def test_a_run_cannot_use_another_owners_dataset(keyed, kind):
    body = example(kind, dataset_id=something_of_alices(keyed, "/v1/datasets"))
    assert post(keyed, kind, body, wait=0, headers=BOB).status_code == 404


def test_idempotency_keys_belong_to_an_owner_whichever_secret_is_used(keyed):
    spare = {"Authorization": "Bearer spare-secret"}
    first, again, other = (
        create(keyed, "evaluation", headers=owner | {"Idempotency-Key": "shared"})["id"]
        for owner in (ALICE, spare, BOB)
    )
    assert first == again != other


def test_probes_and_the_reference_need_no_key(keyed):
    for path in ("/healthz", "/docs", "/openapi.json", "/docs/assets/swagger-ui.css"):
        assert keyed.get(path).status_code == 200
    assert keyed.get("/docs/assets/%2e%2e/core.py").status_code == 404


def test_a_browser_is_asked_for_the_key_as_a_password(keyed):
    challenge = keyed.get("/v1/runs", headers={"Accept": "text/html"}).headers["www-authenticate"]
    assert challenge.startswith("Basic")
    assert keyed.get("/v1/runs", auth=("anyone", "second:secret")).status_code == 200


@pytest.mark.parametrize(
    "authorization",
    [
        b"Bearer",
        b"Bearer \xff\xfe",
        b"Basic \xff",
        b"Basic a",
        b"Basic " + base64.b64encode(b"first-secret:"),
        b"first-secret",
        b"Bearer alice:first-secret",
    ],
)
def test_a_malformed_key_is_a_wrong_key(keyed, authorization):
    problem(keyed.get("/v1/runs", headers={"Authorization": authorization}), 401, "unauthorized")


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({}, True),
        ({"Origin": "http://localhost"}, True),
        ({"Origin": "https://public.example.com", "Sec-Fetch-Site": "same-origin"}, True),
        ({"Origin": DESK, "Sec-Fetch-Site": "cross-site"}, True),
        ({"Origin": "https://other.example.com"}, False),
        ({"Origin": "http://localhost:3000", "Sec-Fetch-Site": "same-site"}, False),
        ({"Origin": "null"}, False),
        ({"Sec-Fetch-Site": "cross-site"}, False),
    ],
)
def test_only_our_pages_and_listed_sites_may_write(keyed, headers, allowed):
    reply = keyed.post("/v1/datasets", content=PRICES_CSV, headers=ALICE | headers)
    assert reply.status_code == (201 if allowed else 403)


def test_cors_answers_listed_origins_only(keyed):
    def preflight(origin):
        asked = {
            "Origin": origin,
            "Access-Control-Request-Method": "POST",
            "Access-Control-Request-Headers": "authorization, content-type, idempotency-key",
        }
        return keyed.options("/v1/evaluations", headers=asked)

    assert preflight(DESK).status_code == 200
    assert "access-control-allow-origin" not in preflight("https://other.example.com").headers
    refusal = keyed.get("/v1/runs", headers={"Origin": DESK})
    assert refusal.headers["access-control-allow-origin"] == DESK


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1:1", "[::1]:8000", "LOCALHOST"])
def test_with_no_keys_loopback_names_are_served(client, host):
    assert client.get("/v1/runs", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("host", ["example.com", "localhost.example.com", "[", "", "a@localhost"])
def test_with_no_keys_other_names_are_refused(client, host):
    problem(client.get("/v1/runs", headers={"Host": host}), 400, "host_not_allowed")
    assert client.get("/healthz", headers={"Host": host}).status_code == 200


def test_keyless_runs_pass_to_the_owner_named_local(in_process, tmp_path):
    url = f"sqlite:///{tmp_path / 'db.sqlite'}"
    with in_process(url, allowed_hosts="Risk.example.com") as client:
        run = create(client, "evaluation", headers={"Host": "risk.example.com:8000"})
    with in_process(url, api_keys="local:secret") as client:
        assert client.get(f"/v1/runs/{run['id']}", auth=("", "secret")).status_code == 200
