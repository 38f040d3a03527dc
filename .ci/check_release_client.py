"""A client generated from each release's schema, against today's service.

The release itself first accepts and stores every request here. Today's service then opens that
database, stores each of its new things in it, and must answer the old client within the old schema.
"""

import importlib
import json
import os
import re
import subprocess
import sys
from functools import cache

import httpx
import jsonschema_rs
import pytest

from app.api.application import create_app
from benchmarks.release import RELEASES, unpack_release
from benchmarks.service import serving
from tests.releases.contract import contract, frozen, operations
from tests.report import samples
from tests.support import garch_path

TODAY = create_app(None).openapi()
RETURNS = garch_path(500)[0]
DIRTY = [None, *RETURNS[1:300], 400.0, -400.0, *[0.0] * 60, *RETURNS[362:]]
DATED = {"dates": samples.dates(500)}
EWMA = {"kind": "riskmetrics"}
COMBINED = {"kind": "combination", "name": "both", "members": [EWMA, {"kind": "garch"}]}
RANGE = {"high": (100 + abs(RETURNS)).tolist(), "low": [99.9] * 500, "proxy": {"kind": "range"}}
LIMITS = [{"name": str(size), "value_at_risk": [size] * 500} for size in (0.01, 99)]
REQUESTS = [
    ("evaluation", samples.evaluation(analyses=["sensitivity", "murphy", "stability"])),
    ("evaluation", samples.evaluation(names=["only"], rows=12)),
    ("evaluation", samples.evaluation(rows=500, returns=DIRTY, **DATED)),
    ("evaluation", samples.evaluation(rows=500, **RANGE, dm={"variance": "newey_west"})),
    ("evaluation", samples.evaluation(rows=60, horizon=22, cumulative=True)),
    ("evaluation", samples.evaluation(names=[f"m{place}" for place in range(22)])),
    ("var_evaluation", samples.var_evaluation(**DATED)),
    ("var_evaluation", samples.var_evaluation(probability=0.01, horizon=10, cumulative=True)),
    ("var_evaluation", samples.var_evaluation(probability=0.025, returns=DIRTY)),
    ("var_evaluation", samples.var_evaluation(forecasts=LIMITS)),
    ("var_evaluation", samples.var_evaluation(rows=15)),
    ("forecast", samples.forecast(model=EWMA, cumulative=True)),
    ("forecast", samples.forecast(model={"kind": "har"}, returns=DIRTY, **DATED)),
    ("forecast", samples.forecast(model={"kind": "given", "variance": 2}, returns=None)),
    ("backtest", samples.backtest(**DATED)),
    ("backtest", samples.backtest(models=[EWMA, COMBINED], cumulative=True, returns=DIRTY)),
    ("backtest", samples.backtest(period="week", window={"size": 60}, horizons=[1], **DATED)),
    ("simulation", samples.simulation()),
]
PRICES = "time,Close\n" + "".join(
    f"2024-01-{2 + row // 50:02} 10:{row % 50:02},{100 + value:.3f}\n"
    for row, value in enumerate(RETURNS)
)
LONG = "date,ticker,close\n" + "".join(
    f"2024-01-{day:02},{name},{100 + day % 3}\n" for day in range(1, 29) for name in "AB"
)
OTHER = garch_path(1000)[0][500:].tolist()
BOOK = {
    "models": [EWMA, {"kind": "historical_average"}],
    "window": {"size": 300},
    "tail_probabilities": [0.05],
    "resamples": 200,
    "series": [
        {"name": "clean", "returns": OTHER},
        {"name": "dirty", "returns": DIRTY},
        {"name": "too short", "returns": [None] * 480 + OTHER[:20]},
    ],
}
MONITOR = {
    "forecasts": ["desk"],
    "risk_forecasts": [{"name": "desk", "probability": 0.05}],
    "models": [EWMA],
    "window": {"size": 100},
    "tail_probabilities": [0.05],
}
# With no worker, so that its long runs stay in the queue for today's workers.
STORE = """
import json, sys
from starlette.testclient import TestClient
from app.api.application import create_app
from app.jobs import runner as module
from app.jobs.runner import Runner
from app.settings import Settings
module.warm_up = lambda: None  # These requests need few kernels, which compile as they are met.
runner = Runner(Settings(database_url=sys.argv[1], workers=0))
with TestClient(create_app(runner), base_url="http://localhost") as client:
    def post(place, path, body):
        reply = client.post(path, json=body, headers={"Idempotency-Key": str(place)})
        assert reply.is_success, (place, reply.text)
        return reply.json()
    runs, later = json.load(sys.stdin)
    stored = {"schema": client.get("/openapi.json").json()}
    stored["runs"] = [post(place, *request) for place, request in enumerate(runs)]
    if "/v1/books" in stored["schema"]["paths"]:
        stored["book"] = post("book", "/v1/books?wait=0", later["book"])
        monitor = post("monitor", "/v1/monitors", later["monitor"])
        stored["monitor"] = post("rows", f"/v1/monitors/{monitor['id']}/rows", later["rows"])
    json.dump(stored, sys.stdout)
runner.stop()
"""


