"""Today's OpenAPI schema keeps what clients generated from each release depend on."""

import re
from copy import deepcopy

import pytest

from app.api.application import create_app
from benchmarks.release import RELEASES
from tests.releases.contract import contract, frozen

# Forms that a reply has gained since a release. List one only if no request that the release
# accepted can get it, and say why.
ONLY_FOR_NEW_REQUESTS = {
    "0.1.0": {
        # A stored request holds its data inline.
        "Series": ["JoinedColumn"],
        # Lists show books and portfolios only when asked for them by `kind`.
        "RunKind": ["=book", "=portfolio"],
        "RunSummary.kind": ["=book", "=portfolio"],
        # These are drawn only with `extended=true`, or for a book, a portfolio or a monitor.
        "Chart.kind": [
            *("=calibration", "=news_impact", "=quantile_plot", "=series_map"),
            *("=breakdown_detector", "=running_lead", "=trailing_breaches", "=var_evidence"),
            *("=correlation_matrix", "=mean_correlation"),
        ],
    },
    "0.2.0": {
        # Lists show portfolios only when asked for them by `kind`, and only they have these charts.
        "RunKind": ["=portfolio"],
        "RunSummary.kind": ["=portfolio"],
        "Chart.kind": ["=correlation_matrix", "=mean_correlation"],
        "Series": ["JoinedColumn"],
    },
}


@pytest.fixture(scope="module")
def today():
    return create_app(None).openapi()


def owner(name):
    """The component that has this field, or the operation that has this parameter or reply."""
    return re.split(r"[.? ]", name)[0]


def is_in_a_reply(name, release):
    is_sent = "?" in name or " body " in name
    return owner(name) in release["in_replies"] and not is_sent


def breaks(version, schema):
    before, now = frozen(version), contract(schema)
    for name, forms in before["forms"].items():
        if name not in now["forms"]:
            yield f"{name} is gone"
            continue
        if lost := set(forms) - set(now["forms"][name]):
            yield f"{name} has lost {sorted(lost)}"
        if is_in_a_reply(name, before):
            allowed = {*forms, *ONLY_FOR_NEW_REQUESTS[version].get(name, ())}
            if gained := set(now["forms"][name]) - allowed:
                yield f"{name} may now be {sorted(gained)}"
    for name in set(now["required"]) - set(before["required"]):
        if owner(name) in before["forms"]:
            yield f"{name} is now required"
    for name in set(before["required"]) - set(now["required"]):
        if is_in_a_reply(name, before) and name in now["forms"]:
            yield f"{name} may now be missing"


@pytest.mark.parametrize("version", RELEASES)
def test_nothing_that_a_release_promised_has_changed(version, today):
    assert list(breaks(version, today)) == []


def test_each_kind_of_break_is_noticed(today):
    schema = deepcopy(today)
    components = schema["components"]["schemas"]
    schema["paths"]["/v1/runs"]["get"]["operationId"] = "runs"
    run = components["BacktestRun"]
    del run["properties"]["label"]
    run["properties"]["id"] = {"anyOf": [{"type": "string"}, {"type": "null"}]}
    run["properties"]["status"] = {"enum": ["queued", "paused"]}
    run["required"].remove("created_at")
    components["BacktestRequest"]["required"] = ["seed"]
    assert {
        "list_runs is gone",
        "BacktestRun.label is gone",
        "BacktestRun.id may now be ['null']",
        "BacktestRun.status may now be ['=paused']",
        "BacktestRun.status has lost ['=cancelled', '=failed', '=running', '=succeeded']",
        "BacktestRun.created_at may now be missing",
        "BacktestRequest.seed is now required",
    } <= set(breaks("0.2.0", schema))
