"""GET /v1/codes, and the statuses that refusals take from the same table."""

from app.codes import ERRORS, WARNINGS
from tests.api.helpers import problem


def test_the_list_has_every_code_with_what_a_program_needs(client):
    items = client.get("/v1/codes").raise_for_status().json()["items"]
    listed = {(item["type"], item["code"]): item for item in items}
    expected = {("warning", code) for code in WARNINGS} | {("error", code) for code in ERRORS}
    assert (listed.keys(), len(items)) == (expected, len(expected))
    assert all(item["meaning"] and item["remedy"] for item in items)
    assert listed["warning", "look_ahead"]["blocks_decision"] is True
    assert listed["error", "run_not_found"]["http_status"] == 404
    problem(client.get("/v1/runs/absent"), 404, "run_not_found")