def path_of(kind):
    return f"/v1/{kind.replace('_', '-')}s"


def monitor_rows(first, stop, returns=DIRTY):
    """The desk's forecasts are far too low, so that a monitor has events to report."""
    return {
        "dates": DATED["dates"][first:stop],
        "returns": list(returns[first:stop]),
        "forecasts": [{"name": "desk", "values": [0.2] * (stop - first)}],
        "risk_forecasts": [{"name": "desk", "value_at_risk": [0.5] * (stop - first)}],
    }


def open_to_new_fields(schema):
    if isinstance(schema, dict):
        closed = schema.get("additionalProperties") is False
        kept = (name for name in schema if not (closed and name == "additionalProperties"))
        return {name: open_to_new_fields(schema[name]) for name in kept}
    return list(map(open_to_new_fields, schema)) if isinstance(schema, list) else schema


@pytest.fixture(scope="module", params=RELEASES)
def version(request):
    return request.param


@pytest.fixture(scope="module")
def folder(version, tmp_path_factory):
    return tmp_path_factory.mktemp(f"release-{version}-")


@pytest.fixture(scope="module")
def release(version, folder):
    """Its schema, and the runs that it stored."""
    waits = {"backtest": "?wait=0", "simulation": "?wait=0"}
    runs = [(path_of(kind) + waits.get(kind, ""), body) for kind, body in REQUESTS]
    later = {"book": BOOK, "monitor": MONITOR, "rows": monitor_rows(0, 280)}
    # On such small data compiling takes longer than it saves, but only 0.1 can do without.
    compiling = {"NUMBA_DISABLE_JIT": "1"} if version == "0.1.0" else {}
    done = subprocess.run(
        [sys.executable, "-c", STORE, f"sqlite:///{folder / 'db.sqlite'}"],
        input=json.dumps([runs, later]),
        env=os.environ | unpack_release(folder, version) | compiling,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    stored = json.loads(done.stdout)
    assert stored["schema"]["info"]["version"] == version != TODAY["info"]["version"]
    return stored


@pytest.fixture(scope="module")
def url(folder, release):
    with (
        serving(workers=1, database_url=f"sqlite:///{folder / 'db.sqlite'}") as url,
        httpx.Client(base_url=url, timeout=90, trust_env=False) as client,
    ):
        released = operations(release["schema"])
        for name, (method, path, operation) in operations(TODAY).items():
            if method == "post" and name not in released and "{" not in path:
                body = operation["requestBody"]["content"]["application/json"]["schema"]["$ref"]
                example = TODAY["components"]["schemas"][body.rpartition("/")[2]]["examples"][0]
                client.post(path, json=example).raise_for_status()
        client.post("/v1/datasets", content=LONG).raise_for_status()
        newer = samples.backtest(models=[{"kind": "historical_simulation"}, EWMA])
        client.post("/v1/backtests?wait=60", json=newer).raise_for_status()
        yield url


class OldClient:
    """Calls the generated functions, and holds each raw reply to the release's schema too."""

    def __init__(self, schema, package, client):
        self.operations, self.called = operations(schema), set()
        self._components = open_to_new_fields(schema["components"])
        self._package, self._client = package, client
        self.models = importlib.import_module(f"{package}.models")
        self.types = importlib.import_module(f"{package}.types")
        self.validator = cache(self._make_validator)

    def _make_validator(self, name, status):
        content = self.operations[name][2]["responses"][str(status)].get("content", {})
        schemas = [each["schema"] for media, each in content.items() if media.endswith("json")]
        return schemas and jsonschema_rs.validator_for(
            schemas[0] | {"components": self._components}
        )

    def __call__(self, name, *arguments, status=(200, 201, 204), **options):
        tag = re.sub(r"\W", "_", self.operations[name][2]["tags"][0])
        module = importlib.import_module(f"{self._package}.api.{tag}.{name}")
        reply = module.sync_detailed(*arguments, client=self._client, **options)
        assert reply.status_code in status, reply.content
        if validator := self.validator(name, int(reply.status_code)):
            validator.validate(json.loads(reply.content))
        self.called.add(name)
        return reply.parsed

    def create(self, kind, body, **options):
        request = getattr(self.models, f"{kind.title().replace('_', '')}Request").from_dict(body)
        wait = {"wait": 60} if kind in ("backtest", "simulation", "book") else {}
        return self(f"create_{kind}", body=request, **wait, **options)


@pytest.fixture(scope="module")
def call(version, folder, release, url):
    package = f"client_{version.replace('.', '_')}"
    (folder / "openapi.json").write_text(json.dumps(release["schema"]))
    (folder / "config.json").write_text('{"post_hooks": []}')
    generate = "generate --path openapi.json --config config.json --fail-on-warning --meta none"
    command = [sys.executable, "-m", "openapi_python_client", *generate.split()]
    (folder / "clients").mkdir()
    subprocess.run([*command, "--output-path", f"clients/{package}"], cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder / "clients")
        with importlib.import_module(package).Client(url, timeout=90) as client:
            yield OldClient(release["schema"], package, client)


def test_the_frozen_contract_is_the_releases_own(version, release):
    assert contract(release["schema"]) == frozen(version)


@pytest.mark.parametrize("place", range(len(REQUESTS)))
def test_a_stored_run_replays_and_reads_and_so_does_a_new_one(release, url, call, place):
    (kind, body), stored = REQUESTS[place], release["runs"][place]
    replayed = call.create(kind, body, idempotency_key=str(place))
    assert replayed.id == stored["id"]
    for run in (replayed, call.create(kind, body)):
        assert isinstance(
            call(f"get_{kind}", run.id).result,
            getattr(call.models, type(run).__name__.replace("Run", "Result")),
        )
        for name in ("get_run", "get_run_request", "get_run_report", "get_run_charts"):
            call(name, run.id)
        for name in ("get_run_series", "get_run_series_csv"):
            call(name, run.id, status=[404 if kind == "simulation" else 200])
    if stored["result"]:
        assert httpx.get(f"{url}{path_of(kind)}/{stored['id']}", trust_env=False).json() == stored


def use_books(call, stored):
    replayed = call.create("book", BOOK, idempotency_key="book")
    assert replayed.id == stored["id"]
    for book in (replayed, call.create("book", BOOK)):
        assert isinstance(call("get_book", book.id, wait=60).result, call.models.BookResult)
        for name in ("get_run", "get_run_request", "get_run_report", "get_run_charts"):
            call(name, book.id)
        call("get_book_results_csv", book.id)
        for name in ("get_book_series", "get_book_series_rows", "get_book_series_report"):
            for series in ("clean", "dirty"):
                call(name, book.id, series)
    assert len(call("list_books").items) >= 2


def use_monitors(call, stored):
    def append(monitor, rows, **options):
        body = call.models.MonitorRows.from_dict(rows)
        return call("append_monitor_rows", monitor.id, body=body, **options)

    replayed = call.create("monitor", MONITOR, idempotency_key="monitor")
    assert (replayed.id, call("get_monitor", replayed.id).rows) == (stored["id"], stored["rows"])
    new = call.create("monitor", MONITOR)
    append(new, monitor_rows(0, 280))
    for monitor in (replayed, new):
        assert append(monitor, monitor_rows(280, 500)).rows == stored["rows"] + 220
        corrected = monitor_rows(300, 362, RETURNS.tolist())
        assert isinstance(append(monitor, corrected, status=[409]), call.models.Problem)
        append(monitor, corrected, amend=True)
        assert call("list_monitor_events", monitor.id).items
        for part in ("", "_request", "_series", "_series_csv", "_charts", "_report"):
            call(f"get_monitor{part}", monitor.id)
    assert len(call("list_monitors").items) >= 2
    call("delete_monitor", new.id)


def test_every_other_operation(release, call):
    if "book" in release:
        use_books(call, release["book"])
        use_monitors(call, release["monitor"])
    upload = call.types.File(PRICES.encode())
    dataset = call("create_dataset", body=upload)
    daily = call.models.DailyRequest(prices="Close")
    call("create_daily_dataset", dataset.id, body=daily)
    for each in call("list_datasets").items:
        call("get_dataset", each.id)
    call("get_dataset_series", dataset.id)
    call("delete_dataset", dataset.id)

    refused = call.create("forecast", {"returns": [0.0] * 300}, status=[422])
    assert isinstance(refused, call.models.Problem)
    runs = call("list_runs", limit=500).items
    assert len(runs) > len(REQUESTS)
    call("cancel_run", runs[0].id, status=[200, 409])
    call("delete_run", runs[0].id)
    for name in ("catalog", "proxy_distortions", "liveness", "readiness", "metrics"):
        call(f"get_{name}")
    assert call.called == call.operations.keys()


def test_the_check_notices_a_value_that_the_release_did_not_have(release, call):
    page = {"items": [release["runs"][0] | {"kind": "unheard_of"}], "next_cursor": None}
    with pytest.raises(jsonschema_rs.ValidationError, match="unheard_of"):
        call.validator("list_runs", 200).validate(page)
