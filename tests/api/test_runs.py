"""A run's life through HTTP: create, read, repeat, list, cancel, delete."""

import pytest

from app.jobs.kinds import IMMEDIATE, KINDS
from tests.api.helpers import create, example, post, problem, read, stored_rows


def unfilled(document, model):
    return set(model.model_fields) - set(document)


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_of_each_kind_runs_reads_back_and_repeats(client, kind):
    created = post(client, kind)
    run = created.json()
    assert created.status_code == 201, run
    assert (run["kind"], run["status"], run["progress"]) == (kind, "succeeded", 1)
    assert run["error"] is None
    assert run["created_at"] <= run["finished_at"]
    assert client.get(created.headers["location"]).content == created.content
    assert client.get(f"/v1/runs/{run['id']}").json() | {"result": run["result"]} == run

    request = client.get(f"/v1/runs/{run['id']}/request").json()
    assert not unfilled(request, KINDS[kind].request)
    again = create(client, kind, request)
    assert again["id"] != run["id"]
    assert (again["result"], again["warnings"]) == (run["result"], run["warnings"])
    assert client.get(f"/v1/runs/{again['id']}/request").json() == request


def test_a_run_reads_back_identical_after_a_restart(in_process, database_url):
    def everything(client, runs):
        paths = ["/v1/runs"]
        for run in runs:
            paths.append(f"{KINDS[run['kind']].path}/{run['id']}")
            paths += [
                f"/v1/runs/{run['id']}/{part}" for part in ("request", "series", "series.csv")
            ]
        return [client.get(path).raise_for_status().content for path in paths]

    with in_process(database_url) as client:
        runs = [create(client, kind, example(kind, label="Zürich 📈")) for kind in IMMEDIATE]
        before = everything(client, runs)
    with in_process(database_url) as client:
        assert everything(client, runs) == before
        assert [read(client, run) for run in runs] == runs


def test_pages_neither_skip_nor_repeat_while_runs_come_and_go(any_client):
    ids = [create(any_client, "evaluation")["id"] for _ in range(5)]
    first = any_client.get("/v1/runs", params={"limit": 2}).json()
    assert "result" not in first["items"][0]
    create(any_client, "evaluation")
    any_client.delete(f"/v1/runs/{first['items'][-1]['id']}")
    rest = any_client.get("/v1/runs", params={"limit": 3, "cursor": first["next_cursor"]}).json()
    assert [run["id"] for run in first["items"] + rest["items"]] == ids[::-1]
    assert rest["next_cursor"] is None


def test_the_list_filters_by_kind_status_and_label(any_client):
    odd = "100%' OR '1'='1"
    labelled = create(any_client, "evaluation", example("evaluation", label=odd))["id"]
    forecast = create(any_client, "forecast")["id"]

    def listed(**filters):
        return [run["id"] for run in any_client.get("/v1/runs", params=filters).json()["items"]]

    assert listed(kind="forecast") == [forecast]
    assert listed(label=odd) == [labelled]
    assert listed(label="100%") == []
    assert listed(status="succeeded") == [forecast, labelled]
    assert listed(status="failed") == []


def test_deleting_a_run_leaves_nothing(any_client):
    run = create(any_client, "evaluation")
    assert set(stored_rows(any_client)) == {"runs", "run_requests", "run_results", "run_series"}
    assert any_client.delete(f"/v1/runs/{run['id']}").status_code == 204
    assert stored_rows(any_client) == {}
    problem(any_client.delete(f"/v1/runs/{run['id']}"), 404, "run_not_found")


def test_the_route_of_another_kind_points_to_the_right_one(client):
    run = create(client, "evaluation")
    refusal = problem(client.get(f"/v1/forecasts/{run['id']}"), 404, "run_of_another_kind")
    assert f"/v1/evaluations/{run['id']}" in refusal["detail"]


def test_a_run_that_has_ended_cannot_be_cancelled(client):
    run = create(client, "evaluation")
    problem(client.post(f"/v1/runs/{run['id']}/cancel"), 409, "run_already_ended")
    assert read(client, run) == run


def test_a_run_waits_in_the_queue_until_it_is_cancelled(in_process, database_url):
    with in_process(database_url) as client:
        accepted = post(client, "backtest", wait=0.1)
        run = accepted.json()
        assert accepted.status_code == 202
        assert (run["status"], run["progress"], run["result"]) == ("queued", 0, None)
        assert client.get(accepted.headers["location"], params={"wait": 0.1}).json() == run
        problem(client.get(f"/v1/runs/{run['id']}/series"), 409, "run_not_succeeded")

        cancelled = client.post(f"/v1/runs/{run['id']}/cancel").json()
        assert cancelled["status"] == "cancelled"
        assert cancelled["finished_at"]
        assert client.post(f"/v1/runs/{run['id']}/cancel").json() == cancelled


def test_a_retry_with_its_key_gets_the_same_run(any_client):
    key = {"Idempotency-Key": "monday"}
    first = post(any_client, "evaluation", headers=key)
    reordered = dict(reversed(example("evaluation", seed=0).items()))
    second = post(any_client, "evaluation", reordered, headers=key)
    assert (second.status_code, second.content) == (201, first.content)
    assert second.headers["location"] == first.headers["location"]

    for kind, body in [("evaluation", example("evaluation", seed=1)), ("forecast", None)]:
        problem(post(any_client, kind, body, headers=key), 422, "idempotency_key_reused")
    assert stored_rows(any_client)["runs"] == 1


def test_a_refusal_or_a_deletion_leaves_the_key_free(client):
    key = {"Idempotency-Key": "monday"}
    assert post(client, "forecast", {"returns": [0.0] * 300}, headers=key).status_code == 422
    run = create(client, "forecast", headers=key)
    client.delete(f"/v1/runs/{run['id']}")
    assert create(client, "evaluation", headers=key)["id"] != run["id"]
