"""What any installation must be able to do."""

import re

from app.jobs.kinds import KINDS
from tests.api.helpers import PRICES_CSV
from tests.jobs.harness import ended


def do_the_main_job(client):
    """Every kind of run and a monitor, from the schema's examples, and every page's files."""
    schema = client.get("/openapi.json").json()

    def example(path):
        body = schema["paths"][path]["post"]["requestBody"]["content"]["application/json"]
        name = body["schema"]["$ref"].rpartition("/")[2]
        return schema["components"]["schemas"][name]["examples"][0]

    for kind in KINDS.values():
        stored = client.post(kind.path, json=example(kind.path)).raise_for_status().json()
        stored = stored if stored["finished_at"] else ended(client, stored)
        assert stored["status"] == "succeeded", stored
        client.get(f"/v1/runs/{stored['id']}/report").raise_for_status()
    monitor = client.post("/v1/monitors", json=example("/v1/monitors")).headers["location"]
    rows = example("/v1/monitors/{id}/rows")
    assert client.post(f"{monitor}/rows", json=rows).json()["rows"] == len(rows["dates"])
    client.get(f"{monitor}/report?download=true").raise_for_status()
    client.get("/example.json").raise_for_status()
    client.post("/v1/datasets", content=PRICES_CSV).raise_for_status()
    for page in ("/docs", "/", f"/v1/runs/{stored['id']}/report"):
        html = client.get(page).raise_for_status().text
        for address in re.findall(r'<(?:script|link)[^>]* (?:src|href)="(/[^"]+)"', html):
            client.get(address).raise_for_status()
