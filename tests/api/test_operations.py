"""Probes, request ids, the reference, and the docs' account of the settings and routes."""

import re
from pathlib import Path

import pytest

from app.settings import Settings
from tests.api.helpers import problem

DOCS = Path(__file__).parents[2] / "docs"


def test_the_service_lives_at_once_and_is_ready_when_its_kernels_are(in_process, tmp_path):
    with in_process(f"sqlite:///{tmp_path / 'db.sqlite'}") as client:
        assert client.get("/healthz").json() == {"status": "ok"}
        problem(client.get("/readyz"), 503, "starting")
        client.app.state.runner.start()
        assert client.get("/readyz").json() == {"status": "ok"}


@pytest.mark.parametrize(("offered", "kept"), [("a-1.b", True), ("a b", False), ("a" * 65, False)])
def test_a_request_id_is_kept_only_if_it_is_plain(client, offered, kept):
    identity = client.get("/absent", headers={"X-Request-ID": offered}).headers["x-request-id"]
    assert (identity == offered) == kept


def test_metrics_are_labelled_by_route_and_never_by_a_callers_text(client):
    client.get("/v1/runs/private-text")
    client.request("PRIVATE", "/private-text")
    metrics = client.get("/metrics").text
    assert 'method="GET",route="/v1/runs/{id}",status="404"' in metrics
    assert "private" not in metrics.lower()


def test_a_wrong_method_is_told_all_the_right_ones(client):
    assert client.put("/v1/runs/a").headers["allow"] == "DELETE, GET"


def test_the_reference_needs_no_other_host(client):
    page = client.get("/docs").text
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(addresses) == 3
    assert "http" not in page.replace("http-equiv", "")
    for address in addresses:
        assert client.get(address).status_code == 200


def test_the_catalogue_and_distortions_are_served(client):
    assert "linex" in [loss["kind"] for loss in client.get("/v1/catalog").json()["losses"]]
    items = client.get("/v1/proxy-distortions?degrees_of_freedom=6").json()["items"]
    assert {item["loss"]: item["factor"] for item in items}["mse_prop"] == pytest.approx(6)


def test_every_setting_is_documented():
    documented = re.findall(r"^\| `VOLSCORE_(\w+)`", (DOCS / "operations.md").read_text(), re.M)
    assert sorted(documented) == sorted(name.upper() for name in Settings.model_fields)
